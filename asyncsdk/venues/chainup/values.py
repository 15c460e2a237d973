"""ChainUp's rows as unified values."""

import re
from collections import Counter
from collections.abc import Callable, Iterable
from decimal import localcontext

from msgspec import Struct, structs

from asyncsdk.errors import Unavailable
from asyncsdk.model import Fill, Market, Order, OrderStatus, Side, TimeInForce, Unit
from asyncsdk.model.amounts import EXACT, ZERO, step_of
from asyncsdk.venues.chainup import wire
from asyncsdk.venues.chainup.words import to_side, to_type

AssetNames = Callable[[str], str]

_TIMES_IN_FORCE = tuple(TimeInForce)
_OPERATOR_SUFFIX = re.compile(r"\d{4}\b")  # an operator's own BTC is BTC1701, say


def shown_names(rows: Iterable[wire.Symbol]) -> dict[str, str]:
    """The names that an operator shows for its assets: USDT may really be USDT1641.

    An asset keeps its real name if the shown one could also mean another.
    """
    shown: dict[str, str] = {}
    for row in rows:
        for real, name in zip(
            (row.base_asset.upper(), row.quote_asset.upper()), _shown(row), strict=True
        ):
            shown[real] = name or shown.get(real, real)
    uses = Counter(name for pair in shown.items() for name in set(pair))
    return {real: name for real, name in shown.items() if uses[name] == 1}


def _shown(row: wire.Symbol) -> tuple[str, str]:
    base, slash, quote = (row.symbol_name or "").partition("/")
    return (row.base_asset_name or (slash and base)).upper(), (
        row.quote_asset_name or quote
    ).upper()


def to_market(row: wire.Symbol, names: AssetNames) -> Market:
    base, quote = names(row.base_asset), names(row.quote_asset)
    shown_base, shown_quote = _shown(row)
    symbol, shown = f"{base}/{quote}", f"{shown_base or base}/{shown_quote or quote}"
    # An asset's label alone does not name a market, unless it is the operator's own copy of one.
    is_named = row.symbol_name or _OPERATOR_SUFFIX.sub("", symbol) == shown
    return Market(
        symbol=symbol,
        id=row.symbol,
        base=base,
        quote=quote,
        tick=step_of(row.price_precision),
        step=step_of(row.quantity_precision),
        min_quantity=row.limit_volume_min,
        min_notional=row.limit_amount_min,
        market_buy_units=(Unit.QUOTE,),
        times_in_force=_TIMES_IN_FORCE,
        min_market_quantity=row.market_sell_min or ZERO,
        min_market_notional=row.market_buy_min or ZERO,
        shown_name=shown if is_named and shown != symbol else None,
    )


def to_order(row: wire.Order, market: Market) -> Order:
    side = to_side(row.side)
    if side is None:
        raise Unavailable(f"chainup gave order {row.order_id} the unknown side {row.side!r:.40}")
    at_market = (row.type or "").upper().endswith("MARKET")
    in_quote = at_market and side is Side.BUY
    return Order(
        row.order_id,
        row.client_order_id,
        market.symbol,
        side,
        to_type(row.type),
        OrderStatus.FILLED if in_quote and _left_only_dust(row, market) else row.status,
        None if at_market else row.price,
        None if in_quote else row.volume,
        row.volume if in_quote else None,
        row.filled,
        None,  # the average price is rounded, so its product with `filled` is not the amount
        row.time,
        raw_status=row.raw_status,
    )


def _left_only_dust(row: wire.Order, market: Market) -> bool:
    """A market buy reads as partly cancelled even when what is left cannot buy one more step."""
    if not (row.filled and row.average_price and row.volume and market.step):
        return False
    with localcontext(EXACT):
        is_spent = (row.filled + market.step) * row.average_price > row.volume
    return is_spent and row.status is OrderStatus.CANCELED


class ListedTrade(Struct, frozen=True):
    """One row of a list. A trade with ourselves also fills the `other` order."""

    id: str
    time: int
    fill: Fill
    other: Fill | None


def to_trade(row: wire.OwnTrade, market: Market, names: AssetNames) -> ListedTrade:
    fill = Fill(
        row.id,
        row.order_id,
        market.symbol,
        Side.BUY if row.is_buyer else Side.SELL,
        row.price,
        row.quantity,
        row.fee,
        row.fee_coin and names(row.fee_coin),
        row.time,
        row.is_maker,
    )
    other = None
    if _is_self_trade(row) and (other_id := row.ask_id if row.is_buyer else row.bid_id):
        side = Side.SELL if row.is_buyer else Side.BUY
        other = structs.replace(
            fill, order_id=other_id, side=side, fee=None, fee_asset=None, is_maker=None
        )
    return ListedTrade(row.id, row.time, fill, other)


def to_fills(trades: list[ListedTrade]) -> list[Fill]:
    """Both sides of a trade with ourselves, whether the venue lists it twice or once."""
    fills: dict[str, Fill] = {}
    for trade in trades:
        fills[trade.fill.key] = trade.fill
        if trade.other:
            fills.setdefault(trade.other.key, trade.other)
    return list(fills.values())


def _is_self_trade(row: wire.OwnTrade) -> bool:
    if row.bid_user_id in (None, "0") or row.ask_user_id is None:
        return bool(row.is_self)
    return row.bid_user_id == row.ask_user_id and row.is_self is not False
