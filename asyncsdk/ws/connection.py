"""The connection manager: keeps one logical socket alive for the streams that share it."""

import asyncio
import logging
import math
import time
from collections.abc import Iterable
from typing import Any, Protocol, cast

import tenacity

from asyncsdk.decoding import GZIP_START, MAX_NESTING, check_nesting, gunzip
from asyncsdk.errors import AuthError, Error, InvalidRequest, RateLimited, Unavailable
from asyncsdk.http.rest import Rest
from asyncsdk.model import Unrecognized
from asyncsdk.tasks import stop, wait_for_event
from asyncsdk.ws.backend import load_backend
from asyncsdk.ws.link import Link
from asyncsdk.ws.listen_key import ListenKey
from asyncsdk.ws.protocol import SocketProtocol

log = logging.getLogger("asyncsdk")

_FIRST_RETRY = 0.1
_AUTH_FAILURES = 3  # one can be a glitch: some venues use the same code for a late request
KEPT_BYTES = 65536  # of a frame that is not understood
_MOST_MARKS = 1_000_000  # brackets and quotes: a book of 160,000 levels
_SHALLOW_BYTES = MAX_NESTING * 16  # too short to nest deeply enough to harm a decoder


class Listener(Protocol):
    def on_message(self, message: Any, frame: bytes) -> None: ...

    def on_unrecognized(self, event: Unrecognized) -> None: ...

    def on_lost(self, reason: str) -> None: ...

    def on_restored(self) -> None: ...

    def on_failed(self, error: Error) -> None:
        """No later attempt can succeed."""


class ChannelListener(Listener, Protocol):
    """Every listener of a socket with `independent_channels`."""

    def on_refused(self, error: Error) -> None:
        """A new socket lacks this listener's channel."""


