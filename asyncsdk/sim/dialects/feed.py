"""Public market sockets."""

from datetime import datetime, timedelta, timezone
from decimal import Decimal
from typing import Any, ClassVar

from ..market import Market
from ..sockets import Connection, gzip_frame
from ..tape import Trade
from ..wire import Json
from .base import Dialect, Q, Service

BOOK_PACE = 0.02  # seconds over which changes to a book are gathered into one frame

_BEIJING = timezone(timedelta(hours=8))


class Feed(Service[Q]):
    """Pushes whole books, at a pace that does not grow with the rate of orders."""

    def __init__(self, dialect: Dialect[Q]) -> None:
        super().__init__(dialect)
        self._due: set[Market] = set()

    def book_channel(self, market: Market) -> str:
        raise NotImplementedError

    def send_book(self, market: Market, readers: list[Connection]) -> None:
        raise NotImplementedError

    def book_changed(self, market: Market) -> None:
        if market not in self._due and self.hub.readers(self.book_channel(market)):
            self._due.add(market)
            self.hub.timers.later(BOOK_PACE, lambda: self._push_book(market))

    def _push_book(self, market: Market) -> None:
        self._due.discard(market)
        if readers := self.hub.readers(self.book_channel(market)):
            self.send_book(market, readers)


class ChannelFeed(Feed[Q]):
    """The gzip protocol with `market_<symbol>_<topic>` channels that Bitrue and ChainUp share."""

    book_topic = "depth_step0"
    has_trades = True
    acknowledges = True
    envelope: ClassVar[Json] = {}

    def level(self, price: Decimal, size: Decimal) -> list[Any]:
        raise NotImplementedError

    def trade_row(self, trade: Trade) -> Json:
        return {
            "id": trade.number,
            "price": trade.price,
            "vol": trade.quantity,
            "amount": trade.price * trade.quantity,
            "side": trade.side,
            "ts": trade.time,
            "ds": f"{datetime.fromtimestamp(trade.time // 1000, _BEIJING):%Y-%m-%d %H:%M:%S}",
        }

    def open(self, connection: Connection, interval: float, deadline: float, unit: int = 1) -> None:
        """Serve a new socket, with pings that count time in `unit` milliseconds."""
        connection.on_message = lambda message: self.receive(connection, message or {})
        connection.expect_beats(deadline, connection.close)
        connection.timers.every(
            interval, lambda: connection.send(gzip_frame({"ping": self.engine.now() // unit}))
        )

    def book_channel(self, market: Market) -> str:
        return _channel(market, self.book_topic)

    def send_book(self, market: Market, readers: list[Connection]) -> None:
        tick = {
            name: [self.level(*level) for level in market.depth(side, 30)]
            for name, side in (("buys", "BUY"), ("asks", "SELL"))
        }
        self.hub.publish(readers, "book", self._push(self.book_channel(market), tick))

    def traded(self, market: Market, trade: Trade) -> None:
        channel = _channel(market, "trade_ticker")
        if self.has_trades and (readers := self.hub.readers(channel)):
            tick = {"data": [self.trade_row(trade)], "ts": trade.time}
            self.hub.publish(readers, "trade", self._push(channel, tick))

    def _push(self, channel: str, tick: Json) -> bytes:
        frame = {"channel": channel, "ts": self.engine.now(), "tick": tick}
        return gzip_frame(self.envelope | frame)

    def receive(self, connection: Connection, message: Json) -> None:
        if "pong" in message:
            connection.beat()
        if not isinstance(params := message.get("params"), dict):
            return
        event, channel = message.get("event"), str(params.get("channel"))
        if event == "unsub":
            connection.channels.pop(channel, None)
        reply = {"channel": channel, "cb_id": params.get("cb_id"), "ts": self.engine.now()}
        for market in self.engine.markets.values():  # any other channel is met with silence
            is_book = channel == self.book_channel(market)
            is_trades = self.has_trades and channel == _channel(market, "trade_ticker")
            if event == "req" and is_trades:
                rows = [self.trade_row(trade) for trade in market.tape.recent(20)]
                answer = {"event_rep": "rep", "status": "ok", "data": rows}
                connection.send(gzip_frame(reply | answer))
            elif event == "sub" and (is_book or is_trades):
                subscribed = self._subscribe(connection, channel, reply)
                if subscribed and is_book:
                    self.send_book(market, [connection])

    def _subscribe(self, connection: Connection, channel: str, reply: Json) -> bool:
        refusal = gzip_frame(reply | {"event_rep": "subed", "status": "error"})
        if not self.hub.admit(connection, refusal if self.acknowledges else None):
            return False
        connection.channels[channel] = {}
        if self.acknowledges:
            connection.send(gzip_frame(reply | {"event_rep": "subed", "status": "ok"}))
        return True


def _channel(market: Market, topic: str) -> str:
    return f"market_{market.base.lower()}{market.quote.lower()}_{topic}"
