"""Echobit's futures: contracts, four sides, and a mark that only candles show."""

from collections.abc import Callable, Iterator
from decimal import Decimal
from itertools import islice

from ...books import ZERO, Account, Fill, Index, Order, Row
from ...dialects.base import route
from ...dialects.echobit.public import interval
from ...dialects.echobit.quirks import EchobitQuirks
from ...dialects.echobit.trading import select
from ...engine import Cause, Change
from ...refusals import Reason, Refused
from ...sockets import text_frame
from ...wire import Json, plain
from ..books import MAINTENANCE_RATE, SIDES, FuturesAccount, Position, of_futures
from ..contract import MAX_LEVERAGE, Contract, Names
from ..service import FuturesRequest, FuturesService

_API = "/uapi/contract/v1"
_SIDES = {1: ("BUY", False), 2: ("SELL", False), 3: ("BUY", True), 4: ("SELL", True)}
_SIDE_CODES = {meaning: code for code, meaning in _SIDES.items()}
_STATUSES = {"OPEN": 0, "PARTIALLY_FILLED": 1, "FILLED": 2, "CANCELED": 4}
_TIMES_IN_FORCE = {"GTC": "GTC", "IOC": "IOC", "FOK": "FOK", "MAKER": "POST_ONLY"}
_LEVERAGE_SIDES = {"0": SIDES, "1": ("LONG",), "2": ("SHORT",)}


def names(base: str, quote: str) -> Names:
    return Names(f"{base}-SWAP-{quote}", f"{base}-SWAP-{quote}")


class Public(FuturesService[EchobitQuirks]):
    """Books, trades, tickers and candles come from spot's routes and socket."""

    @route("GET /uapi/contract/list", "markets")
    def contracts(self, request: FuturesRequest) -> list[Json]:
        return [_contract(contract) for contract in self.engine.contracts]

    @route("GET /uapi/exchange/mark/klines", "mark")
    @route("GET /uapi/exchange/index/klines", "mark")
    def klines(self, request: FuturesRequest) -> list[Json]:
        """Those of the trades, with the newest closing at the mark or the index."""
        span, name = interval(request), request.text("symbol").upper()
        contract = next((c for c in self.engine.contracts if _index_id(c) == name), None)
        if contract is None:
            return []
        rows = [
            {"t": c.time, "s": name, "o": plain(c.open), "c": plain(c.close)}
            | {"h": plain(c.high), "l": plain(c.low), "v": "0"}
            for c in contract.tape.candles(span, request.limit(500, 1000))
        ]
        rows[-1]["c"] = plain(contract.mark if "/mark/" in request.path else contract.index)
        return rows


