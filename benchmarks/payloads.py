"""What the benchmark's Bitrue says: its markets, its books, and one account that adds up."""

import bisect
import gzip
import itertools
import json
import random
import time
from decimal import Decimal

MARKETS = 1500
LEVELS = 100
BOOK_CHANNEL = "market_btcusdt_simple_depth_step0"
PLACED = Decimal("60000.01"), Decimal("0.001")  # the terms of every order that a contestant sends
FEE_RATE = Decimal("0.00098")

ids = itertools.count(600_000_000_000_000_000)


def now():
    return int(time.time() * 1000)


def compact(payload):
    return json.dumps(payload, separators=(",", ":")).encode()


def exchange_info():
    def market(number, base):
        price = {"filterType": "PRICE_FILTER", "tickSize": "0.01", "priceScale": 2}
        price |= {"minPrice": f"{number + 1}.25", "maxPrice": f"{number + 900_000}.50"}
        band = {"filterType": "PERCENT_PRICE_BY_SIDE", "avgPriceMins": "1"}
        band |= {"bidMultiplierUp": "1.3", "bidMultiplierDown": "0.1"}
        band |= {"askMultiplierUp": "10.0", "askMultiplierDown": "0.7"}
        lot = {"filterType": "LOT_SIZE", "stepSize": "0.0001", "volumeScale": 4, "minVal": "5"}
        lot |= {"minQty": "0.0001", "maxQty": str(1_000_000 + number)}
        row = {"symbol": f"{base}usdt".upper(), "baseAsset": base, "quoteAsset": "usdt"}
        row |= {"baseAssetPrecision": 4, "quotePrecision": 2, "defaultPrice": f"{number + 2}.75"}
        row |= {"orderTypes": ["LIMIT", "MARKET"], "icebergAllowed": False}
        return row | {"status": "TRADING", "filters": [price, band, lot]}

    bases = ["btc", *(f"coin{number}" for number in range(1, MARKETS))]
    rate = {"type": ["IP"], "burstCapacity": 10**9, "timeCount": 10, "timeUnit": "SECONDS"}
    pools = ("general", "orders_ip_seconds", "orders_user_seconds")
    return {
        "symbols": list(itertools.starmap(market, enumerate(bases))),
        "rateLimits": [{"id": pool, **rate} for pool in pools],
        "coins": [],
    }


def book(stamp):
    """A gzipped book. Its prices and sizes differ from those of the one before."""
    chance = random.Random(stamp)
    middle = 6_000_000 + chance.randrange(10_000)

    def side(direction):
        steps = itertools.accumulate(chance.choices(range(1, 20), k=LEVELS))
        prices = (middle + direction * step for step in steps)
        return [[f"{price / 100:.2f}", f"{chance.uniform(0.001, 5):.4f}"] for price in prices]

    tick = {"buys": side(-1), "asks": side(1)}
    return gzip.compress(compact({"channel": BOOK_CHANNEL, "ts": stamp, "tick": tick}), 6)


