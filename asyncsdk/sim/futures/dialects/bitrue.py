"""Bitrue's futures: version 2, which takes coins, and a socket that mixes coins and contracts."""

from decimal import Decimal
from typing import Any, ClassVar

from ...books import ZERO, Account, Fill, Order
from ...dialects.base import Dialect, route
from ...dialects.bitrue.quirks import BitrueQuirks
from ...dialects.bitrue.streams import FUTURES_CHANNEL, OlderFeed, manage_key
from ...dialects.fapi import wrap
from ...dialects.feed import ChannelFeed
from ...engine import Cause, Change
from ...refusals import Reason, Refused
from ...sockets import Connection, text_frame
from ...tape import DAY, MINUTE, WEEK, Trade
from ...wire import Json, plain
from ..books import MAINTENANCE_RATE, of_futures
from ..contract import MAX_LEVERAGE
from ..engine import FuturesEngine
from ..service import FuturesRequest, FuturesService
from . import fapi


class Public(fapi.Public[BitrueQuirks]):
    candle_time_unit = 1

    @route("GET /fapi/v1/index", "mark")
    def index(self, request: FuturesRequest) -> Json:
        left = self.engine.next_funding() - self.engine.now()
        return super().index(request) | {"remainingSecond": left // 1000}

    @route("GET /dapi/v1/contracts")
    def inverse_contracts(self, request: FuturesRequest) -> list[Json]:
        """Listed, because ccxt asks for it, but not traded."""
        inverse = {"symbol": "E-BTC-USD", "side": 0, "multiplier": 10, "multiplierCoin": "USD"}
        return [self.contract_row(self.engine.contracts[0]) | inverse]


class Trading(fapi.Trading[BitrueQuirks]):
    @route("POST /fapi/v2/order", "place", "signed")
    def place(self, request: FuturesRequest) -> Json:
        account, contract = request.account, request.market("contractName")
        kind = request.choice("type", fapi.TYPE_CODES)
        closes = request.choice("open", ("OPEN", "CLOSE")) == "CLOSE"
        setting = account.setting(contract.symbol)
        if fapi.MARGIN_MODES[request.choice("positionType", fapi.MARGIN_MODES)] != setting.mode:
            raise Refused(Reason.OTHER_MARGIN_MODE)
        if request.amount("leverage") != setting.leverage:
            raise Refused(Reason.LEVERAGE, "it differs from the account's", code=-1166)
        in_money = kind == "MARKET" and not closes
        try:
            order = self.engine.place(
                account,
                contract,
                request.choice("side", ("BUY", "SELL")),
                price=None if kind == "MARKET" else request.amount("price"),
                quantity=None if in_money else request.amount("volume"),
                quote_quantity=request.amount("amount") if in_money else None,
                time_in_force="GTC" if kind in ("LIMIT", "MARKET") else kind,
                client_order_id=self.client_id(request),
                reduce_only=closes,
            )
        except Refused as refusal:
            if refusal.reason is Reason.MIN_NOTIONAL:
                refusal.code = -1160
            raise
        return wrap({"orderId": order.number})

    @route("POST /fapi/v2/cancel", "cancel", "signed", pools=("futures_cancel",))
    def cancel(self, request: FuturesRequest) -> Json:
        order = request.order("clientOrderId", request.market("contractName").symbol)
        self.engine.cancel(order)
        return wrap({"orderId": order.number})

    @route("POST /fapi/v2/allOpenOrders", "cancel", "signed", pools=("futures_cancel",))
    def cancel_all(self, request: FuturesRequest) -> Json:
        self.engine.cancel_all(request.account, request.market("contractName").symbol)
        return wrap(None)

    @route("GET /fapi/v2/order", "order", "signed")
    def order(self, request: FuturesRequest) -> Json:
        row = self.order_row(request.order("clientOrderId", request.market("contractName").symbol))
        return wrap([row] if self.quirks.other_shapes else row)

    @route("GET /fapi/v2/openOrders", "open_orders", "signed")
    def open_orders(self, request: FuturesRequest) -> Json:
        orders = request.account.open_index.select(request.market("contractName").symbol)
        rows = [self.order_row(order) for order in orders]
        return wrap(None if self.quirks.other_shapes and not rows else rows)

    @route("GET /fapi/v2/myTrades", "fills", "signed")
    def fills(self, request: FuturesRequest) -> Json:
        symbol = request.market("contractName").symbol
        fills = self.page(request, request.account.fill_index, symbol, 1000)
        return wrap([self.fill_row(f) | {"ctime": fapi.whole_seconds(f.time)} for f in fills])

    @route("GET /fapi/v2/forceOrdersHistory", "orders", "signed")
    def forced_orders(self, request: FuturesRequest) -> Json:
        orders = request.account.closed_index.select(
            request.market("contractName").symbol,
            start=request.integer("beginTime"),
            end=request.integer("endTime"),
            newest_first=True,
        )
        forced = [order for order in orders if of_futures(order).forced]
        if request.get("autoCloseType") == "ADL":
            forced = []
        size, number = request.limit(10, 200), request.limit(1, 10**9, "page")
        page = forced[(number - 1) * size : number * size]
        return wrap([self.record_row(o) | {"id": o.number, "open": "CLOSE"} for o in page])

    @route("GET /fapi/v2/account", "balances", "signed", pools=("futures",))
    def account(self, request: FuturesRequest) -> Json:
        return wrap(self.statement(request.account))

    @route("GET /dapi/v2/account", "other", "signed", pools=("futures",))
    def inverse_account(self, request: FuturesRequest) -> Json:
        return wrap({"account": []})

    @route("POST /fapi/v2/level_edit", "leverage", "signed")
    def set_leverage(self, request: FuturesRequest) -> Json:
        contract, leverage = request.market("contractName"), request.whole("leverage")
        self.engine.set_leverage(request.account, contract, leverage)
        return wrap(None)

    @route("GET /fapi/v2/leverageBracket", "other", "signed")
    def brackets(self, request: FuturesRequest) -> Json:
        values = {"minPositionValue": 0, "maxPositionValue": 1_000_000_000}
        terms = {"initialLeverage": MAX_LEVERAGE, "maintMarginRatio": MAINTENANCE_RATE}
        name = request.market("contractName").id
        return wrap({"contractName": name, "brackets": [{"bracket": 1, **values, **terms}]})

    def held_size(self, symbol: str, quantity: Decimal) -> Decimal:
        return quantity if self.quirks.sizes_in_coins else self.lots(symbol, quantity)

    def order_row(self, order: Order) -> Json:
        quantity = order.quantity or order.filled
        return super().order_row(order) | {
            "clientOrderId": order.client_order_id or "0",
            "type": fapi.kind(order),
            "origQty": quantity,
            "origAmount": self.lots(order.symbol, quantity),
            "executedQty": order.filled,
        }


class UserStream(FuturesService[BitrueQuirks]):
    """The key and the events. The socket is spot's, since here both hosts are one."""

    @route("POST /user_stream/api/v1/listenKey", "listen_key", "signed")
    @route("PUT /user_stream/api/v1/listenKey/{listenKey}", "listen_key", "signed")
    @route("DELETE /user_stream/api/v1/listenKey/{listenKey}", "listen_key", "signed")
    def listen_key(self, request: FuturesRequest) -> Json:
        # The document says both 30 and 60 minutes.
        return manage_key(self.hub, request, min(self.quirks.key_lifetime, 1800))

    def order_changed(self, order: Order, fill: Fill | None) -> None:
        if not (readers := self.hub.readers(FUTURES_CHANNEL, order.account)):
            return
        # With no fill to report, the venue gives the order's own size and price as the last fill.
        last = fill or order
        row = {
            "s": self.engine.contract(order.symbol).name,
            "i": order.number,
            "c": order.client_order_id or order.id,
            "S": order.side,
            "o": fapi.kind(order),
            "q": plain(order.quantity or order.filled, 32),
            "p": plain(order.price or ZERO),
            "ap": plain(order.average_price),
            "x": _execution(order, fill),
            "X": fapi.STATUSES.get(order.status, order.status),
            "l": plain(self.lots(order.symbol, last.quantity), 16),
            "L": plain(last.price or ZERO),
            "z": plain(self.lots(order.symbol, order.filled), 16),
            "n": plain(order.fee),
            "N": order.quote,
            "t": fill.number if fill else 0,
            "T": fill.time if fill else 0,
            **dict.fromkeys("mR", False),
        }
        event = {"e": "ORDER_TRADE_UPDATE", "E": order.updated, "o": row}
        self.hub.publish(readers, "fill" if fill else "order", text_frame(event))

    def balances_changed(self, account: Account, cause: Cause, changes: list[Change]) -> None:
        if readers := self.hub.readers(FUTURES_CHANNEL, account):
            rows = [
                {"a": asset, "bc": plain(moved), "cw": plain(account.balances[asset].free)}
                for asset, moved, _ in changes
            ]
            update = {"B": rows, "m": "NEW" if cause == "order" else cause.upper()}
            event = {"e": "ACCOUNT_UPDATE", "E": self.engine.stamp(), "T": 0, "a": update}
            self.hub.publish(readers, "balance", text_frame(event))


class ContractFeed(ChannelFeed[BitrueQuirks]):
    intervals: ClassVar = {
        **{f"{n}min": n * MINUTE for n in (1, 5, 15, 30, 60)},
        "1day": DAY,
        "1week": WEEK,
    }
    acknowledges = False
    amounts_as_text = True
    envelope: ClassVar[Json] = {"event_rep": "", "status": "ok"}

    def level(self, price: Decimal, size: Decimal) -> list[Any]:
        return [price, size]

    def trade_row(self, trade: Trade) -> Json:
        return {name: value for name, value in super().trade_row(trade).items() if name != "id"}


class SharedFeed(OlderFeed):
    """Futures have spot's older path on a host of their own. Here the channel tells them apart."""

    def __init__(self, dialect: Dialect[BitrueQuirks], engine: FuturesEngine) -> None:
        super().__init__(dialect)
        self._contracts = ContractFeed(dialect)
        engine.listeners.append(self._contracts)

    def receive(self, connection: Connection, message: Json) -> None:
        params = message.get("params")
        if isinstance(params, dict) and str(params.get("channel")).startswith("market_e_"):
            self._contracts.receive(connection, message)
        else:
            super().receive(connection, message)


def _execution(order: Order, fill: Fill | None) -> str:
    if fill:
        return "LIQUIDATION" if of_futures(order).forced else "TRADE"
    return "NEW" if order.is_open else "CANCEL"
