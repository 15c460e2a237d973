"""ChainUp's rows as unified values."""

from collections import Counter
from collections.abc import Iterable
from decimal import localcontext

from msgspec import structs

from asyncsdk.errors import Unavailable
from asyncsdk.model import Fill, Market, Order, OrderStatus, Side, TimeInForce, Unit
from asyncsdk.model.amounts import EXACT, step_of
from asyncsdk.venues.chainup import wire
from asyncsdk.venues.chainup.words import to_side, to_type


class AssetNames:
    """The names that an operator shows for its assets: USDT may really be USDT1641."""

    def __init__(self) -> None:
        self._shown: dict[str, str] = {}

    def __call__(self, asset: str) -> str:
        return self._shown.get(asset.upper(), asset.upper())

    def learn(self, rows: Iterable[wire.Symbol]) -> None:
        """An asset keeps its real name if the shown one could also mean another."""
        shown: dict[str, str] = {}
        for row in rows:
            base, slash, quote = (row.symbol_name or "").partition("/")
            for real, name in (
                (row.base_asset.upper(), row.base_asset_name or (slash and base)),
                (row.quote_asset.upper(), row.quote_asset_name or quote),
            ):
                shown[real] = name.upper() or shown.get(real, real)
        uses = Counter(name for pair in shown.items() for name in set(pair))
        self._shown = {real: name for real, name in shown.items() if uses[name] == 1}


def to_market(row: wire.Symbol, names: AssetNames) -> Market:
    base, quote = names(row.base_asset), names(row.quote_asset)
    return Market(
        symbol=f"{base}/{quote}",
        id=row.symbol,
        base=base,
        quote=quote,
        tick=step_of(row.price_precision),
        step=step_of(row.quantity_precision),
        min_quantity=row.limit_volume_min,
        min_notional=row.limit_amount_min,
        market_buy_units=(Unit.QUOTE,),
        times_in_force=tuple(TimeInForce),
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


def to_fills(rows: list[wire.OwnTrade], market: Market, names: AssetNames) -> list[Fill]:
    """A trade with ourselves fills two orders, whether the venue lists it twice or once."""
    fills: dict[str, Fill] = {}
    for row in rows:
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
        fills[fill.key] = fill
        if _is_self_trade(row) and (other_id := row.ask_id if row.is_buyer else row.bid_id):
            other = structs.replace(
                fill,
                order_id=other_id,
                side=Side.SELL if row.is_buyer else Side.BUY,
                fee=None,
                fee_asset=None,
                is_maker=None,
            )
            fills.setdefault(other.key, other)
    return list(fills.values())


def _is_self_trade(row: wire.OwnTrade) -> bool:
    if row.bid_user_id in (None, "0") or row.ask_user_id is None:
        return bool(row.is_self)
    return row.bid_user_id == row.ask_user_id and row.is_self is not False
