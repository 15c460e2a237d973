"""The one place that touches aiohttp. One attempt is one request on the wire.

It uses aiohttp's connection pool, TLS, proxying and reply parser, but not its session. A session
resends a PUT or a DELETE by itself, hides whether a request ever left, and costs an order
more CPU than any other step.
"""

import asyncio
import re
from collections.abc import Mapping

import aiohttp
from aiohttp.client_proto import ResponseHandler
from aiohttp.connector import Connection
from aiohttp.http import HttpProcessingError
from msgspec import Struct
from yarl import URL

from asyncsdk.decoding import MAX_REPLY_BYTES
from asyncsdk.http.request import Request
from asyncsdk.http.settings import Settings, proxy_login

_NO_TIMEOUT = aiohttp.ClientTimeout()  # the call's own deadline covers everything
_is_target = re.compile(r"[!-~]+").fullmatch


class Attempt:
    """Once `sent`, the request may have reached the venue."""

    sent = False


class Reply(Struct):
    status: int
    headers: Mapping[str, str]
    body: bytes


class TransportFailure(Exception):
    """No usable reply came. The text may still hold a credential."""

    def __init__(self, cause: str, status: int | None = None) -> None:
        super().__init__(cause)
        self.status = status


class _Host:
    """What all requests to one address share."""

    def __init__(self, address: str, settings: Settings) -> None:
        url, proxy = URL(address), settings.proxy
        loop = asyncio.get_running_loop()
        self.destination = aiohttp.ClientRequest("GET", url, loop=loop, proxy=proxy)
        self._prefix = url.raw_path.rstrip("/")
        self._lines = [
            f"Host: {url.host_port_subcomponent}",
            "User-Agent: asyncsdk",
            "Accept: */*",
            "Accept-Encoding: gzip",
        ]
        if proxy and url.scheme == "http":  # without TLS there is no tunnel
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
    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._hosts: dict[str, _Host] = {}
        self._pool: aiohttp.TCPConnector | None = None

    async def send(self, request: Request, attempt: Attempt) -> Reply:
        host = self._hosts.get(request.host) or self._add_host(request.host)
        message = host.serialize(request)
        try:
            connection = await self._connect(host)
            try:
                protocol, transport = connection.protocol, connection.transport
                if protocol is None or transport is None or transport.is_closing():
                    raise TransportFailure("the connection was closed as soon as it opened")
                protocol.set_response_params(read_until_eof=True)
                attempt.sent = True
                transport.write(message)
                reply = await _read_reply(protocol)
            except BaseException:
                connection.close()  # a late reply must not answer the next request
                raise
            connection.release()
            return reply
        except aiohttp.ClientResponseError as error:
            cause = f"{type(error).__name__}: {error.status} {error.message}"  # its str has the URL
        except (aiohttp.ClientError, aiohttp.EofStream, HttpProcessingError, OSError) as error:
            cause = f"{type(error).__name__}: {error}"
        # Raised out here so that aiohttp's error, which can hold the key, is not chained to it.
        raise TransportFailure(cause)

    async def close(self) -> None:
        """Drop every connection. A later request opens new ones."""
        pool, self._pool = self._pool, None
        if pool is not None:
            await pool.close()

    async def _connect(self, host: _Host) -> Connection:
        pool, task = self._pool or self._open_pool(), asyncio.current_task()
        assert task is not None
        cancellations = task.cancelling()
        try:
            return await pool.connect(host.destination, [], _NO_TIMEOUT)
        except asyncio.CancelledError:
            if task.cancelling() > cancellations or not pool.closed:
                raise
        # Closing the pool cancels its name look-ups, which must not end the tasks that wait.
        raise TransportFailure("the connections were closed")

    def _add_host(self, name: str) -> _Host:
        self._hosts[name] = _Host(self._settings.addresses[name], self._settings)
        return self._hosts[name]

    def _open_pool(self) -> aiohttp.TCPConnector:
        self._pool = aiohttp.TCPConnector(
            limit=0,  # aiohttp's own queue would put a cancel behind reads, after signing
            keepalive_timeout=max(self._settings.timing.keep_warm * 2, 60),
            resolver=aiohttp.ThreadedResolver(),  # aiodns fails on Windows' default loop
            ssl=self._settings.ssl or True,
        )
        return self._pool


async def _read_reply(protocol: ResponseHandler) -> Reply:
    head, content = await protocol.read()
    while head.code < 200:  # informational
        head, content = await protocol.read()
    chunks = []
    size = 0
    while not content.at_eof():
        chunks.append(await content.readany())
        size += len(chunks[-1])
        if size > MAX_REPLY_BYTES:
            cause = f"the reply is larger than the limit of {MAX_REPLY_BYTES} bytes"
            raise TransportFailure(cause, head.code)
    return Reply(head.code, head.headers, b"".join(chunks))
