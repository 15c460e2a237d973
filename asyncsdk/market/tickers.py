"""Tickers: making them trustworthy, and watching those that share a channel or a poll."""

import math
import time
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from msgspec import structs

from asyncsdk.adapter.public import PublicAdapter
from asyncsdk.errors import Unavailable
from asyncsdk.market.feeds import Feeds
from asyncsdk.market.watch import Outlet, Slot, Watch
from asyncsdk.model import Market, Ticker

_PRICES = ("last", "bid", "ask", "open", "high", "low")


def tidy_ticker(ticker: Ticker) -> Ticker:
    """Nothing trades at 0: it is how venues write a price that they lack."""
    lacking = [name for name in _PRICES if (getattr(ticker, name) or 0) <= 0]
    return structs.replace(ticker, time=ticker.time or None, **dict.fromkeys(lacking))


async def read_tickers(adapter: PublicAdapter, markets: Sequence[Market]) -> dict[str, Ticker]:
    listed = {each.symbol: each for each in await adapter.tickers(markets)} if markets else {}
    return {
        each.symbol: tidy_ticker(listed[each.symbol]) for each in markets if each.symbol in listed
    }


class TickerWatch(Watch):
    """A shared channel can leave one market out while the others go on, and so can a poll."""

    def __init__(
        self, feeds: Feeds, outlet: Outlet, markets: Sequence[Market], channel: str | None
    ) -> None:
        super().__init__(feeds, outlet, markets, channel)
        self._slots = {symbol: Slot() for symbol in self.symbols}
        self._newest = {symbol: self._newest_for(slot) for symbol, slot in self._slots.items()}
        self._latest: dict[str, Ticker] = {}
        self._lacking_since = time.monotonic()
        self._pushed_at = dict.fromkeys(self.symbols, self._lacking_since)
        self._left_out: dict[str, str] = {}  # and why

    def troubles(self) -> dict[str, str]:
        return super().troubles() or self._left_out

    def on_restored(self) -> None:
        self._lacking_since = time.monotonic()
        super().on_restored()

    def _take(self, message: Any, frame: bytes) -> bool:
        socket = self._adapter.market_socket
        assert socket is not None
        tickers = [each for market in self._markets if (each := socket.ticker(message, market))]
        for ticker in tickers:
            self._pushed_at[ticker.symbol] = time.monotonic()
            self._left_out.pop(ticker.symbol, None)
            self._offer(tidy_ticker(ticker))
        return bool(tickers)

    async def _read(self) -> bool:
        started = time.monotonic()
        tickers = await read_tickers(self._adapter, self._markets)
        name = self._adapter.rest.protocol.name
        if not tickers:
            raise Unavailable(f"{name} has no ticker for {', '.join(self.symbols)}")
        is_overtaken = await self._is_overtaken(started)
        if self.lost is not None:
            return False
        if self.channel is None:
            lacking = (symbol for symbol in self.symbols if symbol not in tickers)
            self._left_out = {symbol: f"{name} has no ticker for {symbol}" for symbol in lacking}
        missed = False
        for symbol, ticker in tickers.items():
            if (held := self._latest.get(symbol)) is None or self.channel is None:
                self._offer(ticker)
            elif self.stall and not is_overtaken:
                missed |= self._offer(ticker)
            elif self._pushed_at[symbol] > started - self._quiet:
                continue
            elif symbol in self._left_out:
                missed |= self._offer(ticker)
            elif _has_traded(held, ticker) and self._offer(ticker):
                self._left_out[symbol] = f"{self.channel} sent nothing of {symbol} while it moved"
                missed = True
        return missed and not is_overtaken

    def _interrupt(self) -> None:
        for slot in self._slots.values():
            self._outlet.withdraw(slot)
        self._latest.clear()

    def _wanted_at(self) -> float:
        if self._left_out:
            return self._checked_at + self._timing.poll
        is_complete = len(self._latest) == len(self._markets)
        return min(
            math.inf if is_complete else self._first_value_at(self._lacking_since),
            max(min(self._pushed_at.values()) + self._quiet, self._checked_at + self._timing.audit),
        )

    def _offer(self, ticker: Ticker) -> bool:
        """Deliver a ticker if its figures have changed and it is no older than the last."""
        if not self._newest[ticker.symbol].admits(ticker.time):
            return False
        held = self._latest.get(ticker.symbol)
        if held and structs.replace(held, time=ticker.time, source=ticker.source) == ticker:
            return False
        self._latest[ticker.symbol] = ticker
        self._outlet.offer(self._slots[ticker.symbol], ticker)
        return True


def ticker_watches(feeds: Feeds, outlet: Outlet, markets: list[Market]) -> list[TickerWatch]:
    """One watch for each channel, and one for all the markets that are polled."""
    socket = feeds.adapter.market_socket
    sharing = defaultdict(list)
    for market in markets:
        sharing[socket.ticker_channel(market) if socket else None].append(market)
    return [TickerWatch(feeds, outlet, group, channel) for channel, group in sharing.items()]


def _has_traded(before: Ticker, after: Ticker) -> bool:
    """The day's other figures move by themselves, and a channel may lack the quotes."""
    return after.last != before.last
