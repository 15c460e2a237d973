"""Telling an answer from a gateway's copy of the reply before it.

HTTP/1.1 ties a reply to its request only by their order. So behind a doubtful reply we ask for the
time on the same connection: whatever comes just before the time is the true answer, however late.
"""

import asyncio
import re
from collections.abc import Awaitable, Callable
from typing import Any

from asyncsdk.errors import Error, RateLimited, Rejected
from asyncsdk.http.budget import Budget
from asyncsdk.http.call import Call
from asyncsdk.http.clock import Clock
from asyncsdk.http.connection import READ_ERRORS, Connection, Reply
from asyncsdk.http.protocol import RestProtocol, Route
from asyncsdk.http.replies import ReplyReader

_WAIT_SECONDS = 0.05
_WAIT_ROUND_TRIPS = 3
_LONGEST_ERROR = 4096  # bytes; a longer reply is not worth reading twice
_DAY_MS = 86_400_000
# An id, a time or an amount. A success with none is an empty list or a bare "ok", and those repeat.
_find_figure = re.compile(rb"\d{4}").search

# For a call, within some seconds: the request for the time, and what to call once it has ended.
AdmitProbe = Callable[[Call[Any], float], Awaitable[tuple[bytes, Callable[[], None]]]]


class CopyCheck:
    def __init__(
        self,
        protocol: RestProtocol,
        replies: ReplyReader,
        clock: Clock,
        budget: Budget,
        admit_probe: AdmitProbe,
    ) -> None:
        self._protocol = protocol
        self._replies = replies
        self._clock = clock
        self._budget = budget
        self._admit_probe = admit_probe
        self._stock_ack: bytes | None = None  # of a server that says the same to every order

    async def true_reply(self, call: Call[Any], connection: Connection, reply: Reply) -> Reply:
        """`reply` is the same as the connection's last, headers included."""
        route = call.route
        error = self._failure(route, reply) if len(reply.body) <= _LONGEST_ERROR else None
        would_mislead = self._would_mislead(call, connection, reply, error)
        if not (would_mislead or error or connection.was_hasty):
            return reply

        half_left = (call.ends_at - asyncio.get_running_loop().time()) / 2
        wait = min(_WAIT_SECONDS + _WAIT_ROUND_TRIPS * connection.round_trip, half_left)
        try:
            answer = await self._prove(call, connection, reply, wait) if would_mislead else None
        except READ_ERRORS:
            if error is None:
                raise
            return reply  # a server does hang up on a caller that it refuses again
        if answer is reply and call.on_leaving and error is None:
            self._stock_ack = reply.body
        if answer is not None:
            return answer
        was_copy = await connection.sends_more(wait)
        if was_copy or would_mislead or error:
            connection.force_close()  # with no proof, it may be one reply behind
        return await connection.next_reply() if was_copy else reply

    def _would_mislead(
        self, call: Call[Any], connection: Connection, reply: Reply, error: Error | None
    ) -> bool:
        """Whether believing a copy would do more harm than a stale or a failed reply does."""
        if call.route.safe and call.request == connection.request:
            return False
        if error is not None:
            return isinstance(error, Rejected) and not isinstance(error, RateLimited)
        return reply.body != self._stock_ack if call.on_leaving else bool(_find_figure(reply.body))

    async def _prove(
        self, call: Call[Any], connection: Connection, reply: Reply, wait: float
    ) -> Reply | None:
        """None if the time cannot be asked for."""
        route = call.route
        if connection.has_reply or route.host != self._protocol.time_route.host:
            return None
        try:
            probe, release = await self._admit_probe(call, wait)
        except (Error, TimeoutError):
            return None
        try:
            connection.write(probe)
            following = await connection.next_reply()
            if self._fits_call_and_probe(route, following) and not self._tells_time(reply):
                connection.force_close()  # if it is the answer, the time is right behind it
                return following if await connection.sends_more(wait) else reply
            while not self._tells_time(following):
                connection.force_close()
                is_news = following.body != reply.body and self._failure(route, following) is None
                if is_news and self._clock.offset_ms is not None:  # so the time can be recognised
                    return following
                if not await connection.sends_more(wait):  # it was the probe that failed
                    failure = self._failure(self._protocol.time_route, following)
                    if isinstance(failure, RateLimited):
                        self._budget.back_off(failure)
                    break
                reply, following = following, await connection.next_reply()
            return reply
        finally:
            release()

    def _fits_call_and_probe(self, route: Route[Any], reply: Reply) -> bool:
        """A public read can tell the time too, as the clock's own and some lists of markets do."""
        is_public_read = route.access == "public" and route.method == "GET"
        return is_public_read and self._tells_time(reply) and self._failure(route, reply) is None

    def _failure(self, route: Route[Any], reply: Reply) -> Error | None:
        try:
            self._replies.read(route, reply, None)
        except Error as error:
            return error
        return None

    def _tells_time(self, reply: Reply) -> bool:
        """A bare order id has the shape of some venues' time, but not its value."""
        try:
            told = self._replies.read(self._protocol.time_route, reply, None)
            return abs(self._protocol.server_time(told) - self._clock.now()) < _DAY_MS
        except Error:
            return False
