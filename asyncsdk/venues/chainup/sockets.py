"""ChainUp's account socket."""

from collections.abc import Callable
from typing import Any

import msgspec
import orjson
from msgspec import Struct, field

from asyncsdk.adapter.catalog import Symbols
from asyncsdk.adapter.sockets import AccountSink, AccountSocket
from asyncsdk.decoding import decoder
from asyncsdk.errors import InvalidRequest
from asyncsdk.http.rest import Rest
from asyncsdk.model import Order, OrderType, Source
from asyncsdk.venues.chainup.frames import ACCOUNT_CHANNEL, BalanceEvent, ExecutionReport
from asyncsdk.ws.protocol import Ack, Address, Control, Goodbye

_decode_event = decoder(ExecutionReport | BalanceEvent).decode


class _Notice(Struct):
    pong: int | str | None = None
    channel: str | None = None
    what: str | None = field(default=None, name="et")


class ChainUpAccountSocket(AccountSocket):
    """It names no trades and omits market orders, so fills are always read over REST."""

    channels = (ACCOUNT_CHANNEL,)
    complete = False
    acknowledges_unsubscribe = False

    def __init__(self, rest: Rest, asset_name: Callable[[str], str]) -> None:
        self._rest = rest
        self._asset_name = asset_name

    async def address(self, listen_key: str | None) -> Address:
        return Address(self._rest.settings.addresses["user_socket"], {"api-key": self._api_key})

    def subscribe(self, channel: str) -> bytes:
        if channel != ACCOUNT_CHANNEL:
            raise InvalidRequest(f"chainup's one channel is {ACCOUNT_CHANNEL!r}, not {channel!r}")
        return orjson.dumps({"event": "sub", "token": self._api_key})

    def unsubscribe(self, channel: str) -> bytes:
        return orjson.dumps({"event": "unsub", "token": self._api_key})

    def heartbeat(self, time_ms: int) -> bytes:
        return orjson.dumps({"ping": time_ms})

    def decode(self, frame: bytes) -> Any:
        if not frame.lstrip().startswith(b"{"):
            return _read_text(frame.decode().strip())
        try:
            return _decode_event(frame)
        except msgspec.ValidationError:
            notice = decoder(_Notice).decode(frame)
            if notice.pong is not None:
                return Control()
            if (notice.channel, notice.what) == ("SYSTEM", "close"):
                return Goodbye("the venue is closing the socket")
            raise

    def apply(self, message: Any, symbols: Symbols, sink: AccountSink) -> None:
        if isinstance(message, BalanceEvent):
            for entry in message.balances:
                asset = self._asset_name(entry.asset)
                sink.balance(asset, entry.free, entry.locked, message.event_time)
            sink.cue()  # all that a market order shows of itself
            return
        symbol = symbols[message.symbol]
        # Whether a market buy would be reported in base or in quote is not known.
        if message.type is OrderType.LIMIT:
            sink.order(_limit_order(message, symbol))  # if more is filled, the fills are read
        else:
            sink.cue(symbol)

    @property
    def _api_key(self) -> str:
        return self._rest.require_credentials(signed=False)


def _read_text(text: str) -> Control:
    if text == "sub success":
        return Ack()
    if text in ("connect success", "unsub success"):
        return Control()
    if text.startswith("sub "):
        return Ack(refusal=text)
    raise ValueError("not an event or an acknowledgement")


def _limit_order(report: ExecutionReport, symbol: str) -> Order:
    if report.side is None or report.filled is None:
        raise ValueError("the report lacks a known side or the filled quantity")
    return Order(
        report.order_id,
        None,
        symbol,
        report.side,
        OrderType.LIMIT,
        report.status,
        report.price,
        report.quantity,
        None,
        report.filled,
        report.filled_quote,
        report.created_time,
        Source.STREAM,
        report.raw_status,
    )
