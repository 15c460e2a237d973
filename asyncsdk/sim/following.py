"""Paper trading: markets that take their rules, books and trades from another venue's client."""

import asyncio
import logging
import time
from bisect import bisect_left
from collections.abc import AsyncIterator, Callable
from contextlib import AsyncExitStack, asynccontextmanager, suppress
from decimal import Decimal
from operator import attrgetter, gt, lt
from typing import TYPE_CHECKING

from asyncsdk import model
from asyncsdk.errors import Error, Unavailable, Unsupported
from asyncsdk.tasks import stop

from .books import ZERO
from .engine import Engine
from .invention import FIRST_ID
from .market import Market
from .tape import DAY, MINUTE, Candle, Tape, Trade, combined

if TYPE_CHECKING:
    from asyncsdk import Client, FuturesClient

log = logging.getLogger("asyncsdk")

_FINEST = Decimal("1e-8")  # for a tick or a step that the venue does not publish
_SMALLEST_PAGE = 300  # candles
_CLOCK_NOISE_MS = 250  # a smaller offset is no better known than the machine's own clock


class Follower:
    """Copies one market of a client, which it only reads, into the engine."""

    def __init__(
        self, engine: Engine, client: "Client | FuturesClient", rules: model.Market
    ) -> None:
        self._engine = engine
        self._client = client
        self._rules = rules
        self._earlier: list[model.Trade] = []
        self._tick, self._step = rules.tick or _FINEST, rules.step or _FINEST

    @asynccontextmanager
    async def following(
        self, listed: Callable[[str, Decimal, Decimal, Decimal], Market]
    ) -> AsyncIterator[None]:
        """Take over the market that `listed` gives for a symbol, a price, a tick and a step."""
        client, symbol = self._client, self._rules.symbol
        async with AsyncExitStack() as stack:
            # The streams open first, so that nothing falls between them and the snapshots.
            books = await stack.enter_async_context(client.watch_book(symbol))
            trades = await stack.enter_async_context(client.watch_trades(symbol))
            candles = await self._past_candles()
            with suppress(Unsupported):
                self._earlier = await client.trades(symbol)
            book = await client.order_book(symbol)
            price = _middle(book) or (self._earlier[-1].price if self._earlier else None)
            if price is None:
                raise Unavailable(f"{symbol} has neither quotes nor trades to follow")

            self._market = listed(symbol, price, self._tick, self._step)
            unit = self._step if self._rules.settle else Decimal(1)  # futures count contracts
            self._take_over(_Recorded(candles, self._earlier, price, unit))
            self._take_book(book)
            for stream in (books, trades):
                task = asyncio.create_task(self._read(stream), name="asyncsdk follow")
                stack.push_async_callback(stop, task)
            yield

    async def _past_candles(self) -> list[model.Candle]:
        """A day of them, or else one page, or else none: trading does not depend on them."""
        for limit in (DAY // MINUTE, _SMALLEST_PAGE):
            with suppress(Error):
                return await self._client.candles(self._rules.symbol, "1m", limit=limit)
        log.warning("following %s without its past candles", self._rules.symbol)
        return []

    def _take_over(self, past: "_Recorded") -> None:
        market, rules = self._market, self._rules
        market.tick, market.step = self._tick, self._step
        market.least_quantity = rules.min_quantity or ZERO
        market.min_notional = rules.min_notional or rules.min_market_notional or ZERO
        market.price = past.last_price
        market.tape = Tape(past, self._engine.now)

    async def _read(self, stream: AsyncIterator[object]) -> None:
        try:
            async for event in stream:
                match event:
                    case model.OrderBook():
                        self._take_book(event)
                    case model.Trade() if self._is_new(event):
                        self._take_trade(event)
                    case model.Disconnected(reason) | model.Gap(reason):
                        log.warning("following %s: %s", self._rules.symbol, reason)
        except Error as error:
            log.error("%s is no longer followed: %s", self._rules.symbol, error)

    def _take_book(self, book: model.OrderBook) -> None:
        market, before = self._market, self._market.quotes or {}
        market.quotes = {
            side: [(level.price, level.quantity) for level in levels]
            for side, levels in (("BUY", book.bids), ("SELL", book.asks))
        }
        market.price = _middle(book) or market.price
        for side, facing, nearer in (("BUY", "SELL", lt), ("SELL", "BUY", gt)):
            old, new = before.get(facing), market.quotes[facing]
            # What rests across an unmoved quote has had its share of that quote already.
            if new and (not old or nearer(new[0][0], old[0][0])):
                for order in market.ladders[side].reached_by(new[0][0]):
                    self._engine.fill(order, order.remaining)
        self._engine.touch(market)

    def _take_trade(self, trade: model.Trade) -> None:
        market, unused, made_at = self._market, trade.quantity, self._on_our_clock(trade.time)
        for ladder in market.ladders.values():
            for order in ladder.reached_by(trade.price):
                if order.time > made_at:
                    continue  # the trade came first, and only its news is late
                if order.price != trade.price:
                    self._engine.fill(order, order.remaining)
                elif share := min(order.remaining, market.on_step(unused)):
                    unused -= share
                    self._engine.fill(order, share)
        self._engine.print_trade(market, _side(trade), trade.price, trade.quantity)

    def _is_new(self, trade: model.Trade) -> bool:
        """A stream may begin with trades that the snapshot had, or with older ones."""
        if not self._earlier or trade.time > self._earlier[-1].time:
            return True
        is_as_late = trade.time == self._earlier[-1].time
        return is_as_late and _look(trade) not in map(_look, self._earlier)

    def _on_our_clock(self, theirs: int) -> int:
        offset = self._client.stats().clock_offset_ms or 0
        return theirs - (offset if abs(offset) > _CLOCK_NOISE_MS else 0) + self._engine.skew_ms


class _Recorded:
    """A tape's prologue, from the real market's last day. It counts sizes in `unit`."""

    def __init__(
        self, candles: list[model.Candle], trades: list[model.Trade], price: Decimal, unit: Decimal
    ) -> None:
        self.start = candles[0].time if candles else int(time.time() * 1000)
        self.last_price = trades[-1].price if trades else price
        self._trades = trades
        self._unit = unit
        self._minutes = [_minute(candle, unit) for candle in candles]

    def trades(self) -> list[Trade]:
        return [
            Trade(number, trade.price, trade.quantity / self._unit, _side(trade), trade.time)
            for number, trade in enumerate(self._trades, FIRST_ID)
        ]

    def candle(self, start: int, end: int) -> Candle | None:
        low, high = (bisect_left(self._minutes, at, key=attrgetter("time")) for at in (start, end))
        return combined(start, self._minutes[low:high])


def _minute(candle: model.Candle, unit: Decimal) -> Candle:
    volume = candle.volume or ZERO
    value = candle.quote_volume or volume * candle.close
    prices = candle.open, candle.high, candle.low, candle.close
    return Candle(candle.time, *prices, volume / unit, value / unit)


def _middle(book: model.OrderBook) -> Decimal | None:
    best = [levels[0].price for levels in (book.bids, book.asks) if levels]
    return sum(best, ZERO) / len(best) if best else None


def _side(trade: model.Trade) -> str:
    return "SELL" if trade.side is model.Side.SELL else "BUY"


def _look(trade: model.Trade) -> tuple[int, Decimal, Decimal]:
    return trade.time, trade.price, trade.quantity
