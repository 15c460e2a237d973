"""The life of one REST call: queue, sign, send, read, and repeat only what is safe."""

import asyncio
import hashlib
import inspect
import math
import time
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, TypeVar, Unpack

import tenacity
from yarl import URL

from asyncsdk.errors import AuthError, Error, InvalidRequest, RateLimited, Rejected, Unavailable
from asyncsdk.http.budget import Budget, background
from asyncsdk.http.call import CLOSED, Call, UnderWay
from asyncsdk.http.clock import Clock
from asyncsdk.http.connection import Reply, TransportFailure
from asyncsdk.http.copies import CopyCheck
from asyncsdk.http.dialer import Dialer, proxy_secrets
from asyncsdk.http.protocol import RestProtocol, Route
from asyncsdk.http.replies import Observer, ReplyReader
from asyncsdk.http.request import FORM, JSON, Request, encode_json, encode_query, escape
from asyncsdk.http.settings import ClientOptions, Settings, clean_credential
from asyncsdk.http.transport import Transport
from asyncsdk.redaction import Hidden, Redactor
from asyncsdk.tasks import stop

T = TypeVar("T")

_RETRIES = 3
_RETRY_WAIT = 0.05
_CLOCK_TOLERANCE_MS = 500
_CLOCK_MAX_AGE = 60
_CLOCK_GLANCE = 1.0  # seconds that a refusal waits for the clock, if no reading can change it
_WARM_EARLY = 0.8  # of `keep_warm`, after which the pool would drop the connection
_CLOSING_GRACE = 2.0


