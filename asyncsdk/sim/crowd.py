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
        markets = [market for market in self._engine.markets.values() if market.quotes is None]
        for market in self._random.sample(markets, min(len(markets), _MARKETS_A_ROUND)):
            pull = (market.anchor - market.price) / 200  # keeps a long run in range
            step = market.price * self._random.randint(-5, 5) * _BASIS_POINT
            market.price = round(market.price + pull + step, 12)
            side = self._random.choice(("BUY", "SELL"))
            reach = self._random.randint(0, 20) * (_BASIS_POINT if side == "BUY" else -_BASIS_POINT)
            size = self._size(market)
            if not self._engine.sweep(market, side, market.price * (1 + reach), size):
                self._engine.print_trade(market, side, market.on_tick(market.price), size)

    def move_to(self, market: Market, price: Decimal) -> None:
        """Trade through every resting order on the way to `price`, and stay there."""
        side = "SELL" if price < market.price else "BUY"
        market.price = market.anchor = price
        for ladder in market.ladders.values():
            for order in ladder.reached_by(price):
                if order.is_open:  # a futures fill can cancel the closes that it leaves bare
                    self._engine.fill(order, order.remaining)
        self._engine.print_trade(market, side, price, self._size(market))
        self._engine.touch(market)

    def _size(self, market: Market) -> Decimal:
        return market.on_step(market.house_size * self._random.randint(1, 20) / 1000) or market.step
