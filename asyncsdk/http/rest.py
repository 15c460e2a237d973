"""The life of one REST call: queue, sign, send, read, and repeat only what is safe."""

import asyncio
import hashlib
import inspect
import math
import time
from collections import defaultdict
from collections.abc import Mapping
from typing import Any, TypeVar, Unpack

import tenacity
from yarl import URL

from asyncsdk.errors import Error, InvalidRequest, RateLimited, Rejected, Unavailable
from asyncsdk.http.budget import Budget, hurried
from asyncsdk.http.clock import Clock
from asyncsdk.http.protocol import RestProtocol, Route
from asyncsdk.http.replies import Observer, ReplyReader
from asyncsdk.http.request import FORM, JSON, Request, encode_json, encode_query, escape
from asyncsdk.http.settings import ClientOptions, Settings, clean_credential
from asyncsdk.http.transport import Attempt, Reply, Transport, TransportFailure
from asyncsdk.redaction import Hidden, Redactor
from asyncsdk.tasks import stop

T = TypeVar("T")

_LANE_WIDTH = 32
_RETRIES = 3
_RETRY_WAIT = 0.05
_CLOCK_TOLERANCE_MS = 500
_CLOCK_MAX_AGE = 600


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
        self.redactor = Redactor(
            api_key, secret, settings.proxy.password if settings.proxy else None
        )

        origin = str(URL(settings.addresses["rest"]).origin())
        # Names the account in shared state without revealing its key.
        self.account = hashlib.sha256(f"{origin} {api_key}".encode()).hexdigest()[:16]
        self.budget = Budget(protocol, settings, origin, self.account)
        self.clock = Clock(self._ask_time)
        self.observer: Observer | None = None  # sees each successful reply's payload
        self.requests = 0
        self.failed_requests = 0

        self._transport = Transport(settings)
        self._replies = ReplyReader(protocol, self.redactor)
        # Unlike calls queue apart, so a pile of reads holds up no order and no cancel.
        self._lanes: defaultdict[tuple[object, ...], asyncio.Semaphore] = defaultdict(
            lambda: asyncio.Semaphore(_LANE_WIDTH)
        )
        self._upkeep: asyncio.Task[None] | None = None
        self._last_used = 0.0
        self._closed = False

    async def call(
        self, route: Route[T], params: Mapping[str, object] | None = None, body: object = None
    ) -> T:
        """Call a route. `params` go where it says; a `body` is JSON, or a form if it says so."""
        request = self._build(route, params or {}, body)
        deadline = asyncio.get_running_loop().time() + self.settings.timeout
        try:
            return await self._attempt(route, request, deadline)
        except Error as error:
            if not (route.safe and _may_pass(error)):
                raise
            first_failure = error
        return await self._retry(route, request, deadline, first_failure)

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
        await self._transport.close()

    async def close(self) -> None:
        self._closed = True
        await stop(self._upkeep)
        await self.clock.sync.close()
        await self._transport.close()

    def _build(self, route: Route[Any], params: Mapping[str, object], body: object) -> Request:
        if self._closed:
            raise InvalidRequest("this client is closed; make a new one")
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

    async def _retry(self, route: Route[T], request: Request, deadline: float, first: Error) -> T:
        left = deadline - asyncio.get_running_loop().time() - _RETRY_WAIT
        if left <= (getattr(first, "retry_after", None) or _RETRY_WAIT):
            raise first
        await asyncio.sleep(_RETRY_WAIT)
        retrying = tenacity.AsyncRetrying(
            retry=tenacity.retry_if_exception(_may_pass),
            wait=tenacity.wait_random_exponential(_RETRY_WAIT * 2, min=_RETRY_WAIT),
            stop=tenacity.stop_after_attempt(_RETRIES) | tenacity.stop_before_delay(left),
            reraise=True,
        )
        return await retrying(self._attempt, route, request, deadline)

    async def _attempt(self, route: Route[T], request: Request, deadline: float) -> T:
        """Send once, or twice if the venue refused the timestamp and our clock was indeed off."""
        if route.access != "signed":
            return await self._exchange(route, request, deadline)
        if self._upkeep is None and not self._closed:
            self._upkeep = asyncio.create_task(self._keep_warm(), name="asyncsdk keep-warm")
        if self.clock.age == math.inf:
            await self._sync_clock(deadline)
        offset = self.clock.offset_ms or 0
        try:
            return await self._exchange(route, request, deadline)
        except Rejected as error:
            if error.code not in self.protocol.clock_codes:
                raise
            tolerance = min(_CLOCK_TOLERANCE_MS, self.settings.recv_window_ms // 2)
            if (self.clock.offset_ms or 0) == offset:
                await self._sync_clock(deadline)
            if abs((self.clock.offset_ms or 0) - offset) < tolerance:
                raise
        return await self._exchange(route, request, deadline)

    async def _exchange(self, route: Route[T], request: Request, deadline: float) -> T:
        reply = await self._send(route, request, deadline)
        try:
            return self._replies.read(route, reply, self.observer)
        except Error as error:
            self.failed_requests += 1
            if isinstance(error, RateLimited):
                self.budget.back_off(error)
            raise

    async def _send(self, route: Route[Any], request: Request, deadline: float) -> Reply:
        attempt = Attempt()
        status = None
        stage = "waiting for the rate limiter"
        try:
            urgent = route.urgent or hurried.get()
            lane = self._lanes[route.safe, urgent, *route.costs]
            async with asyncio.timeout_at(deadline), lane:
                release = await self.budget.limiter.acquire(
                    self.budget.scope,
                    self.budget.charges(route.costs),
                    urgent=urgent,
                    timeout=deadline - asyncio.get_running_loop().time(),
                )
                try:
                    if route.access == "signed":
                        stage = "waiting for the signer"
                        request = await self._sign(request)
                    if self._closed:
                        raise TransportFailure("the client was closed")
                    stage = "connecting"
                    self.requests += 1
                    if route.host == "rest":
                        self._last_used = time.monotonic()
                    return await self._transport.send(request, attempt)
                finally:
                    release()
        except TimeoutError:
            stage = "waiting for the reply" if attempt.sent else stage
            cause = f"timed out after {self.settings.timeout:g} s, {stage}"
        except TransportFailure as failure:
            cause, status = self.redactor.excerpt(failure), failure.status
        self.failed_requests += 1
        if attempt.sent:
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

    async def _sync_clock(self, deadline: float) -> None:
        """Wait for the clock, but leave the call half of its time."""
        now = asyncio.get_running_loop().time()
        try:
            async with asyncio.timeout_at((now + deadline) / 2):
                await self.clock.sync()
        except TimeoutError:
            pass

    async def _ask_time(self) -> int:
        route = self.protocol.time_route
        deadline = asyncio.get_running_loop().time() + self.settings.timeout
        reply = await self._exchange(route, self._build(route, {}, None), deadline)
        return self.protocol.server_time(reply)

    async def _keep_warm(self) -> None:
        """Read the time when idle: that keeps the clock true and spares an order the handshake."""
        interval = self.settings.timing.keep_warm
        while True:
            idle = time.monotonic() - self._last_used
            await asyncio.sleep(interval - idle if idle < interval else interval)
            if time.monotonic() - self._last_used >= interval or self.clock.age > _CLOCK_MAX_AGE:
                await self.clock.sync()


def _may_pass(error: BaseException) -> bool:
    """The allow-list of retries: lost connections, outages, and pauses that the venue asked for."""
    if isinstance(error, RateLimited):
        return error.status is not None
    return isinstance(error, Unavailable) and (
        error.status is None or error.status >= 500 or error.code is not None
    )
