"""A Bitrue that does no work: it answers from memory and writes ready-made frames.

It has a process of its own, so that it is not what is measured. Contestants drive it through
the routes under /run/. It prints its addresses as a line of JSON. With --tls, the venue's is https.
"""

import asyncio
import base64
import gc
import gzip
import hashlib
import itertools
import json
import socket
import ssl
import sys
import time
from urllib.parse import parse_qsl

from benchmarks import payloads
from benchmarks.payloads import compact, now

ROUTES = {
    "/fapi/v1/contracts": [],
    "/dapi/v1/contracts": [],
    "/poseidon/api/v1/listenKey": {"code": 200, "data": {"listenKey": "benchmark"}},
}
HANDSHAKE_SALT = b"258EAFA5-E914-47DA-95CA-C5AB0DC85B11"


def frame(payload, opcode=1):
    data = payload if isinstance(payload, bytes) else compact(payload)
    size = bytes([len(data)]) if len(data) < 126 else b"\x7e" + len(data).to_bytes(2)
    return bytes([0x80 | opcode]) + size + data


class Venue:
    def __init__(self):
        self.routes = {path: compact(reply) for path, reply in ROUTES.items()}
        self.routes["/api/v1/exchangeInfo"] = compact(payloads.exchange_info())
        self.account = payloads.Account()
        self.sockets = []
        self.lives, self.written, self.orders_arrived, self.placed = [], {}, [], []
        self.books, self.book_time = [], now()
        self.playing, self.frames, self.listed = None, 0, 0

    def answer(self, method, path, query):
        if path == "/api/v1/order" and method == "POST":
            self.orders_arrived.append(time.perf_counter())
            self.placed.append((order_id := next(payloads.ids), query))
            return b'{"symbol":"BTCUSDT","orderId":%d,"transactTime":%d}' % (order_id, now())
        options = dict(parse_qsl(query))
        if path.startswith("/run/"):
            action = getattr(self, path.removeprefix("/run/"))
            return compact(action(**{name: int(value) for name, value in options.items()}))
        if path == "/api/v1/time":
            return compact({"serverTime": now()})
        if (reply := self.account.answer(path, options)) is not None:
            self.listed += len(body := compact(reply))
            return body
        return self.routes.get(path, b'{"code":200}')

    def prepare(self, orders=0, resting=0):
        """Make the frames now, so that sending them costs nothing. Returns the last order's id.

        First come the orders that the contestant has placed, then those that stay open.
        """
        names = [
            (key, dict(parse_qsl(query)).get("newClientOrderId")) for key, query in self.placed
        ]
        lives = [self.account.life(True, *each) for each in names]
        lives += [self.account.life(fills=number >= resting) for number in range(resting + orders)]
        self.lives = [(key, [(frame(data), do) for data, do in steps]) for key, steps in lives]
        self.frames += sum(len(steps) for _, steps in lives)
        self.written, self.orders_arrived, self.placed = {}, [], []
        return self.lives[-1][0]

    def play(self, rate=0):
        self.playing = asyncio.create_task(self._pace(rate) if rate else self._flood())

    def prepare_books(self, count):
        """Returns the last book's time."""
        stamps = range(self.book_time + 1, self.book_time + count + 1)
        self.books = [frame(payloads.book(stamp), 2) for stamp in reversed(stamps)]
        self.book_time = stamps[-1]
        return self.book_time

    def send_books(self, count):
        data = b"".join(self.books.pop() for _ in range(min(count, len(self.books))))
        self.sockets[-1].transport.write(data)

    def times(self):
        return {"written": self.written, "orders_arrived": self.orders_arrived}

    def totals(self):
        """The account's frames so far, and the bytes of its lists that have been read."""
        return {"frames": self.frames, "listed": self.listed}

    def subscribed(self):
        return sum(each.subscriptions for each in self.sockets)

    async def _flood(self):
        steps = [step for _, life in self.lives for step in life]
        for _, take_effect in steps:
            if take_effect:
                take_effect()
        data = b"".join(data for data, _ in steps)
        for each in self.sockets:
            each.transport.write(data)

    async def _pace(self, rate):
        (client,) = self.sockets
        await asyncio.sleep(0.01)
        due = time.perf_counter()
        for order_id, life in self.lives:
            for step, (data, take_effect) in enumerate(life):
                due = max(due + 1 / rate, time.perf_counter())
                if rate < 1000:  # orders are coming, and a blocked loop would date them late
                    await asyncio.sleep(due - time.perf_counter())
                else:  # finer than the loop's timers
                    time.sleep(max(due - time.perf_counter(), 0))
                if take_effect:
                    take_effect()
                self.written[f"{order_id} {step}"] = time.perf_counter()
                client.transport.write(data)


