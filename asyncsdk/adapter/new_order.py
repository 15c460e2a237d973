"""An order about to be sent, and the rules that it must meet first."""

from decimal import Decimal

from msgspec import Struct

from asyncsdk.errors import InvalidRequest, Unsupported
from asyncsdk.model import Market, Order, OrderStatus, OrderType, Rounding, Side, TimeInForce, Unit
from asyncsdk.model.amounts import EXACT, ZERO, trimmed
from asyncsdk.model.market import to_multiple


class NewOrder(Struct, frozen=True, kw_only=True):
    """Exactly one of `quantity` and `quote_quantity` is set. A market order has no price."""

    market: Market
    side: Side
    type: OrderType
    client_order_id: str
    quantity: Decimal | None = None
    quote_quantity: Decimal | None = None
    price: Decimal | None = None
    time_in_force: TimeInForce | None = None

    def acknowledged(self, order_id: str, time: int | None = None) -> Order:
        """This order, known to be accepted and no more."""
        return Order(
            order_id,
            self.client_order_id,
            self.market.symbol,
            self.side,
            self.type,
            OrderStatus.PENDING,
            self.price,
            self.quantity,
            self.quote_quantity,
            None,
            None,
            time,
        )

    def check(self) -> None:
        """Name the first rule that is broken, with the nearest value that meets it."""
        market = self.market
        if not market.active:
            raise InvalidRequest(f"{market.symbol} is not trading")
        if self.type is OrderType.MARKET:
            self._check_unit()
        elif self.time_in_force not in market.times_in_force:
            raise Unsupported(
                f"{market.symbol} is not known to honour {self.time_in_force}; "
                f"it takes {', '.join(market.times_in_force)}"
            )
        if self.price is not None:
            self._check_multiple("price", self.price, "tick", market.tick)
        if self.quantity is not None:
            self._check_quantity(self.quantity)
        if self.quote_quantity is not None:
            self._check_multiple("quote_quantity", self.quote_quantity, "step", market.quote_step)
            least = self._minimum(market.min_notional, market.min_market_notional)
            if self.quote_quantity < least:
                raise self._broken(
                    f"quote_quantity {trimmed(self.quote_quantity)} is below the minimum value",
                    to_multiple(least, market.quote_step, Rounding.UP),
                )

    def _check_unit(self) -> None:
        market = self.market
        units = market.market_buy_units if self.side is Side.BUY else market.market_sell_units
        unit = Unit.QUOTE if self.quantity is None else Unit.BASE
        if not units:
            raise Unsupported(f"{market.symbol} takes no market {self.side.lower()}s")
        if unit not in units:
            wanted = f"quantity in {market.base}"
            if unit is Unit.BASE:
                wanted = f"quote_quantity in {market.quote}"
            raise Unsupported(f"a market {self.side.lower()} of {market.symbol} takes {wanted}")

    def _check_quantity(self, quantity: Decimal) -> None:
        market = self.market
        least = self._minimum(market.min_quantity, market.min_market_quantity)
        if quantity < least:
            raise self._broken(
                f"quantity {trimmed(quantity)} is below the minimum of {trimmed(least)}",
                self._least_quantity(),
            )
        if market.max_quantity and quantity > market.max_quantity:
            raise self._broken(
                f"quantity {trimmed(quantity)} is above the maximum",
                market.round_quantity(market.max_quantity, Rounding.DOWN),
            )
        self._check_multiple("quantity", quantity, "step", market.step)
        if self.price is not None and market.min_notional:
            value = EXACT.multiply(self.price, quantity)
            if value < market.min_notional:
                raise self._broken(
                    f"quantity {trimmed(quantity)} is worth {trimmed(value)} {market.quote}, "
                    f"below the minimum value of {trimmed(market.min_notional)}",
                    self._least_quantity(),
                )

    def _minimum(self, usual: Decimal | None, at_market: Decimal | None) -> Decimal:
        if self.type is OrderType.MARKET and at_market is not None:
            return at_market
        return usual or ZERO

    def _least_quantity(self) -> Decimal:
        market = self.market
        least = self._minimum(market.min_quantity, market.min_market_quantity)
        if self.price is not None and market.min_notional:
            least = max(least, EXACT.divide(market.min_notional, self.price))
        return to_multiple(least, market.step or Decimal("1e-18"), Rounding.UP)

    def _check_multiple(self, name: str, amount: Decimal, rule: str, step: Decimal | None) -> None:
        if step and EXACT.remainder(amount, step):
            nearest = (to_multiple(amount, step, way) for way in (Rounding.DOWN, Rounding.UP))
            raise self._broken(
                f"{name} {trimmed(amount)} is not a multiple of the {rule} {trimmed(step)}",
                *filter(None, nearest),
            )

    def _broken(self, rule: str, *nearest: Decimal) -> InvalidRequest:
        valid = " or ".join(map(trimmed, nearest))
        return InvalidRequest(f"{self.market.symbol}: {rule}; the nearest valid is {valid}")
