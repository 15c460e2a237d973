"""The unified calls, on Echobit's endpoints."""

import re
from collections.abc import Awaitable, Callable
from functools import partial
from typing import Any, TypeVar

from msgspec.structs import replace

from asyncsdk.adapter.adapter import Adapter
from asyncsdk.adapter.new_order import NewOrder
from asyncsdk.adapter.paging import Page, Row, read_pages
from asyncsdk.errors import OrderNotFound, OutcomeUnknown, Unavailable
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
from asyncsdk.venues.echobit.endpoints import CLIENT_ID_PREFIX, EchobitApi
from asyncsdk.venues.echobit.public.adapter import EchobitPublicAdapter
from asyncsdk.venues.echobit.sockets import EchobitAccountSocket

WireRow = TypeVar("WireRow", wire.Order, wire.Fill)

# The bits of an id above the lowest 23 count milliseconds from this moment.
_ID_EPOCH = 1_514_736_000_000
_ID_SLACK_MS = 60_000
_ID_LIMIT = 2**63 - 1


class EchobitAdapter(EchobitPublicAdapter, Adapter):
    client_id_pattern = re.compile(CLIENT_ID_PREFIX + r"[A-Za-z0-9_]{1,32}")
    client_id_rule = f"{CLIENT_ID_PREFIX!r} followed by 1 to 32 letters, digits or '_'"
    lists_client_ids = False

    def __init__(self, rest: Rest, api: EchobitApi) -> None:
        super().__init__(rest, api)
        self._api = api
        self.account_socket = EchobitAccountSocket(rest)

    def new_client_id(self) -> str:
        return CLIENT_ID_PREFIX + super().new_client_id()

    async def markets(self) -> list[Market]:
        return [_market(row) for row in await self._api.symbols()]

    async def balances(self) -> list[Balance]:
        return [_balance(row) for row in await self._api.balances()]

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
        number = history.number(order_id)
        if not 0 < number < _ID_LIMIT:
            raise OrderNotFound(f"{order_id!r:.40} cannot be the id of an order on echobit")
        endpoints = self._api.open_orders, self._api.order_history

        # If `fromId` counts down, as is likely, this puts the order at the top of a page.
        for endpoint in endpoints:
            rows = await _read(endpoint, values.order, market, from_id=str(number + 1))
            if found := _pick(rows, market, order_id):
                return found

        # If not, all that was placed from the order's own time on is read.
        since = min((number >> 23) + _ID_EPOCH, self.rest.clock.now()) - _ID_SLACK_MS
        is_absent = True
        for endpoint in endpoints:
            listed = await read_pages(partial(_page_until, order_id, endpoint, market, since))
            if found := _pick(listed.rows, market, order_id):
                return found
            is_absent &= listed.complete
        if not is_absent:
            raise Unavailable(f"echobit lists only some orders, and {order_id} is not among them")
        raise OrderNotFound(f"echobit lists no order {order_id} on {market.symbol}; check both")

    async def open_orders(self, market: Market, cursor: Any) -> Page[Order]:
        return await _page(self._api.open_orders, values.order, market, None, cursor)

    async def orders(self, market: Market, since: int | None, cursor: Any) -> Page[Order]:
        return await _page(self._api.order_history, values.order, market, since, cursor)

    async def fills(self, market: Market, since: int | None, cursor: Any) -> Page[Fill]:
        return await _page(self._api.fill_history, values.fill, market, since, cursor)


async def _read(
    endpoint: Callable[..., Awaitable[list[WireRow]]],
    convert: Callable[[WireRow, str, Source], Row],
    market: Market,
    **filters: object,
) -> list[Row]:
    """Should the venue ignore the symbol, other markets' rows are given none."""
    rows = await endpoint(market.id, **filters)
    try:
        return [
            convert(row, market.symbol if row.symbol_id in (market.id, "") else "", Source.REST)
            for row in rows
        ]
    except ValueError as error:
        raise Unavailable(f"echobit's list of {market.symbol} cannot be read: {error}") from None


async def _page(
    endpoint: Callable[..., Awaitable[list[WireRow]]],
    convert: Callable[[WireRow, str, Source], Row],
    market: Market,
    since: int | None,
    cursor: history.Cursor | None,
) -> Page[Row]:
    page = await history.read_page(partial(_read, endpoint, convert, market), since, cursor)
    return replace(page, rows=[row for row in page.rows if row.symbol])


async def _page_until(
    order_id: str,
    endpoint: Callable[..., Awaitable[list[wire.Order]]],
    market: Market,
    since: int,
    cursor: history.Cursor | None,
) -> Page[Order]:
    page = await _page(endpoint, values.order, market, since, cursor)
    found = _pick(page.rows, market, order_id)
    return Page([found]) if found else page


def _pick(rows: list[Order], market: Market, order_id: str) -> Order | None:
    return next((row for row in rows if (row.symbol, row.id) == (market.symbol, order_id)), None)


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
