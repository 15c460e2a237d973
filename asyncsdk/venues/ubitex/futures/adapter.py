"""The futures calls, as UbitEx answers them. Every size on the wire counts contracts."""

import re
from collections import OrderedDict
from contextlib import suppress
from functools import partial
from typing import Any, TypeVar

from msgspec import Raw, structs

from asyncsdk.adapter.contracts import to_contracts
from asyncsdk.adapter.futures import Leverage, Step, WholeAccountLists, is_of, optional
from asyncsdk.adapter.new_futures_order import NewFuturesOrder
from asyncsdk.adapter.new_order import NewOrder
from asyncsdk.adapter.paging import Page, UnreadableRow, read_pages
from asyncsdk.adapter.rows import RowReader
from asyncsdk.decoding import Id
from asyncsdk.errors import OrderNotFound
from asyncsdk.http.protocol import Route
from asyncsdk.http.rest import Rest
from asyncsdk.model import Balance, Fill, Market, Order, Position, PositionSide, Side
from asyncsdk.tasks import finish_all
from asyncsdk.venues.ubitex.futures import values, wire
from asyncsdk.venues.ubitex.futures.history import PageNumber, numbered_page
from asyncsdk.venues.ubitex.futures.public import (
    ROOT,
    TIMES_IN_FORCE,
    UbitExFuturesMarketData,
)
from asyncsdk.venues.ubitex.history import PAGE_SIZE, Cursor, past_page
from asyncsdk.venues.ubitex.protocol import costs

T = TypeVar("T")

_REMEMBERED_SIDES = 10_000
_FEW_LOOKUPS = 4
_MINUTE = 60_000
_FILL_ROWS = RowReader(
    wire.Fill,
    lambda row, market: values.to_fill(row, market) if is_of(row.contract, market) else None,
    "execId",
    time_field="timestamp",
)


