"""The calls of `catch_up` that are waiting."""

import asyncio
import math

from asyncsdk.account.recovery.agenda import Agenda, Need, Urgency
from asyncsdk.account.recovery.state import Reading
from asyncsdk.errors import Error
from asyncsdk.timing import Timing


class Waiters:
    def __init__(self, timing: Timing) -> None:
        self._timing = timing
        self._since: dict[asyncio.Future[None], float] = {}
        self._read_by: dict[asyncio.Future[None], float] = {}  # the end of its first reading
        self._answered_at = -math.inf

    def __bool__(self) -> bool:
        return bool(self._since)

    @property
    def due_at(self) -> float:
        """Only a reading answers, and none may be due once a frame has brought what it lacked."""
        return self._answered_at + self._timing.lag if self._read_by else math.inf

    def add(self, now: float) -> "asyncio.Future[None]":
        waiter = asyncio.get_running_loop().create_future()
        self._since[waiter] = now
        waiter.add_done_callback(self._forget)
        return waiter

    def fail(self, error: Error) -> None:
        for waiter in self._since:
            if not waiter.done():
                waiter.set_exception(error)

    def answer(
        self, reading: Reading, now: float, unmet: list[Need], agenda: Agenda, held_since: float
    ) -> None:
        """`held_since` is when the oldest frame came that has overruled a listed balance."""
        self._answered_at = now
        for waiter, since in self._since.items():
            if waiter.done() or since > reading.began:
                continue
            read_by = self._read_by.setdefault(waiter, now)
            left = [
                each for each in unmet if each.urgency < Urgency.SPARE and each.after <= read_by
            ]
            failed = [agenda.failures[each.key] for each in left if each.key in agenda.failures]
            # The list is right after all if a later frame was lost, and only time can tell.
            is_early = held_since <= since and reading.began < held_since + self._timing.lag
            if failed:
                waiter.set_exception(failed[0].error)
            elif not (left or is_early):
                waiter.set_result(None)

    def _forget(self, waiter: "asyncio.Future[None]") -> None:
        del self._since[waiter]
        self._read_by.pop(waiter, None)
