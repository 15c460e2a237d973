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
from collections.abc import Callable, Mapping
from functools import partial

import aiohttp
from aiohttp.client_proto import ResponseHandler
from aiohttp.http import HttpProcessingError
from msgspec import Struct

from asyncsdk.decoding import MAX_REPLY_BYTES
from asyncsdk.tasks import wait_for_event

READ_ERRORS = (aiohttp.ClientError, aiohttp.EofStream, HttpProcessingError, OSError)

_LONGEST_REMEMBERED = 4096  # bytes of a reply
_DOUBT_ROUND_TRIPS = 3
_DOUBT_SECONDS = 0.05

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


class Doubt(Struct):
    """Why a reply that repeats the last one may be a gateway's copy of it, not the answer."""

    longest_wait: float
    may_close: bool  # a server does repeat such replies, and may then close the connection


Doubts = Callable[[Reply], Doubt | None]

# Lists often repeat, so a success is doubted only if it came sooner than the server can answer.
_HASTY_SHARE = 2 / 3  # of the connection's shortest round trip
_HASTE = Doubt(longest_wait=0.5, may_close=True)


class Connection(ResponseHandler):
    """Carries one request at a time. Whatever arrives between them spoils it."""

    def __init__(self, wire: socket.socket) -> None:
        super().__init__(asyncio.get_running_loop())
        self.has_unread = _looker(wire)
        self._is_asked = self._is_parsing = False
        self._body: aiohttp.StreamReader | None = None
        self._opening = b""  # the first bytes since the last request
        self._stirred: asyncio.Event | None = None  # set by more bytes, or by the end
        self._round_trip, self._shortest_trip = 0.0, math.inf
        self.received = 0  # bytes since the last request
        self.idle_since = 0.0  # by the wall clock, which also counts the machine's sleep

    @property
    def is_reusable(self) -> bool:
        return self.is_connected() and not self.should_close

    async def exchange(self, message: bytes, doubts: Doubts) -> Reply:
        """A reply that repeats the last one byte for byte is checked, if there is a doubt."""
        assert self.transport is not None
        last_opening, last_size, last_round_trip = self._opening, self.received, self._round_trip
        self._is_asked, self._is_parsing, self._opening, self.received = True, False, b"", 0
        self.transport.write(message)
        began = time.monotonic()
        reply = await self._read_reply()
        self._round_trip = time.monotonic() - began
        is_hasty = self._round_trip < self._shortest_trip * _HASTY_SHARE
        self._shortest_trip = min(self._shortest_trip, self._round_trip)
        is_repeat = last_size and self._opening.startswith(last_opening)
        if is_repeat and (doubt := doubts(reply) or (_HASTE if is_hasty else None)):
            usual = _DOUBT_ROUND_TRIPS * max(self._round_trip, last_round_trip)
            if self.received == last_size:
                await self._wait_for_more(min(_DOUBT_SECONDS + usual, doubt.longest_wait))
            if self.received > last_size or not (doubt.may_close or self.is_connected()):
                self.force_close()
                reply = await self._read_reply()
        self._is_asked = False
        return reply

    async def _wait_for_more(self, seconds: float) -> None:
        """If the reply was a copy that crossed the request, the true one follows."""
        if self.is_connected():
            self._stirred = stirred = asyncio.Event()
            await wait_for_event(stirred, seconds)
            while not stirred.is_set() and self.has_unread():  # the event loop was blocked
                await asyncio.sleep(0)
            self._stirred = None

    async def _read_reply(self) -> Reply:
        while True:
            head, body = await self.read()
            if isinstance(head, Reply):
                return head
            if head.code >= 200:  # not merely informational
                break
        # A short reply is whole by now.
        content = body.read_nowait() if body.is_eof() else await self._read_body(body)
        if len(content) > MAX_REPLY_BYTES:
            cause = f"the reply is larger than the limit of {MAX_REPLY_BYTES} bytes"
            raise TransportFailure(cause, head.code)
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
