"""One socket's life: handshake, subscriptions, heartbeat."""

import asyncio
import math
import time
from collections.abc import Callable
from functools import partial

from yarl import URL

from asyncsdk.errors import AuthError, Error, RateLimited, Rejected, Unavailable
from asyncsdk.http.replies import read_retry_after
from asyncsdk.http.rest import Rest
from asyncsdk.tasks import stop, wait_for_event, wait_for_first
from asyncsdk.ws.backend import HandshakeRefused, load_backend
from asyncsdk.ws.protocol import Ack, Address, Answer, Control, Goodbye, SocketProtocol

_MISSED_BEATS = 3
_SLEEP_SECONDS = 5
_REFUSALS: dict[int, type[Error]] = {401: AuthError, 418: RateLimited, 429: RateLimited}


class Link:
    def __init__(
        self, protocol: SocketProtocol, rest: Rest, on_frame: Callable[["Link", bytes], None]
    ) -> None:
        self._protocol = protocol
        self._rest = rest
        self.socket = load_backend(rest.settings.ws_backend)(partial(on_frame, self))
        self.opened_at = time.monotonic()
        self.channels: dict[str, asyncio.Future[Error | None]] = {}
        self.failed_to_subscribe = False
        self._answered_at = -math.inf
        self._held_answer: bytes | None = None
        self._unanswered: list[tuple[str, asyncio.Future[Error | None]]] = []

    @property
    def is_closed(self) -> bool:
        return self.socket.closed.is_set()

    async def connect(self, address: Address) -> None:
        settings = self._rest.settings
        url = URL(address.url, encoded=True)
        status, retry_after = None, None
        try:
            async with asyncio.timeout(settings.timeout):
                await self.socket.connect(url, address.headers, self._rest.dialer)
        except TimeoutError:
            cause = f"no handshake within {settings.timeout:g} s"
        except HandshakeRefused as refusal:
            cause, status = str(refusal), refusal.status
            retry_after = read_retry_after(refusal.retry_after)
        except Exception as failure:  # each backend has a tree of its own
            cause = f"{type(failure).__name__}: {failure}"
        else:
            self.opened_at = time.monotonic()
            return
        message = f"could not open {url.origin()}: {self._rest.redactor.excerpt(cause)}"
        error = _REFUSALS.get(status or 0, Unavailable)(message, status=status)
        if isinstance(error, RateLimited):
            error.retry_after = retry_after
        raise error

    async def subscribe(self, channels: list[str]) -> None:
        """Return once the venue has accepted every channel."""
        for channel in channels:
            if channel not in self.channels:
                frame = self._protocol.subscribe(channel)
                self.channels[channel] = self._ask(channel, frame, self._protocol.acknowledges)
        await self._await_answers({channel: self.channels[channel] for channel in channels})

    async def subscribe_each(self, channels: list[str]) -> dict[str, Error]:
        """The channels that failed, and why. Raises only if the venue answers none at all."""
        tasks = {name: asyncio.create_task(self.subscribe([name])) for name in channels}
        try:
            await wait_for_first(*tasks.values())
            # One channel that is never answered must not keep the others waiting.
            await asyncio.wait(tasks.values(), timeout=self._rest.settings.timeout / 5)
            outcomes = {name: task.exception() for name, task in tasks.items() if task.done()}
        finally:
            await stop(*tasks.values())
        for outcome in outcomes.values():
            if outcome and (self.is_closed or not isinstance(outcome, Error)):
                raise outcome
        errors = {name: error for name, error in outcomes.items() if isinstance(error, Error)}
        if (
            errors
            and not self.channels
            and all(isinstance(error, Unavailable) for error in errors.values())
        ):
            raise next(iter(errors.values()))
        return errors

    async def unsubscribe(self, channel: str, *, wait: bool) -> None:
        if self.channels.pop(channel, None) is not None:
            frame = self._protocol.unsubscribe(channel)
            answered = self._protocol.acknowledges and self._protocol.acknowledges_unsubscribe
            answer = self._ask(channel, frame, answered)
            if wait:
                await self._await_answers({channel: answer})

    def on_control(self, control: Control) -> None:
        match control:
            case Answer(reply, spacing) if time.monotonic() < self._answered_at + spacing:
                self._held_answer = reply
            case Answer(reply):
                self._answer(reply)
            case Goodbye(reason):
                self.socket.abort(reason)
            case Ack(channel, refusal):
                self._on_ack(channel, refusal)

    async def beat_until_closed(self) -> None:
        """Count silent beats, not seconds: a blocked event loop is no dead socket."""
        interval = self._rest.settings.timing.heartbeat
        missed = 0
        while True:
            heard_at = self.socket.heard_at
            drift = time.time() - time.monotonic()
            if await wait_for_event(self.socket.closed, interval):
                return
            missed = missed + 1 if self.socket.heard_at == heard_at else 0
            if abs(time.time() - time.monotonic() - drift) > _SLEEP_SECONDS:
                await self._rest.wake()
                self.socket.abort("the machine slept, or its clock was changed")
            elif missed >= _MISSED_BEATS:
                self._rest.drop_idle_connections()
                self.socket.abort(f"no heartbeat for {missed * interval:g} s")
            else:
                self.socket.ping()
                if self._held_answer is not None:
                    self._answer(self._held_answer)
                if frame := self._protocol.heartbeat(self._rest.clock.now()):
                    self.socket.send(frame)

    def _answer(self, reply: bytes) -> None:
        self._answered_at, self._held_answer = time.monotonic(), None
        self.socket.send(reply)

    def _ask(self, channel: str, frame: bytes, answered: bool) -> "asyncio.Future[Error | None]":
        answer: asyncio.Future[Error | None] = asyncio.get_running_loop().create_future()
        if answered:
            self._unanswered.append((channel, answer))
        else:
            answer.set_result(None)
        self.socket.send(frame)
        return answer

    def _on_ack(self, channel: str | None, refusal: str | None) -> None:
        # Some venues answer sub and unsub alike, so answers are matched in order.
        for index, (asked, answer) in enumerate(self._unanswered):
            if channel in (None, asked):
                del self._unanswered[index]
                text = refusal and self._rest.redactor.excerpt(refusal)
                error = Rejected(f"the venue refused the channel {asked}: {text}", text=text)
                answer.set_result(None if refusal is None else error)
                return

    async def _await_answers(self, answers: "dict[str, asyncio.Future[Error | None]]") -> None:
        timeout = self._rest.settings.timeout
        closed = asyncio.create_task(wait_for_event(self.socket.closed, timeout))
        try:
            for channel, answer in answers.items():
                if not answer.done():
                    await wait_for_first(answer, closed)
                if not answer.done() and self.is_closed:
                    raise Unavailable(self._rest.redactor.excerpt(self.socket.reason))
                silence = Unavailable(f"the venue did not acknowledge {channel} in {timeout:g} s")
                if error := (answer.result() if answer.done() else silence):
                    self.failed_to_subscribe = True
                    self.channels.pop(channel, None)
                    self._unanswered = [each for each in self._unanswered if each[1] is not answer]
                    raise error
        finally:
            closed.cancel()