class Rest:
    """Runs the calls that a venue's `RestProtocol` and `Route`s describe."""

    def __init__(
        self,
        protocol: RestProtocol,
        api_key: str | None = None,
        secret: str | None = None,
        **options: Unpack[ClientOptions],
    ) -> None:
        self.protocol = protocol
        self.settings = settings = Settings(protocol, **options)
        api_key = clean_credential(api_key, "api_key")
        self._api_key = Hidden(api_key) if api_key else None
        secret = clean_credential(secret, "secret")
        self._signer = options.get("signer") or (protocol.signer(secret) if secret else None)
        self.redactor = Redactor(api_key, secret, *proxy_secrets(settings.proxy))

        origin = str(URL(settings.addresses["rest"]).origin())
        # Names the account in shared state without revealing its key.
        self.account = hashlib.sha256(f"{origin} {api_key}".encode()).hexdigest()[:16]
        self.budget = Budget(protocol, settings, origin, self.account)
        self.clock = Clock(self._ask_time)
        self.observer: Observer | None = None  # sees each successful reply's payload
        self.requests = 0
        self.failed_requests = 0

        self.dialer = Dialer(settings)
        self._transport = Transport(settings, self.dialer)
        self._replies = ReplyReader(protocol, self.redactor)
        self._copies = CopyCheck(
            protocol, self._replies, self.clock, self.budget, self._admit_probe
        )
        self._tolerance_ms = min(_CLOCK_TOLERANCE_MS, settings.recv_window_ms // 2)
        self._loop: asyncio.AbstractEventLoop | None = None
        self._under_way = UnderWay()
        self._upkeep: asyncio.Task[None] | None = None
        self._last_used = 0.0
        self._closed = False

    async def call(
        self, route: Route[T], params: Mapping[str, object] | None = None, body: object = None
    ) -> T:
        """Call a route. `params` go where it says; a `body` is JSON, or a form if it says so."""
        call = self._begin(route, params or {}, body)
        try:
            return await (self._attempt(call) if route.access == "signed" else self._exchange(call))
        except Error as error:
            if not (route.safe and self._may_pass(error)):
                raise
            first_failure = error
        return await self._retry(call, first_failure)

    def require_usable(self) -> asyncio.AbstractEventLoop:
        """The client's event loop. Raises InvalidRequest on any other, or once it is closed."""
        if self._closed:
            raise InvalidRequest("this client is closed; make a new one")
        loop = asyncio.get_running_loop()
        if self._loop is None:
            self._loop = loop
        elif self._loop is not loop:
            raise InvalidRequest(
                "this client belongs to the event loop that first used it; make one for each loop, "
                "or use asyncio.run_coroutine_threadsafe. Nothing was sent."
            )
        return loop

    def require_credentials(self, *, signed: bool = True) -> str:
        """The API key, or an error that says what is missing."""
        if self._api_key is None or (signed and self._signer is None):
            missing = "an API key" if self._api_key is None else "a secret"
            prefix = self.protocol.name.upper()
            raise InvalidRequest(
                f"this call needs {missing}: pass api_key and secret, "
                f"or set {prefix}_API_KEY and {prefix}_SECRET and use from_env()"
            )
        return self._api_key.text

    async def sign(self, request: Request) -> Request:
        """Sign a request that is sent by other means, such as a socket's handshake."""
        key = self.require_credentials()
        await self.clock.sync()
        return await self._sign(request.with_headers({self.protocol.key_header: key}))

    async def wake(self) -> None:
        """After a sleep, neither the pooled connections nor the clock can be trusted."""
        self.clock.distrust()
        self._transport.wake()

    def drop_idle_connections(self) -> None:
        """For when a socket has died silently: whatever killed it may have killed them too."""
        self._transport.drop_idle()

    def require_closable(self) -> None:
        """Raises InvalidRequest on a second event loop, unless the first has ended."""
        if not (self._closed or self._loop is None or self._loop.is_closed()):
            self.require_usable()

    async def close(self) -> None:
        """End every call. A write that has left is given two seconds for its reply."""
        self._closed = True
        if self._loop is not asyncio.get_running_loop():
            return  # it was never used, or its tasks and connections ended with their loop
        try:
            await stop(self._upkeep)
            await self.clock.sync.close()
            await self._under_way.cut_short(_CLOSING_GRACE)
        finally:
            await self._transport.close()

    def _begin(self, route: Route[T], params: Mapping[str, object], body: object) -> Call[T]:
        deadline = self.require_usable().time() + self.settings.timeout
        return Call(route, self._build(route, params, body), deadline)

    def _build(self, route: Route[Any], params: Mapping[str, object], body: object) -> Request:
        path = route.path
        if "{" in path:
            params = dict(params)
            for name in [name for name in params if f"{{{name}}}" in path]:
                path = path.replace(f"{{{name}}}", escape(str(params.pop(name))))
        if body is None and route.encoding != "query":
            params, body = {}, params

        headers = {}
        if route.access != "public":
            key = self.require_credentials(signed=route.access == "signed")
            headers[self.protocol.key_header] = key
        payload = b""
        if route.encoding == "form" and isinstance(body, Mapping):
            payload, headers["Content-Type"] = encode_query(body).encode(), FORM
        elif body is not None:
            payload, headers["Content-Type"] = encode_json(body), JSON
        request = Request(route.method, path, encode_query(params), payload, headers, route.host)
        return self.protocol.prepare(request, route, self.settings.recv_window_ms)

    def _may_pass(self, error: BaseException) -> bool:
        """What is retried: lost connections, outages, and pauses that the venue asked for."""
        if self._closed:
            return False
        if isinstance(error, RateLimited):
            return error.status is not None
        # Not a reply that arrived whole and could not be used: the next would be the same.
        return isinstance(error, Unavailable) and (
            error.status is None or error.status >= 500 or error.code is not None
        )

    async def _retry(self, call: Call[T], first: Error) -> T:
        left = call.deadline - asyncio.get_running_loop().time() - _RETRY_WAIT
        if left <= (getattr(first, "retry_after", None) or _RETRY_WAIT):
            raise first
        await asyncio.sleep(_RETRY_WAIT)
        retrying = tenacity.AsyncRetrying(
            retry=tenacity.retry_if_exception(self._may_pass),
            wait=tenacity.wait_random_exponential(_RETRY_WAIT * 2, min=_RETRY_WAIT),
            stop=tenacity.stop_after_attempt(_RETRIES) | tenacity.stop_before_delay(left),
            reraise=True,
        )
        is_signed = call.route.access == "signed"
        return await retrying(self._attempt if is_signed else self._exchange, call)

    async def _attempt(self, call: Call[T]) -> T:
        """Send a signed call once, or twice if the venue refused it for its timestamp."""
        if self._upkeep is None and not self._closed:
            self._upkeep = asyncio.create_task(self._keep_warm(), name="asyncsdk keep-warm")
        if self.clock.age == math.inf:
            await self._sync_clock(call.deadline)
        offset = self.clock.offset_ms or 0
        try:
            return await self._exchange(call)
        except Error as error:
            if not self._replies.may_be_about_time(call.route, error):
                raise
            if (self.clock.offset_ms or 0) == offset:
                may_repeat = self._deserves_new_timestamp(call, error, clock_was_off=True)
                await self._sync_clock(call.deadline, math.inf if may_repeat else _CLOCK_GLANCE)
            clock_was_off = abs((self.clock.offset_ms or 0) - offset) >= self._tolerance_ms
            if not self._deserves_new_timestamp(call, error, clock_was_off):
                raise
        return await self._exchange(call)

    def _deserves_new_timestamp(self, call: Call[Any], error: Error, clock_was_off: bool) -> bool:
        if self._closed or not isinstance(error, Rejected):
            return False
        names_clock = error.code in self.protocol.clock_codes
        if call.route.safe:
            return clock_was_off or names_clock
        return clock_was_off and (names_clock or isinstance(error, AuthError))

    async def _exchange(self, call: Call[T]) -> T:
        reply = await self._send(call)
        try:
            return self._replies.read(call.route, reply, self.observer)
        except Error as error:
            self.failed_requests += 1
            if error.code is None and reply.status < 300:
                # It may answer an earlier request, and then each later reply would too.
                self._transport.drop_newest(call.route.host)
            elif isinstance(error, RateLimited):
                self.budget.back_off(error)
            elif isinstance(error, Rejected) and self._may_have_expired(call, error):
                raise self._replies.too_late(call.route, error) from None
            raise

    def _may_have_expired(self, call: Call[Any], error: Rejected) -> bool:
        took_ms = (time.monotonic() - call.signed_at) * 1000
        return (
            call.route.access == "signed"
            and took_ms >= self.settings.recv_window_ms - self._tolerance_ms
            and error.code is not None
            and self._replies.may_be_about_time(call.route, error)
        )

    async def _send(self, call: Call[Any]) -> Reply:
        route, request = call.route, call.request
        status = None
        stage = "waiting for the rate limiter"
        deadline = None if call.is_patient else call.deadline
        call.timer, call.sent = asyncio.Timeout(None), False
        self._under_way.calls.add(call)
        try:
            async with call.timer:
                if self._closed:
                    raise TransportFailure(CLOSED)
                self._under_way.end_at(call, deadline or math.inf)
                queued_at = time.monotonic()
                release = await self.budget.admit(route, call.urgent, call.background, deadline)
                try:
                    call.signed_at = time.monotonic()
                    if call.is_patient and not call.is_cut_short:
                        call.deadline += call.signed_at - queued_at
                        self._under_way.end_at(call, call.deadline)
                    if route.access == "signed":
                        stage = "waiting for the signer"
                        request = await self._sign(request)
                    stage = "connecting"
                    self.requests += 1
                    if route.host == self.protocol.time_route.host:
                        self._last_used = call.signed_at
                    check_repeat = partial(self._copies.true_reply, call)
                    return await self._transport.send(call, request, check_repeat)
                finally:
                    release()
        except TimeoutError:
            stage = "waiting for the reply" if call.sent else stage
            ending = CLOSED if self._closed else f"timed out after {self.settings.timeout:g} s"
            cause = f"{ending}, {stage}"
        except TransportFailure as failure:
            cause, status = self.redactor.excerpt(failure), failure.status
        finally:
            self._under_way.remove(call)
        self.failed_requests += 1
        if call.sent:
            raise self._replies.inconclusive(route, cause, status=status)
        raise Unavailable(
            f"{self._replies.describe(route)}: {cause}. Nothing was sent; it is safe to try again."
        )

    async def _sign(self, request: Request) -> Request:
        assert self._signer is not None
        try:
            signed = self._signer.sign(request, self.clock.now())
            if not isinstance(signed, Request) and inspect.isawaitable(signed):
                signed = await signed
        except Exception as error:
            cause = self.redactor.excerpt(f"{type(error).__name__}: {error}")
        else:
            if isinstance(signed, Request):
                return signed
            cause = f"it returned a {type(signed).__name__}, not a Request"
        raise Unavailable(f"the signer failed: {cause}. Nothing was sent.")

    async def _sync_clock(self, deadline: float, longest: float = math.inf) -> None:
        """Wait for the clock, but leave the call half of its time. The reading goes on."""
        now = asyncio.get_running_loop().time()
        try:
            async with asyncio.timeout(min((deadline - now) / 2, longest)):
                await self.clock.sync()
        except TimeoutError:
            pass

    async def _ask_time(self) -> int:
        background.set(False)  # orders wait for this task, whoever started it
        reply = await self._exchange(self._begin(self.protocol.time_route, {}, None))
        return self.protocol.server_time(reply)

    async def _admit_probe(
        self, call: Call[Any], seconds: float
    ) -> tuple[bytes, Callable[[], None]]:
        route = self.protocol.time_route
        probe = self._transport.serialize(self._build(route, {}, None))
        async with asyncio.timeout(seconds) as timer:
            release = await self.budget.admit(route, call.urgent, call.background, timer.when())
        self.requests += 1
        return probe, release

    async def _keep_warm(self) -> None:
        """Read the time when idle: that keeps the clock true and spares an order the handshake."""
        interval = self.settings.timing.keep_warm * _WARM_EARLY
        while True:
            idle = time.monotonic() - self._last_used
            await asyncio.sleep(interval - idle if idle < interval else interval)
            if time.monotonic() - self._last_used >= interval or self.clock.age > _CLOCK_MAX_AGE:
                await self.clock.sync()
