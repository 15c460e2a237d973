"""The pool of connections, and the one place that touches aiohttp. A request is written once.

It uses aiohttp's reply parser, but not its session or its pool. A session resends a PUT or a DELETE
by itself, hides whether a request ever left, and costs an order more CPU than any other step. Its
pool hands out the oldest connection, and takes no look at it.
"""

import asyncio
import math
import re
import socket
import ssl
import time
from collections import deque
from collections.abc import Callable, Mapping

import aiohttp
from aiohttp.client_proto import ResponseHandler
from aiohttp.http import HttpProcessingError
from msgspec import Struct
from yarl import URL

from asyncsdk.decoding import MAX_REPLY_BYTES
from asyncsdk.http.dialer import USER_AGENT, Dialer, proxy_login
from asyncsdk.http.request import Request
from asyncsdk.http.settings import Settings

_DIALS = 2  # for one request
_is_target = re.compile(r"[!-~]+").fullmatch


class Reply(Struct):
    status: int
    headers: Mapping[str, str]
    body: bytes


class TransportFailure(Exception):
    """No usable reply came. The text may still hold a credential."""

    def __init__(self, cause: str, status: int | None = None) -> None:
        super().__init__(cause)
        self.status = status


class _Connection(ResponseHandler):
    """Carries one request at a time. Whatever arrives between them spoils it."""

    def __init__(self, wire: socket.socket) -> None:
        super().__init__(asyncio.get_running_loop())
        self._wire = wire
        self._is_asked = False
        self._body: aiohttp.StreamReader | None = None
        self.is_answered = False
        self.idle_since = 0.0  # by the wall clock, which also counts the machine's sleep

    @property
    def is_reusable(self) -> bool:
        return self.is_connected() and not self.should_close

    def has_unread(self) -> bool:
        """Asks the kernel, since a blocked event loop has not yet heard of a close."""
        try:
            self._wire.recv(1, socket.MSG_PEEK)
        except OSError as error:
            return not isinstance(error, BlockingIOError)
        return True

    async def exchange(self, message: bytes) -> Reply:
        assert self.transport is not None
        self._is_asked, self.is_answered = True, False
        self.set_response_params(read_until_eof=True)
        self.transport.write(message)
        head, body = await self.read()
        while head.code < 200:  # informational
            head, body = await self.read()
        self._body = body
        chunks = []
        size = 0
        while not body.at_eof():
            self._pass_on_failure()
            chunks.append(await body.readany())
            size += len(chunks[-1])
            if size > MAX_REPLY_BYTES:
                cause = f"the reply is larger than the limit of {MAX_REPLY_BYTES} bytes"
                raise TransportFailure(cause, head.code)
        self._is_asked, self._body = False, None
        return Reply(head.code, head.headers, b"".join(chunks))

    def data_received(self, data: bytes) -> None:
        if self._is_asked:
            self.is_answered = True
            super().data_received(data)
            self._pass_on_failure()
        elif data:
            self.drop()

    def eof_received(self) -> None:
        self.force_close()

    def connection_lost(self, exc: BaseException | None) -> None:
        super().connection_lost(exc)
        self._pass_on_failure()

    def drop(self) -> None:
        self.force_close()
        if self.transport is not None:
            self.transport.abort()

    def _pass_on_failure(self) -> None:
        """aiohttp tells a reader of the head that parsing has failed, but not one of the body."""
        failure, body = self.exception(), self._body
        if isinstance(failure, HttpProcessingError) and body is not None and not body.is_eof():
            body.set_exception(failure)


