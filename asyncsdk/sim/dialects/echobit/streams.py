"""Echobit's business socket and market socket. On both it is the client that pings."""

from collections.abc import Callable
from typing import ClassVar

from ...books import Account, Fill, Order
from ...engine import Cause, Change
from ...market import Market
from ...refusals import Reason, Refused
from ...sockets import EVERY_MARKET, Connection, gzip_frame, text_frame
from ...tape import MINUTE, Trade
from ...wire import Json, Request
from ..base import Service, route
from ..feed import Feed, Topic
from .public import INTERVALS, book_row, candle_row, ticker_row, trade_row
from .quirks import EchobitQuirks
from .trading import balance_row, fill_row, order_row

_TOPICS = (
    *("coin_current_order", "coin_order_finish", "coin_history_trade", "coin_property"),
    *("coin_plan_order", "contract_current_order", "contract_order_finish"),
    *("contract_position", "contract_property", "contract_can_trade"),
)
_REPLAYED_TRADES = 60
_QUOTES = "quotesData"  # the tickers of all markets
_NAMES = {"book": "depth", "trade": "trade", "candle": "kline"}
_KINDS = {name: kind for kind, name in _NAMES.items()}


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
    intervals: ClassVar = {"3m": 3 * MINUTE} | {k: v for k, v in INTERVALS.items() if k != "8h"}

    @route("GET /uapi/exchange/ws", "socket")
    def connect(self, request: Request, connection: Connection) -> None:
        _open(self, connection, self._request)

    def channel(self, topic: Topic) -> str:
        if topic.kind == "ticker":
            return _QUOTES
        return f"{_NAMES[topic.kind]}.{topic.market.name}.{topic.interval}"

    def traded(self, market: Market, trade: Trade) -> None:
        super().traded(market, trade)
        self.send_soon(Topic("ticker", market))

    def send_state(self, topic: Topic, readers: list[Connection]) -> None:
        market, now = topic.market, self.engine.now()
        if topic.kind == "ticker":
            self._push_tickers(readers, [market])
        elif topic.kind == "book":
            self._push(topic, readers, [book_row(market, 200, now)])
        else:
            self._push(topic, readers, [candle_row(market, self.forming_candle(topic))])

    def send_trade(self, topic: Topic, readers: list[Connection], trade: Trade) -> None:
        self._push(topic, readers, [trade_row(trade)])

    def _push(self, topic: Topic, readers: list[Connection], rows: list[Json]) -> None:
        name = topic.market.name
        head = {"symbol": name, "symbolName": name, "topic": _NAMES[topic.kind]}
        params = {"klineType": topic.interval} if topic.interval else {}
        self._publish(readers, self.channel(topic), topic.kind, head | {"data": rows}, params)

    def _push_tickers(self, readers: list[Connection], markets: list[Market]) -> None:
        shown = (m for m in markets if (m.symbol, "ticker") not in self.hub.refused)
        if rows := [ticker_row(market, self.engine.now()) for market in shown]:
            self._publish(readers, _QUOTES, "ticker", {"topic": _QUOTES, "data": rows}, {})

    def _publish(
        self, readers: list[Connection], channel: str, kind: str, frame: Json, params: Json
    ) -> None:
        tail = {"params": {"realtimeInterval": "24h", **params}, "sendTime": self.engine.now()}
        for reader in readers:  # each has its own subscription id and encoding
            subscription = reader.channels[channel]
            asked = subscription.get("params")
            pack = gzip_frame if isinstance(asked, dict) and asked.get("binary") else text_frame
            self.hub.publish([reader], kind, pack(frame | tail | {"id": subscription.get("id")}))

    def _request(self, connection: Connection, message: Json) -> None:
        name, _, interval = str(message.get("topic")).partition("_")
        known = interval in self.intervals if name == "kline" else not interval
        if known and name == _QUOTES:
            self._request_tickers(connection, message)
        elif known and name in _KINDS:
            for symbol in str(message.get("symbol")).split(","):
                if market := self.dialect.find_listing(symbol):
                    self._request_topic(connection, Topic(_KINDS[name], market, interval), message)
                else:
                    connection.send(_error(-100010, "no such symbol"))
        else:
            connection.send(_BAD_TOPIC)

    def _request_topic(self, connection: Connection, topic: Topic, message: Json) -> None:
        if message["event"] == "cancel":
            connection.channels.pop(self.channel(topic), None)
        elif self.subscribe(connection, topic, message, _BAD_TOPIC):
            if topic.kind == "trade":
                replay = reversed(topic.market.tape.recent(_REPLAYED_TRADES))
                self._push(topic, [connection], [trade_row(trade) for trade in replay])
            else:
                self.send_state(topic, [connection])

    def _request_tickers(self, connection: Connection, message: Json) -> None:
        if message["event"] == "cancel":
            connection.channels.pop(_QUOTES, None)
        elif self.hub.admit(connection, _BAD_TOPIC):
            connection.channels[_QUOTES] = message
            connection.subjects[_QUOTES] = (EVERY_MARKET, "ticker")
            self._push_tickers([connection], self.dialect.listings)


def _pushed_fill(fill: Fill) -> Json:
    """On the socket, ids, times and enums are strings too."""
    row = fill_row(fill) | {"aid": fill.order.account.number}
    return {name: str(value) for name, value in row.items()}
