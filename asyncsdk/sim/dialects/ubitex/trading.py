"""UbitEx's orders and fills."""

from collections.abc import Iterator

from ...books import ZERO, Fill, Index, Order, Row
from ...refusals import Reason, Refused
from ...wire import Json, Request, plain
from ..base import Quirks, Service, route
from .paging import cursor_page, listed
from .public import MAX_DEVIATION, pair

_TIMES_IN_FORCE = {"GTC": "GTC", "IOC": "IOC", "FOK": "FOK", "GTX": "POST_ONLY"}


class Trading(Service[Quirks]):
    @route("POST /v1/spot/order", "place", "signed")
    def place(self, request: Request) -> Json:
        request.choice("bizType", ("SPOT",))
        market, side = request.market(), request.choice("side", ("BUY", "SELL"))
        is_limit = request.choice("type", ("LIMIT", "MARKET")) == "LIMIT"
        in_quote = not is_limit and side == "BUY"
        price = request.amount("price") if is_limit else None
        if price and side == "BUY" and price < market.price * (1 - MAX_DEVIATION):
            raise Refused(Reason.PRICE_BAND, code="ORDER_F0501")
        if price and side == "SELL" and price > market.price * (1 + MAX_DEVIATION):
            raise Refused(Reason.PRICE_BAND, code="ORDER_F0502")
        if len(request.get("clientOrderId") or "") > 32:
            raise Refused(Reason.BAD_PARAMETER, "clientOrderId")
        order = self.engine.place(
            request.account,
            market,
            side,
            price=price,
            quantity=None if in_quote else request.amount("quantity"),
            quote_quantity=request.amount("quoteQty") if in_quote else None,
            time_in_force=_TIMES_IN_FORCE[request.choice("timeInForce", _TIMES_IN_FORCE)],
            client_order_id=request.get("clientOrderId"),
        )
        return {"orderId": order.id, "clientOrderId": order.client_order_id}

    @route("GET /v1/spot/order", "order", "signed")
    @route("GET /v1/spot/order/{orderId}", "order", "signed")
    def order(self, request: Request) -> Json:
        return _order(request.order("clientOrderId"))

    @route("DELETE /v1/spot/order/{orderId}", "cancel", "signed")
    def cancel(self, request: Request) -> Json:
        order = request.order("orderId")
        self.engine.cancel(order)
        return {"orderId": order.id, "clientOrderId": order.client_order_id}

    @route("GET /v1/spot/batch-order", "order", "signed")
    def orders(self, request: Request) -> list[Json]:
        known, ids = request.account.orders, request.text("orderIds").split(",")
        if len(ids) > 100:
            raise Refused(Reason.BAD_PARAMETER, "orderIds")
        return [_order(known[order_id]) for order_id in ids if order_id in known]

    @route("DELETE /v1/spot/batch-order", "cancel", "signed")
    def cancel_batch(self, request: Request) -> None:
        request.text("clientBatchId")
        for order_id in request.array("orderIds", 300):
            if order := request.account.open_orders.get(str(order_id)):
                self.engine.cancel(order)

    @route("GET /v1/spot/open-order", "open_orders", "signed")
    def open_orders(self, request: Request) -> list[Json]:
        return [_order(order) for order in _open_orders(request)[: request.integer("limit")]]

    @route("DELETE /v1/spot/open-order", "cancel", "signed")
    def cancel_all(self, request: Request) -> None:
        for order in _open_orders(request):
            self.engine.cancel(order)

    @route("GET /v1/spot/history-order", "orders", "signed")
    def order_history(self, request: Request) -> Json:
        hide_canceled = (request.get("hiddenCanceled") or "").lower() == "true"

        def source(first: int | None, last: int | None, newest_first: bool) -> Iterator[Order]:
            for order in select(request, request.account.closed_index, first, last, newest_first):
                wanted = _fits(request, side=order.side, type=order.type, state=order.status)
                if wanted and not (hide_canceled and order.status == "CANCELED"):
                    yield order

        return cursor_page(request, source, _order)

    @route("GET /v1/spot/trade", "fills", "signed")
    def fills(self, request: Request) -> Json:
        if order_id := request.get("orderId"):
            order = request.account.orders.get(order_id)
            return cursor_page(request, listed(order.fills if order else []), _fill)

        def source(first: int | None, last: int | None, newest_first: bool) -> Iterator[Fill]:
            for fill in select(request, request.account.fill_index, first, last, newest_first):
                if _fits(request, orderSide=fill.side, orderType=fill.order.type):
                    yield fill

        return cursor_page(request, source, _fill)


def _fits(request: Request, **values: str) -> bool:
    return all(request.get(name) in (None, value) for name, value in values.items())


def select(
    request: Request,
    index: Index[Row],
    first: int | None = None,
    last: int | None = None,
    newest_first: bool = True,
) -> Iterator[Row]:
    start, end = request.integer("startTime"), request.integer("endTime")
    return index.select(
        request.symbol(), first=first, last=last, start=start, end=end, newest_first=newest_first
    )


def _open_orders(request: Request) -> list[Order]:
    request.choice("bizType", ("SPOT",))
    orders = request.account.open_index.select(request.symbol(), newest_first=True)
    return [order for order in orders if _fits(request, side=order.side)]


def _names(order: Order) -> Json:
    return {
        "symbol": pair(order.symbol),
        "orderId": order.id,
        "baseCurrency": order.base.lower(),
        "quoteCurrency": order.quote.lower(),
    }


def _order(order: Order) -> Json:
    price, quantity = order.price, order.quantity
    value = price * quantity if price and quantity else order.quote_quantity
    traded = bool(order.fills)
    return _names(order) | {
        "clientOrderId": order.client_order_id,
        "side": order.side,
        "type": order.type,
        "timeInForce": "GTX" if order.time_in_force == "POST_ONLY" else order.time_in_force,
        "price": price and plain(price),
        "origQty": quantity and plain(quantity),
        "origQuoteQty": value and plain(value),
        # For a buy sized in quote, this one field counts quote too.
        "executedQty": plain(order.filled if quantity else order.filled_quote),
        "leavingQty": plain(order.remaining if order.is_open else ZERO),
        "tradeBase": plain(order.filled),
        "tradeQuote": plain(order.filled_quote),
        "avgPrice": plain(order.average_price) if traded else None,
        "fee": plain(order.fee) if traded else None,
        "feeCurrency": order.fills[0].fee_asset.lower() if traded else None,
        "closed": not order.is_open,
        "state": "NEW" if order.status == "OPEN" else order.status,
        "time": order.time,
        "updatedTime": order.updated,
    }


def _fill(fill: Fill) -> Json:
    return _names(fill.order) | {
        "tradeId": fill.id,
        "orderSide": fill.side,
        "orderType": fill.order.type,
        "bizType": "SPOT",
        "time": fill.time,
        "price": plain(fill.price),
        "quantity": plain(fill.quantity),
        "quoteQty": plain(fill.price * fill.quantity),
        "fee": plain(fill.fee),
        "feeCurrency": fill.fee_asset.lower(),
        "takerMaker": "MAKER" if fill.is_maker else "TAKER",
        "realFeeAmount": plain(fill.fee),
        "deductFeeAmount": "0",
        **dict.fromkeys(
            ("deductFeeCurrency", "useCouponAmount", "useCouponCurrency", "useCouponId")
        ),
    }
