"""Streams of market data. Each joins the watches of one or more markets in one buffer."""

import asyncio
import time
from collections.abc import Callable, Iterable
from typing import Any, TypeVar

from msgspec import structs

from asyncsdk.arguments import to_strings
from asyncsdk.errors import Error, InvalidRequest
from asyncsdk.http.budget import background
from asyncsdk.market.feeds import Feeds
from asyncsdk.market.watch import Outlet, Slot, Watch
from asyncsdk.model import (
    Candle,
    Disconnected,
    Gap,
    Market,
    Notice,
    OrderBook,
    Reconnected,
    StreamStats,
    Ticker,
    Trade,
)
from asyncsdk.ws.stream import Stream

T = TypeVar("T")

MakeWatches = Callable[[Outlet, list[Market]], Iterable[Watch]]


class MarketStream(Stream[T]):
    """It is disconnected while a socket is down or no market can be read.

    A market that fails while others go on gives a `Gap` that names it.
    """

    def __init__(
        self,
        feeds: Feeds,
        siblings: set[Stream[Any]],
        symbols: str | Iterable[str],
        make_watches: MakeWatches,
        max_buffered: int,
    ) -> None:
        super().__init__(feeds.adapter.rest, siblings, max_buffered)
        self._catalog = feeds.adapter.catalog
        self._symbols = to_strings(symbols)
        if not self._symbols:
            raise InvalidRequest("name at least one symbol to watch")
        self._make_watches = make_watches
        self._watches: list[Watch] = []
        self._last_notice: Notice | None = None

    @property
    def symbols(self) -> frozenset[str]:
        """The markets that this stream watches."""
        return frozenset(self._symbols)

    def stats(self) -> StreamStats:
        """A snapshot of the stream's health. `stalled` names the markets that are in trouble."""
        stats = super().stats()
        troubles = {key: why for watch in self._watches for key, why in watch.troubles().items()}
        polls = [watch.polled_at for watch in self._watches if watch.polled_at is not None]
        if polls and self._connection is None:
            stats = structs.replace(stats, last_frame_age=time.monotonic() - max(polls))
        if troubles and stats.state == "live":
            stats = structs.replace(stats, last_error=next(iter(troubles.values())))
        return structs.replace(
            stats,
            stalled=tuple(sorted(troubles)),
            resubscriptions=sum(watch.resubscriptions for watch in self._watches),
        )

    async def __anext__(self) -> T | Notice:
        event: Any = await super().__anext__()
        if type(event) is Slot:
            value, event.value = event.value, None
            event = event.finish(value)
        return event  # type: ignore[no-any-return]

    async def _open(self) -> None:
        self._rest.require_usable()
        resolved = [await self._catalog.resolve(symbol) for symbol in self._symbols]
        markets = {market.symbol: market for market in resolved}
        self._symbols = list(markets)
        outlet = Outlet(
            self._put, self._offer, self._withdraw, self._tell, self._review, self._fail
        )
        self._watches = list(self._make_watches(outlet, list(markets.values())))
        outcomes = await asyncio.gather(*map(self._try_to_open, self._watches))
        errors = [each for each in outcomes if each is not None]
        if len(errors) == len(outcomes):
            raise errors[0]
        self._connection = self._watches[outcomes.index(None)].connection
        if self._state == "opening":
            self._state = "live"
        for watch, outcome in zip(self._watches, outcomes, strict=True):
            watch.start(outcome)

    async def _try_to_open(self, watch: Watch) -> Error | None:
        background.set(len(self._watches) > 1)  # many first polls must not crowd out an order
        try:
            await watch.open()
        except Error as error:
            return error
        return None

    async def _release(self) -> None:
        await asyncio.gather(*(watch.close() for watch in self._watches))

    def _offer(self, slot: Any, value: object) -> None:
        """Slots are one to a market, so they need no room in the buffer."""
        if slot.value is None:
            self._events.append(slot)
            if self._readers:
                self._wake()
        slot.value = value

    def _withdraw(self, slot: Any) -> None:
        if slot.value is not None:
            slot.value = None
            self._events.remove(slot)

    def _tell(self, notice: Notice) -> None:
        if notice is not self._last_notice:  # each watch on a socket hears of an odd frame
            self._last_notice = notice
            self._notify(notice)

    def _review(self, changed: Watch) -> None:
        if self._state in ("opening", "closed"):
            return
        now = self._rest.clock.now()
        lost = changed.lost or next((each.lost for each in self._watches if each.lost), None)
        if reason := lost or (all(each.failure for each in self._watches) and changed.failure):
            if self._state != "disconnected" or (changed.lost and reason != self._last_error):
                self._notify(Disconnected(reason, now))
            return
        if self._state == "disconnected":
            self._notify(Reconnected(now))
        if changed.failure:
            self._notify(Gap(changed.failure, changed.symbols, changed.good_until(), now))


class BookStream(MarketStream[OrderBook]):
    """Whole books. One that has not been read yet is replaced by its market's next."""


class TradeStream(MarketStream[Trade]):
    """Trades, oldest first and each once. Some venues begin with a few from before."""


class TickerStream(MarketStream[Ticker]):
    """Tickers as they change. One that has not been read yet is replaced by its market's next."""


class CandleStream(MarketStream[Candle]):
    """The forming candle as it changes, and every candle once with `is_closed`, in order."""
