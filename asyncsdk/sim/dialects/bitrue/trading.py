"""Bitrue's orders, fills and balances."""

from itertools import islice

from ...books import ZERO, Fill, Index, Order, Row
from ...refusals import Reason, Refused
from ...wire import Json, Request, plain
from ..base import Service, route
from .public import PRICE_BANDS
from .quirks import BitrueQuirks

_POOLS = ("orders_ip_seconds", "orders_user_seconds")


def _fills_weight(request: Request) -> int:
    return 5 if request.get("symbol") else 40


class Trading(Service[BitrueQuirks]):
    @route("POST /api/v1/order", "place", "signed", pools=_POOLS)
    def place(self, request: Request) -> Json:
        market, side = request.market(), request.choice("side", ("BUY", "SELL"))
        request.choice("timeInForce", ("GTC", "GTT"), "GTC")
        price = None
        if request.choice("type", ("LIMIT", "MARKET")) == "LIMIT":
            price, (lowest, highest) = request.amount("price"), PRICE_BANDS[side]
            if not lowest <= price / market.price <= highest:
                raise Refused(Reason.PRICE_BAND)
        order = self.engine.place(
            request.account,
            market,
            side,
            price=price,
            quantity=request.amount("quantity"),
            client_order_id=request.get("newClientOrderId"),
        )
        return {
            "symbol": order.base + order.quote,
            "orderId": order.number,
            "orderIdStr": order.id,
            "clientOrderId": order.client_order_id or "",
            "transactTime": order.time,
        }

    @route("GET /api/v1/order", "order", "signed", pools=_POOLS)
    def order(self, request: Request) -> Json:
        if self.quirks.refuse_client_id_lookup:
            request.text("orderId")
        return _order(request.order("origClientOrderId", request.market().symbol))

    @route("DELETE /api/v1/order", "cancel", "signed", pools=_POOLS)
    def cancel(self, request: Request) -> Json:
        order = request.order("origClientOrderId", request.market().symbol)
        self.engine.cancel(order)
        return {
            "symbol": order.base + order.quote,
            "orderId": order.number,
            "origClientOrderId": order.client_order_id or "",
            "clientOrderId": request.get("newClientOrderId") or "",
        }

    @route("GET /api/v1/openOrders", "open_orders", "signed", pools=_POOLS)
    def open_orders(self, request: Request) -> list[Json]:
        return [_order(o) for o in request.account.open_index.select(request.market().symbol)]

    @route("GET /api/v1/allOrders", "orders", "signed", weight=5, pools=_POOLS)
    def all_orders(self, request: Request) -> list[Json]:
        orders = self._page(request, request.account.order_index, request.market().symbol)
        return [_order(order) for order in orders]

    @route("GET /api/v1/myTrades", "fills", "signed", weight=_fills_weight, pools=_POOLS)
    @route("GET /api/v2/myTrades", "fills", "signed", weight=_fills_weight, pools=_POOLS)
    def my_trades(self, request: Request) -> list[Json]:
        symbol = request.market().symbol if "/v2/" in request.path else request.symbol()
        fills = self._page(request, request.account.fill_index, symbol, time_unit=1000)
        return [_fill(fill) for fill in fills]

    @route("GET /api/v1/account", "balances", "signed", weight=5, pools=_POOLS)
    def account(self, request: Request) -> Json:
        balances = [
            {"asset": asset.lower(), "free": plain(free), "locked": plain(locked)}
            for asset, (free, locked) in request.account.balances.items()
        ]
        return {
            **{f"{role}Commission": 0 for role in ("maker", "taker", "buyer", "seller")},
            **dict.fromkeys(("canTrade", "canWithdraw", "canDeposit"), False),
            "updateTime": None,
            "balances": balances,
        }

    def _page(
        self, request: Request, index: Index[Row], symbol: str | None, time_unit: int = 1
    ) -> list[Row]:
        """Oldest first: onward from `fromId` if there is one, and otherwise the most recent."""
        first = start = end = None
        if not self.quirks.ignore_history_filters:
            first, start, end = map(request.integer, ("fromId", "startTime", "endTime"))
        # The bounds apply to times as reported, which for fills are cut to the second.
        start = start and start + -start % time_unit
        end = end and end - end % time_unit + time_unit - 1
        rows = index.select(symbol, first=first, start=start, end=end, newest_first=first is None)
        page = list(islice(rows, request.limit(100, 1000)))
        return page[::-1] if first is None else page


def _order(order: Order) -> Json:
    return {
        "symbol": order.base + order.quote,
        "orderId": order.id,
        "clientOrderId": order.client_order_id or "",
        "price": plain(order.price or ZERO, 16),
        "origQty": plain(order.quantity or ZERO, 16),
        "executedQty": plain(order.filled),
        "cummulativeQuoteQty": plain(order.filled_quote),
        "status": "NEW" if order.status == "OPEN" else order.status,
        "type": order.type,
        "side": order.side,
        **dict.fromkeys(("timeInForce", "stopPrice", "icebergQty"), ""),
        "time": order.time,
        "updateTime": order.updated,
        "isWorking": False,
    }


def _fill(fill: Fill) -> Json:
    return {
        "symbol": fill.symbol.replace("/", ""),
        "id": fill.number % 10**9 * 2 + fill.is_maker,  # a row number, not the trade id
        "tradeId": fill.number,
        "orderId": fill.order.number,
        "clientOrderId": fill.order.client_order_id or "",
        "price": plain(fill.price, 16),
        "qty": plain(fill.quantity, 16),
        "commission": plain(fill.fee, 16),
        "commissionAssert": fill.fee_asset.lower(),
        "time": fill.time // 1000 * 1000,
        "isBuyer": fill.side == "BUY",
        "isMaker": fill.is_maker,
        "isBestMatch": True,
    }
