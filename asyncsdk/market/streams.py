"""Books and trades: from a socket where the venue has a channel, and polled where it has none."""

import asyncio
import time
from abc import abstractmethod
from collections import OrderedDict
from typing import Any, TypeVar

from asyncsdk.adapter.adapter import Adapter
from asyncsdk.adapter.market_socket import MarketSocket
from asyncsdk.errors import Error
from asyncsdk.http.budget import Meter, meter
from asyncsdk.model import Gap, Market, OrderBook, Trade
from asyncsdk.tasks import stop
from asyncsdk.ws.connection import Connection
from asyncsdk.ws.stream import SocketStream, Stream

T = TypeVar("T")

_BUDGET_SHARE = 1 / 3
_POLLED_DEPTH = 100
_POLLED_TRADES = 200
_REMEMBERED_TRADES = 5000


def oldest_first(trades: list[Trade]) -> list[Trade]:
    return sorted(trades, key=lambda trade: (trade.time, len(trade.id or ""), trade.id or ""))


class Feeds:
    """A client's market sockets, each filled with channels before the next is opened."""

    def __init__(self, adapter: Adapter) -> None:
        self.adapter = adapter
        self.polling: set[object] = set()
        self._connections: list[Connection] = []

    def connection_for(self, socket: MarketSocket, channel: str) -> Connection:
        carrying = [each for each in self._connections if channel in each.channels]
        with_room = [each for each in self._connections if len(each.channels) < socket.max_channels]
        if not (carrying or with_room):
            self._connections.append(Connection(socket, self.adapter.rest))
        return (carrying or with_room or self._connections[-1:])[0]


class MarketStream(SocketStream[T]):
    _market: Market

    def __init__(
        self, feeds: Feeds, siblings: set[Stream[Any]], symbol: str, max_buffered: int
    ) -> None:
        super().__init__(feeds.adapter.rest, siblings, max_buffered)
        self._feeds = feeds
        self._adapter = feeds.adapter
        self._symbol = symbol
        self._poller: asyncio.Task[None] | None = None

    @property
    def symbols(self) -> frozenset[str]:
        return frozenset({self._symbol})

    @abstractmethod
    def _channel(self, socket: MarketSocket) -> str | None: ...

    @abstractmethod
    async def _poll(self) -> None: ...

    async def _open(self) -> None:
        self._market = await self._adapter.catalog.resolve(self._symbol)
        self._symbol = self._market.symbol
        socket = self._adapter.market_socket
        if socket is not None and (channel := self._channel(socket)):
            self._connection = self._feeds.connection_for(socket, channel)
            await self._connection.subscribe(self, [channel])
        else:
            await self._poll()
            self._polled_at = time.monotonic()
            self._feeds.polling.add(self)
            self._poller = asyncio.create_task(self._keep_polling(), name="asyncsdk poll")

    async def _release(self) -> None:
        self._feeds.polling.discard(self)
        await stop(self._poller)
        await super()._release()

    async def _keep_polling(self) -> None:
        spent = Meter()
        meter.set(spent)
        while True:
            # All of a client's polled streams together keep to one share of the budget.
            pace = spent.seconds * len(self._feeds.polling) / _BUDGET_SHARE
            await asyncio.sleep(max(self._rest.settings.timing.poll, pace))
            spent.seconds = 0
            try:
                await self._poll()
            except Error as error:
                if self._state != "disconnected":
                    self.on_lost(str(error))
            else:
                self._polled_at = time.monotonic()
                self.on_restored()


class BookStream(MarketStream[OrderBook]):
    """Whole books. One that has not been read yet is replaced by the next."""

    _latest: OrderBook | None = None

    def on_message(self, message: object, frame: bytes) -> None:
        assert self._adapter.market_socket is not None
        if book := self._adapter.market_socket.book(message, self._market):
            self._offer(book)

    async def _open(self) -> None:
        await super()._open()
        # A channel that is live already sends nothing until the book changes.
        for other in self._siblings:
            latest = other._latest if isinstance(other, BookStream) else None
            if latest and latest.symbol == self._symbol and self._latest is None:
                self._offer(latest)

    def _channel(self, socket: MarketSocket) -> str | None:
        return socket.book_channel(self._market)

    async def _poll(self) -> None:
        book, last = await self._adapter.order_book(self._market, _POLLED_DEPTH), self._latest
        if last is None or (book.bids, book.asks) != (last.bids, last.asks):
            self._offer(book)

    def _offer(self, book: OrderBook) -> None:
        if self._latest is not None and self._latest in self._events:
            self._events.remove(self._latest)
        self._latest = book
        self._put(book)


class TradeStream(MarketStream[Trade]):
    """Trades, oldest first and each once. Some venues begin with a few from before."""

    def __init__(
        self, feeds: Feeds, siblings: set[Stream[Any]], symbol: str, max_buffered: int
    ) -> None:
        super().__init__(feeds, siblings, symbol, max_buffered)
        self._seen: OrderedDict[object, None] = OrderedDict()
        self._lost_at: int | None = None
        self._last_poll: int | None = None

    def on_message(self, message: object, frame: bytes) -> None:
        assert self._adapter.market_socket is not None
        for trade in self._unseen(self._adapter.market_socket.trades(message, self._market)):
            self._put(trade)

    def on_lost(self, reason: str) -> None:
        if self._connection is not None and self._lost_at is None:
            silence = time.monotonic() - (self._connection.heard_at or time.monotonic())
            self._lost_at = self._rest.clock.now() - int(silence * 1000)
        super().on_lost(reason)

    def on_restored(self) -> None:
        lost_at, self._lost_at = self._lost_at, None
        if lost_at is not None and self._state == "disconnected":
            self._say_gap("trades made while the socket was down are not recovered", lost_at)
        super().on_restored()

    def _channel(self, socket: MarketSocket) -> str | None:
        return socket.trade_channel(self._market)

    async def _poll(self) -> None:
        trades = await self._adapter.trades(self._market, _POLLED_TRADES)
        unseen = self._unseen(trades)
        if self._last_poll is not None:
            if len(unseen) >= _POLLED_TRADES:
                self._say_gap("more trades were made than one poll lists", self._last_poll)
            for trade in unseen:
                self._put(trade)
        self._last_poll = self._rest.clock.now()

    def _say_gap(self, reason: str, start: int) -> None:
        self._notify(Gap(reason, (self._symbol,), start, self._rest.clock.now()))

    def _unseen(self, trades: list[Trade]) -> list[Trade]:
        unseen = []
        alike: dict[object, int] = {}
        for trade in oldest_first(trades):
            # Without ids, equal trades in one batch are told apart by their count.
            look = (trade.time, trade.side, trade.price, trade.quantity)
            alike[look] = alike.get(look, 0) + 1
            key = trade.id or (look, alike[look])
            if key not in self._seen:
                self._seen[key] = None
                unseen.append(trade)
        while len(self._seen) > _REMEMBERED_TRADES:
            self._seen.popitem(last=False)
        return unseen
