"""The only module that touches redis-py: commands with a deadline, raw replies, our own errors."""

import asyncio
import hashlib
import re
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any
from urllib.parse import urlsplit

from redis import exceptions
from redis.asyncio.connection import Connection, parse_url

from asyncsdk.errors import AuthError, InvalidRequest, Unavailable
from asyncsdk.redaction import Redactor

Argument = str | bytes | int

_CONNECTIONS = 8
_NAME = re.compile(r"[\w.:-]{1,100}", re.ASCII)
# Replies must have one shape under every version of redis-py, and the deadlines are ours.
_FIXED = {"protocol": 2, "decode_responses": False, "socket_timeout": None}


def to_name(value: str, name: str) -> str:
    """Check a word that becomes part of a key."""
    if not isinstance(value, str) or not _NAME.fullmatch(value):
        # The text is not repeated, since it may be a URL passed in the wrong place.
        raise InvalidRequest(f"{name} must be 1 to 100 letters, digits or any of _ . : -")
    return value


class Script:
    """Lua that the server runs atomically. `now` is its clock, in Unix milliseconds."""

    def __init__(self, body: str) -> None:
        self.source = (
            "local clock = redis.call('TIME')\n"
            "local now = clock[1] * 1000 + math.floor(clock[2] / 1000)\n" + body
        )
        self.digest = hashlib.sha1(self.source.encode(), usedforsecurity=False).hexdigest()


class Store:
    """A few connections to one server, opened on demand. A command may be sent twice."""

    def __init__(self, url: str, timeout: float) -> None:
        self._connect, options = _read_url(url)
        self._redactor = Redactor(options.get("password"))
        self._timeout = timeout
        self._idle: list[Connection] = []
        self._slots = asyncio.Semaphore(_CONNECTIONS)
        host, port = options.get("host", "localhost"), options.get("port", 6379)
        self.address: str = options.get("path") or f"{host}:{port}"

    async def call(self, *command: Argument, blocks: float = 0) -> Any:
        """`blocks` is how many seconds the command was told to wait."""
        kind: type[AuthError | Unavailable] = Unavailable
        try:
            async with asyncio.timeout(self._timeout + blocks), self._slots:
                return await self._send(command)
        except TimeoutError:
            cause = f"no answer in {self._timeout:g} s"
        except (exceptions.AuthenticationError, exceptions.NoPermissionError) as error:
            kind, cause = AuthError, self._redactor.excerpt(error)
        except exceptions.NoScriptError:
            raise _UnknownScript from None
        except (exceptions.RedisError, OSError) as error:
            cause = self._redactor.excerpt(error)
        raise kind(f"Redis at {self.address}: {cause}")

    async def run(self, script: Script, keys: Sequence[str], *arguments: Argument) -> Any:
        try:
            return await self.call("EVALSHA", script.digest, len(keys), *keys, *arguments)
        except _UnknownScript:
            pass
        return await self.call("EVAL", script.source, len(keys), *keys, *arguments)

    async def close(self) -> None:
        """Drop the idle connections. The store can be used again, from any event loop."""
        self._slots = asyncio.Semaphore(_CONNECTIONS)
        while self._idle:
            await self._idle.pop().disconnect(nowait=True)

    async def _send(self, command: Sequence[Argument]) -> Any:
        while self._idle:
            try:
                return await self._exchange(self._idle.pop(), command)
            except exceptions.ConnectionError:
                pass  # it died while idle, as all do when the server restarts
        return await self._exchange(self._connect(), command)

    async def _exchange(self, connection: Connection, command: Sequence[Argument]) -> Any:
        try:
            await connection.send_command(*command)
            reply = await connection.read_response()
        except BaseException:
            await connection.disconnect(nowait=True)
            raise
        self._idle.append(connection)
        return reply


class _UnknownScript(Exception):
    """The server has not seen this script since it started."""


def _read_url(url: str) -> tuple[Callable[[], Connection], dict[str, Any]]:
    try:
        parts = urlsplit(url.strip())
        options: dict[str, Any] = {**parse_url(url.strip()), **_FIXED}
        if parts.scheme == "rediss" and options.get("ssl_cert_reqs") != "none":
            options.setdefault("ssl_check_hostname", True)  # before 6.0, redis-py does not
        connect = partial(options.pop("connection_class", Connection), **options)
        connect()  # checks the options, without I/O
        # With a bare / ? or # in it, part of a password would be taken for the address.
        if "@" not in parts.path + parts.query + parts.fragment:
            return connect, options
    except (AttributeError, TypeError, ValueError, exceptions.RedisError):
        pass  # their text can quote the password
    raise InvalidRequest(
        "the Redis URL must look like redis://[user:password@]host[:port][/db], or start with "
        "rediss:// or unix://, and a password must be percent-encoded"
    )
