"""The unified calls, on Echobit's endpoints."""

import re
from collections.abc import Awaitable, Callable, Mapping
from functools import partial
from typing import Any, Literal

from msgspec import Raw, structs

from asyncsdk.adapter.adapter import AccountList, Adapter
from asyncsdk.adapter.known_rows import Glance, glance_at_fills, glance_at_orders
from asyncsdk.adapter.new_order import NewOrder
from asyncsdk.adapter.paging import Page, Row, read_pages
from asyncsdk.adapter.rows import BalanceReader, RowReader, sift
from asyncsdk.errors import OrderNotFound, OutcomeUnknown, Unavailable
from asyncsdk.http.protocol import Route
from asyncsdk.http.rest import Rest
from asyncsdk.model import (
    Balance,
    Fill,
    Market,
    Order,
    OrderType,
    Side,
    Source,
    Unit,
)
from asyncsdk.venues.echobit import history, values, wire
from asyncsdk.venues.echobit.endpoints import BALANCES, CLIENT_ID_PREFIX, EchobitApi
from asyncsdk.venues.echobit.lists import EchobitLists
from asyncsdk.venues.echobit.public.adapter import EchobitPublicAdapter
from asyncsdk.venues.echobit.sockets import EchobitAccountSocket

Endpoint = Callable[..., Awaitable[list[Raw]]]

# The bits of an id above the lowest 23 count milliseconds from this moment.
_ID_EPOCH = 1_514_736_000_000
_ID_SLACK_MS = 60_000
_ID_LIMIT = 2**63 - 1
_RAW_ROWS: Any = list[wire.RawBalance] | Literal[""] | None
_RAW_BALANCES = Route("GET", BALANCES, _RAW_ROWS, {"spot_get": 1}, "signed", safe=True)


class EchobitAdapter(EchobitPublicAdapter, Adapter):
    client_id_pattern = re.compile(CLIENT_ID_PREFIX + r"[A-Za-z0-9_]{1,32}")
    client_id_rule = f"{CLIENT_ID_PREFIX!r} followed by 1 to 32 letters, digits or '_'"
    lists_client_ids = False
    account_list_costs: Mapping[AccountList, float] = {"open_orders": 1, "orders": 1, "fills": 1}

    def __init__(self, rest: Rest, api: EchobitApi) -> None:
        super().__init__(rest, api)
        self._api = api
        self._lists: EchobitLists[Raw, Raw] = EchobitLists(rest, wire.RawOrder, wire.RawFill)
        self._balances = BalanceReader(wire.Balance, _balance, "tokenId")
        self.catalog.share((type(self), rest.settings.addresses["rest"]))
        self.account_socket = EchobitAccountSocket(rest)

    def new_client_id(self) -> str:
        return CLIENT_ID_PREFIX + super().new_client_id()

    async def markets(self) -> list[Market]:
        return [_market(row) for row in await self._api.symbols()]

    async def balances(self) -> list[Balance]:
        return self._balances.read(await self.rest.call(_RAW_BALANCES) or ())

    async def place(self, order: NewOrder) -> Order:
        size = order.quantity or order.quote_quantity
        assert size is not None
        placed = await self._api.new_order(
            order.market.id,
            1 if order.side is Side.BUY else 2,
            1 if order.type is OrderType.LIMIT else 2,
            quantity=size,
            price=order.price,
            client_order_id=order.client_order_id,
        )
        # The reply can say filled and nothing executed at once, so neither is believed.
        return order.acknowledged(placed.order_id, placed.time or None)

    async def cancel(self, market: Market, order_id: str) -> None:
        if not await self._api.cancel_order(order_id=order_id):
            raise OutcomeUnknown(f"echobit did not confirm the cancel of order {order_id}.")

    async def order(self, market: Market, order_id: str) -> Order:
        """No route reads one order. Open ones come first: one that ends meanwhile is then past."""
        if not 0 < history.number(order_id) < _ID_LIMIT:
            raise OrderNotFound(f"{order_id!r:.40} cannot be the id of an order on echobit")
        order, is_past = await self._look_up(market, order_id)
        if not is_past or order.status.is_final:
            return order

        async def read() -> Page[Order]:
            return Page([(await self._look_up(market, order_id))[0]])

        return (await self._with_endings(read, market)).rows[0]

    async def open_orders(self, market: Market, cursor: Any) -> Page[Order]:
        return await self._page(self._lists.open_orders, _ORDERS, market, None, cursor)

    async def orders(self, market: Market | None, since: int | None, cursor: Any) -> Page[Order]:
        read = partial(self._page, self._lists.order_history, _ORDERS, market, since, cursor)
        return await self._with_endings(read, market)

    async def fills(self, market: Market | None, since: int | None, cursor: Any) -> Page[Fill]:
        return await self._page(self._lists.fill_history, _FILLS, market, since, cursor)

    async def account_open_orders(self, cursor: Any) -> Page[Order]:
        return await self._page(self._lists.open_orders, _ORDERS, None, None, cursor)

    async def account_orders(self, since: int | None, cursor: Any) -> Page[Order]:
        return await self.orders(None, since, cursor)

    async def account_fills(self, since: int | None, cursor: Any) -> Page[Fill]:
        return await self.fills(None, since, cursor)

    def _may_have_ended(self, order: Order) -> bool:
        """The document's own example of a past order reads as partly filled."""
        return not order.status.is_final

    async def _look_up(self, market: Market, order_id: str) -> tuple[Order, bool]:
        """The order, and whether it is from the list of past ones."""
        number = history.number(order_id)
        endpoints = {False: self._lists.open_orders, True: self._lists.order_history}

        # If `fromId` counts down, as is likely, this puts the order at the top of a page.
        for is_past, endpoint in endpoints.items():
            rows = await self._read(endpoint, _ORDERS, market, from_id=str(number + 1))
            if found := _pick(sift(Page(rows)), order_id):
                return found, is_past

        async def page_until_found(endpoint: Endpoint, cursor: Any) -> Page[Order]:
            page = await self._page(endpoint, _ORDERS, market, since, cursor)
            found = _pick(page, order_id)
            return Page([found]) if found else structs.replace(page, rows=[])  # they can be many

        # If not, all that was placed from the order's own time on is read.
        since = min((number >> 23) + _ID_EPOCH, self.rest.clock.now()) - _ID_SLACK_MS
        is_absent = True
        for is_past, endpoint in endpoints.items():
            listed = await read_pages(partial(page_until_found, endpoint))
            if found := _pick(listed, order_id):
                return found, is_past
            is_absent &= listed.complete and all(row.order_id for row in listed.unreadable)
        if not is_absent:
            raise Unavailable(f"echobit lists only some orders, and {order_id} is not among them")
        raise OrderNotFound(f"echobit lists no order {order_id} on {market.symbol}; check both")

    async def _page(
        self,
        endpoint: Endpoint,
        reader: RowReader[Any],
        market: Market | None,
        since: int | None,
        cursor: history.Cursor | None,
    ) -> Page[Any]:
        fetch = partial(self._read, endpoint, reader, market)
        return sift(await history.read_page(fetch, since, cursor), since)

    async def _read(
        self, endpoint: Endpoint, reader: RowReader[Any], market: Market | None, **filters: object
    ) -> list[Any]:
        rows = await endpoint(market and market.id, **filters)
        return await reader.read(rows, market, self.catalog)


