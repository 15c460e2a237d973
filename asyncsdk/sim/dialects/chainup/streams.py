"""ChainUp's user stream, which leaves much out, and its market stream."""

from decimal import Decimal
from typing import Any, ClassVar

from ...books import ZERO, Account, Fill, Order
from ...engine import Cause, Change
from ...sockets import Connection, gzip_frame, text_frame
from ...wire import Json, Request, plain
from ..base import Service, route
from ..feed import ChannelFeed
from .public import INTERVALS
from .quirks import ChainUpQuirks
from .trading import order_type

_CHANNEL = "user"
_STATUSES = {"PARTIALLY_FILLED": "PART_FILLED", "CANCELING": "PENDING_CANCEL"}


class UserStream(Service[ChainUpQuirks]):
    @route("GET /spotws_user/userData/ws", "socket")
    def connect(self, request: Request, connection: Connection) -> None:
        connection.is_private = True
        connection.account = account = self.dialect.account_for(request.headers.get("api-key"))
        connection.on_message = lambda message: self._receive(connection, account, message or {})
        connection.expect_beats(self.quirks.ping_deadline, connection.close)
        connection.send("connect success")

    def order_changed(self, order: Order, fill: Fill | None) -> None:
        if order.price is None or order.status == "OPEN":
            return  # neither market orders nor new orders are announced
        if not (readers := self.hub.readers(_CHANNEL, order.account)):
            return
        size, price, fee = (fill.quantity, fill.price, fill.fee) if fill else (ZERO, ZERO, ZERO)
        event = {
            "e": "executionReport",
            "E": order.updated,
            "s": order.base + order.quote,
            "i": order.id,
            "S": order.side,
            "o": order_type(order),
            "p": plain(order.price),
            "q": plain(order.quantity or ZERO),
            "P": "0",
            "x": "STATUS",
            "X": _STATUSES.get(order.status, order.status),
            "l": plain(size, 16),
            "L": plain(price, 16),
            "Y": plain(size * price, 16),
            "n": plain(fee, 16),
            "z": plain(order.filled),
            "Z": plain(order.filled_quote),
            "Q": plain(order.filled),
            "O": order.time // 1000 * 1000,
            "T": order.updated,
        }
        self.hub.publish(readers, "fill" if fill else "order", gzip_frame(event))

    def balances_changed(self, account: Account, cause: Cause, changes: list[Change]) -> None:
        if readers := self.hub.readers(_CHANNEL, account):
            balances = ((change.asset, *account.balances[change.asset]) for change in changes)
            rows = [{"a": a, "f": plain(free), "l": plain(locked)} for a, free, locked in balances]
            now = self.engine.stamp()
            event = {"e": "outboundAccountPosition", "E": now, "u": now, "B": rows}
            self.hub.publish(readers, "balance", gzip_frame(event))

    def _receive(self, connection: Connection, account: Account, message: Json) -> None:
        event = message.get("event")
        if "ping" in message:
            connection.beat()
            connection.send(text_frame({"pong": self.engine.now()}))
        elif event == "unsub":
            connection.channels.clear()
        elif event == "sub" and message.get("token") != account.api_key:
            connection.send("sub fail")
        elif event == "sub" and self.hub.admit(connection, "sub fail"):
            connection.channels[_CHANNEL] = {}
            connection.send("sub success")


class MarketFeed(ChannelFeed[ChainUpQuirks]):
    intervals = INTERVALS
    acknowledges = False
    amounts_as_text = True
    envelope: ClassVar[Json] = {"event_rep": "", "data": None, "status": "ok"}

    @route("GET /kline-api/ws", "socket")
    def connect(self, request: Request, connection: Connection) -> None:
        self.open(connection, self.quirks.ping_interval, self.quirks.pong_deadline, unit=1000)

    def receive(self, connection: Connection, message: Json) -> None:
        if "ping" in message:
            connection.close()  # on this socket only the server may ping
        else:
            super().receive(connection, message)

    def level(self, price: Decimal, size: Decimal) -> list[Any]:
        return [price, size]
