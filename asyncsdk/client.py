"""The calls that every venue shares."""

import asyncio
import os
from collections.abc import AsyncIterator, Awaitable, Callable, Iterable, Mapping
from datetime import datetime
from functools import partial
from typing import Any, ClassVar, Self

from msgspec import structs

from asyncsdk.account.canceller import Canceller
from asyncsdk.account.desk import Desk
from asyncsdk.account.ledger import Ledger
from asyncsdk.account.user_stream import UserStream
from asyncsdk.account.wire_stream import WireStream
from asyncsdk.adapter.adapter import Adapter
from asyncsdk.adapter.new_order import NewOrder
from asyncsdk.adapter.paging import Page, Row, read_pages
from asyncsdk.arguments import (
    require_decodable,
    require_kind,
    to_count,
    to_id,
    to_milliseconds,
    to_path,
    to_strings,
)
from asyncsdk.errors import InvalidRequest, Unavailable, Unsupported
from asyncsdk.market.streams import BookStream, Feeds, TradeStream, oldest_first
from asyncsdk.model import (
    Balance,
    Candle,
    ClientStats,
    Fill,
    Market,
    Order,
    OrderBook,
    OrderType,
    Side,
    Ticker,
    TimeInForce,
    Trade,
)
from asyncsdk.model.amounts import Number, to_positive
from asyncsdk.model.enums import to_member
from asyncsdk.ws.connection import Connection
from asyncsdk.ws.stream import MAX_BUFFERED, Stream


