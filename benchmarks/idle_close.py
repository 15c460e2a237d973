"""Orders through a gateway that closes idle connections, from a bot that also blocks its loop.

The simulator and the gateway run in another process. The gateway keeps listening after it has
closed its side, so it knows how long after the close each lost request came. It exits with an error
if an order was doubled, or was left in doubt by anything but a close that crossed its request.
"""

import argparse
import asyncio
import collections
import contextlib
import logging
import multiprocessing
import random
import re
import select
import socket
import sys
import threading
import time

from asyncsdk import Bitrue, Error
from asyncsdk.sim import Simulator

IDLE = 0.1
CROSSING = 0.01  # the longest from a close to a request that could not have known of it
CLIENT_ID = re.compile(rb"^POST \S*newClientOrderId=([\w-]+)")


class Gateway:
    def __init__(self, upstream_port):
        self.listener = socket.create_server(("127.0.0.1", 0))
        self.upstream = ("127.0.0.1", upstream_port)
        self.closes = 0
        self.sent = []  # client order ids
        self.lost = {}  # seconds after the close, by client order id

    def serve(self):
        while True:
            bot, _ = self.listener.accept()
            threading.Thread(target=self.relay, args=(bot,), daemon=True).start()

    def relay(self, bot):
        venue = socket.create_connection(self.upstream)
        with bot, venue, contextlib.suppress(ConnectionError):
            bot.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            patience = IDLE
            while ready := select.select([bot, venue], [], [], patience)[0]:
                source = ready[0]
                if not (data := source.recv(65536)):
                    return
                self.note(data)
                (venue if source is bot else bot).sendall(data)
                patience = None if source is bot else IDLE
            bot.shutdown(socket.SHUT_WR)
            closed_at = time.monotonic()
            self.closes += 1
            if client_id := self.note(bot.recv(65536)):
                self.lost[client_id] = time.monotonic() - closed_at

    def note(self, data):
        if found := CLIENT_ID.match(data):
            self.sent.append(found[1].decode())
            return self.sent[-1]
        return None


async def run_venue(pipe):
    async with Simulator("bitrue") as sim:
        gateway = Gateway(int(sim.url.rpartition(":")[2]))
        threading.Thread(target=gateway.serve, daemon=True).start()
        url = f"http://127.0.0.1:{gateway.listener.getsockname()[1]}"
        pipe.send((url, sim.api_key, sim.secret))
        await asyncio.to_thread(pipe.recv)
        booked = [order.client_order_id for order in sim.account.orders.values()]
        pipe.send((gateway.closes, gateway.sent, gateway.lost, booked))


def venue_process(pipe):
    asyncio.run(run_venue(pipe))


async def trade(url, api_key, secret, orders, seed):
    """The errors, by client order id. A search for a lost order does not hold up the next."""
    chance, errors = random.Random(seed), {}

    async def place(client_id):
        try:
            await client.place_limit_order(
                "BTC/USDT", "BUY", quantity="0.001", price="20000", client_order_id=client_id
            )
        except Error as error:
            errors[client_id] = type(error).__name__

    async with Bitrue(api_key, secret, base_url=url) as client, asyncio.TaskGroup() as tasks:
        await client.markets()
        for number in range(orders):
            await asyncio.wait([tasks.create_task(place(f"order-{number}"))], timeout=IDLE)
            pause = IDLE * chance.uniform(0.8, 1.2)
            blocked = pause * chance.choice([0, 1, chance.random()])
            await asyncio.sleep(pause - blocked)
            time.sleep(blocked)
    return errors


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--orders", type=int, default=1000)
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()
    logging.disable(logging.WARNING)

    pipe, far_end = multiprocessing.Pipe()
    venue = multiprocessing.Process(target=venue_process, args=(far_end,), daemon=True)
    venue.start()
    errors = asyncio.run(trade(*pipe.recv(), args.orders, args.seed))
    pipe.send("report")
    closes, sent, lost, booked = pipe.recv()
    venue.join()

    doubled = max(len(each) - len(set(each)) for each in (sent, booked))
    crossed = {key for key, delay in lost.items() if delay <= CROSSING}
    avoidable = errors.keys() - crossed
    print(f"{args.orders} orders, {closes} idle connections closed")
    print(f"booked: {len(booked)}; doubled: {doubled}")
    print(f"errors: {dict(collections.Counter(errors.values())) or 0}")
    print(f"written to a closed connection: {len(lost)}", end="")
    print(f", at most {max(lost.values()) * 1000:.2f} ms after the close" if lost else "")
    print(f"errors that no crossing explains: {len(avoidable)}")
    sys.exit(1 if doubled or avoidable or len(booked) + len(errors) != args.orders else 0)


if __name__ == "__main__":
    main()
