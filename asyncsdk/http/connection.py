"""One HTTP connection, and the one place that touches aiohttp.

It uses aiohttp's reply parser, but not its session or its pool. A session resends a PUT or a DELETE
by itself, hides whether a request ever left, and costs an order more CPU than any other step. Its
pool hands out the oldest connection, and takes no look at it.
"""

import asyncio
import math
import re
import select
import socket
import sys
import time
from collections.abc import Awaitable, Callable, Mapping
from functools import partial

import aiohttp
from aiohttp.client_proto import ResponseHandler
from aiohttp.http import HttpProcessingError
from msgspec import Struct

from asyncsdk.decoding import MAX_REPLY_BYTES
from asyncsdk.http.request import Request
from asyncsdk.tasks import wait_for_event

READ_ERRORS = (aiohttp.ClientError, aiohttp.EofStream, HttpProcessingError, OSError)

_LONGEST_REMEMBERED = 4096  # bytes of a reply
_HASTY_SHARE = 2 / 3  # of the connection's shortest round trip

# The head of a success that states its length, and has no other header that we would act on.
_match_plain_head = re.compile(
    rb"HTTP/1\.1 200 [^\r\n]*+\r\n%(others)bcontent-length: (\d{1,9})\r\n%(others)b\r\n"
    % {
        b"others": rb"(?:(?!content-(?:length|encoding)|transfer-encoding|retry-after"
        rb"|(?:proxy-)?connection:(?! keep-alive\r))[\w-]++:[^\r\n]*+\r\n)*+"
    },
    re.IGNORECASE,
).match


class Reply(Struct):
    status: int
    headers: Mapping[str, str]
    body: bytes


class TransportFailure(Exception):
    """No usable reply came. The text may still hold a credential."""

    def __init__(self, cause: str, status: int | None = None) -> None:
        super().__init__(cause)
        self.status = status


CheckRepeat = Callable[["Connection", Reply], Awaitable[Reply]]


class Connection(ResponseHandler):
    """Carries one request at a time. Whatever arrives between them spoils it."""

    def __init__(self, wire: socket.socket) -> None:
        super().__init__(asyncio.get_running_loop())
        self.has_unread = _looker(wire)
        self._is_asked = self._is_parsing = False
        self._body: aiohttp.StreamReader | None = None
        self._opening = b""  # the first bytes since the last request
        self._stirred: asyncio.Event | None = None  # set by more bytes, or by the end
        self._body_size = -1  # of the last reply
        self._last_trip, self._shortest_trip = 0.0, math.inf
        self.round_trip = 0.0  # the longer of the last two
        self.was_hasty = False  # the last reply came sooner than this server can answer
        self.request: Request | None = None  # the last, as it was before it was signed
        self.received = 0  # bytes since the last request
        self.idle_since = 0.0  # by the wall clock, which also counts the machine's sleep

    @property
    def is_reusable(self) -> bool:
        return self.is_connected() and not self.should_close

    @property
    def has_reply(self) -> bool:
        return bool(self._buffer)

    async def exchange(self, message: bytes, check_repeat: CheckRepeat) -> Reply:
        """A reply that is the same as the last one goes through `check_repeat`."""
        last_opening, last_size, last_trip = self._opening, self._body_size, self._last_trip
        self._is_asked, self._is_parsing = True, False
        self.write(message)
        began = time.monotonic()
        reply = await self.next_reply()
        trip = self._last_trip = time.monotonic() - began
        if self._body_size == last_size and self._opening.startswith(last_opening):
            self.round_trip = max(trip, last_trip)
            self.was_hasty = trip < self._shortest_trip * _HASTY_SHARE
            reply = await check_repeat(self, reply)
        self._shortest_trip = min(self._shortest_trip, trip)
        self._is_asked = False
        return reply

    def write(self, message: bytes) -> None:
        self._opening, self.received = b"", 0
        if self.transport is not None:  # else the next read says why not
            self.transport.write(message)

    async def sends_more(self, seconds: float) -> bool:
        """Whether another reply is here, or begins within this time."""
        received = self.received
        if self.is_connected() and not self.has_reply:
            self._stirred = stirred = asyncio.Event()
            await wait_for_event(stirred, seconds)
            while not stirred.is_set() and self.has_unread():  # the event loop was blocked
                await asyncio.sleep(0)
            self._stirred = None
        return self.has_reply or self.received > received

    async def next_reply(self) -> Reply:
        while True:
            head, body = await self.read()
            if isinstance(head, Reply):
                self._body_size = len(head.body)
                return head
            if head.code >= 200:  # not merely informational
                break
        # A short reply is whole by now.
        content = body.read_nowait() if body.is_eof() else await self._read_body(body)
        if len(content) > MAX_REPLY_BYTES:
            cause = f"the reply is larger than the limit of {MAX_REPLY_BYTES} bytes"
            raise TransportFailure(cause, head.code)
        self._body_size = len(content)
        return Reply(head.code, head.headers, content)

    async def _read_body(self, body: aiohttp.StreamReader) -> bytes:
        """Stops once it is past the limit."""
        self._body = body
        chunks = []
        size = 0
        while size <= MAX_REPLY_BYTES and not body.at_eof():
            self._pass_on_failure()
            chunks.append(await body.readany())
            size += len(chunks[-1])
        self._body = None
        return b"".join(chunks)

    def data_received(self, data: bytes) -> None:
        if not self._is_asked:
            self.drop()
            return
        if self.received < _LONGEST_REMEMBERED:
            self._opening = (self._opening + data)[:_LONGEST_REMEMBERED]
        self.received += len(data)
        if self._stirred is not None:
            self._stirred.set()
        if not self._is_parsing:
            # An order's reply is mostly plain and whole, and the parser is a tenth of its cost.
            head = _match_plain_head(data)
            if head and int(head[1]) == len(data) - head.end():
                self.feed_data((Reply(200, {}, data[head.end() :]), None), 0)  # type: ignore[arg-type]
                return
            self._is_parsing = True
            self.set_response_params(read_until_eof=True)
        super().data_received(data)
        if self._body is not None:
            self._pass_on_failure()

    def eof_received(self) -> None:
        self.force_close()

    def connection_lost(self, exc: BaseException | None) -> None:
        super().connection_lost(exc)
        if self._stirred is not None:
            self._stirred.set()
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


def _looker(wire: socket.socket) -> Callable[[], object]:
    """Asks the kernel if anything is unread: a blocked event loop has not yet heard of a close."""
    if sys.platform == "win32":  # elsewhere, select fails on a high file number
        return lambda: select.select([wire], [], [], 0)[0]
    poll = select.poll()
    poll.register(wire, select.POLLIN)
    return partial(poll.poll, 0)