class _Host:
    """What all requests to one address share."""

    def __init__(self, address: str, dialer: Dialer) -> None:
        self.url = url = URL(address)
        self.idle: deque[_Connection] = deque()  # the newest last
        self._prefix = url.raw_path.rstrip("/")
        self._lines = [
            f"Host: {url.host_port_subcomponent}",
            f"User-Agent: {USER_AGENT}",
            "Accept: */*",
            "Accept-Encoding: gzip",
        ]
        if proxy := dialer.forwarding_proxy(url):
            self._prefix = f"{url.origin()}{self._prefix}"
            self._lines += proxy_login(proxy)

    def serialize(self, request: Request) -> bytes:
        target = f"{request.path}?{request.query}" if request.query else request.path
        lines = [f"{request.method} {self._prefix}{target} HTTP/1.1", *self._lines]
        lines += map(": ".join, request.headers.items())
        if request.body or request.method != "GET":
            lines.append(f"Content-Length: {len(request.body)}")
        if not (_is_target(target) and "".join(lines).isprintable()):
            raise TransportFailure("the path, the query or a header holds an unencoded character")
        return "\r\n".join(lines).encode() + b"\r\n\r\n" + request.body


class Transport:
    def __init__(self, settings: Settings, dialer: Dialer) -> None:
        self._hosts = {name: _Host(url, dialer) for name, url in settings.addresses.items()}
        self._dialer = dialer
        self._keep_warm = settings.timing.keep_warm
        self._closed = False

    async def send(self, request: Request, on_leaving: Callable[[], None]) -> Reply:
        """Unless `on_leaving` was called and returned, nothing was written."""
        host = self._hosts[request.host]
        message = host.serialize(request)
        try:
            if (connection := self._take_idle(host)) is None:
                connection = await self._open(host.url)
            left_at = time.time()
            try:
                on_leaving()
                reply = await connection.exchange(message)
            except BaseException:
                connection.drop()  # a late reply must not answer the next request
                if not connection.is_answered:
                    self.drop_idle(before=left_at)  # what killed it may have killed them
                raise
            self._keep(host, connection)
            return reply
        except (aiohttp.ClientError, aiohttp.EofStream, HttpProcessingError, OSError) as error:
            cause = f"{type(error).__name__}: {error}"
        # Raised out here so that aiohttp's error, which can hold the key, is not chained to it.
        raise TransportFailure(cause)

    def drop_idle(self, before: float = math.inf) -> None:
        """Drop the connections that have given no sign of life since a `time.time()`."""
        for host in self._hosts.values():
            while host.idle and host.idle[0].idle_since <= before:
                host.idle.popleft().drop()

    async def close(self) -> None:
        self._closed = True
        self.drop_idle()
        await asyncio.sleep(0)  # the event loop closes a socket on its next turn

    def _take_idle(self, host: _Host) -> _Connection | None:
        """The newest sound connection, which is also the one that is kept warm."""
        while host.idle:
            connection = host.idle.pop()
            is_warm = 0 <= time.time() - connection.idle_since < self._keep_warm
            if is_warm and connection.is_reusable and not connection.has_unread():
                return connection
            connection.drop()
        return None

    def _keep(self, host: _Host, connection: _Connection) -> None:
        if self._closed or not connection.is_reusable:
            connection.drop()
            return
        now = connection.idle_since = time.time()
        host.idle.append(connection)
        while now - host.idle[0].idle_since > self._keep_warm:
            host.idle.popleft().drop()

    async def _open(self, url: URL) -> _Connection:
        """A second try gets past an address that accepts a connection and then breaks it off."""
        for _ in range(_DIALS):
            try:
                return await self._dial(url)
            except OSError as error:
                cause = f"cannot connect to {url.origin()}: {type(error).__name__}: {error}"
                if not isinstance(error, ConnectionResetError | ssl.SSLError):
                    break
        raise TransportFailure(cause)

    async def _dial(self, url: URL) -> _Connection:
        tls = self._dialer.tls_context(url)
        name = url.raw_host.rstrip(".") if tls and url.raw_host else None
        async with self._dialer.reach(url) as wire:
            _, connection = await asyncio.get_running_loop().create_connection(
                lambda: _Connection(wire), sock=wire, ssl=tls, server_hostname=name
            )
            # Even a new one can be closed by the time that a blocked event loop comes to it.
            while connection.is_reusable and connection.has_unread():
                await asyncio.sleep(0)  # let the loop read it: it may only be a TLS ticket
            if not connection.is_reusable:
                raise ConnectionResetError("it was closed as soon as it opened")
        return connection
