"""A futures order about to be sent."""

from msgspec import structs

from asyncsdk.adapter.new_order import NewOrder
from asyncsdk.errors import InvalidRequest, Unsupported
from asyncsdk.model import (
    FuturesMarket,
    FuturesOrder,
    MarginMode,
    OrderType,
    Position,
    PositionSide,
    Side,
)
from asyncsdk.model.amounts import ZERO, trimmed


class NewFuturesOrder(NewOrder, frozen=True, kw_only=True):
    """`quantity` is always set. So are `leverage` and `margin_mode`, once an adapter gets it."""

    market: FuturesMarket
    reduce_only: bool
    leverage: int | None = None
    margin_mode: MarginMode | None = None

    @property
    def position_side(self) -> PositionSide:
        """The position that it opens or closes."""
        is_long = (self.side is Side.BUY) != self.reduce_only
        return PositionSide.LONG if is_long else PositionSide.SHORT

    def acknowledged(self, order_id: str, time: int | None = None) -> FuturesOrder:
        """This order, known to be accepted and no more."""
        fields = structs.asdict(super().acknowledged(order_id, time))
        return FuturesOrder(**fields, reduce_only=self.reduce_only, forced=False)

    def check(self) -> None:
        """As on spot. A market order that opens is refused where its unit is disputed."""
        market = self.market
        if self.type is OrderType.MARKET:
            if not (self.reduce_only or market.market_opens):
                raise Unsupported(
                    f"a market order cannot open a position on {market.symbol}, as its size may "
                    "be taken for money; send a limit order with time_in_force='IOC'"
                )
            market = structs.replace(market, max_quantity=None)  # that is a limit order's
        NewOrder.check(structs.replace(self, market=market))

    def check_fit(self, held: list[Position]) -> None:
        """Refuse a close beyond the position: a venue that takes it would open the other side."""
        market, side, quantity = self.market, self.position_side, self.quantity or ZERO
        size = next((each.quantity for each in held if each.side is side), ZERO)
        if quantity > size:
            raise InvalidRequest(
                f"{market.symbol}: a reduce-only {self.side.lower()} of {trimmed(quantity)} is "
                f"beyond the {side.lower()} position, which is {trimmed(size)} {market.base}"
            )
