"""Echobit's market socket."""

from decimal import Decimal
from functools import cached_property

import orjson
from msgspec import Raw, Struct, field, structs

from asyncsdk.adapter.market_socket import MarketSocket, RawBook
from asyncsdk.decoding import decode_rows
from asyncsdk.model import Candle, Market, Source, Ticker, Trade
from asyncsdk.model.amounts import EXACT
from asyncsdk.venues.echobit.control import TopicSocket
from asyncsdk.venues.echobit.public import values, wire
from asyncsdk.ws.protocol import Address

_STREAM = Source.STREAM
_TICKERS = "quotesData"


class _MarketPush(Struct, tag_field="topic"):
    symbol: str

    @property
    def channel(self) -> str:
        return f"{self.__struct_config__.tag}.{self.symbol}"


class _Book(Struct):
    bids: Raw = field(name="b")
    asks: Raw = field(name="a")
    time: int | str | None = field(default=None, name="t")


class _Books(_MarketPush, tag="depth"):
    data: list[_Book]


class _Trades(_MarketPush, tag="trade"):
    data: list[values.PublicTrade]


class _KlineParams(Struct):
    interval: str = field(name="klineType")


class _Klines(_MarketPush, tag="kline"):
    params: _KlineParams
    data: list[Raw]

    @property
    def channel(self) -> str:
        return f"kline_{self.params.interval}.{self.symbol}"


class _Tickers(Struct, tag_field="topic", tag=_TICKERS, dict=True):
    """Every market at first, and then those that changed."""

    data: list[Raw]

    @property
    def channel(self) -> str:
        return _TICKERS

    @cached_property
    def by_symbol(self) -> dict[str, wire.Ticker]:
        return {row.symbol: row for row in decode_rows(self.data, wire.Ticker)}


class EchobitMarketSocket(TopicSocket, MarketSocket):
    acknowledges = False

    def __init__(self, url: str) -> None:
        super().__init__(_Books | _Trades | _Klines | _Tickers)
        self._url = url

    def contract_size(self, market: Market) -> Decimal | None:
        """What one unit of size is in the base asset, where sizes count contracts."""
        return None

    async def address(self, listen_key: str | None) -> Address:
        return Address(self._url)

    def subscribe(self, channel: str) -> bytes:
        return _with_interval(super().subscribe(channel), channel)

    def unsubscribe(self, channel: str) -> bytes:
        return _with_interval(super().unsubscribe(channel), channel)

    def book_channel(self, market: Market) -> str:
        return f"depth.{market.id}"

    def trade_channel(self, market: Market) -> str:
        return f"trade.{market.id}"

    def ticker_channel(self, market: Market) -> str:
        return _TICKERS

    def candle_channel(self, market: Market, interval: str) -> str | None:
        return None if interval == "8h" else f"kline_{interval}.{market.id}"  # REST alone has 8h

    def book(self, message: _Books, market: Market) -> RawBook | None:
        if not message.data:
            return None
        book = message.data[-1]
        return RawBook(
            book.bids, book.asks, int(book.time or 0) or None, self.contract_size(market)
        )

    def trades(self, message: _Trades, market: Market) -> list[Trade]:
        trades = [values.trade(row, market.symbol, _STREAM) for row in message.data]
        if (size := self.contract_size(market)) is None:
            return trades
        return [structs.replace(t, quantity=EXACT.multiply(t.quantity, size)) for t in trades]

    def ticker(self, message: _Tickers, market: Market) -> Ticker | None:
        if (row := message.by_symbol.get(market.id)) is None:
            return None
        return values.ticker(self._in_base(row, market), market.symbol, _STREAM)

    def candles(self, message: _Klines, market: Market) -> list[Candle]:
        rows = decode_rows(message.data, wire.Kline)
        return [values.candle(self._in_base(row, market), _STREAM) for row in rows]

    def _in_base(self, row: values.Row, market: Market) -> values.Row:
        if row.volume is None or (size := self.contract_size(market)) is None:
            return row
        return structs.replace(row, volume=EXACT.multiply(row.volume, size))


def _with_interval(command: bytes, channel: str) -> bytes:
    """A command about candles names the interval a second time."""
    kind, _, interval = channel.partition(".")[0].partition("_")
    if kind != "kline":
        return command
    params = {"klineType": interval, "realtimeInterval": "24h", "limit": 1}
    return orjson.dumps(orjson.loads(command) | {"params": params})