class Account:
    """Its REST lists agree with its frames, so that the SDK's audit has something true to read."""

    def __init__(self):
        self.planned = (Decimal(10**9), Decimal(0), Decimal(0))  # USDT free and locked, and BTC
        self.held = self.planned  # as of the last frame that was written
        self.orders, self.open_orders, self.fills = {}, {}, []
        self.chance, self.cents = random.Random(0), 6_000_000

    def life(self, fills=True, order_id=None, client_id=None):
        """An order's id and its steps: placed, balance, filled, balance.

        A step is a frame, and what to call as it is written.
        """
        was_placed = order_id is not None
        order_id, trade_id, stamp = order_id or next(ids), next(ids), now()
        client_id = client_id or f"c{order_id}"
        price, quantity = PLACED if was_placed else self._quote()
        cost = price * quantity
        fee = cost * FEE_RATE
        event = {"E": stamp, "I": next(ids), "u": 1}
        order = {"e": "ORDER", "i": order_id, "iStr": str(order_id), **event, "s": "btcusdt"}
        order |= {"S": 1, "o": 1, "q": str(quantity), "p": str(price), "C": client_id, "O": stamp}
        order |= {"X": 1, "x": 1, "z": "0", "Y": "0", "n": "0", "N": "usdt"}
        fill = {"X": 2, "x": 3, "t": trade_id, "T": stamp, "l": str(quantity), "L": str(price)}
        fill |= {"z": str(quantity), "Y": str(cost), "n": str(fee)}

        def balance(cause, *entries):
            kind = {"e": "BALANCE", "x": f"OutboundAccountPosition{cause}Event"}
            return kind | event | {"B": entries}

        def half(letters, amount, change):
            return dict(zip(letters, (f"{amount:.16f}", f"{change:.16f}", stamp), strict=True))

        free, locked, btc = self.planned
        placed = self.planned = free, locked, btc = free - cost, locked + cost, btc
        reserved = {"a": "usdt"} | half("FfT", free, -cost) | half("Llt", locked, cost)
        row = {"symbol": "BTCUSDT", "orderId": order_id, "clientOrderId": client_id, "time": stamp}
        row |= {"side": "BUY", "type": "LIMIT", "price": str(price), "origQty": str(quantity)}
        steps = [(order, lambda: self._place(row, placed)), (balance("Order", reserved), None)]
        if fills:
            filled = self.planned = free, locked, btc = free - fee, locked - cost, btc + quantity
            bought = {"a": "btc", "t": 0} | half("FfT", btc, quantity)
            spent = {"a": "usdt"} | half("FfT", free, -fee) | half("Llt", locked, -cost)
            steps.append((order | fill, lambda: self._fill(row, fill, filled)))
            steps.append((balance("Trade", bought, spent), None))
        return str(order_id), steps

    def answer(self, path, query):
        """The reply of a route that reads the account, or None."""
        match path:
            case "/api/v1/account":
                free, locked, btc = map(str, self.held)
                usdt = {"asset": "usdt", "free": free, "locked": locked}
                return {"balances": [usdt, {"asset": "btc", "free": btc, "locked": "0"}]}
            case "/api/v1/order":
                return self.orders.get(int(query.get("orderId", 0)), {"code": -2013, "msg": "none"})
            case "/api/v1/openOrders":
                return list(self.open_orders.values())
            case "/api/v1/allOrders":
                return _page(list(self.orders.values()), "orderId", query)
            case "/api/v2/myTrades":
                return _page(self.fills, "id", query)
        return None

    def _quote(self):
        """A price that wanders, and one of fifty sizes."""
        self.cents += self.chance.randint(-20, 20)
        return Decimal(self.cents).scaleb(-2), Decimal(self.chance.randint(10, 59)).scaleb(-4)

    def _place(self, row, held):
        row |= {"status": "NEW", "executedQty": "0", "cummulativeQuoteQty": "0"}
        self.orders[row["orderId"]] = self.open_orders[row["orderId"]] = row
        self.held = held

    def _fill(self, row, said, held):
        row |= {"status": "FILLED", "executedQty": said["z"], "cummulativeQuoteQty": said["Y"]}
        fill = {"id": said["t"], "tradeId": said["t"], "qty": said["l"], "isBuyer": True}
        fill |= {"commission": said["n"], "commissionAssert": "usdt"}
        self.fills.append(fill | {key: row[key] for key in ("symbol", "orderId", "price", "time")})
        del self.open_orders[row["orderId"]]
        self.held = held


def _page(rows, id_field, query):
    limit = int(query.get("limit", 100))
    if first := query.get("fromId"):
        start = bisect.bisect_left(rows, int(first), key=lambda row: row[id_field])
        return rows[start : start + limit]
    end = bisect.bisect_right(rows, int(query.get("endTime", 10**15)), key=lambda row: row["time"])
    return rows[max(end - limit, 0) : end]
