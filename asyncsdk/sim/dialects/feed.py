"""Public market sockets."""

from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Mapping
from datetime import datetime, timedelta, timezone
from decimal import Decimal
from typing import Any, ClassVar, NamedTuple

from ..market import Market
from ..sockets import Connection, Frame, gzip_frame
from ..tape import Candle, Trade
from ..wire import Json, plain
from .base import Dialect, Q, Service

PACE = 0.02  # seconds over which changes to a book or a ticker are gathered into one frame

_BEIJING = timezone(timedelta(hours=8))


class Topic(NamedTuple):
    kind: str  # book, trade, ticker or candle
    market: Market
    interval: str = ""


class Feed(Service[Q], ABC):
    """Pushes trades and candles at once, and books and tickers at a steady pace."""

    intervals: ClassVar[Mapping[str, int]] = {}

    def __init__(self, dialect: Dialect[Q]) -> None:
        super().__init__(dialect)
        self._wanted: defaultdict[Market, dict[Topic, None]] = defaultdict(dict)
        self._due: set[Topic] = set()

    @abstractmethod
    def channel(self, topic: Topic) -> str:
        """The name under which a connection holds the subscription."""

    @abstractmethod
    def send_state(self, topic: Topic, readers: list[Connection]) -> None:
        """Send a book, a ticker or the forming candle."""

    @abstractmethod
    def send_trade(self, topic: Topic, readers: list[Connection], trade: Trade) -> None: ...

    def subscribe(
        self, connection: Connection, topic: Topic, request: Json, refusal: Frame | None
    ) -> bool:
        """Whether the subscription goes ahead. If it is to be refused, send `refusal`."""
        subject = (topic.market.symbol, topic.kind)
        if not self.hub.admit(connection, refusal, subject):
            return False
        connection.channels[self.channel(topic)] = request
        connection.subjects[self.channel(topic)] = subject
        self._wanted[topic.market][topic] = None
        return True

    def forming_candle(self, topic: Topic) -> Candle:
        return topic.market.tape.forming(self.intervals[topic.interval])

    def book_changed(self, market: Market) -> None:
        if (topic := Topic("book", market)) in self._wanted.get(market, ()):
            self.send_soon(topic)

    def traded(self, market: Market, trade: Trade) -> None:
        for topic in self._wanted.get(market, ()):
            if topic.kind == "ticker":
                self.send_soon(topic)
            elif topic.kind == "candle":
                self._send_now(topic)
            elif topic.kind == "trade" and (readers := self.hub.readers(self.channel(topic))):
                self.send_trade(topic, readers, trade)

    def send_soon(self, topic: Topic) -> None:
        if topic not in self._due and self.hub.readers(self.channel(topic)):
            self._due.add(topic)
            self.hub.timers.later(PACE, lambda: self._send_now(topic))

    def _send_now(self, topic: Topic) -> None:
        self._due.discard(topic)
        if readers := self.hub.readers(self.channel(topic)):
            self.send_state(topic, readers)


