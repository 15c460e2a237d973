"""ChainUp's user socket and its market socket."""

from collections.abc import Callable
from typing import Any

import msgspec
import orjson
from msgspec import Struct, field

from asyncsdk.adapter.catalog import Symbols
from asyncsdk.adapter.market_socket import MarketSocket
from asyncsdk.adapter.sockets import AccountSink, AccountSocket
from asyncsdk.decoding import Amount, MaybeId, MaybeInteger, decoder
from asyncsdk.errors import InvalidRequest
from asyncsdk.http.rest import Rest
from asyncsdk.model import Market, Order, OrderBook, OrderType, Source, Trade
from asyncsdk.venues.chainup.frames import ACCOUNT_CHANNEL, BalanceEvent, ExecutionReport
from asyncsdk.venues.chainup.words import to_side
from asyncsdk.venues.market_data import BookLevel, to_levels
from asyncsdk.ws.protocol import Ack, Address, Answer, Control, Goodbye

_decode_event = decoder(ExecutionReport | BalanceEvent).decode


class _Notice(Struct):
    pong: int | str | None = None
    channel: str | None = None
    what: str | None = field(default=None, name="et")


class ChainUpAccountSocket(AccountSocket):
    """It names no trades and omits market orders, so every event also asks for a poll."""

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
            sink.order(_limit_order(message, symbol))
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


class _Trade(Struct):
    price: Amount
    quantity: Amount = field(name="vol")
    id: MaybeId = None
    side: str | None = None
    ts: MaybeInteger = None


class _Tick(Struct):
    buys: list[BookLevel] | None = None
    asks: list[BookLevel] | None = None
    data: list[_Trade] | None = None


class _MarketFrame(Struct):
    channel: str = ""
    tick: _Tick | None = None
    data: list[_Trade] | None = None  # past trades
    ts: int | str | None = None
    ping: int | str | None = None
    event: str | None = None

    @property
    def time(self) -> int | None:
        return self.ts if isinstance(self.ts, int) else None


class ChainUpMarketSocket(MarketSocket):
    """Only the server may send a JSON ping: one from us can close the socket."""

    acknowledges = False

    def __init__(self, rest: Rest) -> None:
        self._url = rest.settings.addresses["market_socket"]
        self._pong_spacing = rest.settings.timing.heartbeat / 2

    async def address(self, listen_key: str | None) -> Address:
        return Address(self._url)

    def subscribe(self, channel: str) -> bytes:
        return orjson.dumps({"event": "sub", "params": {"channel": channel, "cb_id": "1"}})

    def unsubscribe(self, channel: str) -> bytes:
        return orjson.dumps({"event": "unsub", "params": {"channel": channel, "cb_id": "1"}})

    def decode(self, frame: bytes) -> Any:
        decoded = decoder(_MarketFrame).decode(frame)
        if decoded.ping is not None:
            # Some servers meet every pong with a ping.
            return Answer(orjson.dumps({"pong": decoded.ping}), self._pong_spacing)
        if decoded.channel and (decoded.tick is not None or decoded.data is not None):
            return decoded
        if decoded.event is not None:
            return Control()  # a command, echoed
        raise ValueError("not a book, a trade or a ping")

    def book_channel(self, market: Market) -> str:
        return f"market_{market.id.lower()}_depth_step0"

    def trade_channel(self, market: Market) -> str:
        return f"market_{market.id.lower()}_trade_ticker"

    def book(self, message: _MarketFrame, market: Market) -> OrderBook:
        tick = message.tick
        if tick is None or tick.buys is None or tick.asks is None:
            raise ValueError("a book needs both buys and asks")
        bids, asks = to_levels(tick.buys), to_levels(tick.asks)
        return OrderBook(market.symbol, bids, asks, message.time, Source.STREAM)

    def trades(self, message: _MarketFrame, market: Market) -> list[Trade]:
        rows = message.tick.data if message.tick else message.data
        if rows is None:
            raise ValueError("a frame of trades needs data")
        return [_trade(row, market, row.ts or message.time) for row in rows]


def _trade(row: _Trade, market: Market, at: int | None) -> Trade:
    if at is None:
        raise ValueError("a trade needs a time")
    side = to_side(row.side)
    return Trade(row.id, market.symbol, side, row.price, row.quantity, at, Source.STREAM)
