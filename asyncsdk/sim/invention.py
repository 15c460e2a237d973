"""A seeded week of trading for each market, worked out only as far as somebody asks.

Prices follow one of a few random walks, kept in whole basis points from the opening price. Markets
share the walks and the sums over them, so a ticker for each of a thousand markets stays cheap.
"""

from collections.abc import Callable
from decimal import Decimal
from functools import lru_cache
from itertools import accumulate
from operator import mul
from random import Random
from zlib import crc32

from .tape import HOUR, MINUTE, WEEK, Candle, Trade, opening

_SPACING = 20_000  # milliseconds between trades
_TRADES = (WEEK + HOUR) // _SPACING
_LISTED_TRADES = 120
FIRST_ID = 300_000_000_000_000_001  # below the engine's
_WALKS = 4
_WHOLE = 10_000  # basis points


class InventedWeek:
    """It ends at `price`, in the minute before `now`. Sizes are multiples of `lot`."""

    def __init__(
        self,
        symbol: str,
        seed: int,
        now: int,
        price: Decimal,
        lot: Decimal,
        on_tick: Callable[[Decimal], Decimal],
    ) -> None:
        self.start = opening(now, MINUTE) - _TRADES * _SPACING
        self.last_price = on_tick(price)
        self._walk = f"{seed}/{crc32(symbol.encode()) % _WALKS}"
        self._point = price / _WHOLE
        self._lot = lot
        self._on_tick = on_tick

    def trades(self) -> list[Trade]:
        points, lots = _walk(self._walk)
        return [
            Trade(
                FIRST_ID + i,
                self._price(points[i]),
                lots[i] * self._lot,
                "BUY" if points[i] > points[i - 1] else "SELL",
                self.start + i * _SPACING,
            )
            for i in range(_TRADES - _LISTED_TRADES, _TRADES)
        ]

    def candle(self, start: int, end: int) -> Candle | None:
        first = max((start - self.start) // _SPACING, 0)
        stop = min((end - self.start) // _SPACING, _TRADES)
        if first >= stop:
            return None
        *points, lots, value = _summary(self._walk, first, stop)
        open_, high, low, close = map(self._price, points)
        volume, quote_volume = lots * self._lot, value * self._lot * self._point
        return Candle(start, open_, high, low, close, volume, quote_volume)

    def _price(self, points: int) -> Decimal:
        return self._on_tick(points * self._point) or self.last_price


@lru_cache(maxsize=4 * _WALKS)
def _walk(seed: str) -> tuple[list[int], list[int]]:
    """Each trade's price in basis points and size in lots, oldest first."""
    noise = Random(seed).randbytes(_TRADES)
    backwards = accumulate((byte % 2 * 4 - 2 for byte in noise[1:]), initial=_WHOLE)
    return list(backwards)[::-1], [byte // 16 + 1 for byte in noise]


@lru_cache(maxsize=256)
def _summary(seed: str, first: int, stop: int) -> tuple[int, ...]:
    points, lots = (column[first:stop] for column in _walk(seed))
    return points[0], max(points), min(points), points[-1], sum(lots), sum(map(mul, points, lots))
