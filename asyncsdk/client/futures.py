"""The client for linear perpetuals."""

import asyncio
import os
from collections import defaultdict
from collections.abc import Iterable
from datetime import datetime
from typing import Any, cast

from msgspec import structs

from asyncsdk.account.events import FuturesUserStream
from asyncsdk.account.orders.leads import Leads
from asyncsdk.account.user_stream import FuturesStream
from asyncsdk.adapter.futures import FuturesAdapter, Leverage
from asyncsdk.adapter.new_futures_order import NewFuturesOrder
from asyncsdk.arguments import to_count, to_milliseconds, to_strings
from asyncsdk.client.exposure import Exposure
from asyncsdk.client.leverage import Leverages
from asyncsdk.client.market_data import MarketDataCalls
from asyncsdk.client.trading import TradingCalls
from asyncsdk.errors import InvalidRequest, Unsupported
from asyncsdk.model import (
    FuturesMarket,
    FuturesOrder,
    MarginMode,
    Market,
    MarkPrice,
    Order,
    OrderType,
    Position,
    PositionSide,
    Side,
    TimeInForce,
)
from asyncsdk.model.amounts import EXACT, ZERO, Number, to_positive
from asyncsdk.model.enums import to_member
from asyncsdk.ws.stream import MAX_BUFFERED

_CLOSED_BY = {PositionSide.LONG: Side.SELL, PositionSide.SHORT: Side.BUY}


