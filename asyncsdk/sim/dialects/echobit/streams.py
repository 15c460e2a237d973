"""Echobit's business socket and market socket. On both it is the client that pings."""

from collections.abc import Callable

from ...books import Account, Fill, Order
from ...engine import Cause, Change
from ...market import Market
from ...refusals import Reason, Refused
from ...sockets import Connection, gzip_frame, text_frame
from ...tape import Trade
from ...wire import Json, Request
from ..base import Service, route
from ..feed import Feed
from .public import book_row, trade_row
from .quirks import EchobitQuirks
from .trading import balance_row, fill_row, order_row

_TOPICS = (
    *("coin_current_order", "coin_order_finish", "coin_history_trade", "coin_property"),
    *("coin_plan_order", "contract_current_order", "contract_order_finish"),
    *("contract_position", "contract_property", "contract_can_trade"),
)
_REPLAYED_TRADES = 60


def _error(code: int, text: str) -> str:
    return text_frame({"code": str(code), "desc": text})


_BAD_TOPIC = _error(-10004, "no such topic")


def _open(
    service: Service[EchobitQuirks],
    connection: Connection,
    on_request: Callable[[Connection, Json], None],
) -> None:
    def receive(message: Json | None) -> None:
        if message is None:
            connection.send(_error(-10001, "not JSON"))
        elif "ping" in message:
            connection.beat()
            connection.send(text_frame({"pong": service.engine.now()}))  # its clock, not an echo
        elif message.get("event") in ("sub", "cancel"):
            on_request(connection, message)
        elif "pong" not in message:
            connection.send(_error(-10002, "no such event"))

    connection.on_message = receive
    connection.expect_beats(service.quirks.ping_deadline, connection.abort)


class UserStream(Service[EchobitQuirks]):
    @route("GET /uapi/ws/information", "socket", "signed", pools=("connections",))
    def connect(self, request: Request, connection: Connection) -> None:
        others = sum(other.account is request.account for other in self.hub.connections)
        if others >= self.quirks.max_connections:
            raise Refused(Reason.RATE_LIMITED, "too many connections")
        connection.is_private, connection.account = True, request.account
        _open(self, connection, self._request)

    def order_changed(self, order: Order, fill: Fill | None) -> None:
        account = order.account
        if fill:
            self._push(account, "coin_history_trade", "fill", lambda: [_pushed_fill(fill)])
        topic = "coin_current_order" if order.is_open else "coin_order_finish"
        extra = {"aid": account.number, "clientOrderId": order.client_order_id or ""}
        self._push(account, topic, "order", lambda: [order_row(order) | extra])

    def balances_changed(self, account: Account, cause: Cause, changes: list[Change]) -> None:
        def rows() -> list[Json]:
            return [balance_row(self.engine, account, change.asset) for change in changes]

        self._push(account, "coin_property", "balance", rows)

    def _push(
        self, account: Account, topic: str, kind: str, rows: Callable[[], list[Json]]
    ) -> None:
        if readers := self.hub.readers(topic, account):
            frame = {"code": "200", "topic": topic, "event": "sub", "data": rows()}
            self.hub.publish(readers, kind, text_frame(frame))

    def _request(self, connection: Connection, message: Json) -> None:
        topic = str(message.get("topic"))
        if topic not in _TOPICS:
            connection.send(_BAD_TOPIC)
        elif message["event"] == "cancel":
            connection.channels.pop(topic, None)
            connection.send(text_frame({"code": "200", "topic": topic, "event": "canceled"}))
        elif self.hub.admit(connection, _BAD_TOPIC):
            connection.channels[topic] = {}
            connection.send(text_frame({"code": "200", "topic": topic, "event": "subbed"}))


class MarketFeed(Feed[EchobitQuirks]):
    @route("GET /uapi/exchange/ws", "socket")
    def connect(self, request: Request, connection: Connection) -> None:
        _open(self, connection, self._request)

    def book_channel(self, market: Market) -> str:
        return f"depth.{market.symbol}"

    def send_book(self, market: Market, readers: list[Connection]) -> None:
        self._push(readers, "depth", market, [book_row(market, 200, self.engine.now())])

    def traded(self, market: Market, trade: Trade) -> None:
        if readers := self.hub.readers(f"trade.{market.symbol}"):
            self._push(readers, "trade", market, [trade_row(trade)])

    def _push(
        self, readers: list[Connection], topic: str, market: Market, rows: list[Json]
    ) -> None:
        for reader in readers:  # each has its own subscription id and encoding
            subscription = reader.channels[f"{topic}.{market.symbol}"]
            params = subscription.get("params")
            frame = {
                "symbol": market.base + market.quote,
                "symbolName": market.base + market.quote,
                "topic": topic,
                "params": {"realtimeInterval": "24h"},
                "data": rows,
                "sendTime": self.engine.now(),
                "id": subscription.get("id"),
            }
            pack = gzip_frame if isinstance(params, dict) and params.get("binary") else text_frame
            self.hub.publish([reader], "book" if topic == "depth" else "trade", pack(frame))

    def _request(self, connection: Connection, message: Json) -> None:
        if (topic := message.get("topic")) not in ("depth", "trade"):
            connection.send(_BAD_TOPIC)
            return
        for name in str(message.get("symbol")).split(","):
            if (market := self.dialect.find_market(name)) is None:
                connection.send(_error(-100010, "no such symbol"))
            elif message["event"] == "cancel":
                connection.channels.pop(f"{topic}.{market.symbol}", None)
            elif self.hub.admit(connection, _BAD_TOPIC):
                connection.channels[f"{topic}.{market.symbol}"] = message
                if topic == "depth":
                    self.send_book(market, [connection])
                else:
                    replay = reversed(market.tape.recent(_REPLAYED_TRADES))
                    self._push([connection], "trade", market, [trade_row(t) for t in replay])


def _pushed_fill(fill: Fill) -> Json:
    """On the socket, ids, times and enums are strings too."""
    row = fill_row(fill) | {"aid": fill.order.account.number}
    return {name: str(value) for name, value in row.items()}