class Pedal(asyncio.Protocol):
    """Each byte asks for that many books, so that a consumer can have the next when it is ready."""

    def __init__(self, venue):
        self.venue = venue

    def data_received(self, data):
        self.venue.send_books(sum(data))


class Connection(asyncio.Protocol):
    """Just enough HTTP and WebSocket for well-behaved clients."""

    def __init__(self, venue):
        self.venue, self.buffer, self.subscriptions = venue, b"", 0

    def connection_made(self, transport):
        self.transport = transport
        transport.get_extra_info("socket").setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

    def connection_lost(self, error):
        if self in self.venue.sockets:
            self.venue.sockets.remove(self)

    def data_received(self, data):
        self.buffer += data
        while self.buffer and (self.on_frame if self in self.venue.sockets else self.on_request)():
            pass

    def on_request(self):
        head, found, rest = self.buffer.partition(b"\r\n\r\n")
        first, *lines = head.decode().split("\r\n")
        headers = {name.lower(): value for name, _, value in (x.partition(": ") for x in lines)}
        length = int(headers.get("content-length", 0))
        if not found or len(rest) < length:
            return False
        self.buffer = rest[length:]
        if key := headers.get("sec-websocket-key"):
            accept = base64.b64encode(hashlib.sha1(key.encode() + HANDSHAKE_SALT).digest())
            self.transport.write(
                b"HTTP/1.1 101 Switching Protocols\r\nUpgrade: websocket\r\n"
                b"Connection: Upgrade\r\nSec-WebSocket-Accept: %s\r\n\r\n" % accept
            )
            self.venue.sockets.append(self)
        else:
            method, target, _ = first.split()
            path, _, query = target.partition("?")
            body = self.venue.answer(method, path, query)
            self.transport.write(
                b"HTTP/1.1 200 OK\r\nContent-Type: application/json\r\n"
                b"Content-Length: %d\r\n\r\n%s" % (len(body), body)
            )
        return True

    def on_frame(self):
        if len(self.buffer) < 6 or len(self.buffer) < 6 + (size := self.buffer[1] & 0x7F):
            return False
        opcode, mask, masked = self.buffer[0] & 0xF, self.buffer[2:6], self.buffer[6 : 6 + size]
        self.buffer = self.buffer[6 + size :]
        payload = bytes(byte ^ key for byte, key in zip(masked, itertools.cycle(mask)))
        if opcode == 9:
            self.transport.write(frame(payload, 10))
        elif opcode == 8:
            self.transport.write(frame(payload, 8))
            self.transport.close()
        elif opcode == 1 and (message := json.loads(payload)).get("event") == "sub":
            self.subscriptions += 1
            channel = message["params"]["channel"]
            if channel != payloads.BOOK_CHANNEL:
                self.transport.write(frame({"event": channel, "status": "ok"}))
            else:
                ack = {"event_rep": "subed", "status": "ok", "cb_id": "btcusdt", "channel": channel}
                self.transport.write(frame(gzip.compress(compact(ack)), 2))
        return True


def certify():
    """A server's context, and the authority that its clients must trust."""
    import trustme

    authority, context = trustme.CA(), ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    authority.issue_cert("127.0.0.1").configure_cert(context)
    return context, authority.cert_pem.bytes().decode()


async def main(tls):
    async def listen(protocol, context=None):
        loop = asyncio.get_running_loop()
        server = await loop.create_server(
            lambda: protocol(venue), "127.0.0.1", 0, backlog=1024, ssl=context
        )
        return server.sockets[0].getsockname()[1]

    gc.disable()
    venue = Venue()
    context, authority = certify() if tls else (None, None)
    addresses = {
        "url": f"{'https' if tls else 'http'}://127.0.0.1:{await listen(Connection, context)}",
        "control": f"http://127.0.0.1:{await listen(Connection)}",
        "pedal": await listen(Pedal),
        "authority": authority,
    }
    print(json.dumps(addresses), flush=True)
    await asyncio.Event().wait()


if __name__ == "__main__":
    asyncio.run(main("--tls" in sys.argv))
