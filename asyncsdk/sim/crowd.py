"""Everyone else on the exchange: a seeded past, and seeded trading in the background."""

from decimal import Decimal
from random import Random

from .engine import Engine
from .market import Market
from .tape import MINUTE

PACE = 0.1  # seconds between rounds
_BASIS_POINT = Decimal("0.0001")
_PAST_MINUTES = 120


class Crowd:
    def __init__(self, engine: Engine, seed: int) -> None:
        self._engine = engine
        self._random = Random(seed)

    def invent_past(self) -> None:
        """One trade a minute, ending at the opening price, so tickers and candles have content."""
        now = self._engine.now()
        for market in self._engine.markets.values():
            for age in range(_PAST_MINUTES, 0, -1):
                offset = self._random.randint(-20, 20) if age > 1 else 0
                price = market.on_tick(market.price * (1 + offset * _BASIS_POINT))
                side = self._random.choice(("BUY", "SELL"))
                self._engine.print_trade(
                    market, side, price, self._size(market), now - age * MINUTE
                )

    def trade(self) -> None:
        """One round: every price takes a step, and a taker reaches a little way past it."""
        for market in self._engine.markets.values():
            pull = (market.opening_price - market.price) / 200  # keeps a long run in range
            step = market.price * self._random.randint(-5, 5) * _BASIS_POINT
            market.price = round(market.price + pull + step, 12)
            side = self._random.choice(("BUY", "SELL"))
            reach = self._random.randint(0, 20) * (_BASIS_POINT if side == "BUY" else -_BASIS_POINT)
            size = self._size(market)
            if not self._engine.sweep(market, side, market.price * (1 + reach), size):
                self._engine.print_trade(market, side, market.on_tick(market.price), size)

    def _size(self, market: Market) -> Decimal:
        return market.on_step(market.house_size * self._random.randint(1, 20) / 1000) or market.step
