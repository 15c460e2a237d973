"""Bitrue's listen keys, user stream and two market streams."""

from decimal import Decimal
from itertools import count
from typing import Any, ClassVar

from ...books import ZERO, Account, Fill, Order
from ...engine import Cause, Change
from ...refusals import Reason, Refused
from ...sockets import Connection, Hub, text_frame
from ...tape import DAY, HOUR, MINUTE, WEEK
from ...wire import Json, Request, plain
from ..base import Dialect, Service, route
from ..feed import ChannelFeed
from .quirks import BitrueQuirks
from .wallet import wrap

FUTURES_CHANNEL = "user_account_update"

_ORDERS = "user_order_update"
_BALANCES = "user_balance_update"
_STATUSES = {"OPEN": 1, "FILLED": 2, "PARTIALLY_FILLED": 3, "CANCELED": 4}


def manage_key(hub: Hub, request: Request, lifetime: float) -> Json:
    """A listen key's three calls are the same for spot and for futures."""
    if request.method == "POST":
        return wrap({"listenKey": hub.keys.grant(request.account, lifetime)})
    if (key := request.text("listenKey")) != hub.keys.of(request.account):
        raise Refused(Reason.BAD_PARAMETER, "no such listen key", code=-1150)
    if request.method == "PUT":
        hub.keys.grant(request.account, lifetime)
    else:
        hub.keys.end(request.account)
        for connection in list(hub.connections):
            if connection.listen_key == key:
                connection.close()
    return {"msg": "succ", "code": 200}


class UserStream(Service[BitrueQuirks]):
    def __init__(self, dialect: Dialect[BitrueQuirks]) -> None:
        super().__init__(dialect)
        self._event_ids = count(800_000_000_000_000_001)

    @route("POST /poseidon/api/v1/listenKey", "listen_key", "key")
    @route("PUT /poseidon/api/v1/listenKey/{listenKey}", "listen_key", "key")
    @route("DELETE /poseidon/api/v1/listenKey/{listenKey}", "listen_key", "key")
    def listen_key(self, request: Request) -> Json:
        return manage_key(self.hub, request, self.quirks.key_lifetime)

    @route("GET /stream", "socket")
    def connect(self, request: Request, connection: Connection) -> None:
        connection.is_private = True
        connection.listen_key = request.text("listenKey")
        connection.account = self.hub.keys.live().get(connection.listen_key)
        if connection.account is None:
            raise Refused(Reason.BAD_PARAMETER, "no such listen key", code=-1150)
        connection.on_message = lambda message: self._receive(connection, message or {})
        connection.expect_beats(self.quirks.pong_deadline, connection.close)
        connection.timers.later(self.quirks.connection_lifetime, lambda: connection.close(1001))
        connection.timers.every(
            self.quirks.ping_interval,
            lambda: connection.send(text_frame({"event": "ping", "ts": str(self.engine.now())})),
        )

    def order_changed(self, order: Order, fill: Fill | None) -> None:
        if not (readers := self.hub.readers(_ORDERS, order.account)):
            return
        event = {
            "e": "ORDER",
            "i": order.number,
            "iStr": order.id,
            "E": order.updated,
            "I": next(self._event_ids),
            "u": order.account.number,
            "s": (order.base + order.quote).lower(),
            "S": 1 if order.side == "BUY" else 2,
            "o": 1 if order.price else 2,
            "q": plain(order.quantity or ZERO),
            "p": plain(order.price or ZERO),
            "X": _STATUSES[order.status],
            "x": 3 if fill else 1 if order.is_open else 2 if order.price else 4,
            "z": plain(order.filled),
            "Y": plain(order.filled_quote),
            "n": plain(fill.fee) if fill else "0",
            "N": (fill.fee_asset if fill else order.quote).lower(),
            "O": order.time,
        }
        if order.client_order_id:
            event["C"] = order.client_order_id
        if fill:
            event |= {"l": plain(fill.quantity), "L": plain(fill.price)}
            event |= {"t": fill.number, "T": fill.time}
        if self.quirks.documented_frames:
            event = _as_documented(event, order, fill)
        self.hub.publish(readers, "fill" if fill else "order", text_frame(event))

    def balances_changed(self, account: Account, cause: Cause, changes: list[Change]) -> None:
        if not (readers := self.hub.readers(_BALANCES, account)):
            return
        now = self.engine.stamp()
        second, whole = now // 1000 * 1000, self.quirks.documented_frames
        entries = []
        for change in changes:
            free, locked = account.balances[change.asset]
            entry: Json = {"a": change.asset.lower(), "T": 0, "t": 0}
            if change.free or whole:  # the live venue sends only the half that moved
                entry |= {"F": plain(free, 16), "f": plain(change.free, 16), "T": second}
            if change.locked or whole:
                entry |= {"L": plain(locked, 16), "l": plain(change.locked, 16), "t": second}
            entries.append(entry)
        event = {
            "e": "BALANCE",
            "x": f"OutboundAccountPosition{cause.title()}Event",
            "E": now,
            "I": next(self._event_ids),
            "i": now,
            "B": entries,
            "u": account.number,
        }
        self.hub.publish(readers, "balance", text_frame(event))

    def _receive(self, connection: Connection, message: Json) -> None:
        event, params = message.get("event"), message.get("params")
        channel = str(params.get("channel")) if isinstance(params, dict) else ""
        if event == "pong":
            connection.beat()
        elif event == "unsub":
            connection.channels.pop(channel, None)
            connection.send(self._ack(event, channel, "ok"))
        elif event == "sub" and channel not in (_ORDERS, _BALANCES, FUTURES_CHANNEL):
            connection.send(self._ack(event, channel, "error"))
        elif event == "sub" and self.hub.admit(connection, self._ack(event, channel, "error")):
            connection.channels[channel] = {}
            connection.send(self._ack(event, channel, "ok"))

    def _ack(self, event: str, channel: str, status: str) -> str:
        head = {"event": channel}
        if self.quirks.documented_frames:
            head = {"channel": channel} | ({"event_rep": "subed"} if event == "sub" else {})
        return text_frame({**head, "status": status, "ts": self.engine.now()})