def _pick(page: Page[Order], order_id: str) -> Order | None:
    for row in page.unreadable:
        if row.order_id == order_id:
            raise Unavailable(f"echobit's row of order {order_id} cannot be read: {row.reason}")
    return next((row for row in page.rows if row.id == order_id), None)


def _reader(
    shape: type[Any], convert: Callable[[Any, str, Source], Row], id_field: str, glance: Glance
) -> RowReader[Any]:
    def of_market(row: wire.Order | wire.Fill, market: Market) -> Row | None:
        """Should the venue ignore the symbol, other markets' rows are passed over."""
        is_ours = row.symbol_id.upper() in (market.id.upper(), "")
        return convert(row, market.symbol, Source.REST) if is_ours else None

    return RowReader(shape, of_market, id_field, "symbolId", glance=glance)


_ORDERS = _reader(wire.Order, values.order, "orderId", glance_at_orders("executedQuantity"))
_FILLS = _reader(wire.Fill, values.fill, "tradeId", glance_at_fills("tradeId"))


def _market(row: wire.Symbol) -> Market:
    base, quote = row.base_token_id.upper(), row.quote_token_id.upper()
    return Market(
        symbol=f"{base}/{quote}",
        id=row.symbol_id,
        base=base,
        quote=quote,
        active=False not in (row.show_state, row.allow_trade_state),
        tick=row.tick or None,
        step=row.step or None,
        quote_step=row.quote_step or None,
        min_quantity=row.min_trade_quantity,
        min_notional=row.min_trade_amount,
        # A market buy is documented in USDT. On another pair its size could mean either asset.
        market_buy_units=(Unit.QUOTE,) if quote == "USDT" else (),
    )


def _balance(row: wire.Balance) -> Balance:
    if row.free is None or row.locked is None:
        raise Unavailable(f"echobit gave only part of the balance of {row.token_id!r:.40}")
    return Balance(row.token_id.upper(), row.free, row.locked)
