"""The user stream: a socket and recovery, both feeding one ledger."""

import asyncio
import logging
import os
from abc import abstractmethod
from collections.abc import Callable, Iterable, Mapping
from types import MappingProxyType
from typing import Any, Generic, TypeVar, cast

from msgspec import structs

from asyncsdk.account.backlog import WithoutBacklog
from asyncsdk.account.entry import AnOrder
from asyncsdk.account.events import FuturesUserStream, UserStream
from asyncsdk.account.ledger import Ledger
from asyncsdk.account.orders.known import KnownOrders
from asyncsdk.account.recorder import Recorder
from asyncsdk.account.recovery.balance_check import BalanceCheck
from asyncsdk.account.recovery.check import Check
from asyncsdk.account.recovery.position_check import PositionCheck
from asyncsdk.account.recovery.runner import Recovery
from asyncsdk.adapter.adapter import Adapter
from asyncsdk.adapter.catalog import UnknownSymbol
from asyncsdk.adapter.sockets import AccountSink
from asyncsdk.errors import Error, InvalidRequest, Unavailable
from asyncsdk.model import (
    Balance,
    Fill,
    FuturesOrder,
    Gap,
    Notice,
    Order,
    Position,
    PositionSide,
    StreamStats,
    Unrecognized,
)
from asyncsdk.tasks import stop
from asyncsdk.ws.connection import Connection
from asyncsdk.ws.stream import SocketStream, Stream

log = logging.getLogger("asyncsdk")

Event = TypeVar("Event")

_MAX_STRANGERS = 1000
_MOST_AHEAD_MS = 60_000  # of `since`; less can be a difference between clocks


