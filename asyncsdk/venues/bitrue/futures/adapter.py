"""The futures calls, as Bitrue answers them. Version 2 sizes orders in the base asset."""

from contextlib import suppress
from decimal import Decimal
from functools import partial
from typing import Any

from msgspec import structs

from asyncsdk.adapter.contracts import Reading, maybe_base, to_base
from asyncsdk.adapter.futures import Leverage, Step
from asyncsdk.adapter.new_futures_order import NewFuturesOrder
from asyncsdk.adapter.new_order import NewOrder
from asyncsdk.adapter.paging import Page
from asyncsdk.errors import OrderNotFound, RateLimited, Rejected, Unsupported
from asyncsdk.http.rest import Rest
from asyncsdk.model import Fill, FuturesOrder, Market, Order, OrderStatus, Position, TimeInForce
from asyncsdk.venues.bitrue import history
from asyncsdk.venues.bitrue.futures.sockets import BitrueCueSocket, BitrueFuturesMarketSocket
from asyncsdk.venues.bitrue.statuses import STATUSES
from asyncsdk.venues.fapi import values, wire
from asyncsdk.venues.fapi.account import FapiAdapter

_STATUSES = STATUSES | {
    **dict.fromkeys(("INIT", "0"), OrderStatus.OPEN),
    "PART_FILLED": OrderStatus.PARTIALLY_FILLED,
    "CANCELLED": OrderStatus.CANCELED,
}
_MOST_FORCED = 200
_COUNTDOWN_SLACK = 3  # seconds
_MOST_LOOKUPS = 4  # in one read of the forced closes


class BitrueFuturesAdapter(FapiAdapter):
    root = "/fapi/v2"
    knows_max_size = False
    refuses_excess_close = True

    def __init__(self, rest: Rest, keep_listen_key: bool) -> None:
        super().__init__(rest)
        self._forced_at: dict[str, dict[str, int | None]] = {}  # by market id and order id
        self.account_socket = BitrueCueSocket(rest, keep_listen_key)
        self.market_socket = BitrueFuturesMarketSocket(rest)

    def leverage_steps(self, market: Market, wanted: Leverage, held: list[Position]) -> list[Step]:
        """POST level_edit. No route sets the margin mode."""
        for position in held:
            if position.margin_mode not in (None, wanted.margin_mode):
                raise Unsupported(
                    f"bitrue has no call that sets the margin mode, and {market.symbol} is "
                    f"{position.margin_mode}; pass that, or change it on the venue's site"
                )
        terms = {"contractName": market.id, "leverage": wanted.leverage}
        return [
            Step("the leverage", "leverage", partial(self._write, "level_edit", object, **terms))
        ]

    async def place(self, order: NewOrder) -> Order:
        """POST order. A market close has no `amount`, which could be taken for money."""
        assert isinstance(order, NewFuturesOrder)
        is_plain = order.time_in_force in (None, TimeInForce.GTC)
        return await self._send_order(
            order,
            type=order.type if is_plain else order.time_in_force,
            volume=order.quantity,
            amount=None if order.price is None else order.quantity,
            leverage=order.leverage,
        )

    async def order(self, market: Market, order_id: str) -> Order:
        """GET order, and GET forceOrdersHistory for a close that no client named."""
        try:
            order = await super().order(market, order_id)
        except OrderNotFound:
            if forced := (await self._forced_orders(market) or {}).get(order_id):
                return forced
            raise
        if isinstance(order, FuturesOrder) and order.forced is None:
            listed = await self._forced_orders(market)
            if listed and order_id in listed:
                return structs.replace(listed[order_id], time=order.time)
            if listed is not None and order.status.is_final:
                return structs.replace(order, forced=False)
        return order

    async def find(self, market: Market, client_order_id: str) -> Order | None:
        """GET order, whose reply repeats the client id."""
        orders = await self._query(market, clientOrderId=client_order_id)
        return next((each for each in orders if each.client_order_id == client_order_id), None)

    async def orders(self, market: Market, since: int | None, cursor: Any) -> Page[Order]:
        """Raises Unsupported."""
        raise self._lacks("list of past futures orders; read fill_history, or each order by its id")

    async def watched_orders(self, market: Market, since: int | None, cursor: Any) -> Page[Order]:
        """GET forceOrdersHistory, and GET order once for each row, which has no time to trust."""
        forced = await self._forced_orders(market, since) or {}
        known = self._forced_at.get(market.id, {})
        times = self._forced_at[market.id] = {
            key: known[key] for key in forced.keys() & known.keys()
        }
        for order_id in sorted(forced.keys() - times.keys(), reverse=True)[:_MOST_LOOKUPS]:
            with suppress(OrderNotFound):
                times[order_id] = (await super().order(market, order_id)).time
        return Page([structs.replace(forced[key], time=time) for key, time in times.items()])

    async def fills(self, market: Market, since: int | None, cursor: Any) -> Page[Fill]:
        """GET myTrades."""
        rows = self._trade_rows(wire.BitrueTrade, "ctime")

        async def fetch(limit: int, end_time: int | None = None, from_id: str | None = None) -> Any:
            filters = {"limit": limit, "endTime": end_time, "fromId": from_id}
            return await self._list("GET", "myTrades", rows, market, **filters)

        return self._to_fills(await history.read_page(fetch, since, cursor), since)

    def _next_funding_time(self, row: wire.Index) -> int | None:
        if row.remaining_second is None or row.remaining_second < 0:
            return None
        due = self.rest.clock.now() // 1000 + row.remaining_second
        minute = round(due / 60) * 60  # a countdown would make the time flicker between calls
        return (minute if abs(minute - due) <= _COUNTDOWN_SLACK else due) * 1000

    def _in_base(self, size: Decimal, market: Market, reading: Reading) -> Decimal:
        """The document counts contracts and a live client coins, so each row must settle it."""
        if reading is Reading.NEITHER:
            raise ValueError("its value fits its size neither as contracts nor as the base asset")
        return size if reading is Reading.BASE else to_base(size, market)

    def _to_order(self, row: wire.Order, market: Market) -> Order:
        status = _STATUSES.get((row.status or "").upper(), OrderStatus.UNKNOWN)
        if isinstance(row, wire.ForcedOrder):
            return structs.replace(values.to_order(row, market, status, maybe_base), forced=True)
        order = values.to_order(row, market, status, lambda size, _: size)
        may_be_forced = order.client_order_id is None and order.reduce_only is not False
        return structs.replace(order, quote_quantity=None, forced=None if may_be_forced else False)

    async def _forced_orders(
        self, market: Market, since: int | None = None
    ) -> dict[str, Order] | None:
        """The latest forced closes by id. None if this account is refused the list."""
        rows = self._order_rows(wire.ForcedOrder)
        try:
            listed = await self._list(
                "GET", "forceOrdersHistory", rows, market, limit=_MOST_FORCED, beginTime=since
            )
        except RateLimited:
            raise
        except Rejected:  # also AuthError, which is how the venue answers a path that it lacks
            return None
        return {order.id: order for order in self.sift(Page(listed)).rows}
