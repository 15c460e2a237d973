"""UbitEx's replies as unified values."""

import re
from collections.abc import Awaitable, Callable, Mapping
from decimal import Decimal
from functools import partial
from typing import Any

from msgspec import Raw

from asyncsdk.adapter.adapter import AccountList, Adapter, ended
from asyncsdk.adapter.known_rows import glance_at_fills, glance_at_orders
from asyncsdk.adapter.new_order import NewOrder
from asyncsdk.adapter.paging import Page
from asyncsdk.adapter.rows import BalanceReader, RowReader, sift
from asyncsdk.errors import OrderNotFound, Unavailable
from asyncsdk.http.protocol import Route
from asyncsdk.http.rest import Rest
from asyncsdk.model import (
    Balance,
    Fill,
    Market,
    Order,
    OrderStatus,
    OrderType,
    Side,
    TimeInForce,
    Unit,
)
from asyncsdk.model.amounts import step_of
from asyncsdk.venues.ubitex import wire
from asyncsdk.venues.ubitex.calls import TimedPaging
from asyncsdk.venues.ubitex.endpoints import UbitExApi
from asyncsdk.venues.ubitex.history import PAGE_SIZE, Cursor, OpenCursor, open_page, past_page
from asyncsdk.venues.ubitex.lists import UbitExLists
from asyncsdk.venues.ubitex.protocol import SPOT
from asyncsdk.venues.ubitex.public.adapter import UbitExPublicAdapter
from asyncsdk.venues.ubitex.statuses import STATUSES

_TIMES_IN_FORCE = {
    TimeInForce.GTC: "GTC",
    TimeInForce.IOC: "IOC",
    TimeInForce.FOK: "FOK",
    TimeInForce.POST_ONLY: "GTX",
    None: "FOK",  # a market order needs one too, and no other has been seen on one
}
_IS_MAKER = {"MAKER": True, "TAKER": False}
_RAW_BALANCES = Route(
    "GET", f"{SPOT}/balances", wire.RawBalances, {"lists": 1}, "signed", safe=True
)


class UbitExAdapter(UbitExPublicAdapter, Adapter):
    client_id_pattern = re.compile(r"[A-Za-z0-9_-]{1,32}")
    client_id_rule = "1 to 32 letters, digits, '_' or '-'"
    fees_are_discounted = True  # by coupons
    account_list_costs: Mapping[AccountList, float] = {"open_orders": 1, "orders": 1, "fills": 1}

    def __init__(self, rest: Rest, api: UbitExApi) -> None:
        super().__init__(rest, api)
        self._api = api
        self._lists: UbitExLists[Raw, Raw] = UbitExLists(rest, wire.RawOrder, wire.RawOwnTrade)
        self._balances = BalanceReader(wire.Balance, _balance, "currency")
        self.catalog.share((type(self), rest.settings.addresses["rest"]))

    async def markets(self) -> list[Market]:
        if rows := (await self._api.symbols()).symbols:
            return [_market(row) for row in rows]
        raise Unavailable("ubitex listed no markets")

    async def balances(self) -> list[Balance]:
        return self._balances.read((await self.rest.call(_RAW_BALANCES)).assets)

    async def place(self, order: NewOrder) -> Order:
        placed = await self._api.new_order(
            order.market.id,
            order.side,
            order.type,
            time_in_force=_TIMES_IN_FORCE[order.time_in_force],
            price=order.price,
            quantity=order.quantity,
            quote_quantity=order.quote_quantity,
            client_order_id=order.client_order_id,
        )
        return order.acknowledged(placed.order_id)

    async def cancel(self, market: Market, order_id: str) -> None:
        await self._api.cancel_order(order_id)

    async def order(self, market: Market, order_id: str) -> Order:
        row = await self._api.order(order_id)
        if not _is_on(row, market):
            raise OrderNotFound(f"order {order_id} is on {row.symbol!r:.40}, not {market.symbol}")
        return _order(row, market)

    async def find(self, market: Market, client_order_id: str) -> Order | None:
        try:
            row = await self._api.query_order(client_order_id=client_order_id)
        except OrderNotFound:
            return None
        return _order(row, market) if _is_on(row, market) else None

    async def open_orders(self, market: Market | None, cursor: OpenCursor | None) -> Page[Order]:
        async def fetch(**filters: Any) -> list[Any]:
            rows = await self._lists.open_orders(market.id if market else None, **filters)
            return await _ORDERS.read(rows, market, self.catalog)

        return sift(await open_page(fetch, cursor))

    async def orders(self, market: Market | None, since: int | None, cursor: Any) -> Page[Order]:
        read = partial(self._past, self._lists.order_history, _ORDERS, market, since, cursor)
        return await self._with_endings(read, market)

    async def fills(self, market: Market | None, since: int | None, cursor: Any) -> Page[Fill]:
        return await self._past(self._lists.my_trades, _FILLS, market, since, cursor)

    async def account_open_orders(self, cursor: Any) -> Page[Order]:
        return await self.open_orders(None, cursor)

    async def account_orders(self, since: int | None, cursor: Any) -> Page[Order]:
        return await self.orders(None, since, cursor)

    async def account_fills(self, since: int | None, cursor: Any) -> Page[Fill]:
        return await self.fills(None, since, cursor)

    async def _past(
        self,
        endpoint: Callable[..., Awaitable[wire.Page[Raw]]],
        reader: RowReader[Any],
        market: Market | None,
        since: int | None,
        cursor: Cursor | None,
    ) -> Page[Any]:
        listed = await endpoint(market and market.id, **_paging(since, cursor))
        rows = await reader.read(listed.items or (), market, self.catalog)
        return sift(past_page(rows, listed.has_next, since, cursor), since)


