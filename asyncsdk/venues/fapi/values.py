"""Rows under /fapi as unified values. A row that cannot be understood raises ValueError."""

from collections.abc import Callable
from decimal import Decimal

from msgspec import Struct, structs

from asyncsdk.adapter.futures import above_zero
from asyncsdk.model import (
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
from asyncsdk.venues.fapi import wire

MARGIN_MODES = {MarginMode.CROSS: 1, MarginMode.ISOLATED: 2}

_MODE_OF: dict[int | None, MarginMode] = {code: mode for mode, code in MARGIN_MODES.items()}
_TYPES = {
    **dict.fromkeys(("LIMIT", "IOC", "FOK", "POST_ONLY", "1", "3", "4", "5"), OrderType.LIMIT),
    **dict.fromkeys(("MARKET", "2"), OrderType.MARKET),
}
_REDUCES = {"OPEN": False, "CLOSE": True}


class Trade(Struct, frozen=True):
    """One row of the list of fills."""

    id: str
    time: int
    fill: Fill
    other_order_id: str | None  # if that is ours too


def to_order(
    row: wire.Order,
    market: Market,
    status: OrderStatus,
    in_base: Callable[[Decimal | None, Market], Decimal | None],
) -> FuturesOrder:
    """The size of a market order that opens may be money, so it is given no `quantity`."""
    kind = _TYPES.get((row.type or "").upper(), OrderType.UNKNOWN)
    reduce_only = _REDUCES.get((row.action or "").upper())
    is_sized = kind is OrderType.LIMIT or reduce_only
    # Filled in full, yet by another number than its size: that size was money.
    is_money = kind is OrderType.MARKET and status is OrderStatus.FILLED and row.size != row.filled
    client_id = row.client_order_id or row.client_id
    return FuturesOrder(
        id=row.id,
        client_order_id=None if client_id in ("0", row.id) else client_id,
        symbol=market.symbol,
        side=_side(row.side),
        type=kind,
        status=status,
        price=None if kind is OrderType.MARKET else row.price,
        quantity=in_base(row.size, market) if is_sized else None,
        quote_quantity=row.size if is_money and not is_sized else None,
        filled=in_base(row.filled, market),
        filled_quote=row.filled_quote,
        time=row.time or None,
        raw_status=row.status,
        reduce_only=reduce_only,
    )


def to_trade(row: wire.OwnTrade, market: Market, quantity: Decimal) -> Trade:
    """Our order is the bid of a buy, or the ask of a sell."""
    side = _side(row.side)
    ours, other = (row.bid_id, row.ask_id) if side is Side.BUY else (row.ask_id, row.bid_id)
    if not ours or quantity <= 0 or row.price <= 0:
        raise ValueError(f"fill {row.id:.40} lacks its order, its size or its price")
    fee_asset = None if row.fee is None else market.settle
    terms = row.price, quantity, row.fee, fee_asset, row.time, row.is_maker
    is_with_ourselves = row.bid_user_id == row.ask_user_id and row.bid_user_id not in (None, "0")
    fill = Fill(row.id, ours, market.symbol, side, *terms)
    return Trade(row.id, row.time, fill, other if is_with_ourselves else None)


def to_fills(trades: list[Trade]) -> list[Fill]:
    """A trade with ourselves fills two orders, whether the venue lists it twice or once."""
    fills = {trade.fill.key: trade.fill for trade in trades}
    for trade in trades:
        if trade.other_order_id:
            side = Side.SELL if trade.fill.side is Side.BUY else Side.BUY
            unsaid = dict.fromkeys(("fee", "fee_asset", "is_maker"))
            other = structs.replace(trade.fill, order_id=trade.other_order_id, side=side, **unsaid)
            fills.setdefault(other.key, other)
    return list(fills.values())


def to_position(row: wire.Position, market: Market, quantity: Decimal) -> Position:
    """`volume` is what is still open, and `openPrice` the entry: the sums agree only so."""
    if quantity < 0:
        raise ValueError("its size is negative")
    since_entry = row.open_realized_amount
    return Position(
        symbol=market.symbol,
        side=PositionSide.LONG if _side(row.side) is Side.BUY else PositionSide.SHORT,
        quantity=quantity,
        entry_price=above_zero(row.open_price),
        leverage=int(row.leverage_level or 0) or None,
        margin_mode=_MODE_OF.get(row.position_type),
        margin=row.hold_amount,
        mark_price=above_zero(row.index_price),
        unrealized_pnl=row.un_realized_amount if since_entry is None else since_entry,
        liquidation_price=above_zero(row.reduce_price),
    )


def _side(word: str) -> Side:
    if word.upper() not in Side.__members__:
        raise ValueError(f"unknown side {word!r:.40}")
    return Side(word.upper())
