"""Echobit's sockets, where they carry contracts."""

from decimal import Decimal
from typing import Any

import orjson
from msgspec import structs

from asyncsdk.adapter.contracts import contract_size, to_base
from asyncsdk.adapter.futures import Cue, CueSocket, texts_at
from asyncsdk.model import Market, Ticker
from asyncsdk.model.amounts import EXACT, ZERO
from asyncsdk.venues.echobit.public.socket import EchobitMarketSocket
from asyncsdk.venues.echobit.sockets import EchobitAccountSocket


class EchobitCueSocket(CueSocket, EchobitAccountSocket):
    """No topic pushes futures fills."""

    lesser_channels: tuple[str, ...] = ("contract_current_order", "contract_order_finish")
    channels: tuple[str, ...] = (*lesser_channels, "contract_position")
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

    def ticker(self, message: Any, market: Market) -> Ticker | None:
        """This market's ticker, if the message holds it."""
        ticker = super().ticker(message, market)
        return ticker and with_proved_value(ticker, market)


def with_proved_value(ticker: Ticker, market: Market) -> Ticker:
    """Some of the venue's amounts leave out the contract's size. The day's range tells which."""
    if not (ticker.quote_volume and ticker.volume and ticker.low and ticker.high):
        return structs.replace(ticker, quote_volume=ZERO if ticker.quote_volume == 0 else None)
    # With a wide margin, since the figures may be of slightly different days.
    least = EXACT.divide(EXACT.multiply(ticker.volume, ticker.low), 2)
    most = EXACT.multiply(EXACT.multiply(ticker.volume, ticker.high), 2)
    readings = ticker.quote_volume, to_base(ticker.quote_volume, market)
    value = next((each for each in readings if least <= each <= most), None)
    return structs.replace(ticker, quote_volume=value)