class Trading(FuturesService[EchobitQuirks]):
    @route(f"POST {_API}/create", "place", "signed")
    def place(self, request: FuturesRequest) -> bool:
        """That `quantity` counts contracts is a guess, which is why the SDK never calls this."""
        contract = request.market("symbolId")
        side, closes = _SIDES[int(request.choice("side", ("1", "2", "3", "4")))]
        request.choice("type", ("1",))
        if not (client_order_id := request.text("clientId")).startswith("uapi_"):
            raise Refused(Reason.BAD_PARAMETER, "clientId must start with uapi_")
        is_limit = request.choice("priceType", ("1", "5")) == "1"
        self.engine.place(
            request.account,
            contract,
            side,
            price=request.amount("price") if is_limit else None,
            quantity=request.amount("quantity") * contract.size,
            time_in_force=_TIMES_IN_FORCE[request.choice("inForTime", _TIMES_IN_FORCE, "GTC")],
            client_order_id=client_order_id,
            reduce_only=closes,
        )
        return True

    @route(f"POST {_API}/cancel", "cancel", "signed")
    def cancel(self, request: FuturesRequest) -> bool:
        order = request.order("clientId")
        if not order.is_open:
            code = -1139 if order.status == "FILLED" else -1142
            raise Refused(Reason.ORDER_CLOSED, order.status, code=code)
        self.engine.cancel(order)
        return True

    @route(f"GET {_API}/order", "order", "signed")
    def order(self, request: FuturesRequest) -> list[Json]:
        return [self._order(request.order("clientOrderId"))]

    @route(f"GET {_API}/current/orders", "open_orders", "signed")
    def open_orders(self, request: FuturesRequest) -> list[Json]:
        return self._orders(request, request.account.open_index)

    @route(f"GET {_API}/history/orders", "orders", "signed")
    def past_orders(self, request: FuturesRequest) -> list[Json]:
        return self._orders(request, request.account.closed_index)

    @route(f"GET {_API}/history/trades", "fills", "signed")
    def fills(self, request: FuturesRequest) -> list[Json]:
        return [self._fill(fill) for fill in self._page(request, request.account.fill_index)]

    @route(f"GET {_API}/trade/details", "fills", "signed")
    def order_fills(self, request: FuturesRequest) -> list[Json]:
        order = request.account.orders.get(request.text("orderId"))
        fills = of_futures(order).listed_fills if order else []
        below = request.integer("fromId")
        older = (fill for fill in reversed(fills) if not below or fill.number < below)
        size = request.limit(20, self.quirks.max_page_size, "pageSize")
        return [self._fill(fill) for fill in islice(older, size)]

    @route(f"GET {_API}/current/position", "positions", "signed")
    def positions(self, request: FuturesRequest) -> list[Json]:
        account = request.account
        return [self._position(account, position) for position in account.positions.values()]

    @route(f"GET {_API}/get/leverage/merge", "other", "signed")
    def leverage(self, request: FuturesRequest) -> Json:
        contract = request.market("symbolId")
        long, short = (request.account.setting(contract.symbol, side) for side in SIDES)
        levers = {"lever": long.leverage, "longLever": long.leverage, "shortLever": short.leverage}
        return {"symbolId": contract.id, "cross": int(long.mode == "CROSS"), **levers}

    @route(f"POST {_API}/set/leverage/merge", "leverage", "signed")
    def set_leverage(self, request: FuturesRequest) -> bool:
        contract, leverage = request.market("symbolId"), request.whole("lever")
        sides = _LEVERAGE_SIDES[request.choice("positionDirect", _LEVERAGE_SIDES, "0")]
        self.engine.set_leverage(request.account, contract, leverage, sides)
        return True

    @route(f"POST {_API}/set/position/mode", "leverage", "signed")
    def set_margin_mode(self, request: FuturesRequest) -> bool:
        mode = "CROSS" if request.choice("cross", ("0", "1")) == "1" else "ISOLATED"
        self.engine.set_margin_mode(request.account, request.market("symbolId"), mode)
        return True

    # The business socket is spot's, and has no topic for futures fills.

    def order_changed(self, order: Order, fill: Fill | None) -> None:
        topic = "contract_current_order" if order.is_open else "contract_order_finish"
        self._push(order.account, topic, "fill" if fill else "order", lambda: self._order(order))

    def position_changed(self, account: FuturesAccount, before: Position, now: Position) -> None:
        self._push(account, "contract_position", "position", lambda: self._position(account, now))

    def balances_changed(self, account: Account, cause: Cause, changes: list[Change]) -> None:
        asset = changes[0].asset
        self._push(account, "contract_property", "balance", lambda: self._wallet(account, asset))

    def _push(self, account: Account, topic: str, kind: str, row: Callable[[], Json]) -> None:
        if readers := self.hub.readers(topic, self.engine.account(account).owner):
            frame = {"code": "200", "topic": topic, "event": "sub", "data": [row()]}
            self.hub.publish(readers, kind, text_frame(frame))

    def _orders(self, request: FuturesRequest, index: Index[Order]) -> list[Json]:
        if request.get("orderType") == "2":  # conditional orders
            return []
        return [self._order(order) for order in self._page(request, index)]

    def _page(self, request: FuturesRequest, index: Index[Row]) -> Iterator[Row]:
        return islice(select(request, index), request.limit(20, self.quirks.max_page_size))

    def _names(self, order: Order) -> Json:
        order = of_futures(order)
        return {
            "orderId": order.number,
            "aid": order.account.number,
            **dict.fromkeys(("symbolId", "basicTokenId"), self.name(order.symbol)),
            "pricingTokenId": order.quote,
            "side": _SIDE_CODES[order.side, order.reduce_only],
            "orderPriceType": 1 if order.price else 5,
            "forceCloseOrderType": int(order.forced),
        }

    def _order(self, order: Order) -> Json:
        order, contract = of_futures(order), self.engine.contract(order.symbol)
        return self._names(order) | {
            "time": order.time,
            "clientOrderId": order.client_order_id or str(order.time),
            "orderType": 1,
            "orderPrice": plain(order.price or ZERO),
            "originQuantity": plain(self.lots(order.symbol, order.quantity)),
            "executedQuantity": plain(contract.lots(order.filled)),
            "noExecutedQty": plain(contract.lots(order.remaining)),
            "executedAmount": plain(order.filled_quote / contract.size),
            "averagePrice": plain(order.average_price),
            "orderStatus": _STATUSES[order.status],
            "orderDirection": int(order.reduce_only),
            "inForTime": "MAKER" if order.time_in_force == "POST_ONLY" else order.time_in_force,
            "lever": str(order.leverage),
            "cross": int(order.margin_mode == "CROSS"),
            "marginLock": plain(order.locked),
            "forceCloseOrder": 1 if order.forced else 2,
            "intentionType": 0,
            "feeInfoList": [],
            **dict.fromkeys(("touchOffPrice", "executedPrice", "pnl"), ""),
        }

    def _fill(self, fill: Fill) -> Json:
        lots = self.lots(fill.symbol, fill.quantity)
        return self._names(fill.order) | {
            "time": fill.time,
            "tradeId": fill.number,
            "tradePrice": plain(fill.price),
            "tradeQuantity": plain(lots),
            "tradeAmount": plain(fill.price * lots),  # without the contract's size
            "costTokenId": fill.fee_asset,
            "cost": plain(fill.fee),
            "tradeType": 1,
            "executedAmount": None,
        }

    def _position(self, account: FuturesAccount, position: Position) -> Json:
        contract, quantity = self.engine.contract(position.symbol), position.quantity
        closable = max(quantity - account.closing(position.symbol, position.side), ZERO)
        liquidation = max(account.liquidation_price(position), ZERO) if quantity else ZERO
        return {
            "positionId": position.number,
            "positionWebId": str(position.number),
            **dict.fromkeys(("symbolId", "symbolName"), contract.id),
            "positionDirect": int(position.side == "LONG"),
            "cross": int(position.margin_mode == "CROSS"),
            "totalPosition": plain(contract.lots(quantity)),
            "availablePosition": plain(contract.lots(closable)),
            "averagePrice": plain(position.entry_price),
            "fixedLever": str(position.leverage),
            "lever": plain(round(position.leverage * contract.mark / position.entry_price, 2)),
            "valueOfPosition": plain(quantity * contract.mark),
            "valueOfPositionTotal": plain(quantity * position.entry_price),
            "positionMargin": plain(position.margin),
            "estimateLiquidationPrice": plain(liquidation),
            "indexPrice": plain(contract.index),
            "contractPrice": plain(contract.mark),
            "upnl": plain(position.profit(contract.mark)),
            "realizedProfitLoss": plain(position.realized),
            "coin": contract.quote,
        }

    def _wallet(self, account: Account, asset: str) -> Json:
        wallet = self.engine.wallet(self.engine.account(account), asset)
        figures = {
            "walletBalanceValue": wallet.total,
            "totalEquityValue": wallet.total + wallet.unrealized,
            "upnl": wallet.unrealized,
            "userableMarginValue": wallet.free,
            "transferableValue": wallet.free,
            "entrustMarginValue": wallet.order_margin,
            "positionMarginValue": wallet.margin("CROSS") + wallet.margin("ISOLATED"),
        }
        return {"tokenId": asset} | {name: plain(value) for name, value in figures.items()}


def _index_id(contract: Contract) -> str:
    return contract.base + contract.quote


def _contract(contract: Contract) -> Json:
    tier = {"amount": "100000000.0", "maintainRate": plain(MAINTENANCE_RATE)}
    tier |= {"initialRate": plain(Decimal(1) / MAX_LEVERAGE)}
    tiers = [tier | {"id": str(side), "side": side} for side in (1, 2)]
    return {
        **dict.fromkeys(("symbolId", "tokenId"), contract.id),
        "baseTokenId": contract.base,
        "quoteTokenId": contract.quote,
        "indexId": _index_id(contract),
        "multiplier": plain(contract.size, 1),
        **dict.fromkeys(("baseTokenPrecision", "minTradeQuantity"), "1"),
        **dict.fromkeys(("quoteTokenPrecision", "marginPrecision"), "0.0001"),
        **dict.fromkeys(("minPricePrecision", "depthInfo"), plain(contract.tick)),
        "minTradeAmount": plain(contract.min_notional),
        **dict.fromkeys(("riskLimitList", "crossRiskLimitList"), tiers),
        "type": 4,
        "baseId": 1,
        "showState": True,
        "showDate": 0,
    }
