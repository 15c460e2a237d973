"""Echobit's account and spot routes."""

from collections.abc import Iterator
from itertools import islice

from ...books import ZERO, Account, Fill, Index, Order, Row
from ...engine import Engine
from ...refusals import Reason, Refused
from ...wire import Json, Request, plain
from ..base import Service, route
from .quirks import EchobitQuirks

_SIDES = {"BUY": 1, "SELL": 2}
_TYPES = {"LIMIT": 1, "MARKET": 2}
_STATUSES = {"OPEN": 0, "PARTIALLY_FILLED": 1, "FILLED": 2, "CANCELED": 4}


class Trading(Service[EchobitQuirks]):
    @route("GET /uapi/account/v1/user", "other", "signed")
    def user(self, request: Request) -> Json:
        return {"userId": request.account.number}

    @route("GET /uapi/account/v1/available", "other", "signed")
    def available(self, request: Request) -> Json:
        funds = request.account.futures_balances.get(request.get("tokenId") or "USDT", ZERO)
        return {"walletBalanceValue": plain(funds), "trialFund": plain(ZERO, 18)}

    @route("GET /uapi/account/v1/in/team", "other", "signed")
    def in_team(self, request: Request) -> Json:
        return {"status": int(request.text("userId") == str(request.account.number))}

    @route("GET /uapi/spot/v1/property/get", "balances", "signed")
    def balances(self, request: Request) -> list[Json]:
        account = request.account
        return [balance_row(self.engine, account, asset) for asset in account.balances]

    @route("POST /uapi/spot/v1/order", "place", "signed")
    def place(self, request: Request) -> Json:
        is_buy = request.choice("side", ("1", "2")) == "1"
        is_market = request.choice("type", ("1", "2")) == "2"
        size, price = request.amount("quantity"), request.amount("price")
        if not (client_order_id := request.text("clientOrderId")).startswith("uapi_"):
            raise Refused(Reason.BAD_PARAMETER, "clientOrderId must start with uapi_")
        order = self.engine.place(
            request.account,
            request.market("symbolId"),
            "BUY" if is_buy else "SELL",
            price=None if is_market else price,
            quantity=None if is_market and is_buy else size,
            quote_quantity=size if is_market and is_buy else None,
            client_order_id=client_order_id,
        )
        # The reply has the order's status but none of its fills, so it can say filled and zero.
        return {
            **order_row(order),
            **dict.fromkeys(("executedQuantity", "executedAmount", "averagePrice"), "0"),
            **dict.fromkeys(("userId", "aid", "noExecutedQty", "amount", "margin", "remark")),
            "feeInfoList": [],
            "clientOrderId": client_order_id,
            "updateTime": order.time,
        }

    @route("POST /uapi/spot/v1/order/cancel", "cancel", "signed")
    def cancel(self, request: Request) -> Json:
        order = request.order("clientOrderId")
        if not order.is_open:
            code = -1139 if order.status == "FILLED" else -1142
            raise Refused(Reason.ORDER_CLOSED, order.status, code=code)
        self.engine.cancel(order)
        return {"status": True}

    @route("GET /uapi/spot/v1/order/current/orders", "open_orders", "signed")
    def open_orders(self, request: Request) -> list[Json]:
        return self._orders(request, request.account.open_index)

    @route("GET /uapi/spot/v1/order/history/orders", "orders", "signed")
    def past_orders(self, request: Request) -> list[Json]:
        return self._orders(request, request.account.closed_index)

    @route("GET /uapi/spot/v1/order/history/trades", "fills", "signed")
    def fills(self, request: Request) -> list[Json]:
        fills = islice(select(request, request.account.fill_index), self._page_size(request))
        return [fill_row(fill, "costCoinId") for fill in fills]

    @route("GET /uapi/spot/v1/order/trade/details", "fills", "signed")
    def order_fills(self, request: Request) -> list[Json]:
        order = request.account.orders.get(request.text("orderId"))
        return [fill_row(fill) for fill in reversed(order.fills)] if order else []

    def _orders(self, request: Request, index: Index[Order]) -> list[Json]:
        kind = request.integer("orderType")
        orders = (o for o in select(request, index) if not kind or _TYPES[o.type] == kind)
        return [
            order_row(order) | {"orderId": order.number, "updateTime": order.updated}
            for order in islice(orders, self._page_size(request))
        ]

    def _page_size(self, request: Request) -> int:
        return request.limit(20, self.quirks.max_page_size, "pageSize")


def select(request: Request, index: Index[Row]) -> Iterator[Row]:
    """Newest first, from just below `fromId` down to just above `endId`."""
    below, above, side = map(request.integer, ("fromId", "endId", "orderSide"))
    rows = index.select(
        request.symbol("symbolId"),
        first=above + 1 if above else None,
        last=below - 1 if below else None,
        start=request.integer("startTime"),
        end=request.integer("endTime") or None,
        newest_first=True,
    )
    return (row for row in rows if not side or _SIDES[row.side] == side)


def _names(order: Order) -> Json:
    return {
        "orderId": order.id,
        "symbolId": order.base + order.quote,
        "basicTokenId": order.base,
        "pricingTokenId": order.quote,
        "side": _SIDES[order.side],
    }


def order_row(order: Order) -> Json:
    """Without the client id, which lists leave out."""
    assets = [fill.fee_asset for fill in order.fills[:1]]
    return _names(order) | {
        "time": order.time,
        "orderPrice": plain(order.price or ZERO),
        "originQuantity": plain(order.quantity or order.quote_quantity or ZERO),
        "executedQuantity": plain(order.filled),
        "executedAmount": plain(order.filled_quote),
        "averagePrice": plain(order.average_price),
        "orderType": _TYPES[order.type],
        "orderStatus": _STATUSES[order.status],
        "feeInfoList": [
            {"feeTokenId": asset, "feeTokenName": asset, "fee": plain(order.fee)}
            for asset in assets
        ],
    }


def fill_row(fill: Fill, fee_asset_name: str = "costTokenId") -> Json:
    return _names(fill.order) | {
        "time": fill.time,
        "tradeId": fill.number,
        "orderId": fill.order.number,
        "tradePrice": plain(fill.price),
        "tradeQuantity": plain(fill.quantity),
        "tradeAmount": plain(fill.price * fill.quantity),
        fee_asset_name: fill.fee_asset,
        "cost": plain(fill.fee),
        "tradeType": _TYPES[fill.order.type],
    }


def balance_row(engine: Engine, account: Account, asset: str) -> Json:
    free, locked = account.balances[asset]
    return {
        "tokenId": asset,
        "tokenName": asset,
        "useable": plain(free),
        "positionLock": plain(locked),
        "totalValue": plain(free + locked),
        "uTotalValue": plain(engine.worth(asset, free + locked)),
    }
