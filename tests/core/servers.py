"""A bare HTTP server on loopback, for tests that are about the connections themselves."""

import asyncio
import contextlib


def reply(body=b"{}", status=200):
    return b"HTTP/1.1 %d X\r\nContent-Length: %d\r\n\r\n%s" % (status, len(body), body)


class BareServer:
    """`answer(path, writer)` writes what it likes. Connections are numbered from 0."""

    def __init__(self, ssl=None):
        self.writers = []
        self.seen = []  # (connection, path)
        self._ssl = ssl
        self._tasks = []

    async def answer(self, path, writer):
        writer.write(reply())

    async def __aenter__(self):
        self._server = await asyncio.start_server(self._serve, "127.0.0.1", 0, ssl=self._ssl)
        self.port = self._server.sockets[0].getsockname()[1]
        self.url = f"{'https://localhost' if self._ssl else 'http://127.0.0.1'}:{self.port}"
        return self

    async def __aexit__(self, *exc_info):
        self._server.close()
        for task in self._tasks:
            task.cancel()
        await asyncio.gather(*self._tasks)
        await asyncio.sleep(0)

    def carriers(self, path):
        return [number for number, each in self.seen if each == path]

    async def _serve(self, reader, writer):
        number = len(self.writers)
        self.writers.append(writer)
        self._tasks.append(asyncio.current_task())
        with contextlib.suppress(OSError, EOFError, asyncio.CancelledError):
            while True:
                path = (await reader.readuntil(b"\r\n\r\n")).split()[1].decode().partition("?")[0]
                self.seen.append((number, path))
                await self.answer(path, writer)
        writer.transport.abort()
