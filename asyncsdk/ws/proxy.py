"""A tunnel through an HTTP proxy, the same for every backend."""

import asyncio
import socket

from yarl import URL

from asyncsdk.http.settings import proxy_login

_MAX_REPLY_BYTES = 16384


async def open_tunnel(proxy: URL, target: URL) -> socket.socket:
    loop = asyncio.get_running_loop()
    failure = OSError("it has no address")
    for family, kind, _, _, address in await loop.getaddrinfo(
        proxy.raw_host, proxy.port, type=socket.SOCK_STREAM
    ):
        tunnel = socket.socket(family, kind)
        try:
            tunnel.setblocking(False)
            await loop.sock_connect(tunnel, address)
            await _request_tunnel(tunnel, proxy, target)
        except BaseException as error:
            tunnel.close()
            if not isinstance(error, OSError):
                raise
            failure = error
        else:
            return tunnel
    raise OSError(f"the proxy at {proxy.host}:{proxy.port} failed: {failure}")


async def _request_tunnel(tunnel: socket.socket, proxy: URL, target: URL) -> None:
    loop = asyncio.get_running_loop()
    authority = f"{target.host_subcomponent}:{target.port}"
    lines = [f"CONNECT {authority} HTTP/1.1", f"Host: {authority}", *proxy_login(proxy)]
    await loop.sock_sendall(tunnel, "\r\n".join([*lines, "", ""]).encode())

    reply = b""
    while b"\r\n\r\n" not in reply:
        chunk = await loop.sock_recv(tunnel, 4096)
        reply += chunk
        if not chunk or len(reply) > _MAX_REPLY_BYTES:
            raise OSError("it did not answer CONNECT")
    status_line = reply.partition(b"\r\n")[0].decode("latin-1")
    if status_line.split()[1:2] != ["200"]:
        raise OSError(f"it answered {status_line!r}")
    tunnel.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
