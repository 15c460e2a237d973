"""Everyone else on the exchange: seeded trading in the background."""

from decimal import Decimal
from random import Random

from .engine import Engine
from .market import Market

PACE = 0.1  # seconds between rounds
_BASIS_POINT = Decimal("0.0001")
_MARKETS_A_ROUND = 20  # so that a round stays short, however many are listed


class Crowd:
    def __init__(self, engine: Engine, seed: int) -> None:
        self._engine = engine
        self._random = Random(seed)

    def trade(self) -> None:
        """One round: prices take a step, and a taker reaches a little way past each."""
        markets = list(self._engine.markets.values())
        for market in self._random.sample(markets, min(len(markets), _MARKETS_A_ROUND)):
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
