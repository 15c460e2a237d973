"""A market's trading rules."""

import decimal
from decimal import Decimal

from msgspec import Struct

from asyncsdk.model.amounts import EXACT, Number, to_decimal
from asyncsdk.model.enums import Rounding, TimeInForce, Unit, to_member

_MODES = {
    Rounding.DOWN: decimal.ROUND_FLOOR,
    Rounding.UP: decimal.ROUND_CEILING,
    Rounding.NEAREST: decimal.ROUND_HALF_EVEN,
}


class Market(Struct, frozen=True, kw_only=True):
    """What one market takes. A rule that the venue does not publish is None."""

    symbol: str
    id: str  # the venue's own spelling
    base: str
    quote: str
    settle: str | None = None  # None on spot
    active: bool = True
    tick: Decimal | None = None
    step: Decimal | None = None
    quote_step: Decimal | None = None
    min_quantity: Decimal | None = None
    max_quantity: Decimal | None = None
    min_notional: Decimal | None = None
    market_buy_units: tuple[Unit, ...] = (Unit.BASE,)
    market_sell_units: tuple[Unit, ...] = (Unit.BASE,)
    times_in_force: tuple[TimeInForce, ...] = (TimeInForce.GTC,)
    # A market order's own minimums, where the two above are for limit orders only.
    min_market_quantity: Decimal | None = None
    min_market_notional: Decimal | None = None
    shown_name: str | None = None  # on the venue's own pages, where it is not `symbol`

    def round_price(self, price: Number, direction: Rounding | str) -> Decimal:
        """Move a price onto the tick: "down", "up" or "nearest"."""
        return to_multiple(to_decimal(price, "price"), self.tick, direction)

    def round_quantity(self, quantity: Number, direction: Rounding | str) -> Decimal:
        """Move a base quantity onto the step: "down", "up" or "nearest"."""
        return to_multiple(to_decimal(quantity, "quantity"), self.step, direction)


def to_multiple(amount: Decimal, step: Decimal | None, direction: Rounding | str) -> Decimal:
    mode = _MODES[to_member(Rounding, direction, "direction")]
    if not step:
        return amount
    steps = int(EXACT.divide(amount, step).to_integral_value(mode, EXACT))
    return EXACT.multiply(steps, step)
