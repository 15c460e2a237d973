"""One relay's time as the holder of the lease."""

import asyncio
import logging
import sys
import time
from collections.abc import Iterable
from typing import Any

from asyncsdk.account.events import FuturesUserStream
from asyncsdk.account.user_stream import LiveStream
from asyncsdk.client import Client
from asyncsdk.client.futures import FuturesClient
from asyncsdk.errors import AuthError, Error, InvalidRequest, RateLimited, Unavailable
from asyncsdk.fleet import internals
from asyncsdk.fleet.journal import Checkpoint, Handover, Journal, LeaseLost, Record
from asyncsdk.fleet.sieve import Sieve
from asyncsdk.model import Disconnected, Gap, Order, Position, Reconnected, UserEvent
from asyncsdk.tasks import stop, wait_for_event

log = logging.getLogger("asyncsdk")

_BATCH = 500
_POLL_SECONDS = 0.02
_RETRY_SECONDS = 0.25
_RIDE_OUT_SECONDS = 60  # how long events are kept in memory for a Redis that does not answer


class Term:
    """Follows the account and writes to the journal, until either fails."""

    def __init__(
        self,
        client: Client | FuturesClient,
        journal: Journal,
        handover: Handover,
        symbols: list[str],
    ) -> None:
        self._client = client
        self._journal = journal
        self._handover = handover
        self._named = symbols
        self._sieve = Sieve(handover)
        self._stream: LiveStream[Any, Any] | None = None
        self._since = 0
        self._has_caught_up = False
        self._outbox: list[Record] = []
        self._wake = asyncio.Event()
        self.is_live = False

    async def run(self) -> None:
        # Writing starts first, because it renews the lease and opening a stream can take long.
        jobs = self._write(), self._follow(), self._catch_up()
        tasks = [asyncio.create_task(job) for job in jobs]
        try:
            await asyncio.gather(*tasks)
        finally:
            self.is_live = False
            await stop(*tasks)

    async def _follow(self) -> None:
        symbols, since = await self._starting_point()
        # A dropped event would be lost for good. A long outage ends the term instead.
        events = self._client.user_stream(symbols, since=since, max_buffered=sys.maxsize)
        async with internals.live(events) as stream:
            self._stream, self._since = stream, since or stream.opened_at
            async for event in stream:
                self._offer(event)
            raise InvalidRequest("the relay's client was closed; cancel the relay first")

    async def _starting_point(self) -> tuple[list[str], int | None]:
        checkpoint = self._handover.checkpoint
        if checkpoint is None:
            return self._named, None
        listed = await self._client.markets()
        if not listed.keys() >= set(checkpoint.symbols):
            listed = await self._client.markets(refresh=True)
        self._offer(Disconnected("a relay is taking over", self._now()))
        if delisted := tuple(each for each in checkpoint.symbols if each not in listed):
            reason = "the venue no longer lists these markets"
            self._offer(Gap(reason, delisted, checkpoint.since, self._now()))
        if self._handover.forgotten >= checkpoint.since:
            reason = "too many fills followed the last checkpoint to tell which were published"
            self._offer(Gap(reason, checkpoint.symbols, checkpoint.since, self._handover.forgotten))
        covered = [each for each in checkpoint.symbols if each in listed]
        # The venue's clock may have stepped back, and a `since` in its future is refused.
        now = await internals.fresh_venue_time(self._client)
        return [*self._named, *covered], min(checkpoint.since, now)

    async def _catch_up(self) -> None:
        """Once the missed fills are out, publish what else changed while no relay ran."""
        stream = await self._wait_until_level()
        for event in self._sieve.news(stream.balances, stream.open_orders.values()):
            self._offer(event)
        if isinstance(stream, FuturesUserStream):
            self._publish_moves(stream.positions.values())
        for order in self._sieve.unaccounted(stream.open_orders):
            await self._publish_end(order)
        await self._wait_until_level()
        if self._handover.checkpoint is not None:
            self._offer(Reconnected(self._now()))
        self._has_caught_up = True
        self._wake.set()

    async def _wait_until_level(self) -> LiveStream[Any, Any]:
        while self._stream is None or not _is_level(self._stream):
            await asyncio.sleep(_POLL_SECONDS)
        return self._stream

    def _publish_moves(self, positions: Iterable[Position]) -> None:
        checkpoint = self._handover.checkpoint
        for position in self._sieve.moved(positions):
            is_unexplained = self._sieve.is_unexplained(position)
            self._offer(position)
            if is_unexplained and checkpoint is not None:
                reason = "a position moved while no relay ran, and no fill explains it"
                self._offer(Gap(reason, (position.symbol,), checkpoint.since, self._now()))

    async def _publish_end(self, order: Order) -> None:
        while True:
            try:
                self._offer(await self._client.order(order.symbol, order.id))
            except (Unavailable, RateLimited, AuthError) as error:
                log.warning("the relay could not look up order %s: %s", order.id, error)
                await asyncio.sleep(self._journal.lease)
                continue
            except Error as error:
                self._outbox.append(self._sieve.abandon(order, self._now()))
                reason = f"the end of order {order.id} cannot be read: {error}"
                self._offer(Gap(reason, (order.symbol,), order.time or self._since, self._now()))
            return

    def _offer(self, event: UserEvent | Position) -> None:
        if record := self._sieve.admit(event, self._now()):
            self._outbox.append(record)
            self._wake.set()

    async def _write(self) -> None:
        is_live = False
        while True:
            if not self._outbox:
                await wait_for_event(self._wake, self._journal.lease / 3)
            self._wake.clear()
            batch = self._outbox[:_BATCH]
            del self._outbox[:_BATCH]
            checkpoint = None
            if self._stream is not None:
                stats = self._stream.stats()
                if not self._outbox and not stats.buffered:  # the batch ends all that is known
                    self._since = max(self._since, self._stream.resume_point)
                    is_live = self._has_caught_up and stats.state == "live"
                checkpoint = Checkpoint(self._since, tuple(sorted(self._stream.symbols)))
            await self._append(batch, checkpoint, is_live)
            self.is_live = is_live

    async def _append(
        self, batch: list[Record], checkpoint: Checkpoint | None, is_live: bool
    ) -> None:
        give_up_at = None
        while True:
            try:
                return await self._journal.append(batch, checkpoint, is_live)
            except Unavailable as error:
                self.is_live = False
                if isinstance(error, LeaseLost) or (give_up_at and time.monotonic() > give_up_at):
                    raise
                if give_up_at is None:
                    give_up_at = time.monotonic() + _RIDE_OUT_SECONDS
                    log.warning("%s; the relay holds its events and keeps trying", error)
            await asyncio.sleep(_RETRY_SECONDS)

    def _now(self) -> int:
        return internals.venue_time(self._client)


def _is_level(stream: LiveStream[Any, Any]) -> bool:
    """Whether it has delivered what it missed, so that its views are not ahead of its events."""
    stats = stream.stats()
    return stream.has_read_history and stats.state == "live" and not stats.buffered
