"""The market socket of the ChainUp platform, which Bitrue's futures run too."""

from decimal import Decimal
from typing import Any

import orjson
from msgspec import Raw, Struct, field

from asyncsdk.adapter.market_socket import MarketSocket, RawBook
from asyncsdk.decoding import MAX_TIME, MaybeAmount, Time, decoder
from asyncsdk.model import Candle, Market, Side, Source, Ticker, Trade
from asyncsdk.model.amounts import EXACT
from asyncsdk.venues.market_data import TradeRow, to_open_time
from asyncsdk.ws.protocol import Address, Answer, Control

_NULL = Raw(b"null")
_STREAM = Source.STREAM


class _Frame(Struct):
    channel: str = ""
    tick: Raw = _NULL
    data: Raw = _NULL  # the reply to a request for the past
    ts: int | str | None = None
    ping: int | str | None = None
    event: str | None = None

    @property
    def time(self) -> int | None:
        ts = int(self.ts) if isinstance(self.ts, str) and self.ts.isdecimal() else self.ts
        return ts if isinstance(ts, int) and 0 < ts <= MAX_TIME else None


class _Book(Struct):
    buys: Raw
    asks: Raw


class _Trade(TradeRow, kw_only=True):
    quantity: Decimal = field(name="vol")
    time: int | str | None = field(default=None, name="ts")  # type: ignore[assignment]
    side: str | None = None


class _Trades(Struct):
    data: list[_Trade]


class _Prices(Struct, kw_only=True):
    close: MaybeAmount
    open: MaybeAmount = None
    high: MaybeAmount = None
    low: MaybeAmount = None
    vol: MaybeAmount = None
    amount: MaybeAmount = None


class _Kline(_Prices, kw_only=True):
    id: Time


class KlineSocket(MarketSocket):
    """Only the server may send a JSON ping: one from us can close the socket."""

    acknowledges = False

    def __init__(self, url: str, pong_spacing: float) -> None:
        self._url = url
        self._pong_spacing = pong_spacing

    def stream_id(self, market: Market) -> str:
        """The market's name in a channel."""
        return market.id.lower()

    def contract_size(self, market: Market) -> Decimal | None:
        """What one unit of size is in the base asset, where sizes count contracts."""
        return None

    async def address(self, listen_key: str | None) -> Address:
        return Address(self._url)

    def subscribe(self, channel: str) -> bytes:
        return orjson.dumps({"event": "sub", "params": {"channel": channel, "cb_id": "1"}})

    def unsubscribe(self, channel: str) -> bytes:
        return orjson.dumps({"event": "unsub", "params": {"channel": channel, "cb_id": "1"}})

    def decode(self, frame: bytes) -> Any:
        decoded: _Frame = decoder(_Frame).decode(frame)
        if decoded.ping is not None:
            # Some servers meet every pong with a ping.
            return Answer(orjson.dumps({"pong": decoded.ping}), self._pong_spacing)
        if decoded.channel and (decoded.tick != _NULL or decoded.data != _NULL):
            return decoded
        if decoded.event is not None:
            return Control()  # a command, echoed
        raise ValueError("not market data or a ping")

    def book_channel(self, market: Market) -> str | None:
        return f"market_{self.stream_id(market)}_depth_step0"

    def trade_channel(self, market: Market) -> str | None:
        return f"market_{self.stream_id(market)}_trade_ticker"

    def ticker_channel(self, market: Market) -> str | None:
        return f"market_{self.stream_id(market)}_ticker"

    def candle_channel(self, market: Market, interval: str) -> str | None:
        name = "60min" if interval == "1h" else interval  # as the futures' REST spells the hour
        return f"market_{self.stream_id(market)}_kline_{name}"

    def book(self, message: _Frame, market: Market) -> RawBook:
        book = decoder(_Book).decode(message.tick)
        return RawBook(book.buys, book.asks, message.time, self.contract_size(market))

    def trades(self, message: _Frame, market: Market) -> list[Trade]:
        if message.tick == _NULL:
            rows = decoder(list[_Trade]).decode(message.data)
        else:
            rows = decoder(_Trades).decode(message.tick).data
        return [self._trade(row, message, market) for row in rows]

    def ticker(self, message: _Frame, market: Market) -> Ticker:
        row: _Prices = decoder(_Prices).decode(message.tick)
        return Ticker(
            symbol=market.symbol,
            last=row.close,
            open=row.open,
            high=row.high,
            low=row.low,
            volume=self._scaled(row.vol, market),
            quote_volume=self._scaled(row.amount, market),
            time=message.time,
            source=_STREAM,
        )

    def candles(self, message: _Frame, market: Market) -> list[Candle]:
        if message.tick == _NULL:
            return []  # history, which is never asked for
        row: _Kline = decoder(_Kline).decode(message.tick)
        if not (row.open and row.high and row.low and row.close):
            return []
        volumes = self._scaled(row.vol, market), self._scaled(row.amount, market)
        prices = row.open, row.high, row.low, row.close
        return [Candle(to_open_time(row.id), *prices, *volumes, _STREAM)]

    def _trade(self, row: _Trade, message: _Frame, market: Market) -> Trade:
        row.time = row.time or message.time
        if row.time is None:
            raise ValueError("a trade needs a time")
        if (size := self.contract_size(market)) is not None:
            row.quantity = EXACT.multiply(row.quantity, size)
        return row.to_trade(market.symbol, Side.__members__.get((row.side or "").upper()), _STREAM)

    def _scaled(self, amount: Decimal | None, market: Market) -> Decimal | None:
        size = self.contract_size(market)
        return amount if amount is None or size is None else EXACT.multiply(amount, size)
