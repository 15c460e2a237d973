"""ChainUp's orders, fills and balances."""

from dataclasses import replace
from itertools import islice

from ...books import ZERO, Fill, Index, Order, Row
from ...market import Market
from ...refusals import Reason, Refused
from ...tape import WEEK
from ...wire import Json, Request, plain
from ..base import Service, route
from .quirks import ChainUpQuirks
from .versions import is_v1, twins

_TYPES = ("LIMIT", "MARKET", "IOC", "FOK", "POST_ONLY")
_V1_STATUSES = {
    "OPEN": "New Order",
    "PARTIALLY_FILLED": "Partially Filled",
    "FILLED": "Filled",
    "CANCELING": "To be Cancelled",
    "CANCELED": "Cancelled",
}
_V2_STATUSES = {"OPEN": "NEW", "CANCELING": "PENDING_CANCEL"}


def _history_weight(request: Request) -> int:
    return 20 if request.get("symbol") else 80


def _open_weight(request: Request) -> int:
    return 1 if request.get("symbol") else 80


class Trading(Service[ChainUpQuirks]):
    @twins("POST order", "place", "signed", weight=5, pools=("place",))
    def place(self, request: Request) -> Json:
        market = request.market()
        terms = _terms(request, market, "type", "newClientOrderId")
        order = self.engine.place(request.account, market, **terms)
        # The reply tells nothing of what the order did, not even for a market order.
        row = _order(order, is_v1(request)) | {"executedQty": "0", "transactTime": order.time}
        row |= {"clientOrderId": order.client_order_id}
        del row["avgPrice"]
        if is_v1(request):
            return row | {"orderId": [order.id], "status": "NEW", "executedQty": 0}
        return row | {"orderId": order.number, "orderIdString": order.id, "status": "0"}

    @twins("POST order/test", "other", "signed")
    def test_order(self, request: Request) -> Json:
        _terms(request, request.market(), "type", "newClientOrderId")
        return {}

    @twins("POST batchOrders", "place", "signed", weight=10, pools=("batch",))
    def place_batch(self, request: Request) -> Json:
        market, rows = request.market(), request.array("orders", 10)
        parts = [replace(request, params=row if isinstance(row, dict) else {}) for row in rows]
        batch = [_terms(part, market, "batchType", "client_order_id") for part in parts]
        orders = [self.engine.place(request.account, market, **terms) for terms in batch]
        ids = [order.id for order in orders]
        if is_v1(request):
            return {"ids": ids, "newClientOrderIds": [o.client_order_id or "" for o in orders]}
        return {"ids": [order.number for order in orders], "idsString": ids}

    @twins("GET order", "order", "signed", pools=("order",))
    def order(self, request: Request) -> Json:
        order = self._find(request)
        if is_v1(request):
            return _order(order, v1=True) | {"transactTime": order.time // 1000 * 1000}
        extra = {"transactTime": str(order.time), "clientOrderId": order.client_order_id or "0"}
        return _order(order, v1=False) | extra

    @twins("POST cancel", "cancel", "signed", weight=5, pools=("cancel",))
    def cancel(self, request: Request) -> Json:
        order = self._find(request)
        if not self._cancel(order):
            raise Refused(Reason.ORDER_CLOSED)
        return {
            "symbol": (order.base + order.quote).lower(),
            "orderId": [order.id] if is_v1(request) else order.id,
            "status": "PENDING_CANCEL",
        }

    @twins("POST batchCancel", "cancel", "signed", weight=10, pools=("batch",))
    def cancel_batch(self, request: Request) -> Json:
        symbol = request.market().symbol
        reply: Json = {"success": [], "failed": []}
        for order_id in request.array("orderIds", 10):
            order = request.account.orders.get(str(order_id))
            if order and order.symbol == symbol and self._cancel(order):
                reply["success"].append(order.number)
            else:
                reply["failed"].append(order_id)
        return reply

    @twins("GET openOrders", "open_orders", "signed", weight=_open_weight, pools=("open_orders",))
    def open_orders(self, request: Request) -> list[Json]:
        symbol = request.market().symbol if is_v1(request) else request.symbol()
        orders = request.account.open_index.select(symbol, newest_first=True)
        return [_listed(o, is_v1(request)) for o in islice(orders, request.limit(100, 1000))]

    @route("GET /sapi/v3/historyOrders", "orders", "signed", weight=_history_weight)
    def order_history(self, request: Request) -> list[Json]:
        return [_listed(o, v1=False) for o in self._week(request, request.account.order_index)]

    @twins("GET myTrades", "fills", "signed")
    def my_trades(self, request: Request) -> list[Json]:
        first, symbol = request.integer("fromId"), request.market().symbol
        fills = request.account.fill_index.select(symbol, first=first, newest_first=first is None)
        page = list(islice(fills, request.limit(100, 1000)))
        return [
            _fill(fill) | {"symbol": symbol.replace("/", ""), "id": fill.id, "side": fill.side}
            for fill in (page if first is None else reversed(page))
        ]

    @route("GET /sapi/v3/myTrades", "fills", "signed", weight=_history_weight)
    def fill_history(self, request: Request) -> list[Json]:
        return [_fill(fill) for fill in self._week(request, request.account.fill_index)]

    @twins("GET account", "balances", "signed", pools=("balances",))
    def account(self, request: Request) -> Json:
        balances = [
            {"asset": asset, "free": plain(free, 10), "locked": plain(locked, 10)}
            for asset, (free, locked) in request.account.balances.items()
        ]
        return {"balances": balances}

    def _find(self, request: Request) -> Order:
        if self.quirks.refuse_client_id_lookup:
            request.text("orderId")
        return request.order("newClientOrderId", request.market().symbol)

    def _cancel(self, order: Order) -> bool:
        """Whether the cancel is accepted. It takes effect a moment later."""

        def finish() -> None:
            if order.is_open:
                self.engine.cancel(order)

        if not self.quirks.cancel_delay:
            finish()
        elif order.is_open and order.status != "CANCELING":
            self.engine.begin_cancel(order)
            self.hub.timers.later(self.quirks.cancel_delay, finish)
        return order.status != "FILLED"

    def _week(self, request: Request, index: Index[Row]) -> list[Row]:
        """The newest rows of a window, which may span seven days at most. There is no cursor."""
        start, end = request.integer("startTime"), request.integer("endTime")
        if start is None:
            start = (end or self.engine.now()) - WEEK
        elif end is None:
            end = start + WEEK
        elif not 0 <= end - start <= WEEK:
            raise Refused(Reason.BAD_PARAMETER, "startTime and endTime span more than 7 days")
        rows = index.select(request.symbol(), start=start, end=end, newest_first=True)
        return list(islice(rows, request.limit(50, 100)))


def _terms(request: Request, market: Market, type_name: str, client_id_name: str) -> Json:
    """An order's arguments for the engine, checked against the market's filters."""
    side, kind = request.choice("side", ("BUY", "SELL")), request.choice(type_name, _TYPES)
    price = None if kind == "MARKET" else request.amount("price")
    volume = request.amount("volume")
    quantity, quote = (None, volume) if (kind, side) == ("MARKET", "BUY") else (volume, None)
    market.check(price, quantity, quote)
    return {
        "side": side,
        "price": price,
        "quantity": quantity,
        "quote_quantity": quote,
        "time_in_force": "GTC" if kind in ("LIMIT", "MARKET") else kind,
        "client_order_id": request.get(client_id_name),
    }


def order_type(order: Order) -> str:
    return order.type if order.time_in_force == "GTC" else order.time_in_force


def _status(order: Order, v1: bool) -> str:
    if not v1:
        return _V2_STATUSES.get(order.status, order.status)
    # A market buy that leaves a sliver of its money unspent reads as partly cancelled.
    sliver = order.quote_quantity is not None and order.filled_quote < order.quote_quantity
    if order.filled and (sliver or order.status == "CANCELED"):
        return "Partially Filled/Cancelled"
    return _V1_STATUSES[order.status]


def _order(order: Order, v1: bool, *, as_text: bool = False) -> Json:
    amounts = {
        "price": order.price or ZERO,
        "origQty": order.quantity or order.quote_quantity or ZERO,
        "executedQty": order.filled,
        "avgPrice": order.average_price,
    }
    symbol = order.base + order.quote
    return {
        "symbol": symbol.lower() if v1 else symbol,
        "orderId": order.id,
        "side": order.side,
        "type": order_type(order),
        "status": _status(order, v1),
        **{name: value if v1 and not as_text else plain(value) for name, value in amounts.items()},
    }


def _listed(order: Order, v1: bool) -> Json:
    row = _order(order, v1, as_text=True)
    row |= {"symbol": order.base + order.quote, "newClientOrderId": order.client_order_id}
    if v1:
        return row | {"time": order.time // 1000 * 1000}
    ids = {"orderId": order.number, "orderIdString": order.id}
    return row | ids | {"time": str(order.time), "stopPrice": 0, "isWorking": order.is_open}


def _fill(fill: Fill) -> Json:
    """A fill names both orders and leaves the reader to work out which is theirs."""
    account = fill.order.account
    is_self = fill.other_order_id in account.orders
    ours, theirs = ("bid", "ask") if fill.side == "BUY" else ("ask", "bid")
    return {
        "symbol": fill.symbol,
        "id": fill.number,
        f"{ours}Id": fill.order.number,
        f"{theirs}Id": int(fill.other_order_id),
        f"{ours}UserId": account.number,
        f"{theirs}UserId": account.number if is_self else 1,
        "price": plain(fill.price),
        "qty": plain(fill.quantity),
        "fee": plain(fill.fee),
        "feeCoin": fill.fee_asset,
        "time": fill.time,
        "isBuyer": fill.side == "BUY",
        "isMaker": fill.is_maker,
        "isSelf": is_self,
    }
