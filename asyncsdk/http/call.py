"""One call: whose it is, how long it has, and how far it has got."""

import asyncio
from collections.abc import Callable
from contextvars import ContextVar
from typing import Generic, TypeVar

from asyncsdk.http.budget import background, hurried
from asyncsdk.http.connection import TransportFailure
from asyncsdk.http.protocol import Route
from asyncsdk.http.request import Request

T = TypeVar("T")

CLOSED = "the client was closed"

# Called at the moment when one of a task's writes goes on the wire.
leaving: ContextVar[Callable[[], None] | None] = ContextVar("leaving", default=None)


class Call(Generic[T]):
    timer: asyncio.Timeout  # of the current attempt, as are the next three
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

    def leave(self) -> None:
        """The last word before the request is written."""
        if self.is_cut_short:
            raise TransportFailure(CLOSED)
        self.sent = True
        if not self.route.safe and (announce := leaving.get()):
            announce()

    def cut_short(self, grace: float) -> None:
        """End the attempt now. Only a write that has left gets `grace` seconds for its reply."""
        self.is_cut_short = True
        if not self.timer.expired():
            end = asyncio.get_running_loop().time()
            if self.sent and not self.route.safe:
                end = min(end + grace, self.deadline)
            self.timer.reschedule(end)
