"""Watching one market's book."""

import math
import time
from operator import ne
from typing import Any

from asyncsdk.adapter.market_socket import RawBook
from asyncsdk.adapter.public import PublicAdapter
from asyncsdk.decoding import MALFORMED, MAX_TIME
from asyncsdk.market.feeds import Feeds
from asyncsdk.market.levels import decode_book, tidy_book
from asyncsdk.market.watch import Outlet, Slot, Watch
from asyncsdk.model import Market, OrderBook, Unrecognized
from asyncsdk.ws.connection import KEPT_BYTES

_FULL_DEPTH = 100
_COMPARED_LEVELS = 5  # further out, some sockets merge or skip prices that REST lists

Snapshot = tuple[OrderBook | RawBook, bytes]  # a book as it came, and its frame


async def read_book(adapter: PublicAdapter, market: Market, depth: int) -> OrderBook:
    sent = await adapter.order_book(market, depth)
    book = tidy_book(sent, depth)
    sides = (sent.bids, book.bids), (sent.asks, book.asks)
    if depth < _FULL_DEPTH and any(len(rows) >= depth > len(live) for rows, live in sides):
        # The venue counted empty levels towards the depth.
        return tidy_book(await adapter.order_book(market, _FULL_DEPTH), depth)
    return book


class BookWatch(Watch):
    def __init__(self, feeds: Feeds, outlet: Outlet, market: Market, depth: int | None) -> None:
        socket = self._socket = feeds.adapter.market_socket
        super().__init__(feeds, outlet, [market], socket.book_channel(market) if socket else None)
        self._depth = depth
        self._slot = Slot(lambda snapshot: self._decode(snapshot, depth))
        self._newest = self._newest_for(self._slot)
        self._latest: Snapshot | None = None
        self._frame_time: int | None = None

    async def open(self) -> None:
        await super().open()
        if self.channel is None:
            return
        # A channel that is live already sends nothing until the book changes.
        for other in self._feeds.watches:
            latest = other._latest if other.channel == self.channel else None
            # A book with no frame came from REST, cut to the other's depth.
            if latest and (latest[1] or other._depth in (None, self._depth)) and not self._latest:
                self._offer(latest)

    def _take(self, message: Any, frame: bytes) -> bool:
        assert self._socket is not None
        book = self._socket.book(message, self._market)
        if book is None:
            return False
        if not 0 <= (book.time or 0) <= MAX_TIME:
            raise ValueError("the book's time is no time")
        self._offer((book, frame))
        before, self._frame_time = self._frame_time, book.time
        # A frozen channel repeats its last book, and so does a sound one that is asked again.
        return not before or before != book.time or (self._has_resubscribed and not self.stall)

    async def _read(self) -> bool:
        started, depth = time.monotonic(), self._depth or _FULL_DEPTH
        book = await read_book(self._adapter, self._market, depth)
        if await self._is_overtaken(started):
            return False
        held = self._latest and self._decode(self._latest, depth)
        if not isinstance(held, OrderBook):
            self._offer((book, b""))
            return False
        if self.channel is None or self.stall:
            has_changed = (book.bids, book.asks) != (held.bids, held.asks)
        else:
            has_changed = _tops_differ(book, held)
        if not has_changed:
            if self.channel is None:
                self._newest.admits(book.time)  # what was before this is stale too
            return False
        return self._offer((book, b""))

    def _interrupt(self) -> None:
        self._outlet.withdraw(self._slot)
        self._latest = self._frame_time = None

    def _wanted_at(self) -> float:
        return math.inf if self._latest else self._first_value_at(self._heard_at)

    def _offer(self, snapshot: Snapshot) -> bool:
        if not self._newest.admits(snapshot[0].time):
            return False
        self._latest = snapshot
        self._outlet.offer(self._slot, snapshot)
        return True

    def _decode(self, snapshot: Snapshot, depth: int | None) -> OrderBook | Unrecognized:
        book, frame = snapshot
        try:
            if isinstance(book, RawBook):
                return decode_book(book, self._market.symbol, depth)
            return tidy_book(book, depth)
        except MALFORMED as error:
            redactor = self._adapter.rest.redactor
            return Unrecognized(redactor.frame(frame, KEPT_BYTES), redactor.excerpt(error))


def _tops_differ(one: OrderBook, other: OrderBook) -> bool:
    return any(
        bool(side) != bool(twin) or any(map(ne, side[:_COMPARED_LEVELS], twin))
        for side, twin in ((one.bids, other.bids), (one.asks, other.asks))
    )
