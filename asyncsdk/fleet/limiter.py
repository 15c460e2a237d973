"""A rate limiter whose budgets every process shares."""

import asyncio
import contextlib
import secrets
import time
from collections.abc import Callable, Sequence
from typing import Self

from msgspec import Struct, structs

from asyncsdk.errors import Error, InvalidRequest
from asyncsdk.fleet.pools import Hold, Pools
from asyncsdk.fleet.reporter import Reporter
from asyncsdk.fleet.store import Store, to_name
from asyncsdk.http.limiter import Charge, LocalLimiter, paused_error
from asyncsdk.timing import require_seconds

_LONGEST_NAP = 0.25
_FALLBACK_NAP = 0.02


class _Request(Struct):
    scope: str
    charges: Sequence[Charge]
    urgent: bool
    timeout: float
    deadline: float
    ticket: str
    release_share: Callable[[], None] | None = None


class _Line(asyncio.Lock):
    """Like requests that wait for room. Only the first keeps asking Redis."""

    length = 0


class RedisLimiter:
    """Pass it to clients as `rate_limiter`. It serves one event loop at a time.

    Machines that name the same `ip` share the limits that count by IP address. If Redis does not
    answer within `timeout` seconds, this process keeps to `fallback_share` of each limit, and as
    much again for urgent requests, until it does.

    It closes itself when `asyncio.run` ends. `async with` or `close` does so sooner.
    """

    def __init__(
        self, url: str, *, ip: str = "default", fallback_share: float = 0.05, timeout: float = 0.5
    ) -> None:
        require_seconds(timeout, "timeout")
        if not isinstance(fallback_share, int | float) or not 0 < fallback_share <= 0.5:
            raise InvalidRequest(
                f"fallback_share must be above 0 and at most 0.5, not {fallback_share!r}"
            )
        self._store = Store(url, timeout)
        self._pools = Pools(self._store, to_name(ip, "ip"))
        self._reporter = Reporter(self._store, self._pools)
        self._share = fallback_share
        self._fallback = LocalLimiter()
        self._lines: dict[object, _Line] = {}

    def __repr__(self) -> str:
        return f"<RedisLimiter {self._store.address}>"

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *exc_info: object) -> None:
        await self.close()

    @property
    def is_shared(self) -> bool:
        """False while Redis is unreachable and the fallback share applies."""
        return not self._reporter.is_down

    async def close(self) -> None:
        """Send what Redis has yet to hear, and disconnect. Close the clients first."""
        await self._reporter.close()

    async def acquire(
        self, scope: str, charges: Sequence[Charge], *, urgent: bool, timeout: float
    ) -> Callable[[], None]:
        """Wait for room in every pool. Raises RateLimited if a pause outlasts `timeout`."""
        self._reporter.start()
        deadline = time.monotonic() + timeout
        request = _Request(scope, charges, urgent, timeout, deadline, secrets.token_hex(8))
        try:
            await self._wait_for_room(request)
        except BaseException:
            self._reporter.report(scope, (Hold(request.ticket, each, 0) for each in charges))
            raise
        return lambda: self._release(request)

    def pause(self, scope: str, seconds: float) -> None:
        """Hold back every process's requests to the scope. A longer pause stands."""
        self._note_pause(scope, seconds)
        self._reporter.report(scope)

    def remaining(self, scope: str, charge: Charge) -> int | None:
        """Always None, as only Redis knows."""
        return None

    async def _wait_for_room(self, request: _Request) -> None:
        pools = ((charge.pool, charge.account, charge.background) for charge in request.charges)
        kind = (request.scope, request.urgent, *pools)
        self._check_pause(request)
        if kind not in self._lines and not await self._take(request):
            return
        line = self._lines.setdefault(kind, _Line())
        line.length += 1
        try:
            async with line:
                while delay := await self._take(request):
                    await asyncio.sleep(min(delay, _LONGEST_NAP))
        finally:
            line.length -= 1
            if not line.length:
                del self._lines[kind]

    async def _take(self, request: _Request) -> float:
        """Charge every pool and return 0, or return how long to wait."""
        if paused := self._check_pause(request):
            return paused
        scope = request.scope
        if self.is_shared:
            try:
                delay, paused = await self._pools.take(
                    scope, request.ticket, request.charges, request.urgent, request.timeout
                )
            except Error as error:
                self._reporter.report_outage(scope, error)
            else:
                if paused:
                    self._note_pause(scope, paused)
                    self._check_pause(request)
                return delay
        return self._check_pause(request) or await self._take_share(request)

    async def _take_share(self, request: _Request) -> float:
        scope = request.scope
        charges = [self._share_of(charge, request.urgent) for charge in request.charges]
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(0):  # no waiting here, since Redis may come back
                request.release_share = await self._fallback.acquire(
                    scope, charges, urgent=True, timeout=0
                )
                return 0
        return _FALLBACK_NAP

    def _share_of(self, charge: Charge, urgent: bool) -> Charge:
        """Urgent requests have a pool of their own, so nothing else can use up a cancel's room."""
        limit = max(int(charge.limit * self._share), charge.weight)
        return structs.replace(charge, pool=f"{charge.pool} {urgent}", limit=limit)

    def _release(self, request: _Request) -> None:
        if request.release_share is not None:
            request.release_share()
        now = time.monotonic()
        holds = (Hold(request.ticket, each, now + each.seconds) for each in request.charges)
        self._reporter.report(request.scope, holds)

    def _note_pause(self, scope: str, seconds: float) -> None:
        """Pauses are kept here too, so that they hold at once and through an outage."""
        pauses = self._reporter.paused_until
        pauses[scope] = max(pauses[scope], time.monotonic() + seconds)

    def _check_pause(self, request: _Request) -> float:
        """The seconds left of a pause that the request can outlast."""
        now, until = time.monotonic(), self._reporter.paused_until[request.scope]
        if until > max(request.deadline, now):
            raise paused_error(request.scope, until - now)
        return max(until - now, 0)