class Client:
    """One account on one venue. Use it with `async with`, or call `close`."""

    name: ClassVar[str]

    def __init__(self, adapter: Adapter) -> None:
        self._adapter = adapter
        self._rest = adapter.rest
        self._catalog = adapter.catalog
        self._streams: set[Stream[Any]] = set()
        self._desk = Desk(adapter, self._ledgers)
        self._canceller = Canceller(adapter, self._desk, self._ledgers)
        self._feeds = Feeds(adapter)
        socket = adapter.account_socket
        self._connection = Connection(socket, adapter.rest) if socket else None

    @classmethod
    def from_env(cls, **options: Any) -> Self:
        """Take the credentials from NAME_API_KEY and NAME_SECRET."""
        names = [f"{cls.name.upper()}_{suffix}" for suffix in ("API_KEY", "SECRET")]
        needed = names[:1] if options.get("signer") else names
        if missing := [name for name in needed if not os.environ.get(name, "").strip()]:
            raise InvalidRequest(f"set {' and '.join(missing)} in the environment")
        return cls(*map(os.environ.get, names), **options)  # type: ignore[arg-type]

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *exc_info: object) -> None:
        await self.close()

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self._rest.budget.scope}>"

    async def close(self) -> None:
        """Close every stream and connection. Open orders stay open."""
        try:
            await asyncio.gather(*(stream.close() for stream in list(self._streams)))
        finally:
            await self._catalog.reload.close()
            await self._rest.close()

    def stats(self) -> ClientStats:
        return ClientStats(
            requests=self._rest.requests,
            failed_requests=self._rest.failed_requests,
            clock_offset_ms=self._rest.clock.offset_ms,
            rate_budget=self._rest.budget.remaining(),
            streams=len(self._streams),
        )

    # Market data

    async def markets(self, *, refresh: bool = False) -> dict[str, Market]:
        """Every market by symbol. The list is cached."""
        if refresh:
            await self._catalog.reload()
        return dict(await self._catalog.load())

    async def market(self, symbol: str) -> Market:
        """One market, by any spelling of its symbol."""
        return await self._catalog.resolve(symbol)

    async def ticker(self, symbol: str) -> Ticker:
        return await self._adapter.ticker(await self.market(symbol))

    async def order_book(self, symbol: str, *, depth: int = 100) -> OrderBook:
        depth = to_count(depth, "depth")
        book = await self._adapter.order_book(await self.market(symbol), depth)
        return structs.replace(book, bids=book.bids[:depth], asks=book.asks[:depth])

    async def trades(self, symbol: str, *, limit: int = 100) -> list[Trade]:
        """The latest public trades, oldest first."""
        limit = to_count(limit, "limit")
        return oldest_first(await self._adapter.trades(await self.market(symbol), limit))[-limit:]

    async def candles(self, symbol: str, interval: str, *, limit: int = 100) -> list[Candle]:
        """The latest candles, oldest first. `interval` is "1m", "1h", "1d", "1w" and so on."""
        limit = to_count(limit, "limit")
        intervals = self._adapter.intervals
        typed = str(interval).strip()
        own_name = intervals.get(typed if typed.endswith("M") else typed.lower())
        if own_name is None:
            raise Unsupported(f"{self.name} has no {interval!r} candles: {', '.join(intervals)}")
        candles = await self._adapter.candles(await self.market(symbol), own_name, limit)
        return sorted(candles, key=lambda candle: candle.time)[-limit:]

    # Trading

    async def balances(self) -> dict[str, Balance]:
        return {balance.asset: balance for balance in await self._adapter.balances()}

    async def place_limit_order(
        self,
        symbol: str,
        side: Side | str,
        *,
        quantity: Number,
        price: Number,
        time_in_force: TimeInForce | str = TimeInForce.GTC,
        client_order_id: str | None = None,
    ) -> Order:
        """Send the order once. If the reply is lost, find the order or raise OutcomeUnknown."""
        return await self._place(
            symbol,
            client_order_id,
            type=OrderType.LIMIT,
            side=to_member(Side, side, "side"),
            quantity=to_positive(quantity, "quantity"),
            price=to_positive(price, "price"),
            time_in_force=to_member(TimeInForce, time_in_force, "time_in_force"),
        )

    async def place_market_order(
        self,
        symbol: str,
        side: Side | str,
        *,
        quantity: Number | None = None,
        quote_quantity: Number | None = None,
        client_order_id: str | None = None,
    ) -> Order:
        """Sized in the base asset or the quote asset; `Market` says which this venue takes."""
        sizes = {"quantity": quantity, "quote_quantity": quote_quantity}
        given = {name: to_positive(size, name) for name, size in sizes.items() if size is not None}
        if len(given) != 1:
            raise InvalidRequest("a market order takes exactly one of quantity and quote_quantity")
        side = to_member(Side, side, "side")
        return await self._place(symbol, client_order_id, type=OrderType.MARKET, side=side, **given)

    async def cancel_order(self, symbol: str, order_id: str) -> Order:
        """The order as it stands afterwards: FILLED if a fill won the race."""
        order_id = to_id(order_id, "order_id")
        return await self._canceller.cancel(await self._private(symbol), order_id)

    async def cancel_all(self, symbol: str) -> list[Order]:
        return await self._canceller.cancel_all(await self._private(symbol))

    async def order(self, symbol: str, order_id: str) -> Order:
        order_id = to_id(order_id, "order_id")
        return self._desk.named(await self._adapter.order(await self._private(symbol), order_id))

    async def find_order(self, symbol: str, client_order_id: str) -> Order | None:
        """None only where absence is proved; otherwise a miss is OutcomeUnknown."""
        client_order_id = to_id(client_order_id, "client_order_id")
        return await self._desk.find(await self._private(symbol), client_order_id)

    async def open_orders(self, symbol: str) -> list[Order]:
        market = await self._private(symbol)
        listed = await read_pages(partial(self._adapter.open_orders, market))
        if not listed.complete:
            raise Unavailable(
                f"{self.name} lists only {len(listed.rows)} open orders of {market.symbol}, "
                "and there may be more"
            )
        return [self._desk.named(order) for order in listed.rows]

    async def wait_until_final(self, order: Order) -> Order:
        """Wait, without a deadline, until the order is filled, cancelled, rejected or expired."""
        if not isinstance(order, Order):
            raise InvalidRequest(f"wait_until_final takes an Order, not {order!r}")
        return await self._desk.wait_until_final(await self._private(order.symbol), order)

    async def order_history(
        self, symbol: str, *, since: int | datetime | None = None
    ) -> AsyncIterator[Order]:
        """Oldest first. Ends in Unavailable if the venue's list does not reach back to `since`."""
        async for order in self._history(self._adapter.orders, symbol, since):
            yield self._desk.named(order)

    def fill_history(
        self, symbol: str, *, since: int | datetime | None = None
    ) -> AsyncIterator[Fill]:
        """Oldest first. Ends in Unavailable if the venue's list does not reach back to `since`."""
        return self._history(self._adapter.fills, symbol, since)

    # Streams

    def user_stream(
        self,
        symbols: Iterable[str] = (),
        *,
        since: int | datetime | None = None,
        max_buffered: int = MAX_BUFFERED,
        record: str | os.PathLike[str] | None = None,
    ) -> UserStream:
        """Orders, fills and balances. `since` also delivers the fills made from that time on."""
        return UserStream(
            self._adapter,
            self._connection,
            self._streams,
            self._desk.finder.watchers,
            symbols=to_strings(symbols),
            since=to_milliseconds(since),
            max_buffered=max_buffered,
            record=record,
        )

    def wire_stream(
        self, channels: Iterable[str] | None = None, *, max_buffered: int = MAX_BUFFERED
    ) -> WireStream[Any]:
        """The venue's own account events; by default those of every spot channel."""
        socket = self._adapter.account_socket
        if socket is None or self._connection is None:
            raise Unsupported(f"{self.name} has no account socket; user_stream() polls instead")
        channels = socket.channels if channels is None else to_strings(channels)
        return WireStream(
            self._rest,
            self._connection,
            self._streams,
            channels=channels,
            max_buffered=max_buffered,
        )

    def watch_book(self, symbol: str) -> BookStream:
        """Whole books. A slow reader gets the newest."""
        return BookStream(self._feeds, self._streams, symbol, MAX_BUFFERED)

    def watch_trades(self, symbol: str, *, max_buffered: int = MAX_BUFFERED) -> TradeStream:
        return TradeStream(self._feeds, self._streams, symbol, max_buffered)

    # Any other route

    async def request(
        self,
        method: str,
        path: str,
        *,
        params: Mapping[str, object] | None = None,
        body: object = None,
        form: Mapping[str, object] | None = None,
        signed: bool = False,
        weight: int = 1,
        safe: bool = False,
        reply: Any = Any,
    ) -> Any:
        """Call a route with the venue's signing, clock, limits and errors.

        `params` is the query, and `body` JSON. Only a `safe` call is ever repeated. The payload
        is decoded into the type `reply`, or else into dicts, lists and Decimals.
        """
        if body is not None and form is not None:
            raise InvalidRequest("a request has a JSON body or a form, not both")
        require_kind(params, Mapping, "params")
        require_kind(form, Mapping, "form")
        require_decodable(reply)
        method, path = to_path(method, path)
        located = self._rest.protocol.locate(method, path, to_count(weight, "weight"), signed)
        encoding = "query" if form is None else "form"
        route = structs.replace(located, reply=reply, safe=safe, encoding=encoding)
        return await self._rest.call(route, params, body if form is None else form)

    def _ledgers(self) -> list[Ledger]:
        return [each._ledger for each in self._streams if isinstance(each, UserStream)]

    async def _private(self, symbol: str) -> Market:
        self._rest.require_credentials()
        return await self._catalog.resolve(symbol, stale_ok=True)

    async def _place(self, symbol: str, client_order_id: str | None, **terms: Any) -> Order:
        self._rest.require_credentials()
        market = await self._catalog.resolve(symbol)
        new = NewOrder(
            market=market, client_order_id=self._desk.client_id(client_order_id), **terms
        )
        new.check()
        return await self._desk.place(new, id_is_unique=client_order_id is None)

    async def _history(
        self,
        fetch: Callable[[Market, int | None, Any], Awaitable[Page[Row]]],
        symbol: str,
        since: int | datetime | None,
    ) -> AsyncIterator[Row]:
        start = to_milliseconds(since)
        if start is not None:
            start -= start % 1000  # some venues cut times to whole seconds
        market = await self._private(symbol)
        history = await read_pages(partial(fetch, market, start), start)
        for row in history.rows:
            yield row
        if start is not None and not history.complete:
            raise Unavailable(
                f"{self.name} does not list {market.symbol} back to {start}; "
                f"the {len(history.rows)} newest rows were delivered"
            )
