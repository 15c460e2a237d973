"""The HTTP server: one path from request to reply for every venue, with the faults along it."""

import asyncio
import math
from collections import deque
from contextlib import suppress
from dataclasses import dataclass, field
from ssl import SSLContext
from time import monotonic
from typing import Any, NamedTuple, NoReturn

from aiohttp import web

from .dialects.base import Dialect, Route
from .keep_alive import KeepAlive
from .limits import Limiter, Throttle
from .refusals import Reason, Refused
from .script import Script
from .sockets import Connection
from .wire import Json, Request, encode

CALLS = (
    *("place", "cancel", "order", "open_orders", "orders", "fills", "balances", "listen_key"),
    *("markets", "time", "book", "trades", "ticker", "candles", "withdraw", "transfer", "other"),
    *("positions", "leverage", "mark"),
)
FAILURES = ("reset", "stall", "empty", "html", "indefinite")

_WRITES = ("place", "cancel", "leverage", "withdraw", "transfer", "listen_key")
_CREDENTIALS = ("signature", "listenKey", "X-EC-APIKEY")
_GATEWAY_PAGE = b"<html><title>Gateway error</title>" + b"<p>R\xe9essayez.</p>" * 500 + b"</html>"


class Failure(NamedTuple):
    how: int | str
    after: bool


class _Outcome(NamedTuple):
    response: web.Response
    failure: Failure | None
    delay: float


@dataclass(slots=True)
class LoggedRequest:
    """`time` is Unix milliseconds by the venue's clock. `status` is `None` until there is one."""

    method: str
    path: str
    call: str
    time: int
    params: Json = field(default_factory=dict)
    status: int | None = None


