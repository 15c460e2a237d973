"""The futures calls, as Echobit answers them. Every size in a reply counts contracts."""

from functools import partial
from typing import Any, Literal, TypeVar

from msgspec import Raw

from asyncsdk.adapter.contracts import maybe_base, to_base
from asyncsdk.adapter.futures import WholeAccountLists, above_zero, is_of, optional
from asyncsdk.adapter.new_order import NewOrder
from asyncsdk.adapter.paging import Page
from asyncsdk.adapter.rows import RowReader
from asyncsdk.decoding import decoder
from asyncsdk.errors import OrderNotFound, OutcomeUnknown, Unsupported
from asyncsdk.http.protocol import Route
from asyncsdk.http.rest import Rest
from asyncsdk.model import (
    Balance,
    Fill,
    FuturesOrder,
    MarginMode,
    Market,
    Order,
    OrderStatus,
    OrderType,
    Position,
    PositionSide,
    Side,
)
from asyncsdk.venues.echobit import history
from asyncsdk.venues.echobit.adapter import EchobitAdapter
from asyncsdk.venues.echobit.futures import wire
from asyncsdk.venues.echobit.futures.public import EchobitFuturesMarketData
from asyncsdk.venues.echobit.futures.sockets import EchobitCueSocket
from asyncsdk.venues.echobit.statuses import STATUSES

T = TypeVar("T")

_ROOT = "/uapi/contract/v1"
_PLAIN, _CONDITIONAL = 1, 2
_SIDES = {1: Side.BUY, 2: Side.SELL, 3: Side.BUY, 4: Side.SELL}
_CLOSING_SIDES = (3, 4)
_POSITION_SIDES = {1: PositionSide.LONG, 0: PositionSide.SHORT}
_TYPES: dict[int | None, OrderType] = {1: OrderType.LIMIT, 5: OrderType.MARKET}
_MARGIN_MODES: dict[int | None, MarginMode] = {1: MarginMode.CROSS, 0: MarginMode.ISOLATED}
_IS_FORCED: dict[int | None, bool] = {0: False, 1: True, 2: True}
_FILTERS = {
    "from_id": "fromId",
    "end_id": "endId",
    "start_time": "startTime",
    "end_time": "endTime",
    "page_size": "limit",
}


