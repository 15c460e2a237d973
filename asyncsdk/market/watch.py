"""One channel of a market stream, or the polling that stands in for it.

A watch with a channel listens, and reads REST only to check: when no first value comes, and when
the channel has been quiet. If REST then shows something that the channel never sent, the channel
is stalled: it is subscribed again, and polled until it speaks. A watch with no channel only polls.
"""

import asyncio
import logging
import math
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from asyncsdk.errors import Error, Unavailable, Unsupported
from asyncsdk.http.budget import background, meter
from asyncsdk.market.feeds import Feeds
from asyncsdk.market.newest import Newest
from asyncsdk.model import Gap, Market, Notice, Unrecognized
from asyncsdk.tasks import stop, wait_for_event
from asyncsdk.ws.connection import Connection

log = logging.getLogger("asyncsdk")

_FIRST_VALUE_SHARE = 1 / 5  # of the quiet time: how long a channel has to give its first value


class Slot:
    """A place in a stream's buffer for a value that the next one replaces until it is read."""

    __slots__ = ("finish", "value")

    def __init__(self, finish: Callable[[Any], Any] = lambda value: value) -> None:
        self.finish = finish  # makes the event, as it is read
        self.value: Any = None  # None while the slot is out of the buffer


class Outlet(NamedTuple):
    """A watch's ways into its stream."""

    put: Callable[[Any], None]
    offer: Callable[[Slot, Any], None]
    withdraw: Callable[[Slot], None]
    notify: Callable[[Notice], None]
    review: Callable[["Watch"], None]  # after a change of its `lost` or `failure`
    fail: Callable[[Error], None]