class BookFeed(ChannelFeed[BitrueQuirks]):
    suffixes: ClassVar = {"book": "simple_depth_step0"}

    @route("GET /market/ws", "socket")
    def connect(self, request: Request, connection: Connection) -> None:
        self.open(connection, self.quirks.ping_interval, min(self.quirks.pong_deadline, 60))

    def level(self, price: Decimal, size: Decimal) -> list[Any]:
        return [plain(price), plain(size)]


class OlderFeed(ChannelFeed[BitrueQuirks]):
    """The older address is the only one with trades, tickers and candles."""

    intervals: ClassVar = {
        **{f"{n}min": n * MINUTE for n in (1, 5, 15, 30)},
        **{f"{n}h": n * HOUR for n in (1, 2, 4, 6, 8, 12)},
        "1d": DAY,
        "1w": WEEK,
    }

    @route("GET /kline-api/ws", "socket")
    def connect(self, request: Request, connection: Connection) -> None:
        self.open(connection, self.quirks.ping_interval, self.quirks.pong_deadline)

    def level(self, price: Decimal, size: Decimal) -> list[Any]:
        return [plain(price), size]


def _as_documented(event: Json, order: Order, fill: Fill | None) -> Json:
    status = "NEW" if order.status == "OPEN" else order.status
    no_fill = {"l": "0", "L": "0", "t": -1, "T": order.updated}
    return {
        **no_fill,
        **{key: value for key, value in event.items() if key not in ("C", "iStr")},
        "e": "executionReport",
        "I": str(event["I"]),
        "s": order.base + order.quote,
        "c": order.client_order_id or "",
        "S": order.side,
        "o": order.type,
        "x": "TRADE" if fill else status,
        "X": status,
        "N": fill.fee_asset if fill else None,
    }
