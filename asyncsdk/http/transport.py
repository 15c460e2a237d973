"""The one place that touches aiohttp. One attempt is one request on the wire."""

from collections.abc import Mapping
from contextvars import ContextVar
from typing import Any

import aiohttp
from aiohttp.connector import Connection
from msgspec import Struct
from yarl import URL

from asyncsdk.decoding import MAX_REPLY_BYTES
from asyncsdk.http.request import Request
from asyncsdk.http.settings import Settings

_NO_AUTO_HEADERS = ("Content-Type",)


class Attempt:
    """Once `connected`, the request may have reached the venue."""

    connected = False


class Reply(Struct):
    status: int
    headers: Mapping[str, str]
    body: bytes


class TransportFailure(Exception):
    """No usable reply came. The text may still hold a credential."""

    def __init__(self, cause: str, status: int | None = None) -> None:
        super().__init__(cause)
        self.status = status


_attempt: ContextVar[Attempt] = ContextVar("attempt")


class _SingleShotConnector(aiohttp.TCPConnector):
    """Refuses the second connection with which aiohttp would resend a PUT or a DELETE."""

    async def connect(self, *args: Any, **kwargs: Any) -> Connection:
        attempt = _attempt.get()
        if attempt.connected:
            raise TransportFailure("the connection was closed before any reply")
        connection = await super().connect(*args, **kwargs)
        attempt.connected = True
        return connection


class Transport:
    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._session: aiohttp.ClientSession | None = None

    async def send(self, request: Request, attempt: Attempt) -> Reply:
        address = self._settings.addresses[request.host] + request.path
        url = URL(f"{address}?{request.query}" if request.query else address, encoded=True)
        _attempt.set(attempt)
        try:
            async with (self._session or self._open()).request(
                request.method,
                url,
                data=request.body or None,
                headers=request.headers,
                allow_redirects=False,
                proxy=self._settings.proxy,
            ) as response:
                return Reply(response.status, response.headers, await _read(response))
        except aiohttp.ClientResponseError as error:
            cause = f"{type(error).__name__}: {error.status} {error.message}"  # its str has the URL
        except (
            aiohttp.ClientError,
            aiohttp.http.HttpProcessingError,
            OSError,
            ValueError,
        ) as error:
            cause = f"{type(error).__name__}: {error}"
        # Raised out here so that aiohttp's error, which holds the key, is not chained to it.
        raise TransportFailure(cause)

    async def close(self) -> None:
        """Drop every connection. A later request opens new ones."""
        session, self._session = self._session, None
        if session is not None:
            await session.close()

    def _open(self) -> aiohttp.ClientSession:
        connector = _SingleShotConnector(
            limit=0,  # aiohttp's own queue would put a cancel behind reads, after signing
            keepalive_timeout=max(self._settings.timing.keep_warm * 2, 60),
            resolver=aiohttp.ThreadedResolver(),  # aiodns fails on Windows' default loop
            ssl=self._settings.ssl or True,
        )
        self._session = aiohttp.ClientSession(
            connector=connector,
            cookie_jar=aiohttp.DummyCookieJar(),
            timeout=aiohttp.ClientTimeout(),
            skip_auto_headers=_NO_AUTO_HEADERS,
        )
        return self._session


async def _read(response: aiohttp.ClientResponse) -> bytes:
    chunks = []
    size = 0
    while not response.content.at_eof():
        chunks.append(await response.content.readany())
        size += len(chunks[-1])
        if size > MAX_REPLY_BYTES:
            cause = f"the reply is larger than the limit of {MAX_REPLY_BYTES} bytes"
            raise TransportFailure(cause, response.status)
    return b"".join(chunks)
