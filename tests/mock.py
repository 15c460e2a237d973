"""A scripted venue on loopback, for payloads and failures that the simulator would never send."""

import asyncio
import inspect
import json
from dataclasses import dataclass

from aiohttp import WSMsgType, web


@dataclass
class Seen:
    method: str
    path: str
    query: str  # as it was on the wire
    headers: dict
    body: bytes


class MockVenue:
    """Answers each route with what a test gave it, and records every request and frame."""

    def __init__(self, ssl=None):
        self.requests = []
        self.sockets = []  # the open ones, oldest first
        self.received = []  # text frames from clients
        self._routes = {}
        self._ssl = ssl

    async def __aenter__(self):
        self._runner = web.ServerRunner(
            web.Server(self._handle, access_log=None, handler_cancellation=True),
            shutdown_timeout=0.01,
        )
        await self._runner.setup()
        await web.TCPSite(self._runner, "127.0.0.1", 0, ssl_context=self._ssl).start()
        port = self._runner.addresses[0][1]
        self.url = f"https://localhost:{port}" if self._ssl else f"http://127.0.0.1:{port}"
        return self

    async def __aexit__(self, *exc_info):
        await self._runner.cleanup()

    def on(self, method, path, reply, status=200, headers=None):
        """`reply` is text, bytes, JSON data, or a function of the request that gives one of
        those or a response. A path that ends in * matches every path that starts so."""
        self._routes[method, path] = reply, status, headers

    def on_socket(self, path, answer=lambda text: None, greeting=None):
        """Accept sockets. `answer` gives the reply to each text frame, or None."""

        async def serve(request):
            socket = web.WebSocketResponse(compress=False, max_msg_size=0)
            await socket.prepare(request)
            self.sockets.append(socket)
            try:
                await _send(socket, greeting)
                async for message in socket:
                    if message.type is WSMsgType.TEXT:
                        self.received.append(message.data)
                        await _send(socket, answer(message.data))
            finally:
                self.sockets.remove(socket)
            return socket

        self.on("GET", path, serve)

    async def push(self, *frames):
        """Send frames on the newest socket: bytes as binary, anything else as text."""
        for frame in frames:
            await _send(self.sockets[-1], frame)

    def seen(self, method, path):
        return [each for each in self.requests if (each.method, each.path) == (method, path)]

    async def _handle(self, request):
        path, _, query = request.raw_path.partition("?")
        body = await request.read()
        self.requests.append(Seen(request.method, path, query, dict(request.headers), body))
        for (method, pattern), (reply, status, headers) in reversed(self._routes.items()):
            is_prefix = pattern.endswith("*") and path.startswith(pattern[:-1])
            if method == request.method and (path == pattern or is_prefix):
                reply = reply(request) if callable(reply) else reply
                reply = await reply if inspect.isawaitable(reply) else reply
                if isinstance(reply, web.StreamResponse):
                    return reply
                return web.Response(body=_encode(reply), status=status, headers=headers)
        return web.Response(status=404)


async def hang(request):
    await asyncio.Event().wait()


async def hang_up(request):
    request.transport.abort()
    await hang(request)


def _encode(payload):
    if isinstance(payload, bytes):
        return payload
    return (payload if isinstance(payload, str) else json.dumps(payload)).encode()


async def _send(socket, frame):
    if isinstance(frame, bytes):
        await socket.send_bytes(frame)
    elif frame is not None:
        await socket.send_str(_encode(frame).decode())