class Server:
    def __init__(self, dialect: Dialect[Any], limiter: Limiter) -> None:
        self.limiter = limiter
        self.failures: Script[Failure] = Script()
        self.delays: Script[float] = Script()
        self.repeats: Script[float] = Script()
        self.keep_alive = KeepAlive(dialect.hub.timers)
        self.lag = 0.0
        self.latency = 0.0
        self.log: deque[LoggedRequest] = deque(maxlen=10_000)
        self.rate_limited = 0
        self.dialect = dialect
        self._handlers: set[asyncio.Task[Any]] = set()
        self._on_their_way: set[asyncio.Task[Any]] = set()

    async def start(self, port: int, ssl: SSLContext | None) -> int:
        # No access log, because request lines hold signatures and listen keys.
        self._http = web.Server(self._handle, access_log=None, handler_cancellation=True)
        loop = asyncio.get_running_loop()
        self._listener = await loop.create_server(
            self._http, "127.0.0.1", port, ssl=ssl, backlog=1024
        )
        return int(self._listener.sockets[0].getsockname()[1])

    async def stop(self) -> None:
        self._listener.close()
        for task in self._on_their_way:
            task.cancel()
        # A connection accepted a moment ago takes a few turns of the loop to show itself,
        # and an aborted one as many to end its task.
        for _ in range(8):
            for connection in self._http.connections:
                if connection.transport:
                    connection.transport.abort()
            await asyncio.sleep(0)
        if self._handlers:
            await asyncio.wait(self._handlers, timeout=1)
        await self._http.shutdown(1)

    async def _handle(self, http: web.BaseRequest) -> web.StreamResponse:
        task = asyncio.current_task()
        assert task is not None
        _keep(task, self._handlers)
        self.keep_alive.serving(http.transport, task)
        path, _, query = http.raw_path.partition("?")
        body = await http.read()
        request = Request(http.method, path, query, body, http.headers, self.dialect.find_market)
        entry = LoggedRequest(http.method, path, "other", self.dialect.engine.now())
        self.log.append(entry)
        response: web.StreamResponse
        try:
            route = self.dialect.resolve(request)
            entry.call = route.call
            entry.params = {k: v for k, v in request.params.items() if k not in _CREDENTIALS}
            if "listenKey" in route.path:
                entry.path = route.path
            if route.call == "socket":
                response = await self._upgrade(http, request, route, entry)
            else:
                response = await self._answer(http, request, route)
        except Refused as refusal:
            # A handshake to a socket that is not there must not look like a reply of status 200.
            response = self._refuse(request, refusal, 404 if "Upgrade" in http.headers else 0)
        entry.status = response.status
        self.rate_limited += response.status in (410, 418, 429)
        if entry.call != "socket" and (delay := self.repeats.take(entry.call)) is not None:
            self.keep_alive.repeat(http.transport, task, response, delay)
        return response

    async def _answer(self, http: web.BaseRequest, request: Request, route: Route) -> web.Response:
        if one_way := self.latency / 2:
            # A request that is on its way arrives even if its sender hangs up.
            arrival = asyncio.create_task(self._serve_later(one_way, request, route))
            _keep(arrival, self._handlers, self._on_their_way)
            response, failure, delay = await asyncio.shield(arrival)
        else:
            response, failure, delay = self._serve(request, route)
        if delay + one_way:
            await asyncio.sleep(delay + one_way)
        return await self._fail(http, request, failure.how) if failure else response

    async def _serve_later(self, seconds: float, request: Request, route: Route) -> _Outcome:
        await asyncio.sleep(seconds)
        return self._serve(request, route)

    def _serve(self, request: Request, route: Route) -> _Outcome:
        if throttle := self._admit(request, route):
            return _Outcome(self._throttle(request, throttle), None, 0)
        if self.lag and route.call not in _WRITES:
            request.moment = monotonic() - self.lag
        failure = self.failures.take(route.call)
        response = self._act(request, route) if failure is None or failure.after else web.Response()
        return _Outcome(response, failure, self.delays.take(route.call) or 0)

    def _admit(self, request: Request, route: Route) -> Throttle | None:
        api_key = request.headers.get(self.dialect.key_header)
        return self.limiter.admit(self.dialect.costs(request, route), api_key)

    def _identify(self, request: Request, route: Route) -> None:
        if route.security != "public":
            request.caller = self.dialect.authenticate(request, route)

    def _act(self, request: Request, route: Route) -> web.Response:
        try:
            self._identify(request, route)
            return _json(200, self.dialect.success(request, route.handler(request)))
        except Refused as refusal:
            return self._refuse(request, refusal)

    async def _fail(self, http: web.BaseRequest, request: Request, how: int | str) -> web.Response:
        match how:
            case "reset":
                if http.transport:
                    http.transport.abort()
                await _until_disconnected()
            case "stall":
                await _until_disconnected()
            case "empty":
                return web.Response()
            case "html":
                return web.Response(status=502, body=_GATEWAY_PAGE, content_type="text/html")
            case "indefinite":
                return self._refuse(request, Refused(Reason.INDEFINITE))
            case 410 | 418 | 429:
                return self._throttle(request, Throttle(int(how), 1))
            case 401:
                return self._refuse(request, Refused(Reason.BAD_KEY), 401)
            case 500 | 503:
                return self._refuse(request, Refused(Reason.UNAVAILABLE), int(how))
        return web.Response(status=int(how), text=f"HTTP {how}")  # a gateway's answer, not JSON

    def _refuse(self, request: Request, refusal: Refused, status: int = 0) -> web.Response:
        usual_status, body = self.dialect.failure(request, refusal)
        if isinstance(body, str):
            return web.Response(status=status or usual_status, text=body, content_type="text/html")
        return _json(status or usual_status, body)

    def _throttle(self, request: Request, throttle: Throttle) -> web.Response:
        response = self._refuse(request, Refused(Reason.RATE_LIMITED), throttle.status)
        response.headers["Retry-After"] = str(math.ceil(throttle.seconds))
        if self.dialect.pool_header and throttle.pool:
            response.headers[self.dialect.pool_header] = throttle.pool
        return response

    async def _upgrade(
        self, http: web.BaseRequest, request: Request, route: Route, entry: LoggedRequest
    ) -> web.StreamResponse:
        hub = self.dialect.hub
        if self.latency:
            await asyncio.sleep(self.latency)
        # Pings and closes are answered by hand, so that a stalled socket can ignore them.
        socket = web.WebSocketResponse(autoping=False, autoclose=False, compress=False, timeout=1)
        if http.transport is None or not socket.can_prepare(http):
            return web.Response(status=400, text="This address takes WebSocket connections.")
        if hub.handshake_faults.take():
            return web.Response(status=503, text="HTTP 503")
        if route.pools and (throttle := self._admit(request, route)):
            return self._throttle(request, throttle)
        connection = Connection(hub, http.transport)
        try:
            self._identify(request, route)
            route.handler(request, connection)
            hub.connections[connection] = None
            entry.status = 101
            with suppress(ConnectionError):
                await socket.prepare(http)
                await connection.run(socket)
        except Refused as refusal:
            if refusal.reason is Reason.RATE_LIMITED:
                return self._throttle(request, Throttle(429, 1))
            return self._refuse(request, refusal, 401)
        finally:
            connection.retire()
        return socket


def _keep(task: asyncio.Task[Any], *sets: set[asyncio.Task[Any]]) -> None:
    for tasks in sets:
        tasks.add(task)
        task.add_done_callback(tasks.discard)


def _json(status: int, body: object) -> web.Response:
    return web.Response(status=status, body=encode(body), content_type="application/json")


async def _until_disconnected() -> NoReturn:
    """aiohttp cancels a handler when its connection goes."""
    while True:
        await asyncio.Future()
