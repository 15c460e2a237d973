"""ChainUp's futures: contracts throughout, two shapes of an order, and a sparse socket."""

from ...books import ZERO, Account, Fill, Order
from ...dialects.base import route
from ...dialects.chainup.quirks import ChainUpQuirks
from ...dialects.fapi import wrap
from ...engine import Cause, Change
from ...refusals import Reason, Refused
from ...sockets import Connection, gzip_frame, text_frame
from ...wire import Json, plain
from ..books import FuturesAccount, Position
from ..contract import MAX_LEVERAGE, Contract
from ..service import FuturesRequest, FuturesService
from . import fapi

_CHANNEL = "position_order"


class Public(fapi.Public[ChainUpQuirks]):
    candle_time_unit = 1000

    @route("GET /fapi/v1/ticker", "ticker")
    def ticker(self, request: FuturesRequest) -> Json:
        row = super().ticker(request)
        return row | {side: plain(row[side]) for side in ("buy", "sell")}

    @route("GET /fapi/v1/ticker_all", "ticker")
    def tickers(self, request: FuturesRequest) -> Json:
        return {c.name.lower(): self.ticker_row(c) for c in self.engine.contracts}

    def book_time(self) -> None:
        return None

    def contract_row(self, contract: Contract) -> Json:
        extra = {"contractId": contract.number, "minLever": 1, "maxLever": MAX_LEVERAGE}
        return super().contract_row(contract) | extra | {"marginCoin": contract.quote}


class Trading(fapi.Trading[ChainUpQuirks]):
    @route("POST /fapi/v1/order", "place", "signed")
    def place(self, request: FuturesRequest) -> Json:
        account, contract = request.account, request.market("contractName")
        is_market = request.choice("type", ("LIMIT", "MARKET")) == "MARKET"
        closes = request.choice("open", ("OPEN", "CLOSE")) == "CLOSE"
        mode = fapi.MARGIN_MODES[request.choice("positionType", fapi.MARGIN_MODES)]
        if mode != account.setting(contract.symbol).mode:
            raise Refused(Reason.OTHER_MARGIN_MODE)
        volume, in_money = request.amount("volume"), is_market and not closes
        unheeded = self.quirks.net_ignores_close and account.is_net(contract.symbol)
        order = self.engine.place(
            account,
            contract,
            request.choice("side", ("BUY", "SELL")),
            price=None if is_market else request.amount("price"),
            quantity=None if in_money else volume * contract.size,
            quote_quantity=volume if in_money else None,
            time_in_force=request.choice("timeInForce", ("GTC", "IOC", "FOK", "POST_ONLY"), "GTC"),
            client_order_id=self.client_id(request),
            reduce_only=closes and not unheeded,
        )
        return {"orderId": order.number}

    @route("POST /fapi/v1/cancel", "cancel", "signed", pools=("futures_cancel",))
    def cancel(self, request: FuturesRequest) -> Json:
        order = request.order("orderId", request.market("contractName").symbol)
        if not order.is_open:
            raise Refused(Reason.ORDER_CLOSED, order.status)
        if order.status != "CANCELING":
            self.engine.begin_cancel(order)
            self.hub.timers.later(self.quirks.cancel_delay, lambda: self._finish_cancel(order))
        return {"orderId": order.number}

    @route("POST /fapi/v1/cancel_all", "cancel", "signed")
    def cancel_all(self, request: FuturesRequest) -> Json:
        """Whether a contract narrows it is unknown, so this takes the worse reading."""
        self.engine.cancel_all(request.account, None)
        return wrap(None)

    @route("GET /fapi/v1/order", "order", "signed")
    def order(self, request: FuturesRequest) -> Json | list[Json]:
        if self.quirks.refuse_client_id_lookup:
            request.text("orderId")
        order = request.order("clientOrderId", request.market("contractName").symbol)
        fills = [
            {"tradeId": fill.number, "price": fill.price, "commission": fill.fee}
            | {"qty": self.lots(fill.symbol, fill.quantity), "commissionCoin": fill.fee_asset}
            for fill in order.listed_fills
        ]
        row = self.order_row(order) | {"fills": fills}
        return [row] if self.quirks.other_shapes else row

    @route("GET /fapi/v1/openOrders", "open_orders", "signed")
    def open_orders(self, request: FuturesRequest) -> Json | list[Json]:
        rows = [
            self.order_row(order) | {"clientId": order.client_order_id or "0"}
            for order in request.account.open_index.select(None)
            if request.get("contractName") in (None, self.name(order.symbol))
        ]
        return wrap(None) if self.quirks.other_shapes and not rows else rows

    @route("POST /fapi/v1/orderHistorical", "orders", "signed")
    def past_orders(self, request: FuturesRequest) -> list[Json]:
        symbol = request.symbol("contractName")
        return [
            self.record_row(order)
            | {"orderId": order.number, "contractName": self.name(order.symbol)}
            | {"openOrClose": fapi.action(order), "fee": order.fee}
            | {"ctimeMs": fapi.whole_seconds(order.time)}
            for order in self.page(request, request.account.closed_index, symbol, 500)
        ]

    @route("GET /fapi/v1/myTrades", "fills", "signed")
    def fills(self, request: FuturesRequest) -> list[Json]:
        fills = self.page(request, request.account.fill_index, request.symbol("contractName"), 500)
        return [self.fill_row(fill) | {"time": fapi.whole_seconds(fill.time)} for fill in fills]

    @route("GET /fapi/v1/account", "balances", "signed")
    def account(self, request: FuturesRequest) -> Json:
        return self.statement(request.account)

    @route("POST /fapi/v1/edit_lever", "leverage", "signed")
    def set_leverage(self, request: FuturesRequest) -> Json:
        contract, leverage = request.market("contractName"), request.whole("nowLevel")
        self.engine.set_leverage(request.account, contract, leverage)
        return wrap(None)

    @route("POST /fapi/v1/edit_user_margin_model", "leverage", "signed")
    def set_margin_mode(self, request: FuturesRequest) -> Json:
        mode = fapi.MARGIN_MODES[request.choice("marginModel", fapi.MARGIN_MODES)]
        self.engine.set_margin_mode(request.account, request.market("contractName"), mode)
        return wrap(None)

    @route("POST /fapi/v1/edit_user_position_model", "leverage", "signed")
    def set_position_mode(self, request: FuturesRequest) -> Json:
        net = request.choice("positionModel", ("1", "2")) == "1"
        self.engine.set_net(request.account, request.market("contractName"), net)
        return wrap(None)

    def order_row(self, order: Order) -> Json:
        return super().order_row(order) | {
            "contractName": self.name(order.symbol),
            "type": order.type,
            "timeInForce": "" if fapi.kind(order) == order.type else order.time_in_force,
            "origQty": order.quote_quantity or self.lots(order.symbol, order.quantity),
            "executedQty": self.lots(order.symbol, order.filled),
        }

    def _finish_cancel(self, order: Order) -> None:
        if order.is_open:
            self.engine.cancel(order)


