"""UbitEx's futures rows as unified values. A row that cannot be understood raises ValueError."""

from asyncsdk.adapter.contracts import maybe_base, to_base
from asyncsdk.adapter.futures import above_zero
from asyncsdk.model import (
    Balance,
    Fill,
    FuturesOrder,
    MarginMode,
    Market,
    OrderStatus,
    OrderType,
    Position,
    PositionSide,
    Side,
)
from asyncsdk.model.amounts import EXACT
from asyncsdk.venues.ubitex.futures import wire
from asyncsdk.venues.ubitex.statuses import STATUSES

MARGIN_MODES = {MarginMode.CROSS: "CROSSED", MarginMode.ISOLATED: "ISOLATED"}

_MODE_OF: dict[str | None, MarginMode] = {word: mode for mode, word in MARGIN_MODES.items()}
_OPENED_BY: dict[str | None, Side] = {"LONG": Side.BUY, "SHORT": Side.SELL}
_IS_MAKER: dict[str | None, bool] = {"MAKER": True, "TAKER": False}


def to_order(row: wire.Order, market: Market) -> FuturesOrder:
    """The `price` of a market order is only a bound, and is left out."""
    side, opener = Side(row.order_side), _OPENED_BY.get(row.position_side)
    kind = OrderType.__members__.get(row.order_type or "", OrderType.UNKNOWN)
    return FuturesOrder(
        id=row.id,
        client_order_id=row.client_order_id,
        symbol=market.symbol,
        side=side,
        type=kind,
        status=STATUSES.get(row.state or "", OrderStatus.UNKNOWN),
        price=None if kind is OrderType.MARKET else row.price,
        quantity=maybe_base(row.orig_qty, market),
        quote_quantity=None,
        filled=maybe_base(row.executed_qty, market),
        filled_quote=None,
        time=row.time or None,
        raw_status=row.state,
        reduce_only=None if opener is None else side is not opener,
        forced=row.force_close,
    )


def to_fill(row: wire.Fill, market: Market) -> Fill:
    """A fill has no side of its own. It is a buy until the caller puts in that of its order."""
    if row.quantity <= 0 or row.price <= 0:
        raise ValueError(f"fill {row.id:.40} lacks its size or its price")
    return Fill(
        id=row.id,
        order_id=row.order_id,
        symbol=market.symbol,
        side=Side.BUY,
        price=row.price,
        quantity=to_base(row.quantity, market),
        fee=row.fee,
        fee_asset=row.fee_coin.upper() if row.fee_coin else None,
        time=row.time,
        is_maker=_IS_MAKER.get(row.taker_maker),
    )


def to_position(row: wire.Position, market: Market) -> Position:
    """`position_side` alone gives the direction."""
    return Position(
        symbol=market.symbol,
        side=PositionSide(row.position_side),
        quantity=to_base(row.position_size.copy_abs(), market),
        entry_price=above_zero(row.entry_price),
        leverage=int(row.leverage or 0) or None,
        margin_mode=_MODE_OF.get(row.position_type),
        margin=row.isolated_margin,
        mark_price=above_zero(row.cal_mark_price),
        liquidation_price=above_zero(row.break_price),
    )


def to_balance(row: wire.Balance) -> Balance:
    """What is locked is the margin of orders and of positions."""
    margin = EXACT.add(row.isolated_margin, row.crossed_margin)
    locked = EXACT.add(row.open_order_margin_frozen, margin)
    return Balance(row.coin.upper(), row.available_balance, locked)
