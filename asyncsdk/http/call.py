"""One call: whose it is, how long it has, and how far it has got."""

import asyncio
import math
from collections.abc import Callable
from contextvars import ContextVar
from typing import Any, Generic, TypeVar

from asyncsdk.http.budget import background, hurried
from asyncsdk.http.connection import TransportFailure
from asyncsdk.http.protocol import Route
from asyncsdk.http.request import Request

T = TypeVar("T")

CLOSED = "the client was closed"

# Set while an order is placed, and called at the moment when it goes on the wire.
leaving: ContextVar[Callable[[], None] | None] = ContextVar("leaving", default=None)


class Call(Generic[T]):
    timer: asyncio.Timeout  # of the current attempt, as are the next four
    ends_at = math.inf
    signed_at = 0.0
    sent = False  # the request may have reached the venue
    is_cut_short = False

    def __init__(self, route: Route[T], request: Request, deadline: float) -> None:
        self.route = route
        self.request = request
        self.deadline = deadline
        self.urgent = route.urgent or hurried.get()
        self.background = route.safe and not self.urgent and background.get()
        self.is_patient = self.background or hurried.get()  # time in our queue does not count
        self.on_leaving = None if route.safe else leaving.get()

    def leave(self) -> None:
        """The last word before the request is written."""
        if self.is_cut_short:
            raise TransportFailure(CLOSED)
        self.sent = True
        if self.on_leaving is not None:
            self.on_leaving()


class UnderWay:
    """A client's attempts. One alarm serves all their deadlines, as one each would cost more."""

    def __init__(self) -> None:
        self.calls: set[Call[Any]] = set()
        self._alarm: asyncio.TimerHandle | None = None
        self._alarm_at = math.inf
        self._drained: asyncio.Event | None = None

    def end_at(self, call: Call[Any], moment: float) -> None:
        call.ends_at = moment
        if moment < self._alarm_at:
            self._silence_alarm()
            self._alarm_at = moment
            self._alarm = asyncio.get_running_loop().call_at(moment, self._end_overdue)

    def remove(self, call: Call[Any]) -> None:
        self.calls.remove(call)
        if self._drained is not None and not self.calls:
            self._drained.set()

    async def cut_short(self, grace: float) -> None:
        """End every attempt now. Only a write that has left gets `grace` seconds for its reply."""
        now = asyncio.get_running_loop().time()
        for call in self.calls:
            call.is_cut_short = True
            is_owed_a_reply = call.sent and not call.route.safe
            self.end_at(call, min(call.ends_at, now + grace if is_owed_a_reply else now))
        self._drained = self._drained or asyncio.Event()
        if self.calls:
            await self._drained.wait()
        self._silence_alarm()

    def _end_overdue(self) -> None:
        due = max(self._alarm_at, asyncio.get_running_loop().time())
        self._alarm_at = math.inf
        for call in self.calls:
            if call.ends_at > due:
                self.end_at(call, call.ends_at)
            elif not call.timer.expired():
                call.timer.reschedule(0)

    def _silence_alarm(self) -> None:
        if self._alarm is not None:
            self._alarm.cancel()