class EchobitFuturesAdapter(EchobitFuturesMarketData, WholeAccountLists):
    client_id_pattern = EchobitAdapter.client_id_pattern
    client_id_rule = EchobitAdapter.client_id_rule
    lists_client_ids = False  # they do, but how far back the lists reach is not published
    has_balances = False
    read_only: str = (
        "echobit does not say whether a futures order's size counts coins or contracts, and an "
        "error could be ten-thousandfold; so no order is placed and no leverage is set. Trade on "
        "the venue's site: this client reads, streams and cancels"
    )

    def __init__(self, rest: Rest) -> None:
        super().__init__(rest)
        self.account_socket = EchobitCueSocket(rest)
        self._longest: dict[str, int] = {}  # page, of each list

    async def balances(self) -> list[Balance]:
        """Raises Unsupported."""
        raise self._lacks("futures balances on REST; positions() gives the margin of each position")

    async def place(self, order: NewOrder) -> Order:
        """Raises Unsupported."""
        raise Unsupported(self.read_only)

    async def positions(self, market: Market | None = None) -> list[Position]:
        """GET current/position, which takes no symbol."""
        rows = await self._read("current/position", list[wire.Position])
        open_rows = [row for row in rows if row.total_position]
        return await self.convert_positions(open_rows, self._to_position, market)

    async def cancel(self, market: Market, order_id: str) -> None:
        """POST cancel."""
        route = Route("POST", f"{_ROOT}/cancel", object, {"futures_post": 1}, "signed", urgent=True)
        if await self.rest.call(route, {"orderId": order_id, "type": _PLAIN}) is not True:
            raise OutcomeUnknown(f"echobit did not confirm the cancel of order {order_id}.")

    async def order(self, market: Market, order_id: str) -> Order:
        """GET order."""
        for order in await self._query(market, orderId=order_id):
            if order.id == order_id:
                return order
        raise OrderNotFound(f"echobit has no plain order {order_id} on {market.symbol}")

    async def find(self, market: Market, client_order_id: str) -> Order | None:
        """GET order, then both lists."""
        for order in await optional(self._query(market, clientOrderId=client_order_id)) or ():
            if order.client_order_id == client_order_id:
                return order
        return await self.find_in_lists(market, client_order_id)

    async def open_orders(self, market: Market | None, cursor: Any) -> Page[Order]:
        """GET current/orders."""
        return await self._page("current/orders", _ORDER_ROWS, market, None, cursor)

    async def orders(self, market: Market | None, since: int | None, cursor: Any) -> Page[Order]:
        """GET history/orders."""
        read = partial(self._page, "history/orders", _ORDER_ROWS, market, since, cursor)
        return await self._with_endings(read, market)

    async def fills(self, market: Market | None, since: int | None, cursor: Any) -> Page[Fill]:
        """GET history/trades."""
        return await self._page("history/trades", _FILL_ROWS, market, since, cursor)

    def _to_position(self, row: wire.Position, market: Market) -> Position:
        size = row.total_position.copy_abs()
        self.readings.judge(
            "position", size, market, row.value_of_position_total, row.average_price
        )
        if row.position_direct not in _POSITION_SIDES:
            raise ValueError(f"unknown direction {row.position_direct}")
        return Position(
            symbol=market.symbol,
            side=_POSITION_SIDES[row.position_direct],
            quantity=to_base(size, market),
            entry_price=above_zero(row.average_price),
            leverage=int(row.fixed_lever or 0) or None,
            margin_mode=_MARGIN_MODES.get(row.cross),
            margin=row.position_margin,
            unrealized_pnl=row.upnl,
            liquidation_price=above_zero(row.estimate_liquidation_price),
        )

    async def _query(self, market: Market, **by: str) -> list[Order]:
        """The reply is one order, a list of them, or empty."""
        raw = await self._read("order", Raw, orderType=_PLAIN, **by)
        raws = decoder(list[Raw]).decode(raw) if bytes(raw).startswith(b"[") else [raw]
        rows = [each for each in raws if bytes(each) not in (b"null", b'""', b"{}")]
        return self.only_orders(await _ORDER_ROWS.read(rows, market, self.catalog))

    async def _page(
        self, name: str, rows: RowReader[Any], market: Market | None, since: int | None, cursor: Any
    ) -> Page[Any]:
        shape: Any = list[Raw] | Literal[""] | None
        fixed = {
            "symbolId": market and market.id,
            "orderType": _PLAIN if "orders" in name else None,
        }

        async def fetch(**filters: object) -> list[Any]:
            params = fixed | {_FILTERS[each]: value for each, value in filters.items()}
            return await rows.read(
                await self._read(name, shape, **params) or (), market, self.catalog
            )

        page = await history.read_page(fetch, since, cursor)
        longest = self._longest[name] = max(len(page.rows), self._longest.get(name, 0))
        if cursor is None and len(page.rows) < longest:
            page = Page(page.rows)  # no cap has cut it, which spares a request in every read
        return self.sift(page, since)

    async def _read(self, name: str, reply: type[T], /, **params: object) -> T:
        route = Route("GET", f"{_ROOT}/{name}", reply, {"futures_get": 1}, "signed", safe=True)
        return await self.rest.call(route, params)


def _side(row: wire.Order | wire.Fill) -> Side:
    if row.side not in _SIDES:
        raise ValueError(f"unknown side {row.side}")
    return _SIDES[row.side]


def _to_order(row: wire.Order, market: Market) -> FuturesOrder | None:
    if row.order_type == _CONDITIONAL or not is_of(row.contract, market):
        return None
    kind = _TYPES.get(row.order_price_type, OrderType.UNKNOWN)
    return FuturesOrder(
        id=row.id,
        client_order_id=row.client_order_id,
        symbol=market.symbol,
        side=_side(row),
        type=kind,
        status=STATUSES.get(row.order_status, OrderStatus.UNKNOWN),
        price=None if kind is OrderType.MARKET else above_zero(row.order_price),
        quantity=maybe_base(row.origin_quantity, market),
        quote_quantity=None,
        filled=maybe_base(row.executed_quantity, market),
        filled_quote=None,  # `executedAmount` may lack the multiplier, as other amounts do
        time=row.time or None,
        raw_status=row.order_status,
        reduce_only=row.side in _CLOSING_SIDES,
        forced=_IS_FORCED.get(row.force_close_order_type),
    )


def _to_fill(row: wire.Fill, market: Market) -> Fill | None:
    if not is_of(row.contract, market):
        return None
    if row.id == "0" or row.trade_quantity <= 0 or row.trade_price <= 0:
        raise ValueError(f"a fill of order {row.order_id:.40} lacks its id, its size or its price")
    fee_asset = (row.cost_token_id or row.cost_coin_id or "").upper() or None
    terms = row.trade_price, to_base(row.trade_quantity, market), row.cost, fee_asset, row.time
    return Fill(row.id, row.order_id, market.symbol, _side(row), *terms)


_ORDER_ROWS = RowReader(wire.Order, _to_order, "orderId", "symbolId")
_FILL_ROWS = RowReader(wire.Fill, _to_fill, "tradeId", "symbolId")
