"""When to read the account over REST, and what to tell the bot about it."""

import asyncio
import logging
import math
import time
from collections.abc import Callable, Iterable

from asyncsdk.account.elsewhere import Elsewhere
from asyncsdk.account.ledger import Ledger
from asyncsdk.account.sweep import Sweep, Sweeper
from asyncsdk.adapter.adapter import Adapter
from asyncsdk.errors import AuthError, Error
from asyncsdk.http.budget import Meter, meter
from asyncsdk.model import Balance, Disconnected, Gap, Market, Notice, Reconnected
from asyncsdk.tasks import wait_for_event

log = logging.getLogger("asyncsdk")

_IDLE_POLLS = 5
_BUDGET_SHARE = 1 / 3  # of each rate limit, in the long run; the rest is the bot's
_BURST_SECONDS = 10
_GRACE_SETTLES = 4  # how long a socket has to deliver what an audit found first
_AUTH_FAILURES = 3


class Recovery:
    """Catches up after a break, repairs shortfalls, audits a live socket, polls without one."""

    def __init__(
        self,
        adapter: Adapter,
        ledger: Ledger,
        notify: Callable[[Notice], None],
        restart_socket: Callable[[str], None],
    ) -> None:
        self._adapter = adapter
        self._ledger = ledger
        self._notify = notify
        self._restart_socket = restart_socket
        self._clock = adapter.rest.clock
        self._timing = adapter.rest.settings.timing
        self._sweeper = Sweeper(adapter, ledger)
        self._elsewhere = Elsewhere(adapter, ledger, self._sweeper)
        self._wake = asyncio.Event()

        self.trusts_socket = False  # it reports every event, so there is no need to poll
        self.recovered_fills = 0
        self.read_at: float | None = None
        self.failure: Error | None = None  # of the last reading
        self.said_gap = False  # about that failure
        self.owes_history = False  # from `since` up to the opening

        self._socket_is_down = False
        self._socket_changes = 0
        self._owes_reconnected = False
        self._is_behind = False  # history is owed for a time that no socket covered
        self.opened_at = 0
        self._first_snapshot: tuple[list[Balance], int] = [], 0

        self._urgent = False
        self._swept_at = self._audited_at = time.monotonic()
        self._paced_until = -math.inf
        self._short_at = self._unheard_at = self._failing_since = math.inf
        self._retries = self._auth_failures = 0

    @property
    def proved_to(self) -> int:
        return self._sweeper.proved_to

    async def open(self, markets: Iterable[Market], since: int | None) -> None:
        """Read the starting state, without events."""
        self.opened_at = self._clock.now()
        await self._sweeper.open(markets, self.opened_at, since)
        self._ledger.balances.begin_snapshot()
        balances, as_of = await self._read_balances()
        self._ledger.balances.apply_snapshot(balances, as_of, quiet=True)
        self._first_snapshot = balances, as_of
        self._swept_at = self._audited_at = self.read_at = time.monotonic()
        if since is not None:
            self.owes_history = self._is_behind = self._urgent = True

    async def run(self) -> None:
        """Runs until it is cancelled, or raises AuthError."""
        self._elsewhere.open(self.opened_at, *self._first_snapshot)
        spent = Meter()
        meter.set(spent)
        while True:
            await self._wait_until_due()
            await self._sweep()
            now = self._swept_at = time.monotonic()
            earliest = max(self._paced_until, now - _BURST_SECONDS)
            self._paced_until = earliest + spent.seconds / _BUDGET_SHARE
            spent.seconds = 0

    def doubt(self) -> None:
        self._short_at = min(self._short_at, time.monotonic())
        self._wake.set()

    def socket_lost(self, reason: str) -> None:
        self._socket_is_down = True
        self._socket_changes += 1
        self._begin_break(reason)
        self._wake.set()

    def socket_restored(self) -> None:
        self._socket_is_down = False
        self._socket_changes += 1
        self._failing_since = math.inf
        self._urgent = True
        self._wake.set()

    def _begin_break(self, reason: str) -> None:
        self._elsewhere.begin_break()
        self._is_behind = self._owes_reconnected = True
        self._ledger.unheard.clear()
        self._notify(Disconnected(reason, self._clock.now()))

    async def _wait_until_due(self) -> None:
        while not self._urgent:
            self._wake.clear()
            now = time.monotonic()
            if now >= self._unheard_at:
                self._unheard_at = math.inf
                if self._ledger.unheard:
                    self._restart_socket("an audit found events that the socket did not deliver")
            if not self._ledger.short:
                self._short_at = math.inf
            due = self._next_sweep_at()
            if now >= due:
                return
            await wait_for_event(self._wake, min(due, self._unheard_at) - now)

    def _next_sweep_at(self) -> float:
        timing, ledger = self._timing, self._ledger
        times = [self._audited_at + timing.audit]
        if self._retries:
            backoff = min(timing.settle * 2 ** min(self._retries - 1, 10), timing.patience / 3)
            times = [self._swept_at + backoff]
        elif ledger.short:
            times.append(self._short_at + timing.settle)
        if ledger.cued and self._failing_since == math.inf:
            times.append(self._swept_at + timing.settle / 5)
        if self._socket_is_down or not self.trusts_socket:
            is_busy = ledger.open_orders or self._socket_is_down
            times.append(self._swept_at + timing.poll * (1 if is_busy else _IDLE_POLLS))
        return max(min(times), self._paced_until)

    async def _sweep(self) -> None:
        ledger = self._ledger
        is_live = self.trusts_socket and not self._is_behind
        audit_is_due = time.monotonic() >= self._audited_at + self._timing.audit
        if audit_is_due:
            self._audited_at = time.monotonic()
        self._urgent = ledger.cued = False
        self._short_at = time.monotonic()
        socket_changes = self._socket_changes

        ledger.balances.begin_snapshot()
        try:
            balances, started = await self._read_balances()
        except Error as error:
            self._on_outage(error)
            return
        self._auth_failures = 0
        sweep = Sweep(
            started,
            thorough=self._is_behind or audit_is_due,
            socket_was_live=is_live,
            socket_is_up=not self._socket_is_down,
            is_audit=is_live and audit_is_due,
        )
        await self._sweeper.read(sweep)
        if not sweep.failures or sweep.failures.keys() < ledger.entries.keys():
            await self._elsewhere.explain(balances, sweep)
        if sweep.failures:
            ledger.deliver_held()
        ledger.balances.apply_snapshot(balances, started)
        self.read_at = time.monotonic()
        self._conclude(sweep, socket_held=socket_changes == self._socket_changes)

    async def _read_balances(self) -> tuple[list[Balance], int]:
        began = time.monotonic()
        balances = await self._adapter.balances()
        # Worked out afterwards: a signed call that succeeded has just proved the clock.
        return balances, self._clock.at(began)

    def _conclude(self, sweep: Sweep, socket_held: bool) -> None:
        self.recovered_fills += sweep.recovered_fills
        if not socket_held:
            self._ledger.unheard.clear()  # the break explains them, and the new socket is sound
        for gap in sweep.gaps:
            self._notify(gap)
        if sweep.failures:
            self._on_failure(sweep.failures, can_give_up=not self._socket_is_down)
            return
        self._failing_since, self.failure, self.said_gap = math.inf, None, False
        self.owes_history = False
        self._retries = self._retries + 1 if sweep.unsettled else 0
        if not self._elsewhere.unexplained:
            self._sweeper.settle(sweep.started)
        if self._ledger.unheard:
            grace = self._timing.settle * _GRACE_SETTLES
            self._unheard_at = min(self._unheard_at, time.monotonic() + grace)
        if socket_held and not self._socket_is_down and not sweep.unsettled:
            self._is_behind = False
            self._elsewhere.end_break()
            self._say_reconnected()

    def _on_outage(self, error: Error) -> None:
        self._auth_failures = self._auth_failures + 1 if isinstance(error, AuthError) else 0
        if self._auth_failures >= _AUTH_FAILURES:
            raise error
        if not self.trusts_socket and not self._owes_reconnected:
            self._begin_break(str(error))
        self._ledger.deliver_held()
        failures = dict.fromkeys(self._ledger.entries or [""], error)
        self._on_failure(failures, can_give_up=self.trusts_socket and not self._socket_is_down)

    def _on_failure(self, failures: dict[str, Error], can_give_up: bool) -> None:
        """Keep trying. What is found later is still delivered, even after a Gap."""
        error = self.failure = next(iter(failures.values()))
        log.warning("could not read the account: %s", error)
        self._retries += 1
        now = time.monotonic()
        is_owed = self._is_behind or not self.trusts_socket or self._ledger.short
        self._failing_since = min(self._failing_since, now) if can_give_up and is_owed else now
        if now - self._failing_since < self._timing.patience:
            return
        if self._owes_reconnected or not self.said_gap:
            self.said_gap = True
            symbols = tuple(sorted(filter(None, failures)))
            known = [each for name in symbols if (each := self._sweeper.coverage.get(name))]
            start = min((each.read_to for each in known), default=self._sweeper.read_to)
            reason = f"the account's history cannot be read: {error}"
            self._notify(Gap(reason, symbols, start, self._clock.now()))
        self._say_reconnected()

    def _say_reconnected(self) -> None:
        if self._owes_reconnected:
            self._owes_reconnected = False
            self._notify(Reconnected(self._clock.now()))
