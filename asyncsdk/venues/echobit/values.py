"""Echobit's rows as unified values, for REST and the sockets alike."""

from asyncsdk.model import (
    Fill,
    Order,
    OrderStatus,
    OrderType,
    Side,
    Source,
)
from asyncsdk.venues.echobit import wire
from asyncsdk.venues.echobit.statuses import STATUSES

_SIDES: dict[int | None, Side] = {1: Side.BUY, 2: Side.SELL}
_TYPES: dict[int | None, OrderType] = {1: OrderType.LIMIT, 2: OrderType.MARKET}


def order(row: wire.Order, symbol: str, source: Source) -> Order:
    side, kind = _side(row), _TYPES.get(row.type, OrderType.UNKNOWN)
    # The unit of a buy's size depends on its type, so with an unknown type neither is claimed.
    is_in_base = side is Side.SELL or kind is OrderType.LIMIT
    return Order(
        row.order_id,
        row.client_order_id,
        symbol,
        side,
        kind,
        STATUSES.get(row.status, OrderStatus.UNKNOWN),
        None if kind is OrderType.MARKET else row.price,
        row.quantity if is_in_base else None,
        row.quantity if kind is OrderType.MARKET and not is_in_base else None,
        row.executed_quantity,
        row.executed_amount,
        row.time or None,
        source,
        row.status,
    )


def fill(row: wire.Fill, symbol: str, source: Source) -> Fill:
    if row.trade_id == "0":
        raise ValueError(f"a fill of order {row.order_id:.40} has no id")
    fee_asset = row.fee_asset
    return Fill(
        row.trade_id,
        row.order_id,
        symbol,
        _side(row),
        row.price,
        row.quantity,
        row.fee,
        fee_asset and fee_asset.upper(),
        row.time,
        None,
        source,
    )


def _side(row: wire.Order | wire.Fill) -> Side:
    if row.side not in _SIDES:
        raise ValueError(f"order {row.order_id:.40} has the unknown side {row.side!r:.40}")
    return _SIDES[row.side]