class UserStream(FuturesService[ChainUpQuirks]):
    @route("GET /position_order/ws", "socket")
    def connect(self, request: FuturesRequest, connection: Connection) -> None:
        if not self.quirks.user_socket:
            raise Refused(Reason.NO_ROUTE)
        account = self.engine.account(self.dialect.account_for(request.headers.get("api-key")))
        connection.is_private, connection.account = True, account
        connection.on_message = lambda message: self._receive(connection, account, message or {})
        connection.expect_beats(self.quirks.ping_deadline, connection.close)
        connection.timers.every(1, lambda: self._send_adl_prices(connection, account))
        connection.send("connect success")

    def order_changed(self, order: Order, fill: Fill | None) -> None:
        if not (readers := self.hub.readers(_CHANNEL, order.account)):
            return
        contract = self.engine.contract(order.symbol)
        row = {
            "orderId": order.id,
            "contractId": contract.number,
            "contractName": contract.id,
            "symbol": f"{order.base}-{order.quote}",
            "type": fapi.TYPE_CODES[fapi.kind(order)],
            "price": order.price or ZERO,
            "volume": order.quote_quantity or self.lots(order.symbol, order.quantity),
            "dealVolume": contract.lots(order.filled),
            "avgPrice": order.average_price,
            "tradeFee": order.fee,
            "orderAction": {"OPEN": "1", "CANCELED": "2"}.get(order.status, "3"),
        }
        frame = gzip_frame({"channel": "order", "order": row})
        self.hub.publish(readers, "fill" if fill else "order", frame)

    def balances_changed(self, account: Account, cause: Cause, changes: list[Change]) -> None:
        self._account_update(self.engine.account(account), "balance", {"et": "DEFAULT"})

    def position_changed(self, account: FuturesAccount, before: Position, now: Position) -> None:
        """Only a new position names its contract. Later frames give its id and what changed."""
        if not self.hub.readers(_CHANNEL, account):
            return
        old, new = self._position_row(before), self._position_row(now)
        change, row = "CREATE", new
        if not now.quantity:
            change, row = "DELETE", {}
        elif before.quantity:
            change, row = "UPDATE", {name: new[name] for name in new if new[name] != old[name]}
        self._account_update(account, "position", {"et": change, "p": {"id": now.number} | row})

    def _position_row(self, position: Position) -> Json:
        contract = self.engine.contract(position.symbol)
        return {
            "cid": contract.number,
            "cn": contract.id,
            "pt": fapi.MARGIN_CODES[position.margin_mode],
            "s": fapi.POSITION_SIDES[position.side],
            "l": position.leverage,
            "pv": contract.lots(position.quantity),
            "op": position.entry_price,
            "hm": position.margin,
            "ra": position.realized,
        }

    def _account_update(self, account: FuturesAccount, kind: str, change: Json) -> None:
        if readers := self.hub.readers(_CHANNEL, account):
            wallets = {asset: self.engine.wallet(account, asset) for asset in account.balances}
            rows = [
                {"c": asset, "an": plain(wallet.free), "la": plain(wallet.order_margin)}
                | {"pn": plain(wallet.margin("ISOLATED"))}
                for asset, wallet in wallets.items()
            ]
            head = {"channel": "ACCOUNT_UPDATE", "uid": account.number}
            event = head | {"t": str(self.engine.stamp()), "d": change | {"a": rows}}
            self.hub.publish(readers, kind, gzip_frame(event))

    def _send_adl_prices(self, connection: Connection, account: FuturesAccount) -> None:
        rows = [
            {"id": position.number, "al": 1, "ha": position.margin}
            | {"rp": account.liquidation_price(position), "tp": self.engine.contract(symbol).mark}
            for (symbol, _), position in account.positions.items()
        ]
        if rows and _CHANNEL in connection.channels:
            connection.send(gzip_frame({"uid": account.number, "channel": "ADL_PRICE", "l": rows}))

    def _receive(self, connection: Connection, account: Account, message: Json) -> None:
        event, has_broker = message.get("event"), isinstance(message.get("broker"), int)
        if "ping" in message:
            connection.beat()
            connection.send(text_frame({"pong": self.engine.now()}))
        elif event == "unsub":
            connection.channels.clear()
        elif event == "sub" and not (has_broker and message.get("apiKey") == account.api_key):
            connection.send("sub fail")
        elif event == "sub" and self.hub.admit(connection, "sub fail"):
            connection.channels[_CHANNEL] = {}
            connection.send("sub success")
