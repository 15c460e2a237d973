"""Bitrue's list of markets. It runs to megabytes, so only what a `Market` holds is decoded."""

from typing import Any

from msgspec import Struct, field

from asyncsdk.decoding import maybe_amount, maybe_integer
from asyncsdk.model import Market, Unit
from asyncsdk.model.amounts import step_of


class _Filter(Struct, rename="camel", gc=False):
    filter_type: str
    tick_size: Any = None
    price_scale: Any = None
    step_size: Any = None
    volume_scale: Any = None
    min_quantity: Any = field(default=None, name="minQty")
    max_quantity: Any = field(default=None, name="maxQty")
    min_value: Any = field(default=None, name="minVal")
    min_notional: Any = None


class Rules(Struct, rename="camel", gc=False):
    """The part of `wire.Symbol` that counts."""

    symbol: str
    status: str
    base_asset: str
    quote_asset: str
    order_types: tuple[str, ...] = ("MARKET",)
    filters: tuple[_Filter, ...] = ()


_NO_FILTER = _Filter("")
_IN_BASE = (Unit.BASE,)


def to_market(row: Rules) -> Market:
    filters = {each.filter_type: each for each in row.filters}
    price, lot = filters.get("PRICE_FILTER", _NO_FILTER), filters.get("LOT_SIZE", _NO_FILTER)
    notional = filters.get("MIN_NOTIONAL", _NO_FILTER)
    base, quote = row.base_asset.upper(), row.quote_asset.upper()
    units = _IN_BASE if "MARKET" in row.order_types else ()
    # The price bounds follow the market and go stale, so they are left to the venue.
    return Market(
        symbol=f"{base}/{quote}",
        id=row.symbol,
        base=base,
        quote=quote,
        active=row.status == "TRADING",
        tick=maybe_amount(price.tick_size) or step_of(maybe_integer(price.price_scale)),
        step=maybe_amount(lot.step_size) or step_of(maybe_integer(lot.volume_scale)),
        min_quantity=maybe_amount(lot.min_quantity),
        max_quantity=maybe_amount(lot.max_quantity),
        min_notional=maybe_amount(lot.min_value) or maybe_amount(notional.min_notional),
        market_buy_units=units,
        market_sell_units=units,
    )
