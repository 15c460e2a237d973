"""ChainUp's market socket."""

from typing import Any

import orjson
from msgspec import Struct, field

from asyncsdk.adapter.market_socket import MarketSocket
from asyncsdk.decoding import Amount, MaybeId, MaybeInteger, decoder
from asyncsdk.http.rest import Rest
from asyncsdk.model import Market, OrderBook, Source, Trade
from asyncsdk.venues.chainup.words import to_side
from asyncsdk.venues.market_data import BookLevel, to_levels
from asyncsdk.ws.protocol import Address, Answer, Control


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
