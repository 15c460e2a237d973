"""The one way to open a connection, for REST and for sockets: directly, or through a proxy."""

import asyncio
import base64
import contextlib
import functools
import ipaddress
import socket
import ssl
import time
from collections.abc import AsyncIterator
from typing import Any
from urllib.parse import unquote_to_bytes

import aiohappyeyeballs
from yarl import URL

from asyncsdk.errors import Unsupported
from asyncsdk.http.settings import Settings

USER_AGENT = "asyncsdk"

_NEXT_ADDRESS_AFTER = 0.25  # seconds, as RFC 8305 advises
_NEXT_SOCKS_ADDRESS_AFTER = 2  # its handshake is included
_NAMES_KEPT = 10  # seconds; a burst of new connections shares one look-up
_SOCKS_PORT = 1080
_MAX_PROXY_REPLY_BYTES = 16384


class Dialer:
    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._proxy = settings.proxy
        self._local = _literal(settings.local_address, 0) if settings.local_address else None
        self._look_ups: dict[tuple[str, int], tuple[float, asyncio.Future[Any]]] = {}
        self._failed_at: dict[Any, float] = {}
        if self._proxy and self._proxy.scheme != "http":
            try:
                import python_socks  # noqa: F401
            except ImportError:
                raise Unsupported(
                    "a socks5 proxy needs python-socks: pip install 'python-socks>=3.1.0'"
                ) from None

    def tls_context(self, url: URL) -> ssl.SSLContext | None:
        return (self._settings.ssl or _default_tls()) if url.scheme in ("https", "wss") else None

    def forwarding_proxy(self, url: URL) -> URL | None:
        """The proxy, if it is to be given whole requests: plain HTTP needs no tunnel."""
        proxy = self._proxy
        return proxy if proxy and proxy.scheme == url.scheme == "http" else None

    @contextlib.asynccontextmanager
    async def reach(self, url: URL) -> AsyncIterator[socket.socket]:
        """A socket that leads to the URL's host, for a block that shakes hands over it.

        The block gives it to a transport, which closes it. If the block fails, the next connection
        tries the host's other addresses first.
        """
        wire = await (self._through(self._proxy, url) if self._proxy else self._connect(url))
        peer = None
        with contextlib.suppress(OSError):  # it may have been reset already
            wire.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            peer = wire.getpeername()
        try:
            yield wire
        except BaseException:
            self._failed_at[peer] = time.monotonic()
            with contextlib.suppress(OSError):
                wire.shutdown(socket.SHUT_RDWR)  # a transport that is still waiting sees the end
            raise

    async def _connect(self, url: URL) -> socket.socket:
        return await aiohappyeyeballs.start_connection(
            await self._addresses(url),
            local_addr_infos=self._local,
            happy_eyeballs_delay=_NEXT_ADDRESS_AFTER,
        )

    async def _addresses(self, url: URL) -> list[Any]:
        """Those that have not failed come first."""
        found = await self._look_up(url.raw_host or "", url.port or _SOCKS_PORT)
        return sorted(found, key=lambda each: self._failed_at.get(each[4], 0))

    async def _look_up(self, host: str, port: int) -> list[Any]:
        with contextlib.suppress(ValueError):
            return _literal(host, port)
        asked_at, answer = self._look_ups.get((host, port), (0, None))
        if answer is None or time.monotonic() - asked_at > _NAMES_KEPT or _has_failed(answer):
            loop = asyncio.get_running_loop()
            answer = asyncio.ensure_future(loop.getaddrinfo(host, port, type=socket.SOCK_STREAM))
            answer.add_done_callback(_has_failed)  # every caller may have left by then
            self._look_ups[host, port] = time.monotonic(), answer
        try:
            return list(await asyncio.shield(answer))
        except UnicodeError:
            raise OSError(f"{host!r} is no host name") from None

    async def _through(self, proxy: URL, target: URL) -> socket.socket:
        try:
            if proxy.scheme == "http":
                return await self._through_http(proxy, target)
            return await self._through_socks(proxy, target)
        except OSError as error:
            raise OSError(f"the proxy at {proxy.host_port_subcomponent} failed: {error}") from None

    async def _through_http(self, proxy: URL, target: URL) -> socket.socket:
        wire = await self._connect(proxy)
        try:
            if not self.forwarding_proxy(target):
                await _request_tunnel(wire, proxy, target)
        except BaseException:
            wire.close()
            raise
        return wire

    async def _through_socks(self, proxy: URL, target: URL) -> socket.socket:
        """python-socks opens its own socket, so it is given the proxy's addresses one by one."""
        from python_socks import ProxyType
        from python_socks.async_.asyncio import Proxy

        addresses = [each[4] for each in await self._addresses(proxy)]
        local = self._local[0][4] if self._local else None
        user, password = _Octets.of(proxy.raw_user), _Octets.of(proxy.raw_password)
        for address in addresses:
            # The proxy looks up the venue's name, so that no query leaves from this machine.
            host, port = address[:2]
            socks = Proxy(ProxyType.SOCKS5, host, port, user, password, rdns=True)
            patience = None if address is addresses[-1] else _NEXT_SOCKS_ADDRESS_AFTER
            try:
                return await socks.connect(
                    target.raw_host or "", target.port or 0, patience, local_addr=local
                )
            except Exception as error:  # its errors have no common root
                self._failed_at[address] = time.monotonic()
                cause = f"{type(error).__name__}: {error}"
        raise OSError(cause)