class ChannelFeed(Feed[Q]):
    """The gzip protocol with `market_<symbol>_<topic>` channels that Bitrue and ChainUp share."""

    suffixes: ClassVar[Mapping[str, str]] = {
        "book": "depth_step0",
        "trade": "trade_ticker",
        "ticker": "ticker",
        "candle": "kline_",
    }
    acknowledges = True
    amounts_as_text = False  # in trades and tickers
    envelope: ClassVar[Json] = {}

    @abstractmethod
    def level(self, price: Decimal, size: Decimal) -> list[Any]: ...

    def open(self, connection: Connection, interval: float, deadline: float, unit: int = 1) -> None:
        """Serve a new socket, with pings that count time in `unit` milliseconds."""
        connection.on_message = lambda message: self.receive(connection, message or {})
        connection.expect_beats(deadline, connection.close)
        connection.timers.every(
            interval, lambda: connection.send(gzip_frame({"ping": self.engine.now() // unit}))
        )

    def channel(self, topic: Topic) -> str:
        return f"market_{topic.market.name.lower()}_{self.suffixes[topic.kind]}{topic.interval}"

    def send_state(self, topic: Topic, readers: list[Connection]) -> None:
        tick: Json
        if topic.kind == "book":
            tick = {
                name: [self.level(*level) for level in topic.market.depth(side, 30)]
                for name, side in (("buys", "BUY"), ("asks", "SELL"))
            }
        elif topic.kind == "ticker":
            day = topic.market.tape.day()
            tick = self._written(_figures(day) | {"rose": day.change})
        else:
            tick = _candle_row(self.forming_candle(topic))
        self._push(topic, readers, tick)

    def send_trade(self, topic: Topic, readers: list[Connection], trade: Trade) -> None:
        self._push(topic, readers, {"data": [self.trade_row(trade)], "ts": trade.time})

    def trade_row(self, trade: Trade) -> Json:
        value = trade.price * trade.quantity
        return {
            "id": trade.number,
            **self._written({"price": trade.price, "vol": trade.quantity, "amount": value}),
            "side": trade.side,
            "ts": trade.time,
            "ds": f"{datetime.fromtimestamp(trade.time // 1000, _BEIJING):%Y-%m-%d %H:%M:%S}",
        }

    def receive(self, connection: Connection, message: Json) -> None:
        if "pong" in message:
            connection.beat()
        if not isinstance(params := message.get("params"), dict):
            return
        event, channel = message.get("event"), str(params.get("channel"))
        if (topic := self._topic(channel)) is None:
            return  # an unknown channel is met with silence
        reply = {"channel": channel, "cb_id": params.get("cb_id"), "ts": self.engine.now()}
        if event == "unsub":
            connection.channels.pop(channel, None)
        elif event == "sub":
            self._subscribe(connection, topic, reply | {"event_rep": "subed"})
        elif event == "req" and topic.kind in ("trade", "candle"):
            answer = {"event_rep": "rep", "status": "ok", "data": self._history(topic, params)}
            connection.send(gzip_frame(reply | answer))

    def _topic(self, channel: str) -> Topic | None:
        for kind, suffix in self.suffixes.items():
            name, _, interval = channel.removeprefix("market_").rpartition(f"_{suffix}")
            known = interval in self.intervals if kind == "candle" else not interval
            if known and (market := self.dialect.find_listing(name)):
                topic = Topic(kind, market, interval)
                return topic if self.channel(topic) == channel else None
        return None

    def _subscribe(self, connection: Connection, topic: Topic, reply: Json) -> None:
        refusal = gzip_frame(reply | {"status": "error"}) if self.acknowledges else None
        if self.subscribe(connection, topic, {}, refusal):
            if self.acknowledges:
                connection.send(gzip_frame(reply | {"status": "ok"}))
            if topic.kind != "trade":
                self.send_state(topic, [connection])

    def _history(self, topic: Topic, params: Json) -> list[Json]:
        if topic.kind == "trade":
            return [self.trade_row(trade) for trade in topic.market.tape.recent(20)]
        size, before = (_whole(params.get(name)) for name in ("pageSize", "endIdx"))
        span, end = self.intervals[topic.interval], before * 1000 - 1 if before else None
        candles = topic.market.tape.candles(span, min(size or 300, 300), end=end)
        return [_candle_row(candle) for candle in candles]

    def _push(self, topic: Topic, readers: list[Connection], tick: Json) -> None:
        frame = {"channel": self.channel(topic), "ts": self.engine.now(), "tick": tick}
        self.hub.publish(readers, topic.kind, gzip_frame(self.envelope | frame))

    def _written(self, amounts: dict[str, Decimal]) -> Json:
        return {name: plain(v) if self.amounts_as_text else v for name, v in amounts.items()}


def _figures(candle: Candle) -> dict[str, Decimal]:
    prices = {"open": candle.open, "high": candle.high, "low": candle.low, "close": candle.close}
    return prices | {"vol": candle.volume, "amount": candle.quote_volume}


def _candle_row(candle: Candle) -> Json:
    return {"id": candle.time // 1000, **_figures(candle)}


def _whole(value: object) -> int:
    text = str(value)
    return int(text) if text.isdecimal() and len(text) < 20 else 0