class Watch(ABC):
    polls_when_stalled = True

    def __init__(
        self, feeds: Feeds, outlet: Outlet, markets: Sequence[Market], channel: str | None
    ) -> None:
        self._feeds = feeds
        self._adapter = feeds.adapter
        self._clock = feeds.adapter.rest.clock
        self._timing = feeds.adapter.rest.settings.timing
        self._quiet = min(self._timing.heartbeat, self._timing.audit)
        self._outlet = outlet
        self._markets = markets
        self._market = markets[0]
        self.symbols = tuple(market.symbol for market in markets)
        self.channel = channel
        self.connection: Connection | None = None
        self.lost: str | None = None  # why the socket is down
        self.failure: str | None = None  # why neither the channel nor REST gives anything
        self.stall: str | None = None  # why the channel is not trusted
        self.resubscriptions = 0
        self.polled_at: float | None = None  # the last reading that succeeded
        self._heard_at = time.monotonic()  # the channel's last news, or its start
        self._checked_at = self._doubted_at = self._resubscribed_at = -math.inf
        self._is_subscribed = self._owes_resubscription = False
        self._poked = asyncio.Event()
        self._task: asyncio.Task[None] | None = None

    @abstractmethod
    def _take(self, message: Any, frame: bytes) -> bool:
        """Deliver what a message holds, and say whether it shows the channel to be alive."""

    @abstractmethod
    async def _read(self) -> bool:
        """Read REST, deliver what is new, and say whether the channel should have sent it."""

    @abstractmethod
    def _interrupt(self) -> None:
        """The data has stopped coming: what is held must not pass for current."""

    def _wanted_at(self) -> float:
        """When a reading is wanted though the channel is healthy."""
        return math.inf

    async def open(self) -> None:
        """Subscribe, or make the first poll."""
        self._feeds.watches.add(self)
        if self.channel is None:
            await self._read()
            self.polled_at = self._checked_at = time.monotonic()
        else:
            await self._subscribe(self.channel)
            self._heard_at = time.monotonic()

    def start(self, refusal: Error | None) -> None:
        """Keep watch from now on, even if `open` failed with `refusal`."""
        if refusal is not None:
            self._checked_at = time.monotonic()
            if self.channel is not None:
                self.on_refused(refusal)
            self._set_failure(str(refusal))
        self._task = asyncio.create_task(self._keep_watch(), name="asyncsdk watch")

    async def close(self) -> None:
        self._feeds.watches.discard(self)
        await stop(self._task)
        if self.connection is not None:
            await self.connection.leave(self)

    def troubles(self) -> dict[str, str]:
        """The markets that are stalled or cannot be read, and why."""
        reason = self.failure or self.stall
        return dict.fromkeys(self.symbols, reason) if reason else {}

    def good_until(self) -> int:
        """The venue's time of the last news or successful reading."""
        return self._clock.at(max(self._heard_at, self.polled_at or 0))

    def on_message(self, message: Any, frame: bytes) -> None:
        if self._take(message, frame):
            self._heard_at = time.monotonic()
            if self.stall or self.failure:
                self.stall, self._owes_resubscription = None, False
                self._set_failure(None)

    def on_unrecognized(self, event: Unrecognized) -> None:
        self._outlet.notify(event)

    def on_lost(self, reason: str) -> None:
        self.lost = reason
        self._interrupt()
        self._outlet.review(self)

    def on_restored(self) -> None:
        self.lost, self._heard_at = None, time.monotonic()
        self._outlet.review(self)
        self._poked.set()

    def on_refused(self, error: Error) -> None:
        self.stall, self._resubscribed_at = str(error), time.monotonic()
        self._owes_resubscription = True
        self._poked.set()

    def on_failed(self, error: Error) -> None:
        self._outlet.fail(error)

    def _say_gap(self, reason: str, start: int) -> None:
        self._outlet.notify(Gap(reason, self.symbols, start, max(start, self._clock.now())))

    def _newest_for(self, slot: Slot) -> Newest:
        def on_reset(reason: str, start: int) -> None:
            self._outlet.withdraw(slot)  # or the older value would take a place before the Gap
            self._say_gap(reason, start)

        return Newest(self._clock, self._timing.patience, on_reset)

    def _first_value_at(self, since: float) -> float:
        """When to read REST for a value that has been lacking since then. It is tried once."""
        due = since + self._quiet * _FIRST_VALUE_SHARE
        return due if self._checked_at < due else math.inf

    async def _is_overtaken(self, started: float) -> bool:
        """Whether the socket has spoken or broken since a reading began, and so knows better."""
        if self.channel is not None and not self.stall:
            await asyncio.sleep(self._timing.settle)  # the frame may be on its way
        return self.lost is not None or self._heard_at > started

    def _due_at(self) -> float:
        if self.lost is not None:
            return math.inf
        if self.channel is None or (self.stall and self.polls_when_stalled):
            return self._checked_at + self._timing.poll
        if self.stall or self.failure:
            return self._checked_at + self._quiet
        if self._doubted_at > self._heard_at:  # the market was found to be still
            return min(self._doubted_at + self._timing.audit, self._wanted_at())
        return min(self._heard_at + self._quiet, self._wanted_at())

    async def _keep_watch(self) -> None:
        background.set(True)
        meter.set(self._feeds.meter)
        try:
            while True:
                self._poked.clear()
                if (wait := self._due_at() - time.monotonic()) > 0:
                    await wait_for_event(self._poked, min(wait, self._quiet))
                    continue
                await self._feeds.take_turn()
                if self._due_at() <= time.monotonic():
                    await self._check()
        except Exception as error:  # a stream must not outlive its watch and look healthy
            log.exception("the watch of %s failed", ", ".join(self.symbols))
            self._outlet.fail(Unavailable(f"the stream failed: {type(error).__name__}"))

    async def _check(self) -> None:
        started, failure, missed, can_check = time.monotonic(), None, False, True
        try:
            missed = await self._read()
            self.polled_at = time.monotonic()
        except Error as error:
            failure, can_check = str(error), not isinstance(error, Unsupported)
        self._checked_at = time.monotonic()
        if self.channel is None:
            self._set_failure(failure)
            return
        silence = started - self._heard_at
        if self.lost is not None or silence < (0 if self.stall else self._quiet):
            return
        self._doubted_at = self._checked_at
        if missed and not self.stall:
            self.stall = f"{self.channel} was silent for {silence:.0f} s while the market moved"
            log.warning("%s; subscribing again", self.stall)
        elif not (missed or failure or self._owes_resubscription or self.polls_when_stalled):
            self.stall = None
        # Until a new subscription has not helped, REST alone may be down.
        if not failure or self.stall or (can_check and self._has_resubscribed):
            self._set_failure(failure)
        self._owes_resubscription |= bool(missed or failure)
        if self._owes_resubscription and self._checked_at - self._resubscribed_at >= self._quiet:
            await self._resubscribe(self.channel)

    @property
    def _has_resubscribed(self) -> bool:
        """Since the channel was last heard."""
        return self._resubscribed_at > self._heard_at

    async def _subscribe(self, channel: str) -> None:
        if self.connection is not None:
            await self.connection.leave(self)
        self.connection = self._feeds.connection_for(channel)
        await self.connection.subscribe(self, [channel])
        self._is_subscribed = True

    async def _resubscribe(self, channel: str) -> None:
        self._resubscribed_at = time.monotonic()
        self.resubscriptions += 1
        try:
            if self._is_subscribed and self.connection is not None:
                await self.connection.resubscribe(channel)
            else:
                await self._subscribe(channel)
        except Error as error:
            self.stall = str(error)
        else:
            self._owes_resubscription = False

    def _set_failure(self, failure: str | None) -> None:
        if (failure is None) != (self.failure is None):
            self.failure = failure
            if failure is not None:
                self._interrupt()
            self._outlet.review(self)