def _paging(since: int | None, cursor: Cursor | None) -> TimedPaging:
    from_id = cursor.from_id if cursor else None
    return {"from_id": from_id, "start_time": since or None, "limit": PAGE_SIZE}


def _is_on(row: wire.Order, market: Market) -> bool:
    """The routes for one order take no symbol."""
    return row.symbol.lower() == market.id


def _market(row: wire.Symbol) -> Market:
    filters = {each.filter: each for each in row.filters or ()}
    price, quantity, value = (
        filters.get(name) or wire.Filter(name) for name in ("PRICE", "QUANTITY", "QUOTE_QTY")
    )
    base, quote = row.base_currency.upper(), row.quote_currency.upper()
    takes_market_orders = row.order_types is None or "MARKET" in row.order_types
    return Market(
        symbol=f"{base}/{quote}",
        id=row.symbol.lower(),
        base=base,
        quote=quote,
        active=row.state == "ONLINE" and False not in (row.trading_enabled, row.openapi_enabled),
        tick=_coarser(price.tick_size, row.price_precision),
        step=_coarser(quantity.tick_size, row.quantity_precision),
        quote_step=step_of(row.quote_currency_precision),
        min_quantity=quantity.min,
        max_quantity=quantity.max,
        min_notional=value.min,
        market_buy_units=(Unit.QUOTE,) if takes_market_orders else (),
        market_sell_units=(Unit.BASE,) if takes_market_orders else (),
        times_in_force=tuple(TimeInForce),  # the row's own list omits some that orders carry
    )


def _coarser(step: Decimal | None, places: int | None) -> Decimal | None:
    """A filter's step and the market's precision both apply, and they can differ."""
    return max(filter(None, (step, step_of(places))), default=None)


def _side(word: str, order_id: str) -> Side:
    if word not in Side.__members__:
        raise Unavailable(f"ubitex gave order {order_id} the unknown side {word!r:.40}")
    return Side(word)


def _order(row: wire.Order, market: Market) -> Order:
    kind = OrderType.__members__.get(row.type or "", OrderType.UNKNOWN)
    order = Order(
        id=row.order_id,
        client_order_id=row.client_order_id,
        symbol=market.symbol,
        side=_side(row.side, row.order_id),
        type=kind,
        status=STATUSES.get(row.state, OrderStatus.UNKNOWN),
        price=None if kind is OrderType.MARKET else row.price,
        quantity=row.quantity or None,
        # An order sized in base has this field too, as its value.
        quote_quantity=None if row.quantity else row.quote_quantity,
        filled=row.filled,
        filled_quote=row.filled_quote,
        time=row.time,
        raw_status=row.state,
    )
    return ended(order) if row.closed and order.status is OrderStatus.UNKNOWN else order


def _fill(row: wire.OwnTrade, market: Market) -> Fill:
    return Fill(
        id=row.trade_id,
        order_id=row.order_id,
        symbol=market.symbol,
        side=_side(row.order_side, row.order_id),
        price=row.price,
        quantity=row.quantity,
        fee=row.fee,
        fee_asset=row.fee_currency and row.fee_currency.upper(),
        time=row.time,
        is_maker=_IS_MAKER.get(row.taker_maker or ""),
    )


def _balance(row: wire.Balance) -> Balance:
    return Balance(row.currency.upper(), row.available_amount, row.frozen_amount)


_ORDERS = RowReader(wire.Order, _order, "orderId", glance=glance_at_orders("tradeBase"))
_FILLS = RowReader(wire.OwnTrade, _fill, "tradeId", glance=glance_at_fills("tradeId"))