class _Octets(str):
    """The very bytes that a URL spells, one to a character: python-socks sends only ASCII text."""

    @classmethod
    def of(cls, quoted: str | None) -> "_Octets":
        return cls(unquote_to_bytes(quoted or ""), "latin-1")

    def encode(self, encoding: str = "", errors: str = "") -> bytes:
        return super().encode("latin-1")


def proxy_login(proxy: URL) -> list[str]:
    """The header line that logs in to a proxy, if its address names a user."""
    return [f"Proxy-Authorization: Basic {_basic(proxy)}"] if proxy.user else []


def proxy_secrets(proxy: URL | None) -> list[str]:
    return [proxy.password, _basic(proxy)] if proxy and proxy.password else []


def _basic(proxy: URL) -> str:
    """The very bytes that the URL spells."""
    login = unquote_to_bytes(f"{proxy.raw_user or ''}:{proxy.raw_password or ''}")
    return base64.b64encode(login).decode()


async def _request_tunnel(wire: socket.socket, proxy: URL, target: URL) -> None:
    loop = asyncio.get_running_loop()
    authority = f"{target.host_subcomponent}:{target.port}"
    lines = [f"CONNECT {authority} HTTP/1.1", f"Host: {authority}", f"User-Agent: {USER_AGENT}"]
    await loop.sock_sendall(wire, "\r\n".join([*lines, *proxy_login(proxy), "", ""]).encode())

    reply = b""
    while b"\r\n\r\n" not in reply:
        chunk = await loop.sock_recv(wire, 4096)
        reply += chunk
        if not chunk or len(reply) > _MAX_PROXY_REPLY_BYTES:
            raise OSError("it did not answer CONNECT")
    status_line = reply.partition(b"\r\n")[0].decode("latin-1")
    if status_line.split()[1:2] != ["200"]:
        raise OSError(f"it answered {status_line!r}")


def _literal(address: str, port: int) -> list[Any]:
    """An IP address as `getaddrinfo` would give it. Raises ValueError for a name."""
    family = socket.AF_INET if ipaddress.ip_address(address).version == 4 else socket.AF_INET6
    return [(family, socket.SOCK_STREAM, socket.IPPROTO_TCP, "", (address, port))]


def _has_failed(future: "asyncio.Future[Any]") -> bool:
    return future.done() and (future.cancelled() or future.exception() is not None)


@functools.cache
def _default_tls() -> ssl.SSLContext:
    return ssl.create_default_context()  # slow, as it loads every root certificate
