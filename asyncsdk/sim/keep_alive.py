"""What can happen to an HTTP connection between one request and the next."""

import asyncio
from typing import Any

from aiohttp import web

from .sockets import Timers

_Task = asyncio.Task[Any]
_SWEEP_ABOVE = 1000


class KeepAlive:
    """A request is known by the task that serves it, which ends once the reply is written."""

    def __init__(self, timers: Timers) -> None:
        self.limit: float | None = None  # seconds
        self._timers = timers
        self._latest: dict[asyncio.Transport, _Task] = {}

    def serving(self, transport: asyncio.Transport | None, task: _Task) -> None:
        if transport is None:
            return
        if transport not in self._latest and len(self._latest) > _SWEEP_ABOVE:
            self._latest = {t: last for t, last in self._latest.items() if not t.is_closing()}
        self._latest[transport] = task
        if (limit := self.limit) is not None:
            task.add_done_callback(
                lambda _: self._timers.later(limit, lambda: self._close(transport, task))
            )

    def close_idle(self) -> None:
        for transport, task in self._latest.items():
            self._close(transport, task)

    def repeat(
        self,
        transport: asyncio.Transport | None,
        task: _Task,
        response: web.StreamResponse,
        delay: float,
    ) -> None:
        def write() -> None:
            if transport and self._is_idle_since(transport, task):
                transport.write(_as_sent(response))

        task.add_done_callback(lambda _: self._timers.later(delay, write) if delay else write())

    def _close(self, transport: asyncio.Transport, task: _Task) -> None:
        if self._is_idle_since(transport, task):
            transport.close()

    def _is_idle_since(self, transport: asyncio.Transport, task: _Task) -> bool:
        return self._latest.get(transport) is task and task.done() and not transport.is_closing()


def _as_sent(response: web.StreamResponse) -> bytes:
    lines = [f"HTTP/1.1 {response.status} {response.reason}"]
    lines += [f"{name}: {value}" for name, value in response.headers.items()]
    return "\r\n".join([*lines, "", ""]).encode() + (getattr(response, "body", None) or b"")
