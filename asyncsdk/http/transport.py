"""The pool of connections. One attempt is one request on the wire."""

import asyncio
import math
import re
import ssl
import time
from collections import deque
from typing import Any

from yarl import URL

from asyncsdk.http.call import Call
from asyncsdk.http.connection import READ_ERRORS, CheckRepeat, Connection, Reply, TransportFailure
from asyncsdk.http.dialer import USER_AGENT, Dialer, proxy_login
from asyncsdk.http.request import Request
from asyncsdk.http.settings import Settings

_DIALS = 2  # for one request
_is_target = re.compile(r"[!-~]+").fullmatch


class _Host:
    """What all requests to one address share."""

    def __init__(self, address: str, dialer: Dialer) -> None:
        self.url = url = URL(address)
        self.idle: deque[Connection] = deque()  # the newest last
        self._prefix = url.raw_path.rstrip("/")
        lines = [
            f"Host: {url.host_port_subcomponent}",
            f"User-Agent: {USER_AGENT}",
            "Accept: */*",
            "Accept-Encoding: gzip",
        ]
        if proxy := dialer.forwarding_proxy(url):
            self._prefix = f"{url.origin()}{self._prefix}"
            lines += proxy_login(proxy)
        self._headers = "\r\n".join(lines)

    def serialize(self, request: Request) -> bytes:
        method, body = request.method, request.body
        target = f"{request.path}?{request.query}" if request.query else request.path
        is_encoded = _is_target(target) and method.isprintable()
        head = f"{method} {self._prefix}{target} HTTP/1.1\r\n{self._headers}\r\n"
        for name, value in request.headers.items():
            is_encoded = is_encoded and name.isprintable() and value.isprintable()
            head += f"{name}: {value}\r\n"
        if not is_encoded:
            raise TransportFailure("the path, the query or a header holds an unencoded character")
        length = f"Content-Length: {len(body)}\r\n" if body or method != "GET" else ""
        return f"{head}{length}\r\n".encode() + body


class Transport:
    def __init__(self, settings: Settings, dialer: Dialer) -> None:
        self._hosts = {name: _Host(url, dialer) for name, url in settings.addresses.items()}
        self._dialer = dialer
        self._keep_warm = settings.timing.keep_warm
        self._sleeps = 0
        self._closed = False

    def serialize(self, request: Request) -> bytes:
        return self._hosts[request.host].serialize(request)

    async def send(self, call: Call[Any], signed: Request, check_repeat: CheckRepeat) -> Reply:
        """Unless `call.leave` was called and returned, nothing was written."""
        host = self._hosts[signed.host]
        message = host.serialize(signed)
        try:
            if (connection := self._take_idle(host)) is None:
                sleeps = self._sleeps
                connection = await self._open(host.url)
                if sleeps != self._sleeps:
                    connection.drop()
                    raise TransportFailure("the machine slept while it was connecting")
            left_at = time.time()
            try:
                call.leave()
                reply = await connection.exchange(message, check_repeat)
                connection.request = call.request
            except BaseException:
                connection.drop()  # a late reply must not answer the next request
                if not connection.received:
                    self.drop_idle(before=left_at)  # what killed it may have killed them
                raise
            self._keep(host, connection)
            return reply
        except READ_ERRORS as error:
            cause = f"{type(error).__name__}: {error}"
        # Raised out here so that aiohttp's error, which can hold the key, is not chained to it.
        raise TransportFailure(cause)

    def drop_idle(self, before: float = math.inf) -> None:
        """Drop the connections that have given no sign of life since a `time.time()`."""
        for host in self._hosts.values():
            while host.idle and host.idle[0].idle_since <= before:
                host.idle.popleft().drop()

    def drop_newest(self, host: str) -> None:
        """Drop the connection that has just been used."""
        if idle := self._hosts[host].idle:
            idle.pop().drop()

    def wake(self) -> None:
        """A request that was still connecting when the machine fell asleep is too old to send."""
        self._sleeps += 1
        self.drop_idle()

    async def close(self) -> None:
        self._closed = True
        self.drop_idle()
        await asyncio.sleep(0)  # the event loop closes a socket on its next turn

    def _take_idle(self, host: _Host) -> Connection | None:
        """The newest sound connection, which is also the one that is kept warm."""
        while host.idle:
            connection = host.idle.pop()
            is_warm = 0 <= time.time() - connection.idle_since < self._keep_warm
            if is_warm and connection.is_reusable and not connection.has_unread():
                return connection
            connection.drop()
        return None

    def _keep(self, host: _Host, connection: Connection) -> None:
        if self._closed or not connection.is_reusable:
            connection.drop()
            return
        now = connection.idle_since = time.time()
        host.idle.append(connection)
        while now - host.idle[0].idle_since > self._keep_warm:
            host.idle.popleft().drop()

    async def _open(self, url: URL) -> Connection:
        """A second try gets past an address that accepts a connection and then breaks it off."""
        for _ in range(_DIALS):
            try:
                return await self._dial(url)
            except OSError as error:
                cause = f"cannot connect to {url.origin()}: {type(error).__name__}: {error}"
                if not isinstance(error, ConnectionResetError | ssl.SSLError):
                    break
        raise TransportFailure(cause)

    async def _dial(self, url: URL) -> Connection:
        tls = self._dialer.tls_context(url)
        name = url.raw_host.rstrip(".") if tls and url.raw_host else None
        async with self._dialer.reach(url) as wire:
            _, connection = await asyncio.get_running_loop().create_connection(
                lambda: Connection(wire), sock=wire, ssl=tls, server_hostname=name
            )
            # Even a new one can be closed by the time that a blocked event loop comes to it.
            while connection.is_reusable and connection.has_unread():
                await asyncio.sleep(0)  # let the loop read it: it may only be a TLS ticket
            if not connection.is_reusable:
                raise ConnectionResetError("it was closed as soon as it opened")
        return connection
