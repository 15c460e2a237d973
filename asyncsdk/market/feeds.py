"""What a client's market streams share: its sockets, and a part of its rate budget."""

import asyncio
import time
from typing import Any

from asyncsdk.adapter.public import PublicAdapter
from asyncsdk.http.budget import Meter
from asyncsdk.ws.connection import Connection

_BUDGET_SHARE = 1 / 3


class Feeds:
    def __init__(self, adapter: PublicAdapter) -> None:
        self.adapter = adapter
        self.watches: set[Any] = set()
        self.meter = Meter()
        self._connections: list[Connection] = []
        self._turns = asyncio.Lock()
        self._paid_until = 0.0

    def connection_for(self, channel: str) -> Connection:
        """Each socket is filled with channels before the next is opened."""
        socket = self.adapter.market_socket
        assert socket is not None
        carrying = [each for each in self._connections if channel in each.channels]
        with_room = [each for each in self._connections if len(each.channels) < socket.max_channels]
        if not (carrying or with_room):
            self._connections.append(Connection(socket, self.adapter.rest))
        return (carrying or with_room or self._connections[-1:])[0]

    async def take_turn(self) -> None:
        """Wait until the readings so far are paid for, out of the streams' share of the budget."""
        async with self._turns:
            self._paid_until += self.meter.seconds / _BUDGET_SHARE
            self.meter.seconds = 0
            await asyncio.sleep(self._paid_until - time.monotonic())
            self._paid_until = time.monotonic()
