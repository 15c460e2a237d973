"""One HTTP connection, and the one place that touches aiohttp.

It uses aiohttp's reply parser, but not its session or its pool. A session resends a PUT or a DELETE
by itself, hides whether a request ever left, and costs an order more CPU than any other step. Its
pool hands out the oldest connection, and takes no look at it.
"""

import asyncio
import re
import select
import socket
import time
from collections.abc import Callable, Mapping
from functools import partial

import aiohttp
from aiohttp.client_proto import ResponseHandler
from aiohttp.http import HttpProcessingError
from msgspec import Struct

from asyncsdk.decoding import MAX_REPLY_BYTES

READ_ERRORS = (aiohttp.ClientError, aiohttp.EofStream, HttpProcessingError, OSError)

_LONGEST_REMEMBERED = 4096  # bytes of a reply
_DOUBT_ROUND_TRIPS = 3
_DOUBT_SECONDS = 0.05

# The head of a success that states its length, and has no other header that we would act on.
_match_plain_head = re.compile(
    rb"HTTP/1\.1 200 [^\r\n]*+\r\n%(others)bcontent-length: (\d{1,9})\r\n%(others)b\r\n"
    % {
        b"others": rb"(?:(?!content-(?:length|encoding)|transfer-encoding|retry-after"
        rb"|connection:(?! keep-alive\r))[\w-]++:[^\r\n]*+\r\n)*+"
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


class Connection(ResponseHandler):
    """Carries one request at a time. Whatever arrives between them spoils it."""

    def __init__(self, wire: socket.socket) -> None:
        super().__init__(asyncio.get_running_loop())
        self.has_unread = _looker(wire)
        self._is_asked = self._is_parsing = False
        self._body: aiohttp.StreamReader | None = None
        self._last_reply: Reply | None = None
        self._round_trip = 0.0
        self.is_answered = False
        self.idle_since = 0.0  # by the wall clock, which also counts the machine's sleep

    @property
    def is_reusable(self) -> bool:
        return self.is_connected() and not self.should_close

    async def exchange(self, message: bytes, doubts: Callable[[Reply], bool]) -> Reply:
        """A reply that repeats the last one is not believed at once, if the caller `doubts` it."""
        assert self.transport is not None
        self._is_asked, self._is_parsing, self.is_answered = True, False, False
        self.transport.write(message)
        began = time.monotonic()
        reply = await self._read_reply()
        round_trip = time.monotonic() - began
        if reply == self._last_reply and doubts(reply):
            round_trip = max(round_trip, self._round_trip)
            reply = await self._read_another(round_trip) or reply
        self._is_asked, self._round_trip = False, round_trip
        self._last_reply = reply if len(reply.body) <= _LONGEST_REMEMBERED else None
        return reply

    async def _read_another(self, round_trip: float) -> Reply | None:
        """If a gateway sent the last reply twice, and the copy crossed the request, one follows."""
        self.is_answered = False
        try:
            async with asyncio.timeout(_DOUBT_SECONDS + _DOUBT_ROUND_TRIPS * round_trip):
                reply = await self._read_reply()
        except TimeoutError:
            if self.is_answered or self.has_unread():
                raise TransportFailure(
                    "a second reply began, so the first proves nothing"
                ) from None
            return None
        self.force_close()
        return reply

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
        self.is_answered = True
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
    if not hasattr(select, "poll"):  # Windows; elsewhere, select fails on a high file number
        return lambda: select.select([wire], [], [], 0)[0]
    poll = select.poll()
    poll.register(wire, select.POLLIN)
    return partial(poll.poll, 0)
