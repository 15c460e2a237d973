"""UbitEx's futures orders, fills and positions. Each order names the side of its position."""

from collections.abc import Callable, Iterable, Iterator
from typing import TypeVar

from ....books import ZERO, Fill, Order
from ....dialects.base import Quirks, route
from ....dialects.ubitex.paging import cursor_page
from ....dialects.ubitex.trading import select
from ....wire import Json, plain
from ...books import SIDES, FuturesAccount, Position, of_futures
from ...service import FuturesRequest, FuturesService
from .public import MARGIN_MODES, TAKE_BOUND, TIMES_IN_FORCE

T = TypeVar("T")

_TRADE = "/v1/future-u/trade"


class Trading(FuturesService[Quirks]):
    @route(f"POST {_TRADE}/v2/order/create", "place", "signed")
    def place(self, request: FuturesRequest) -> str:
        contract, side = request.market(), request.choice("orderSide", ("BUY", "SELL"))
        is_limit = request.choice("orderType", ("LIMIT", "MARKET")) == "LIMIT"
        lasting = request.choice("timeInForce", TIMES_IN_FORCE, "GTC" if is_limit else "IOC")
        return self.engine.place(
            request.account,
            contract,
            side,
            price=request.amount("price") if is_limit else None,
            quantity=request.amount("origQty") * contract.size,
            time_in_force=TIMES_IN_FORCE[lasting],
            client_order_id=request.get("clientOrderId"),
            reduce_only=(side == "BUY") != (request.choice("positionSide", SIDES) == "LONG"),
        ).id

    @route(f"POST {_TRADE}/v2/order/cancel", "cancel", "signed")
    def cancel(self, request: FuturesRequest) -> str:
        order = request.order("clientOrderId")
        self.engine.cancel(order)
        return order.id

    @route(f"POST {_TRADE}/v2/order/cancel-all", "cancel", "signed")
    def cancel_all(self, request: FuturesRequest) -> bool:
        self.engine.cancel_all(request.account, request.symbol())
        return True

    @route(f"GET {_TRADE}/order/detail", "order", "signed")
    def order(self, request: FuturesRequest) -> Json:
        return self._order(request.order("clientOrderId"))

    @route(f"GET {_TRADE}/order/list", "open_orders", "signed")
    def orders(self, request: FuturesRequest) -> Json:
        account, state = request.account, request.get("state")
        lists = {"UNFINISHED": account.open_index, "HISTORY": account.closed_index}
        orders = (
            order
            for order in select(request, lists.get(state or "", account.order_index))
            if _fits(request, order) and state in (None, *lists, _state(order))
        )
        return _numbered_page(request, orders, self._order)

    @route(f"GET {_TRADE}/order/list-history", "orders", "signed")
    def past_orders(self, request: FuturesRequest) -> Json:
        def source(first: int | None, last: int | None, newest_first: bool) -> Iterator[Order]:
            orders = select(request, request.account.closed_index, first, last, newest_first)
            return (order for order in orders if _fits(request, order))

        request.params["fromId"] = request.get("id")  # spot's cursor, by another name
        return cursor_page(request, source, self._order)

    @route(f"GET {_TRADE}/order/trade-list", "fills", "signed")
    def fills(self, request: FuturesRequest) -> Json:
        if not (order_id := request.get("orderId")):
            return _numbered_page(request, select(request, request.account.fill_index), self._fill)
        order = request.account.orders.get(order_id)
        fills = of_futures(order).listed_fills if order else []
        return _numbered_page(request, reversed(fills), self._fill)

    @route(f"GET {_TRADE}/position/list", "positions", "signed")
    def positions(self, request: FuturesRequest) -> list[Json]:
        """A side that has been given a leverage or a mode has a row even while it is flat."""
        account, symbol = request.account, request.symbol()
        keys = [key for key in account.settings | account.positions if symbol in (None, key[0])]
        return [self._position(account, account.position(*key)) for key in keys]

    @route(f"GET {_TRADE}/position/break-list", "positions", "signed")
    def liquidation_prices(self, request: FuturesRequest) -> list[Json]:
        account, symbol = request.account, request.symbol()
        return [
            self._position_head(position)
            | {"breakPrice": plain(max(account.liquidation_price(position), ZERO))}
            | {"calMarkPrice": plain(self.engine.contract(position.symbol).mark)}
            for position in account.positions.values()
            if symbol in (None, position.symbol)
        ]

    @route(f"POST {_TRADE}/position/v2/adjust-leverage", "leverage", "signed")
    def set_leverage(self, request: FuturesRequest) -> None:
        side, leverage = request.choice("positionSide", SIDES), request.whole("leverage")
        self.engine.set_leverage(request.account, request.market(), leverage, [side])

    @route(f"POST {_TRADE}/position/v2/change-type", "leverage", "signed")
    def set_margin_mode(self, request: FuturesRequest) -> None:
        side = request.choice("positionSide", SIDES)
        mode = MARGIN_MODES[request.choice("positionType", MARGIN_MODES)]
        self.engine.set_margin_mode(request.account, request.market(), mode, [side])

    @route("GET /v1/future-u/user/balance/list", "balances", "signed")
    def balances(self, request: FuturesRequest) -> list[Json]:
        account = request.account
        wallets = {asset: self.engine.wallet(account, asset) for asset in account.balances}
        return [
            {
                "coin": asset.lower(),
                "walletBalance": plain(wallet.total),
                "availableBalance": plain(wallet.free),
                "openOrderMarginFrozen": plain(wallet.order_margin),
                "isolatedMargin": plain(wallet.margin("ISOLATED")),
                "crossedMargin": plain(wallet.margin("CROSS")),
                **dict.fromkeys(("bonus", "coupon"), "0"),
            }
            for asset, wallet in wallets.items()
        ]

    def _order(self, order: Order) -> Json:
        order, contract = of_futures(order), self.engine.contract(order.symbol)
        bound = 1 + TAKE_BOUND if order.side == "BUY" else 1 - TAKE_BOUND
        return {
            "orderId": order.id,
            "clientOrderId": order.client_order_id,
            "symbol": contract.id,
            "orderType": order.type,
            "orderSide": order.side,
            "positionSide": order.position_side,
            "timeInForce": "GTX" if order.time_in_force == "POST_ONLY" else order.time_in_force,
            # A market order shows the bound that protected it, which is no price that it traded at.
            "price": plain(order.price or contract.on_tick(order.average_price * bound)),
            "origQty": plain(self.lots(order.symbol, order.quantity)),
            "executedQty": plain(contract.lots(order.filled)),
            "avgPrice": plain(order.average_price),
            "marginFrozen": plain(order.locked),
            "leverage": order.leverage,
            "closePosition": False,
            "forceClose": order.forced,
            "sourceType": "DEFAULT",
            "state": _state(order),
            "createdTime": order.time,
            "updatedTime": order.updated,
        }

    def _fill(self, fill: Fill) -> Json:
        return {
            "orderId": fill.order_id,
            "execId": fill.id,
            "symbol": self.name(fill.symbol),
            "quantity": plain(self.lots(fill.symbol, fill.quantity)),
            "price": plain(fill.price),
            "fee": plain(fill.fee),
            "feeCoin": fill.fee_asset.lower(),
            "takerMaker": "MAKER" if fill.is_maker else "TAKER",
            "timestamp": fill.time,
        }

    def _position_head(self, position: Position) -> Json:
        return {
            "symbol": self.name(position.symbol),
            "contractType": "PERPETUAL",
            "positionType": "CROSSED" if position.margin_mode == "CROSS" else "ISOLATED",
            "positionSide": position.side,
            "positionSize": plain(self.lots(position.symbol, position.quantity)),
            "entryPrice": plain(position.entry_price),
            "isolatedMargin": plain(position.margin),  # set in cross mode too
            "leverage": position.leverage,
        }

    def _position(self, account: FuturesAccount, position: Position) -> Json:
        closing = account.closing(position.symbol, position.side)
        return self._position_head(position) | {
            "closeOrderSize": plain(self.lots(position.symbol, closing)),
            "availableCloseSize": plain(self.lots(position.symbol, position.quantity - closing)),
            "realizedProfit": plain(position.realized),
            "autoMargin": False,
        }


def _state(order: Order) -> str:
    return "NEW" if order.status == "OPEN" else order.status


def _fits(request: FuturesRequest, order: Order) -> bool:
    forced = str(of_futures(order).forced).lower()
    is_named = request.get("clientOrderId") in (None, order.client_order_id)
    return is_named and (request.get("forceClose") or forced).lower() == forced


def _numbered_page(request: FuturesRequest, rows: Iterable[T], write: Callable[[T], Json]) -> Json:
    listed = list(rows)
    return {
        "page": request.limit(1, 10**9, "page"),
        "ps": request.limit(10, 100, "size"),
        "total": len(listed),
        "items": [write(row) for row in request.page(listed, "size", 10)],
    }