class UbitExFuturesAdapter(UbitExFuturesMarketData, WholeAccountLists):
    client_id_pattern = re.compile(r"[A-Za-z0-9_-]{1,32}")
    client_id_rule = "1 to 32 letters, digits, '_' or '-'"

    def __init__(self, rest: Rest) -> None:
        super().__init__(rest)
        self._sides: OrderedDict[str, Side] = OrderedDict()  # of orders by id, for their fills
        self._order_rows = RowReader(
            wire.Order, self._to_order, "orderId", time_field="createdTime"
        )

    async def balances(self) -> list[Balance]:
        """GET user/balance/list."""
        rows = await self._read("user/balance/list", list[wire.Balance])
        return [values.to_balance(row) for row in rows]

    async def positions(self, market: Market | None = None) -> list[Position]:
        """GET trade/position/list."""
        return await self._positions("list", market)

    async def appraise(self, positions: list[Position]) -> list[Position]:
        """GET trade/position/break-list, for the mark and the liquidation price."""
        listed = await optional(self._positions("break-list", None)) if positions else None
        figures = {
            (each.symbol, each.side, each.quantity): {
                "mark_price": each.mark_price,
                "liquidation_price": each.liquidation_price,
            }
            for each in listed or ()
        }
        return [
            structs.replace(each, **figures.get((each.symbol, each.side, each.quantity), {}))
            for each in positions
        ]

    def leverage_steps(self, market: Market, wanted: Leverage, held: list[Position]) -> list[Step]:
        """POST change-type and adjust-leverage, for each side. A position may fix its mode."""

        def step(name: str, sets: Any, side: PositionSide, **terms: object) -> Step:
            path = f"trade/position/v2/{name}"
            send = partial(self._write, path, object, symbol=market.id, positionSide=side, **terms)
            return Step(f"the {side.lower()} side's {sets.replace('_', ' ')}", sets, send)

        in_mode = {each.side for each in held if each.margin_mode is wanted.margin_mode}
        mode = values.MARGIN_MODES[wanted.margin_mode]
        # A side that is open is the likelier to be refused, and then nothing has changed.
        sides = sorted(PositionSide, key=lambda side: all(each.side is not side for each in held))
        return [
            *(
                step("change-type", "margin_mode", side, positionType=mode)
                for side in sides
                if side not in in_mode
            ),
            *(
                step("adjust-leverage", "leverage", side, leverage=wanted.leverage)
                for side in sides
            ),
        ]

    async def place(self, order: NewOrder) -> Order:
        """POST trade/v2/order/create. The side and the position's side tell open from close."""
        assert isinstance(order, NewFuturesOrder)
        assert order.quantity is not None
        order_id = await self._write(
            "trade/v2/order/create",
            Id,
            symbol=order.market.id,
            clientOrderId=order.client_order_id,
            orderSide=order.side,
            positionSide=order.position_side,
            orderType=order.type,
            timeInForce=TIMES_IN_FORCE[order.time_in_force] if order.time_in_force else "IOC",
            origQty=to_contracts(order.quantity, order.market),
            price=order.price,
        )
        return self._noted(order.acknowledged(order_id))

    async def cancel(self, market: Market, order_id: str) -> None:
        """POST trade/v2/order/cancel."""
        await self._write("trade/v2/order/cancel", object, orderId=order_id)

    async def order(self, market: Market, order_id: str) -> Order:
        """GET trade/order/detail."""
        return await self._detail(market, orderId=order_id)

    async def find(self, market: Market, client_order_id: str) -> Order | None:
        """GET trade/order/detail."""
        with suppress(OrderNotFound):
            return await self._detail(market, clientOrderId=client_order_id)
        return None

    async def open_orders(self, market: Market | None, cursor: PageNumber | None) -> Page[Order]:
        """GET trade/order/list."""
        page = await self._numbered("list", self._order_rows, market, None, cursor, "UNFINISHED")
        return self.sift(page)

    async def orders(
        self, market: Market | None, since: int | None, cursor: Cursor | None
    ) -> Page[Order]:
        """GET trade/order/list-history."""
        return await self._with_endings(partial(self._past_orders, market, since, cursor), market)

    async def fills(
        self, market: Market | None, since: int | None, cursor: PageNumber | None
    ) -> Page[Fill]:
        """GET trade/order/trade-list, and the orders whose sides are not known yet."""
        page = self.sift(
            await self._numbered("trade-list", _FILL_ROWS, market, since, cursor), since
        )
        recent = [fill for fill in page.rows if fill.time >= (since or 0)]
        await self._learn_sides(recent, market)
        fills, unreadable = [], list(page.unreadable)
        for fill in recent:
            if side := self._sides.get(fill.order_id):
                fills.append(structs.replace(fill, side=side))
            else:
                reason = f"the side of fill {fill.id} is not known, as its order is not listed"
                unreadable.append(UnreadableRow(reason, fill.symbol, fill.order_id, fill.time))
        return structs.replace(page, rows=fills, unreadable=tuple(unreadable))

    async def _learn_sides(self, fills: list[Fill], within: Market | None) -> None:
        """A few pages of history cost less than a look-up for each of many orders."""

        def unknown() -> dict[str, Fill]:
            return {fill.order_id: fill for fill in fills if fill.order_id not in self._sides}

        async def look_up(fill: Fill) -> None:
            with suppress(OrderNotFound):
                await self.order(self.catalog.ever_listed[fill.symbol], fill.order_id)

        if len(missing := unknown()) > _FEW_LOOKUPS:
            since = min(fill.time for fill in missing.values()) - _MINUTE
            fetch = partial(self.orders, within, since)
            await optional(read_pages(fetch, most_pages=len(missing) // _FEW_LOOKUPS))
        await finish_all(map(look_up, unknown().values()))

    def _to_order(self, row: wire.Order, market: Market) -> Order | None:
        return self._noted(values.to_order(row, market)) if is_of(row.contract, market) else None

    def _noted(self, order: Order) -> Order:
        self._sides[order.id] = order.side
        self._sides.move_to_end(order.id)
        if len(self._sides) > _REMEMBERED_SIDES:
            self._sides.popitem(last=False)
        return order

    async def _detail(self, market: Market, **by: str) -> Order:
        """The route takes no symbol, and may answer null."""
        raw = await self._read("trade/order/detail", Raw, **by)
        raws = [] if bytes(raw) == b"null" else [raw]
        for order in self.only_orders(await self._order_rows.read(raws, market, self.catalog)):
            return order
        raise OrderNotFound(f"ubitex has no order {', '.join(by.values())} on {market.symbol}")

    async def _past_orders(
        self, market: Market | None, since: int | None, cursor: Cursor | None
    ) -> Page[Order]:
        listing = await self._read(
            "trade/order/list-history",
            wire.Listing,
            symbol=market and market.id,
            startTime=since or None,
            id=cursor and cursor.from_id,
            direction="NEXT",
            limit=PAGE_SIZE,
        )
        rows = await self._order_rows.read(listing.items or (), market, self.catalog)
        return self.sift(past_page(rows, listing.has_next, since, cursor), since)

    async def _numbered(
        self,
        name: str,
        reader: RowReader[Any],
        market: Market | None,
        since: int | None,
        cursor: PageNumber | None,
        state: str | None = None,
    ) -> Page[Any]:
        asked = cursor or PageNumber()
        listing = await self._read(
            f"trade/order/{name}",
            wire.Listing,
            symbol=market and market.id,
            state=state,
            startTime=since or None,
            page=asked.number,
            size=PAGE_SIZE,
        )
        rows = await reader.read(listing.items or (), market, self.catalog)
        return numbered_page(listing, rows, since, asked)

    async def _positions(self, name: str, within: Market | None) -> list[Position]:
        symbol = within and within.id
        rows = await self._read(f"trade/position/{name}", list[wire.Position], symbol=symbol)
        open_rows = [row for row in rows if row.position_size]
        return await self.convert_positions(open_rows, values.to_position, within)

    async def _read(self, name: str, reply: type[T], /, **params: object) -> T:
        path = f"{ROOT}/{name}"
        route = Route("GET", path, reply, costs("GET", path), "signed", safe=True)
        return await self.rest.call(route, params)

    async def _write(self, name: str, reply: type[T], /, **body: object) -> T:
        path, urgent = f"{ROOT}/{name}", name.endswith("cancel")
        route = Route("POST", path, reply, costs("POST", path), "signed", urgent=urgent)
        return await self.rest.call(route, body=body)
