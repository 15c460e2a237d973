"""Echobit's sockets, where they carry contracts."""

from decimal import Decimal
from typing import Any

import orjson

from asyncsdk.adapter.contracts import contract_size
from asyncsdk.adapter.futures import Cue, CueSocket, texts_at
from asyncsdk.model import Market
from asyncsdk.venues.echobit.public.socket import EchobitMarketSocket
from asyncsdk.venues.echobit.sockets import EchobitAccountSocket


class EchobitCueSocket(CueSocket, EchobitAccountSocket):
    """No topic pushes futures fills."""

    channels: tuple[str, ...] = (
        "contract_current_order",
        "contract_order_finish",
        "contract_position",
    )
    replays = False  # an old cue costs a read, and no more

    def decode(self, frame: bytes) -> Any:
        """Any push on one of these topics is a cue, whatever its rows hold."""
        push = orjson.loads(frame)
        if isinstance(push, dict) and push.get("topic") in self.channels and push.get("data"):
            return Cue(push["topic"], texts_at(push, "data", "symbolId"))
        other = super().decode(frame)
        return other if hasattr(other, "is_control") else Cue(other.channel)


class EchobitFuturesMarketSocket(EchobitMarketSocket):
    """The socket of spot, with sizes that count contracts."""

    def contract_size(self, market: Market) -> Decimal:
        """One contract, in the base asset."""
        return contract_size(market)