class LiveStream(SocketStream[Event], Generic[Event, AnOrder]):
    """An account's orders, fills and balances, with whatever the socket missed read over REST."""

    def __init__(
        self,
        adapter: Adapter,
        connection: Connection | None,
        siblings: set[Stream[Any]],
        known: KnownOrders,
        *,
        symbols: Iterable[str],
        since: int | None,
        max_buffered: int,
        record: str | os.PathLike[str] | None,
    ) -> None:
        super().__init__(adapter.rest, siblings, max_buffered)
        self._adapter = adapter
        self._socket = adapter.account_socket
        self._spellings = adapter.catalog.symbols
        self._connection = connection
        self._named = list(symbols)
        self._since = since
        self._record_to = record
        self._recorder: Recorder | None = None
        self._in_frame = False
        self._emit = cast("Callable[[Any], None]", self._put_and_record if record else self._put)
        self._ledger = Ledger(
            self._emit, lambda: self._recovery.wake(), known.watchers, self._market_id
        )
        self._open_ledgers = known.ledgers
        self._recovery: Recovery = Recovery(
            adapter, self._ledger, self._new_check(), self._notify, self._restart
        )
        self._sink: AccountSink = self._ledger
        self._tasks: list[asyncio.Task[None]] = []
        # Frames wait here until the starting state is read, or the list of markets is read anew.
        self._waiting: list[tuple[Any, bytes]] | None = []
        self._strangers: set[str] = set()

    @property
    def symbols(self) -> frozenset[str]:
        """The markets that the promises cover: those named, traded or seen."""
        return frozenset(self._ledger.names)

    @property
    def balances(self) -> Mapping[str, Balance]:
        """A live view, by asset. It can be ahead of the events that have been read."""
        return MappingProxyType(self._ledger.balances.current)

    @property
    def open_orders(self) -> Mapping[str, AnOrder]:
        """A live view, by order id. It can be ahead of the events that have been read."""
        return MappingProxyType(cast("dict[str, AnOrder]", self._ledger.open_orders))

    @property
    def ledger(self) -> Ledger:
        return self._ledger

    @property
    def opened_at(self) -> int:
        """By the venue's clock."""
        return self._recovery.opened_at

    @property
    def has_read_history(self) -> bool:
        """From `since` up to its opening; or it has said that it cannot."""
        return not self._recovery.owes_history

    @property
    def resume_point(self) -> int:
        """A `since` that misses no fill once the buffered events have been read; 0 if unknown."""
        # An order that reports fills that have not been found may be of any age.
        return 0 if self._ledger.short else self._recovery.settled_to

    async def catch_up(self) -> None:
        if self._failure is not None:
            raise self._failure
        if self._state in ("opening", "closed"):
            raise InvalidRequest("the stream is not open; use it inside `async with`")
        await self._recovery.catch_up()

    def stats(self) -> StreamStats:
        self._polled_at = self._recovery.read_at
        stats = structs.replace(super().stats(), recovered_fills=self._recovery.recovered_fills)
        if self._recovery.failure is not None and self._state in ("live", "recovering"):
            return structs.replace(stats, last_error=str(self._recovery.failure))
        return stats

    def on_message(self, message: object, frame: bytes) -> None:
        if self._waiting is not None:
            self._waiting.append((message, frame))
            return
        assert self._socket is not None
        self._in_frame = True
        try:
            self._socket.apply(message, self._spellings, self._sink)
        except Exception as error:  # whatever a frame holds, the stream goes on
            self._on_unusable(message, frame, error)
        else:
            if self._recorder is not None:
                self._recorder.frame(frame)
        self._in_frame = False

    def on_unrecognized(self, event: Unrecognized) -> None:
        if self._recorder is not None:
            self._recorder.event(event, in_frame=True)
            self._recorder.frame(event.raw)
        super()._notify(event)
        self._ledger.cue()  # it may have been a fill

    def on_lost(self, reason: str) -> None:
        self._recovery.socket_lost(reason)

    def on_restored(self) -> None:
        if self._state == "disconnected":
            self._state = "recovering"
        self._recovery.socket_restored()

    async def _open(self) -> None:
        self._open_ledgers.append(self._ledger)
        self._rest.require_usable()
        self._rest.require_credentials()
        catalog = self._adapter.catalog
        await catalog.load()
        markets = list(dict.fromkeys([await catalog.resolve(symbol) for symbol in self._named]))
        if self._record_to is not None:
            is_futures = isinstance(self, FuturesUserStream)
            self._recorder = Recorder(self._record_to, self._rest, self._socket, futures=is_futures)
            self._recorder.markets(catalog.markets)
        began = await self._read_clock()
        trusts_socket = await self._subscribe()
        gaps = await self._recovery.open(markets, self._since, trusts_socket)
        if self._socket is not None and self._socket.replays:
            self._sink = WithoutBacklog(self._ledger, min(began, self._since or began))
        if self._recorder is not None:
            self._recorder.opened(self.balances.values(), self.open_orders.values(), self._held())
        if self._since is not None and not markets:
            reason = "fills are listed by symbol, so `since` covers only the symbols it is given"
            gaps.append(Gap(reason, (), self._since, self._rest.clock.now()))
        for gap in gaps:
            self._notify(gap)
        self._apply_waiting()
        self._tasks.append(asyncio.create_task(self._recover(), name="asyncsdk recovery"))

    @abstractmethod
    def _new_check(self) -> Check: ...

    def _held(self) -> list[Position]:
        return []

    def _market_id(self, symbol: str) -> str:
        market = self._adapter.catalog.ever_listed.get(symbol)
        return market.id if market else symbol

    async def _read_clock(self) -> int:
        """The stream's history starts from this time, so an old reading will not do."""
        clock = self._rest.clock
        await clock.sync()
        if clock.offset_ms is None:
            await self._recovery.take_snapshot()  # a signed call corrects a clock that is far off
        if self._since is not None and (ahead := self._since - clock.now()) > _MOST_AHEAD_MS:
            raise InvalidRequest(
                f"since is {ahead // 1000} s ahead of the venue's clock, so fills would be "
                "skipped; check its time zone"
            )
        return clock.now()

    async def _subscribe(self) -> bool:
        """Returns whether a socket tells of every event."""
        if self._connection is None or self._socket is None:
            return False
        is_needed = self._socket.complete
        try:
            await self._connection.subscribe(self, self._socket.channels, patient=is_needed)
        except Error as error:
            if is_needed:
                raise
            log.info("going on by polling alone: %s", error)
            await self._connection.leave(self)
            self._connection = None
        return is_needed

    async def _release(self) -> None:
        if self._ledger in self._open_ledgers:
            self._open_ledgers.remove(self._ledger)
        self._recovery.end(InvalidRequest("the stream was closed while it was catching up"))
        await stop(*self._tasks)
        await super()._release()
        if self._recorder is not None:
            self._recorder.close()

    async def _recover(self) -> None:
        try:
            await self._recovery.run()
        except Error as error:
            self._fail(error)
        except Exception as error:
            log.exception("recovery failed")
            self._fail(Unavailable(f"recovery failed: {type(error).__name__}; open a new stream"))

    def _fail(self, error: Error) -> None:
        self._recovery.end(error)
        super()._fail(error)

    def _restart(self, reason: str) -> None:
        if self._connection is not None:
            self._connection.restart(reason)

    def _notify(self, notice: Notice) -> None:
        if self._recorder is not None:
            self._recorder.event(notice)
        super()._notify(notice)

    def _put_and_record(self, event: Any) -> None:
        if self._recorder is not None:
            self._recorder.event(event, in_frame=self._in_frame)
        self._put(event)

    def _apply_waiting(self) -> None:
        waiting, self._waiting = self._waiting or [], None
        for message, frame in waiting:
            self.on_message(message, frame)

    def _on_unusable(self, message: object, frame: bytes, error: Exception) -> None:
        may_be_new = isinstance(error, UnknownSymbol) and str(error) not in self._strangers
        if may_be_new and len(self._strangers) < _MAX_STRANGERS:
            self._strangers.add(str(error))
            self._tasks = [task for task in self._tasks if not task.done()]
            self._tasks.append(asyncio.create_task(self._reload_markets()))
            self._waiting = [(message, frame)]
        else:
            redactor = self._rest.redactor
            self.on_unrecognized(Unrecognized(redactor.frame(frame), redactor.excerpt(error)))

    async def _reload_markets(self) -> None:
        try:
            await self._adapter.catalog.reload()
        except Error as error:
            log.warning("could not reload the markets: %s", error)
        if self._recorder is not None:
            self._recorder.markets(self._adapter.catalog.markets)
        self._apply_waiting()


class SpotStream(LiveStream[Order | Fill | Balance, Order], UserStream):
    def _new_check(self) -> Check:
        return BalanceCheck(self._adapter, self._ledger)


class FuturesStream(
    LiveStream[FuturesOrder | Fill | Position | Balance, FuturesOrder], FuturesUserStream
):
    @property
    def positions(self) -> Mapping[tuple[str, PositionSide], Position]:
        return MappingProxyType(self._check.positions)

    def _new_check(self) -> Check:
        self._check = PositionCheck(self._adapter, self._ledger, self._emit)
        return self._check

    def _held(self) -> list[Position]:
        return list(self._check.positions.values())
