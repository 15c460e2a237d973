"""Public trades, oldest first and each once, whatever their ids are worth."""

import time
from collections import OrderedDict
from collections.abc import Iterable
from typing import Any

from msgspec import structs

from asyncsdk.errors import Unsupported
from asyncsdk.market.feeds import Feeds
from asyncsdk.market.watch import Outlet, Watch
from asyncsdk.model import Market, Ticker, Trade

_POLLED = 200
_SMALLEST_CAP = 100  # a list this long may have been cut, whatever was asked for
_REMEMBERED = 5000
_LONGEST_BURST = 2.0  # seconds; equal trades bear one time, so they come no further apart
_NO_ID = ("", "0", "-1")


def tidy_trades(trades: Iterable[Trade]) -> list[Trade]:
    real = [
        structs.replace(trade, id=None) if trade.id in _NO_ID else trade
        for trade in trades
        if trade.price > 0 and trade.quantity > 0
    ]
    if len(real) > 1:
        real.sort(key=lambda trade: (trade.time, len(trade.id or ""), trade.id or ""))
    return real


class SeenTrades:
    """Tells new trades from repeats.

    Trades that differ in anything are different. Equal ones with a sound id are one trade. Without
    such an id they are counted: a listing (one poll, or one run of frames) that holds three where
    two were delivered has one that is new.
    """

    def __init__(self) -> None:
        self._delivered: OrderedDict[Trade, int] = OrderedDict()
        self._listed: dict[Trade, int] = {}
        self._last_id: str | None = None
        self._ids_repeat = False

    def __contains__(self, trade: Trade) -> bool:
        return trade in self._delivered

    def begin_listing(self) -> None:
        self._listed.clear()

    def sift(self, trades: Iterable[Trade]) -> list[Trade]:
        new = []
        for trade in trades:
            delivered = self._delivered.get(trade, 0)
            if not delivered and trade.id is not None and trade.id == self._last_id:
                self._ids_repeat = True
            listed = 1
            if trade.id is None or self._ids_repeat:
                listed = self._listed[trade] = self._listed.get(trade, 0) + 1
            if listed > delivered:
                self._delivered[trade], self._last_id = listed, trade.id
                new.append(trade)
        while len(self._delivered) > _REMEMBERED:
            self._listed.pop(self._delivered.popitem(last=False)[0], None)
        return new


class TradeWatch(Watch):
    """REST and a socket can give one trade different ids and times, so the two are never mixed.

    What a channel missed is reported as a `Gap`, and not recovered.
    """

    polls_when_stalled = False

    def __init__(self, feeds: Feeds, outlet: Outlet, market: Market) -> None:
        socket = self._socket = feeds.adapter.market_socket
        super().__init__(feeds, outlet, [market], socket.trade_channel(market) if socket else None)
        self._seen = SeenTrades()
        self._oldest: int | None = None  # of the first poll that listed any
        self._newest = 0  # the last trade that was delivered, or that a Gap covered
        self._listening_since = time.monotonic()
        self._broken_at: float | None = None
        self._last_batch: list[Trade] = []  # the channel's, since the last check or break
        self._ticker: Ticker | None = None  # of the last check, where REST lists no trades

    def on_lost(self, reason: str) -> None:
        if self._broken_at is None and self._is_subscribed and self.connection is not None:
            self._broken_at = self.connection.heard_at or time.monotonic()
        super().on_lost(reason)

    def on_restored(self) -> None:
        if self._broken_at is not None:
            start, self._broken_at = self._clock.at(self._broken_at), None
            self._say_gap("trades made while the socket was down are not recovered", start)
        self._listening_since = time.monotonic()
        super().on_restored()

    def _take(self, message: Any, frame: bytes) -> bool:
        assert self._socket is not None
        sent = tidy_trades(self._socket.trades(message, self._market))
        goes_back = sent and sent[0].time < self._newest and sent[0] in self._seen
        if goes_back or time.monotonic() - self._heard_at > min(_LONGEST_BURST, self._quiet):
            self._seen.begin_listing()  # this may be a replay
        trades = self._seen.sift(sent)
        if not trades:
            return False
        if self.stall and self.polled_at is not None:
            self._say_gap(
                "trades made before the channel came back", self._clock.at(self.polled_at)
            )
        for trade in trades:
            self._outlet.put(trade)
        self._newest, self._last_batch = trades[-1].time, trades
        return True

    async def _read(self) -> bool:
        if self.channel is None:
            self._take_poll(await self._listed())
            return False
        started = time.monotonic()
        await self._clock.sync_if_due()
        start = max(self._newest, self._clock.at(self._listening_since))
        try:
            latest = max((trade.time for trade in await self._listed()), default=0)
            rounding = 0 if start % 1000 else 999  # some sockets cut times to the second
            has_missed = latest > start + rounding
        except Unsupported:
            latest, has_missed = self._clock.at(started), await self._ticker_shows_trades()
        if not has_missed or await self._is_overtaken(started):
            return False
        self._say_gap("trades were made that the channel never sent", start)
        self._newest = latest
        return True

    async def _listed(self) -> list[Trade]:
        return tidy_trades(await self._adapter.trades(self._market, _POLLED))

    async def _ticker_shows_trades(self) -> bool:
        """Whether the price has changed or the day's volume has grown, unknown to the channel."""
        now = await self._adapter.ticker(self._market)
        before, batch = self._ticker, self._last_batch
        self._ticker, self._last_batch = now, []
        if batch:
            return bool(now.last) and all(trade.price != now.last for trade in batch)
        return before is not None and (
            now.last != before.last or (now.volume or 0) > (before.volume or 0)
        )

    def _interrupt(self) -> None:
        self._seen.begin_listing()
        self._last_batch, self._ticker = [], None

    def _take_poll(self, trades: list[Trade]) -> None:
        if self._oldest is None:
            joins = len(trades) < _SMALLEST_CAP
            self._oldest = trades[0].time if trades else None
        else:
            joins = any(trade in self._seen for trade in trades)
            trades = [trade for trade in trades if trade.time >= self._oldest]  # else from a cache
        self._seen.begin_listing()
        new = self._seen.sift(trades)
        if self.polled_at is None or not new:  # the first poll only shows what came before
            return
        if not joins:
            start = self._newest or self._clock.at(self._listening_since)
            self._say_gap("more trades were made than one poll lists", min(start, new[0].time))
        for trade in new:
            self._outlet.put(trade)
        self._newest = new[-1].time