class FuturesClient(MarketDataCalls[FuturesMarket], TradingCalls[FuturesOrder]):
    """One futures account on one venue. Use it with `async with`, or call `close`.

    Every quantity is in the base asset, never in contracts.
    """

    _adapter: FuturesAdapter

    def __init__(self, adapter: FuturesAdapter) -> None:
        super().__init__(adapter)
        self._exposure = Exposure(adapter, self._known)
        self._leverages = Leverages(adapter, self._exposure)
        self._closing: defaultdict[str, asyncio.Lock] = defaultdict(asyncio.Lock)

    async def mark_price(self, symbol: str) -> MarkPrice:
        """The mark, with what the venue tells of the index and the funding rate."""
        return await self._adapter.mark_price(await self.market(symbol))

    async def positions(self, symbol: str | None = None) -> list[Position]:
        """The open positions. A reply that cannot be read raises Unavailable; it is never flat."""
        self._rest.require_credentials()
        market = None if symbol is None else await self._private(symbol)
        return await self._adapter.appraise(await self._adapter.positions(market))

    def unit_readings(self) -> dict[str, list[str]]:
        """What the sizes read so far have counted, by the venue's own sums. It sends nothing.

        For "fill" and "position": "contracts", "base asset" or "neither". One that no row has
        shown is left out.
        """
        return {
            field: sorted(map(str, seen)) for field, seen in self._adapter.readings.seen.items()
        }

    async def set_leverage(
        self, symbol: str, leverage: int, *, margin_mode: MarginMode | str
    ) -> None:
        """Set both sides. If a step is refused, the error says which ones took effect."""
        self._require_trading()
        mode = to_member(MarginMode, margin_mode, "margin_mode")
        wanted = Leverage(to_count(leverage, "leverage"), mode)
        market = await self.market(symbol)
        if market.max_leverage and wanted.leverage > market.max_leverage:
            raise InvalidRequest(
                f"{market.symbol}: leverage {leverage} is above the maximum, {market.max_leverage}"
            )
        await self._leverages.set(market, wanted)

    async def place_limit_order(
        self,
        symbol: str,
        side: Side | str,
        *,
        quantity: Number,
        price: Number,
        reduce_only: bool,
        time_in_force: TimeInForce | str = TimeInForce.GTC,
        client_order_id: str | None = None,
    ) -> FuturesOrder:
        """Send the order once. If the reply is lost, find the order or raise OutcomeUnknown.

        A buy opens a long and a sell a short. With `reduce_only`, a sell closes a long and a buy
        a short.
        """
        self._require_trading()
        return await self._place(
            symbol,
            client_order_id,
            type=OrderType.LIMIT,
            side=to_member(Side, side, "side"),
            quantity=to_positive(quantity, "quantity"),
            price=to_positive(price, "price"),
            reduce_only=_to_flag(reduce_only),
            time_in_force=to_member(TimeInForce, time_in_force, "time_in_force"),
        )

    async def place_market_order(
        self,
        symbol: str,
        side: Side | str,
        *,
        quantity: Number,
        reduce_only: bool,
        client_order_id: str | None = None,
    ) -> FuturesOrder:
        """Like `place_limit_order`. One that opens is Unsupported unless `market_opens`."""
        self._require_trading()
        return await self._place(
            symbol,
            client_order_id,
            type=OrderType.MARKET,
            side=to_member(Side, side, "side"),
            quantity=to_positive(quantity, "quantity"),
            reduce_only=_to_flag(reduce_only),
        )

    async def close_position(
        self,
        symbol: str,
        side: PositionSide | str | None = None,
        *,
        client_order_id: str | None = None,
    ) -> FuturesOrder | None:
        """Send one reduce-only market order for the whole position; None if there is none.

        With both sides open, `side` is required. It cancels nothing. Where the venue's lists lag,
        it waits until they show this client's own orders, for `Timing.patience` at most.
        """
        self._require_trading()
        sides = list(PositionSide) if side is None else [to_member(PositionSide, side, "side")]
        market = await self._private(symbol)
        async with self._closing[market.symbol]:
            held = await self._exposure.read(market, sides)
            match [position for position in held if position.side in sides]:
                case []:
                    return None
                case [position]:
                    return await self._place(
                        market.symbol,
                        client_order_id,
                        type=OrderType.MARKET,
                        side=_CLOSED_BY[position.side],
                        quantity=position.quantity,
                        reduce_only=True,
                        held=held,
                    )
        raise InvalidRequest(f"{market.symbol} has a long and a short; say which side to close")

    def user_stream(
        self,
        symbols: Iterable[str] = (),
        *,
        since: int | datetime | None = None,
        max_buffered: int = MAX_BUFFERED,
        record: str | os.PathLike[str] | None = None,
    ) -> FuturesUserStream:
        """Orders, fills, positions and balances. `since` also delivers the fills from then on."""
        return FuturesStream(
            self._adapter,
            self._connection,
            self._streams,
            self._known,
            symbols=to_strings(symbols),
            since=to_milliseconds(since),
            max_buffered=max_buffered,
            record=record,
        )

    def _require_trading(self) -> None:
        if self._adapter.read_only:
            raise Unsupported(self._adapter.read_only)
        self._rest.require_credentials()

    def _new_order(self, terms: dict[str, Any]) -> NewFuturesOrder:
        new = NewFuturesOrder(**terms | {"market": self._rules_for(**terms)})
        new.check()
        return new

    async def _by_latest_rules(self, terms: dict[str, Any]) -> NewFuturesOrder:
        """Then the position and the leverage, which no new rule could change.

        `held`, among the terms, is the market's positions if they have just been read.
        """
        held, replaces = terms.pop("held", None), terms.pop("replaces", None)
        new = cast(NewFuturesOrder, await super()._by_latest_rules(terms))
        market = new.market
        must_fit = new.reduce_only and not self._adapter.refuses_excess_close
        must_fit = must_fit and not self._is_covered(new, replaces)
        if held is None and must_fit:
            held = await self._exposure.read(market, [new.position_side], new.quantity)
        elif held is None and market.symbol not in self._leverages:
            held = await self._exposure.read(market, list(PositionSide), ZERO)
        if must_fit:
            new.check_fit(held or [])
        setting = self._leverages.of(new, held or [])
        self._exposure.note(new)
        return structs.replace(new, leverage=setting.leverage, margin_mode=setting.margin_mode)

    def _is_covered(self, new: NewFuturesOrder, replaces: Order | None) -> bool:
        """Whether the close to be replaced still rests, and is no smaller.

        Fills that we have not heard of shrink it and the position alike, so the replacement is
        held against the position only once they are known, after the cancel.
        """
        old = replaces and self._known.updated(replaces)
        if old is None or old.status.is_final or old.quantity is None:
            return False
        return (new.quantity or ZERO) <= EXACT.subtract(old.quantity, old.filled or ZERO)

    def _rules_for(self, market: Market, **kept: Any) -> Any:
        """A close has no minimum: that could leave a rest which nothing closes."""
        if not kept["reduce_only"]:
            return market
        return structs.replace(market, min_quantity=None, min_notional=None)

    def _terms_to_keep(self, old: FuturesOrder) -> dict[str, Any]:
        self._require_trading()
        if old.reduce_only is None:
            raise InvalidRequest(
                f"{self.name} does not say whether order {old.id} opens or closes; "
                "cancel it, then place another"
            )
        return {"reduce_only": old.reduce_only, "replaces": old}

    async def _leads(self) -> Leads:
        """A close locks nothing, so no balance rules a contract out. Those held come first."""
        markets = self._catalog.markets.values()
        held = {position.symbol for position in await self._adapter.positions()}
        return Leads(sorted(markets, key=lambda each: (each.symbol not in held, not each.active)))


def _to_flag(reduce_only: bool) -> bool:
    if not isinstance(reduce_only, bool):  # "false" is true, and None would open a position
        raise InvalidRequest(f"reduce_only must be True or False, not {reduce_only!r:.40}")
    return reduce_only
