"""One perpetual contract: a market with a size, a mark and a funding rate."""

from collections.abc import Callable
from decimal import Decimal
from typing import NamedTuple

from ..invention import InventedWeek
from ..market import Level, Market
from ..tape import HOUR, Tape
from ..wire import plain

DEFAULT_LEVERAGE = 20
MAX_LEVERAGE = 125
FUNDING_INTERVAL = 8 * HOUR


class Names(NamedTuple):
    """What a venue calls a contract."""

    in_requests: str
    on_sockets: str


class Contract(Market):
    """Orders count the base asset. The book and the tape count contracts, as venues show them."""

    def __init__(
        self,
        symbol: str,
        tick: Decimal,
        size: Decimal,
        min_notional: Decimal,
        price: Decimal,
        house_size: Decimal,
        *,
        names: Names,
        number: int,
        clock: Callable[[], int],
        seed: int,
        spread: Decimal,
    ) -> None:
        super().__init__(
            symbol, tick, size, min_notional, price, house_size, clock=clock, spread=spread
        )
        self.id, self.name = names
        self.number = number
        self.funding_rate = Decimal("0.0001")
        self.pinned_mark: Decimal | None = None
        lot = max(self.lots(house_size) // 1000, Decimal(1))
        self.tape = Tape(InventedWeek(symbol, seed, clock(), price, lot, self.on_tick), clock)

    @property
    def size(self) -> Decimal:
        """Of one contract, in the base asset."""
        return self.step

    @property
    def index(self) -> Decimal:
        return self.on_tick(self.price)

    @property
    def mark(self) -> Decimal:
        return self.pinned_mark or self.index

    def lots(self, quantity: Decimal) -> Decimal:
        """A quantity of the base asset in contracts, with no exponent and no zeros to spare."""
        return Decimal(plain(quantity / self.size))

    def depth(self, side: str, limit: int) -> list[Level]:
        return [(price, self.lots(size)) for price, size in super().depth(side, limit)]