class Connection:
    """Connects when its first listener subscribes, and closes when the last one leaves."""

    def __init__(self, protocol: SocketProtocol, rest: Rest) -> None:
        self._protocol = protocol
        self._decode = protocol.decode
        self._rest = rest
        self._timing = rest.settings.timing
        self._listeners: list[Listener] = []
        self.channels: dict[str, tuple[Listener, ...]] = {}
        self.last_error: Error | None = None
        self._task: asyncio.Task[None] | None = None
        self._link: Link | None = None
        self._key: ListenKey | None = None
        self._changed = asyncio.Event()
        self._heard_at: float | None = None
        self._auth_failures = 0
        self._refused_since = math.inf
        self._announced: str | None = None
        self._overlap: dict[bytes, Link] | None = None

    @property
    def is_up(self) -> bool:
        return self._link is not None and not self._link.is_closed

    @property
    def heard_at(self) -> float | None:
        return self._link.socket.heard_at if self._link else self._heard_at

    async def subscribe(
        self, listener: Listener, channels: Iterable[str], *, patient: bool = True
    ) -> None:
        """Return once the venue has acknowledged. Frames reach the listener from before then."""
        self._rest.require_usable()
        load_backend(self._rest.settings.ws_backend)  # a missing extra is no reason to retry
        added = [name for name in channels if listener not in self.channels.get(name, ())]
        if listener not in self._listeners:
            self._listeners.append(listener)
        for channel in added:
            self.channels[channel] = (*self.channels.get(channel, ()), listener)
        if self._task is None or self._task.done():
            self.last_error, self._announced, self._auth_failures = None, None, 0
            self._task = asyncio.create_task(self._run(), name="asyncsdk connection")
        try:
            await self._await_subscriptions(listener, added, patient)
        except BaseException:
            await self.unsubscribe(listener, added, wait=False)
            raise

    async def unsubscribe(self, listener: Listener, channels: Iterable[str], *, wait: bool) -> None:
        for channel in list(channels):
            others = tuple(each for each in self.channels.pop(channel, ()) if each is not listener)
            if others:
                self.channels[channel] = others
            elif self._link is not None and self.is_up:
                await self._link.unsubscribe(channel, wait=wait)

    async def resubscribe(self, channel: str) -> None:
        """Ask anew for a channel, on the same socket. Raises if it is refused or not answered."""
        if (link := self._link) and not link.is_closed:
            await link.unsubscribe(channel, wait=False)
            await link.subscribe([channel])

    async def leave(self, listener: Listener) -> None:
        if listener not in self._listeners:
            return
        self._listeners.remove(listener)
        self._changed.set()
        if self._listeners:
            await self.unsubscribe(listener, self.channels, wait=False)
            return
        task, self._task, self._link = self._task, None, None
        self.channels.clear()
        await stop(task)

    def restart(self, reason: str) -> None:
        """Replace a socket that looks healthy but is not, and its listen key."""
        if self._link is not None:
            if self._key is not None:
                self._key.suspect = True
            self._link.socket.abort(reason)

    async def _await_subscriptions(
        self, listener: Listener, channels: list[str], patient: bool
    ) -> None:
        """If `patient`, ride out passing faults until the timeout. A refusal is raised at once."""
        loop = asyncio.get_running_loop()
        deadline = loop.time() + self._rest.settings.timeout
        while listener in self._listeners:
            self._changed.clear()
            if (link := self._link) and not link.is_closed:
                try:
                    return await link.subscribe(channels)
                except Unavailable:
                    if not link.is_closed:
                        raise
            elif self.last_error and not (patient and isinstance(self.last_error, Unavailable)):
                raise self.last_error
            if not await wait_for_event(self._changed, deadline - loop.time()):
                raise self.last_error or Unavailable(
                    "the socket did not open and acknowledge its subscriptions "
                    f"within {self._rest.settings.timeout:g} s"
                )
        raise InvalidRequest("the stream was closed while it was subscribing")

    async def _run(self) -> None:
        routes = self._protocol.listen_key
        key = self._key = ListenKey(routes, self._rest) if routes else None
        backoff = tenacity.wait_random_exponential(_FIRST_RETRY, self._timing.max_backoff)

        def pause(state: tenacity.RetryCallState) -> float:
            asked = self.last_error.retry_after if isinstance(self.last_error, RateLimited) else 0
            return max(backoff(state), asked or 0)

        try:
            while True:  # only a stable connection comes round, and so resets the backoff
                await tenacity.AsyncRetrying(
                    retry=tenacity.retry_if_result(lambda stable: not stable), wait=pause
                )(self._connect_and_serve)
        except Exception as error:
            if not isinstance(error, Error):
                log.exception("the connection manager failed")
                error = Unavailable(f"the connection manager failed: {type(error).__name__}")
            self.last_error = error
            self._changed.set()
            for listener in list(self._listeners):
                listener.on_failed(error)
        finally:
            if key is not None:
                await key.release()

    async def _connect_and_serve(self) -> bool:
        """One connection, from its first frame to its loss. Returns whether it was stable."""
        link = Link(self._protocol, self._rest, self._on_frame)
        try:
            await self._open(link)
        except Error as error:
            if self._has_lost_its_key(error):
                raise
            log.warning("could not connect: %s", error)
            self.last_error = error
            self._changed.set()
            if link.failed_to_subscribe:
                self._announce_loss(str(error))
            return False

        opened_at = link.opened_at
        self._link, self.last_error, self._auth_failures = link, None, 0
        self._changed.set()
        if self._announced is not None:
            self._announced = None
            for listener in list(self._listeners):
                listener.on_restored()
        try:
            while replacement := await self._serve(link):
                link = self._link = replacement
        finally:
            await link.socket.close()
        self._link, self._heard_at = None, link.socket.heard_at
        self._announce_loss(self._rest.redactor.excerpt(link.socket.reason))
        return time.monotonic() - opened_at >= self._timing.stable

    def _has_lost_its_key(self, error: Error) -> bool:
        """A venue that is restarting can refuse a good key for some seconds."""
        self._auth_failures = self._auth_failures + 1 if isinstance(error, AuthError) else 0
        if self._auth_failures == 1:
            self._refused_since = time.monotonic()
        patience = 0 if self._heard_at is None else self._timing.patience
        is_lasting = time.monotonic() - self._refused_since >= patience
        return self._auth_failures >= _AUTH_FAILURES and is_lasting

    async def _open(self, link: Link) -> None:
        try:
            key = await self._key.open() if self._key else None
            await link.connect(await self._protocol.address(key))
            if self._protocol.independent_channels:
                await self._subscribe_each(link)
                return
            while missing := [name for name in self.channels if name not in link.channels]:
                await link.subscribe(missing)
        except BaseException:
            link.socket.abort("it never became ready")
            raise

    async def _subscribe_each(self, link: Link) -> None:
        """A refusal goes to that channel's listeners alone."""
        asked: set[str] = set()
        while missing := [name for name in self.channels if name not in asked]:
            asked.update(missing)
            for channel, error in (await link.subscribe_each(missing)).items():
                for listener in self.channels.get(channel, ()):
                    cast("ChannelListener", listener).on_refused(error)

    async def _serve(self, link: Link) -> Link | None:
        """Keep a link alive until it is lost or, in its old age, replaced."""
        rotation = asyncio.create_task(self._rotate(link))
        duties: list[asyncio.Task[Any]] = [rotation, asyncio.create_task(link.beat_until_closed())]
        if self._key is not None:
            duties.append(asyncio.create_task(self._renew(self._key, link)))
        try:
            done, _ = await asyncio.wait(duties, return_when=asyncio.FIRST_COMPLETED)
            for duty in done:
                duty.result()  # no duty may die unnoticed
            if self._link not in (link, None):  # the old link ended during a handover
                await rotation
        finally:
            await stop(*duties)
            self._overlap = None
        return None if rotation.cancelled() else rotation.result()

    async def _renew(self, key: ListenKey, link: Link) -> None:
        link.socket.abort(await key.renew_until_lost())

    async def _rotate(self, old: Link) -> Link:
        """Open the next link before the venue cuts this one. Both deliver for a moment."""
        await asyncio.sleep(self._timing.rotation)
        while True:
            self._overlap = {}
            link = Link(self._protocol, self._rest, self._on_frame)
            try:
                await self._open(link)
                break
            except Error as error:
                log.warning("could not open a replacement socket: %s", error)
            self._overlap = None
            await asyncio.sleep(self._timing.max_backoff)
        if old.is_closed:  # too late: there was a break, and it must be announced
            link.socket.abort("the socket it was to replace was lost")
            return old
        self._link = link
        try:
            await asyncio.sleep(self._timing.settle)
            await old.socket.close()
            await asyncio.sleep(self._timing.settle)
        except BaseException:
            link.socket.abort("closed by the client")
            raise
        return link

    def _announce_loss(self, reason: str) -> None:
        if reason != self._announced:
            self._announced = reason
            log.warning("disconnected: %s", reason)
            for listener in list(self._listeners):
                listener.on_lost(reason)

    def _on_frame(self, link: Link, frame: bytes) -> None:
        """The hot path: no task, lock, queue or log call between the socket and the streams."""
        try:
            if frame and frame[0] == GZIP_START:
                frame = gunzip(frame)
            if len(frame) > _SHALLOW_BYTES:
                check_nesting(frame, _MOST_MARKS)
            message = self._decode(frame)
            if hasattr(message, "is_control"):
                link.on_control(message)
            elif self._overlap is None or self._is_first_copy(self._overlap, link, frame):
                for listener in self.channels.get(message.channel, ()):
                    listener.on_message(message, frame)
        except Exception as error:  # whatever a frame holds, the stream goes on
            redactor = self._rest.redactor
            event = Unrecognized(redactor.frame(frame, KEPT_BYTES), redactor.excerpt(error))
            for listener in list(self._listeners):
                listener.on_unrecognized(event)

    @staticmethod
    def _is_first_copy(overlap: dict[bytes, Link], link: Link, frame: bytes) -> bool:
        if overlap.setdefault(frame, link) is link:
            return True
        del overlap[frame]
        return False
