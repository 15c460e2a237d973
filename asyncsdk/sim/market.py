"""One market: its rules, its resting orders and the house's quotes behind them."""

from bisect import bisect_left, insort
from collections import OrderedDict
from collections.abc import Callable, Iterator
from decimal import Decimal
from heapq import merge
from itertools import groupby, islice, takewhile
from operator import itemgetter

from .books import ZERO, Order
from .invention import InventedWeek
from .refusals import Reason, Refused
from .tape import Tape

HOUSE_SPREAD = Decimal("0.01")
HOUSE_SPACING = Decimal("0.0005")
HOUSE_LEVELS = 100

OPENING_MARKETS = (  # symbol, tick, step, least value, price, size of each house quote
    ("BTC/USDT", "0.01", "0.0001", "5", "60000", "1"),
    ("ETH/USDT", "0.01", "0.001", "5", "3000", "20"),
    ("ETH/BTC", "0.000001", "0.001", "0.0001", "0.05", "20"),
    ("XRP/USDT", "0.0001", "0.1", "5", "0.5", "100000"),
)

Level = tuple[Decimal, Decimal]
Offer = tuple[Decimal, Decimal, Order | None]  # price, quantity, and its owner unless the house

_PRICE = itemgetter(0)


class Ladder:
    """One side's resting orders, in price-time priority."""

    def __init__(self, *, highest_first: bool) -> None:
        self._highest_first = highest_first
        self._prices: list[Decimal] = []
        self._queues: dict[Decimal, OrderedDict[str, Order]] = {}
        self._sizes: dict[Decimal, Decimal] = {}

    def prices(self) -> Iterator[Decimal]:
        return reversed(self._prices) if self._highest_first else iter(self._prices)

    def levels(self) -> Iterator[Level]:
        return ((price, self._sizes[price]) for price in self.prices())

    def offers(self) -> Iterator[Offer]:
        for price in self.prices():
            for order in self._queues[price].values():
                yield price, order.remaining, order

    def reached_by(self, price: Decimal) -> list[Order]:
        """The orders that would trade at `price`, best first."""
        sign = 1 if self._highest_first else -1
        prices = takewhile(lambda own: sign * own >= sign * price, self.prices())
        return [order for own in prices for order in self._queues[own].values()]

    def add(self, order: Order) -> None:
        price = order.price
        assert price is not None
        if price not in self._queues:
            insort(self._prices, price)
            self._queues[price], self._sizes[price] = OrderedDict(), ZERO
        self._queues[price][order.id] = order
        self._sizes[price] += order.remaining

    def reduce(self, order: Order, quantity: Decimal) -> None:
        """Take `quantity` off the book. The order leaves if that is all it has left."""
        price = order.price
        assert price is not None
        self._sizes[price] -= quantity
        if quantity == order.remaining:
            del self._queues[price][order.id]
        if not self._queues[price]:
            del self._queues[price], self._sizes[price]
            del self._prices[bisect_left(self._prices, price)]


class Market:
    def __init__(
        self,
        symbol: str,
        tick: Decimal | str,
        step: Decimal | str,
        min_notional: Decimal | str,
        price: Decimal | str,
        house_size: Decimal | str,
        *,
        clock: Callable[[], int],
        seed: int = 0,
        spread: Decimal = HOUSE_SPREAD,
    ) -> None:
        self.symbol = symbol
        self.base, self.quote = symbol.partition(":")[0].split("/")
        self.name = self.base + self.quote  # as the market sockets know it
        self.tick = Decimal(tick)
        self.step = Decimal(step)
        self.least_quantity = ZERO  # where the step is not the least
        self.min_notional = Decimal(min_notional)
        self.opening_price = self.price = Decimal(price)  # the house quotes around `price`
        self.anchor = self.price  # background trading keeps the price near it
        self.house_size = Decimal(house_size)
        self.spread = spread
        self.quotes: dict[str, list[Level]] | None = None  # a real book, in place of the house's
        self.ladders = {"BUY": Ladder(highest_first=True), "SELL": Ladder(highest_first=False)}
        lot = self.on_step(self.house_size / 1000) or self.step
        self.tape = Tape(InventedWeek(symbol, seed, clock(), self.price, lot, self.on_tick), clock)
        self.version = 1

    @property
    def min_quantity(self) -> Decimal:
        return max(self.step, self.least_quantity)

    def on_tick(self, price: Decimal) -> Decimal:
        return price // self.tick * self.tick

    def on_step(self, quantity: Decimal) -> Decimal:
        return quantity // self.step * self.step

    def check(self, price: Decimal | None, quantity: Decimal | None, quote: Decimal | None) -> None:
        """Refuse an order that breaks one of the market's filters."""
        if price is not None and (price <= 0 or price % self.tick):
            raise Refused(Reason.PRICE_TICK, f"{self.tick:f}")
        if quantity is not None:
            if quantity < self.min_quantity:
                raise Refused(Reason.MIN_QUANTITY, f"{self.min_quantity:f}")
            if quantity % self.step:
                raise Refused(Reason.QUANTITY_STEP, f"{self.step:f}")
            quote = quantity * (price or self.price)
        if quote is None or quote < self.min_notional:
            raise Refused(Reason.MIN_NOTIONAL, f"{self.min_notional:f}")

    def offers(self, side: str) -> Iterator[Offer]:
        """Everything on one side, best first. At one price the house goes last."""
        house = ((price, size, None) for price, size in self._house(side))
        return merge(self.ladders[side].offers(), house, key=_PRICE, reverse=side == "BUY")

    def depth(self, side: str, limit: int) -> list[Level]:
        own = self.ladders[side].levels()
        levels = groupby(merge(own, self._house(side), key=_PRICE, reverse=side == "BUY"), _PRICE)
        return [
            (price, sum((size for _, size in parts), ZERO))
            for price, parts in islice(levels, limit)
        ]

    def best(self, side: str) -> Level:
        return next(iter(self.depth(side, 1)), (ZERO, ZERO))

    def _house(self, side: str) -> Iterator[Level]:
        """The house's quotes are computed, not stored, so they are whole again for each taker."""
        away, nearest, other = (-1, min, "SELL") if side == "BUY" else (1, max, "BUY")
        facing = next(self.ladders[other].prices(), None)  # the book must never be crossed
        if self.quotes is not None:
            levels = self.quotes[side]
            yield from (each for each in levels if not facing or (each[0] - facing) * away > 0)
            return
        price = nearest(
            self.on_tick(self.price * (1 + away * self.spread)),
            self.on_tick(self.price) + away * self.tick,
            self.on_tick(facing or self.price) + away * self.tick,
        )
        spacing = max(self.tick, self.on_tick(self.price * HOUSE_SPACING))
        for _ in range(HOUSE_LEVELS):
            if price <= 0:
                return
            yield price, self.house_size
            price += away * spacing
