"""A Bitrue that does no work: it answers from memory and writes ready-made frames.

It has a process of its own, so that it is not what is measured. Contestants drive it through
the routes under /run/.
"""

import asyncio
import base64
import gc
import hashlib
import itertools
import json
import socket
import time
from urllib.parse import parse_qsl

MARKETS = 1000  # about as many as the venue lists
ROUTES = {
    "/api/v1/account": {"balances": [{"asset": "usdt", "free": "1000000", "locked": "0"}]},
    "/api/v1/openOrders": [],
    "/api/v1/allOrders": [],
    "/api/v2/myTrades": [],
    "/fapi/v1/contracts": [],
    "/dapi/v1/contracts": [],
    "/poseidon/api/v1/listenKey": {"code": 200, "data": {"listenKey": "benchmark"}},
}
HANDSHAKE_SALT = b"258EAFA5-E914-47DA-95CA-C5AB0DC85B11"

ids = itertools.count(600_000_000_000_000_000)


def now():
    return int(time.time() * 1000)


def exchange_info():
    def market(base):
        price = {"filterType": "PRICE_FILTER", "tickSize": "0.01", "priceScale": 2}
        lot = {"filterType": "LOT_SIZE", "stepSize": "0.0001", "volumeScale": 4, "minVal": "5"}
        names = {"symbol": f"{base}usdt".upper(), "baseAsset": base, "quoteAsset": "usdt"}
        names["orderTypes"] = ["LIMIT", "MARKET"]
        return names | {"status": "TRADING", "filters": [price, lot | {"minQty": "0.0001"}]}

    rate = {"type": ["IP"], "burstCapacity": 10**9, "timeCount": 10, "timeUnit": "SECONDS"}
    pools = ("general", "orders_ip_seconds", "orders_user_seconds")
    return {
        "symbols": [market("btc"), *(market(f"coin{number}") for number in range(1, MARKETS))],
        "rateLimits": [{"id": pool, **rate} for pool in pools],
        "coins": [],
    }


def frame(payload, opcode=1):
    data = payload if isinstance(payload, bytes) else compact(payload)
    size = bytes([len(data)]) if len(data) < 126 else b"\x7e" + len(data).to_bytes(2)
    return bytes([0x80 | opcode]) + size + data


def compact(payload):
    return json.dumps(payload, separators=(",", ":")).encode()


def order_life():
    """An order's id, and its four frames: placed, balance, filled, balance."""
    order_id, stamp = next(ids), now()
    event = {"E": stamp, "I": next(ids), "u": 1}
    order = {"e": "ORDER", "i": order_id, "iStr": str(order_id), **event, "s": "btcusdt"}
    order |= {"S": 1, "o": 1, "q": "0.001", "p": "60000.01", "C": f"c{order_id}", "O": stamp}
    order |= {"X": 1, "x": 1, "z": "0", "Y": "0", "n": "0", "N": "usdt"}
    fill = {"X": 2, "x": 3, "t": next(ids), "T": stamp, "l": "0.001", "L": "60000.01"}
    fill |= {"z": "0.001", "Y": "60.00001", "n": "0.0588000098"}

    def balance(cause, *entries):
        return {"e": "BALANCE", "x": f"OutboundAccountPosition{cause}Event", **event, "B": entries}

    def amount():
        return f"{next(ids) % 10**6}.0600000100000000"

    free = {"F": amount(), "T": stamp, "f": "-60.0000100000000000"}
    locked = {"L": amount(), "t": stamp, "l": "60.0000100000000000"}
    bought = {"a": "btc", "F": amount(), "T": stamp, "f": "0.0010000000000000", "t": 0}
    spent = {"a": "usdt", "T": 0, "L": amount(), "l": "-60.0000100000000000", "t": stamp}
    payloads = [order, balance("Order", {"a": "usdt", **free, **locked})]
    payloads += [order | fill, balance("Trade", bought, spent)]
    return str(order_id), [frame(payload) for payload in payloads]


class Venue:
    def __init__(self):
        self.routes = {path: compact(reply) for path, reply in ROUTES.items()}
        self.routes["/api/v1/exchangeInfo"] = compact(exchange_info())
        self.sockets = []
        self.lives, self.written, self.orders_arrived = [], {}, []
        self.playing = None

    def answer(self, method, path, query):
        if path == "/api/v1/order" and method == "POST":
            self.orders_arrived.append(time.perf_counter())
            return b'{"symbol":"BTCUSDT","orderId":%d,"transactTime":%d}' % (next(ids), now())
        if path.startswith("/run/"):
            options = {name: int(value) for name, value in parse_qsl(query)}
            return compact(getattr(self, path.removeprefix("/run/"))(**options))
        if path == "/api/v1/time":
            return compact({"serverTime": now()})
        return self.routes.get(path, b'{"code":200}')

    def prepare(self, orders, frames=4):
        """Make the frames now, so that sending them costs nothing. Returns the last order's id."""
        self.lives = [order_life() for _ in range(orders)]
        for _, life in self.lives[:-1]:
            del life[frames:]
        self.written, self.orders_arrived = {}, []
        return self.lives[-1][0]

    def play(self, rate=0):
        self.playing = asyncio.create_task(self._pace(rate) if rate else self._flood())

    def times(self):
        return {"written": self.written, "orders_arrived": self.orders_arrived}

    def subscribed(self):
        return sum(each.subscriptions for each in self.sockets)

    async def _flood(self):
        data = b"".join(each for _, life in self.lives for each in life)
        for each in self.sockets:
            each.transport.write(data)

    async def _pace(self, rate):
        (client,) = self.sockets
        await asyncio.sleep(0.01)
        due = time.perf_counter()
        for order_id, life in self.lives:
            for step, data in enumerate(life):
                due = max(due + 1 / rate, time.perf_counter())
                if rate < 1000:  # orders are coming, and a blocked loop would date them late
                    await asyncio.sleep(due - time.perf_counter())
                else:  # finer than the loop's timers
                    time.sleep(max(due - time.perf_counter(), 0))
                self.written[f"{order_id} {step}"] = time.perf_counter()
                client.transport.write(data)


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
            self.transport.write(frame({"event": message["params"]["channel"], "status": "ok"}))
        return True


async def main():
    gc.disable()
    venue = Venue()
    loop = asyncio.get_running_loop()
    server = await loop.create_server(lambda: Connection(venue), "127.0.0.1", 0, backlog=1024)
    print(f"http://127.0.0.1:{server.sockets[0].getsockname()[1]}", flush=True)
    await server.serve_forever()


if __name__ == "__main__":
    asyncio.run(main())
