"""The matching engine. It is synchronous, does no I/O and knows no venue."""

import hashlib
import time
from dataclasses import dataclass
from decimal import Decimal
from itertools import count
from typing import Any, Literal, NamedTuple, TypeVar

from .books import EMPTY, ZERO, Account, Balance, Fill, Movement, Order
from .market import Market, Offer
from .matching import OPPOSITE, match, value_of
from .refusals import Reason, Refused
from .tape import Trade

Cause = Literal["order", "trade", "transfer", "funding"]

AnyOrder = TypeVar("AnyOrder", bound=Order)


@dataclass(frozen=True)
class Terms:
    """How a venue settles orders."""

    fee_rate: Decimal
    buyer_pays_in_quote: bool = False
    lapsed_status: str = "CANCELED"  # of an order that may not rest and was not filled


class Change(NamedTuple):
    """By how much each half of a balance moved."""

    asset: str
    free: Decimal
    locked: Decimal


class Payment(NamedTuple):
    """What one fill does to its order's account. `released` is taken off what the order locks."""

    fee: Decimal
    fee_asset: str
    released: Decimal
    changes: list[Change]


class Listener:
    """Told of each event as it happens, while the books still show that moment."""

    def order_changed(self, order: Order, fill: Fill | None) -> None: ...

    def balances_changed(self, account: Account, cause: Cause, changes: list[Change]) -> None: ...

    def traded(self, market: Market, trade: Trade) -> None: ...

    def book_changed(self, market: Market) -> None: ...


class Engine:
    def __init__(self, terms: Terms, seed: int) -> None:
        self.terms = terms
        self.markets: dict[str, Market] = {}
        self.assets: dict[str, int] = {}  # each with a serial number
        self.accounts: dict[str, Account] = {}
        self.listeners: list[Listener] = []
        self.skew_ms = 0
        self._seed = seed
        self._latest = 0
        # Ids pass 2**53, as the venues' do, so a client that reads them as floats goes wrong.
        self._order_ids = count(700_000_000_000_000_001)
        self._trade_ids = count(400_000_000_000_000_001)
        self._movement_ids = count(100_000_000_000_000_001)

    def now(self) -> int:
        """The venue's clock, in Unix milliseconds."""
        return int(time.time() * 1000) + self.skew_ms

    def stamp(self) -> int:
        """The time of a new record. History stays in order even if the clock is set back."""
        self._latest = max(self._latest, self.now())
        return self._latest

    def add_market(self, market: Market) -> None:
        self.markets[market.symbol] = market
        for asset in (market.base, market.quote):
            self.assets.setdefault(asset, len(self.assets) + 1)

    def add_account(self) -> Account:
        number = 1001 + len(self.accounts)
        digest = hashlib.sha512(f"{self._seed}/{number}".encode()).hexdigest()
        account = Account(number, api_key=digest[:64], secret=digest[64:])
        self.accounts[account.api_key] = account
        return account

    def place(
        self,
        account: Account,
        market: Market,
        side: str,
        *,
        price: Decimal | None = None,
        quantity: Decimal | None = None,
        quote_quantity: Decimal | None = None,
        time_in_force: str = "GTC",
        client_order_id: str | None = None,
    ) -> Order:
        """Book an order and match it. `time_in_force` is GTC, IOC, FOK or POST_ONLY."""
        market.check(price, quantity, quote_quantity)
        matches, complete = match(market, side, price, quantity, quote_quantity)
        if side == "SELL":
            needed = quantity or ZERO
        elif price and quantity:
            needed = price * quantity
        else:
            needed = quote_quantity or value_of(matches)
        if account.balances.get(self._locked_asset(market, side), EMPTY).free < needed:
            raise Refused(Reason.INSUFFICIENT_FUNDS)
        order = self._new_order(
            Order,
            account=account,
            client_order_id=client_order_id,
            symbol=market.symbol,
            side=side,
            price=price,
            quantity=quantity,
            quote_quantity=quote_quantity,
            time_in_force=time_in_force,
            locked=needed,
        )
        self._execute(order, matches, complete)
        return order

    def begin_cancel(self, order: Order) -> None:
        """Accept a cancel without acting on it yet. The order can still fill."""
        order.status, order.updated = "CANCELING", self.stamp()
        order.cancel_begun = time.monotonic()
        self._announce(order)

    def cancel(self, order: Order) -> None:
        if not order.is_open:
            raise Refused(Reason.ORDER_CLOSED, order.status)
        if (market := self.markets.get(order.symbol)) is None:
            raise Refused(Reason.NO_ORDER)
        market.ladders[order.side].reduce(order, order.remaining)
        self._end(order, "CANCELED")
        self.touch(market)

    def fill(self, order: Order, quantity: Decimal) -> Fill:
        """An outsider trades with this resting order, wherever it stands in the queue."""
        if not order.is_open or order.price is None:
            raise Refused(Reason.ORDER_CLOSED, order.status)
        if not 0 < quantity <= order.remaining:
            raise ValueError(f"cannot fill {quantity} of an order with {order.remaining} left")
        market = self.markets[order.symbol]
        self._trade(market, OPPOSITE[order.side], (order.price, quantity, order))
        self.touch(market)
        return order.fills[-1]

    def sweep(self, market: Market, side: str, price: Decimal, quantity: Decimal) -> bool:
        """An outsider takes what is offered up to `price`. Says whether anything traded."""
        matches, _ = match(market, side, price, quantity, None)
        for offer in matches:
            self._trade(market, side, offer)
        self.touch(market)
        return bool(matches)

    def print_trade(
        self, market: Market, side: str, price: Decimal, quantity: Decimal, at: int | None = None
    ) -> Trade:
        """Put a trade on the public record."""
        trade = Trade(next(self._trade_ids), price, quantity, side, at or self.stamp())
        market.tape.record(trade)
        for listener in self.listeners:
            listener.traded(market, trade)
        return trade

    def touch(self, market: Market) -> None:
        market.version += 1
        for listener in self.listeners:
            listener.book_changed(market)

    def move(
        self,
        account: Account,
        kind: Literal["deposit", "withdrawal", "to_futures", "from_futures"],
        asset: str,
        amount: Decimal,
        *,
        address: str = "",
        reference: str | None = None,
    ) -> Movement:
        """Move money into or out of the spot wallet."""
        if amount <= 0:
            raise Refused(Reason.BAD_PARAMETER, "amount")
        if kind != "deposit" and asset not in account.balances and asset not in self.assets:
            raise Refused(Reason.BAD_ASSET, asset)
        spot = amount if kind in ("deposit", "from_futures") else -amount
        futures = -spot if kind in ("to_futures", "from_futures") else ZERO
        in_futures = account.futures_balances.get(asset, ZERO) + futures
        if min(account.balances.get(asset, EMPTY).free + spot, in_futures) < 0:
            raise Refused(Reason.INSUFFICIENT_FUNDS)
        number = next(self._movement_ids)
        movement = Movement(number, kind, asset, amount, self.stamp(), address, reference)
        account.movements.append(movement)
        account.futures_balances[asset] = in_futures
        self._adjust(account, "transfer", [Change(asset, spot, ZERO)])
        return movement

    def set_free(self, account: Account, asset: str, amount: Decimal) -> None:
        """Change a balance with no record of why, as interest or an airdrop does."""
        change = amount - account.balances.get(asset, EMPTY).free
        self._adjust(account, "transfer", [Change(asset, change, ZERO)])

    def worth(self, asset: str, amount: Decimal, unit: str = "USDT") -> Decimal:
        """Roughly what an amount is worth in another asset; zero if nothing prices it."""
        value = amount * self._in_usdt(asset) / self._in_usdt(unit)
        return Decimal(f"{value:.8f}")  # unlike round(), this takes a number of any size

    def _in_usdt(self, asset: str) -> Decimal:
        market = self.markets.get(f"{asset}/USDT")
        return market.price if market else Decimal(asset == "USDT")

    def _new_order(self, kind: type[AnyOrder], **terms: Any) -> AnyOrder:
        number, now = next(self._order_ids), self.stamp()
        return kind(id=str(number), number=number, time=now, updated=now, **terms)

    def _locked_asset(self, market: Market, side: str) -> str:
        return market.quote if side == "BUY" else market.base

    def _execute(self, order: Order, matches: list[Offer], complete: bool) -> None:
        """Book an order that has passed every check, trade it, and rest or end what is left."""
        market, side, lasting = self.markets[order.symbol], order.side, order.time_in_force
        order.account.add_order(order)
        self._announce(order)
        lock = Change(self._locked_asset(market, side), -order.locked, order.locked)
        self._adjust(order.account, "order", [lock])

        if (lasting == "FOK" and not complete) or (lasting == "POST_ONLY" and matches):
            self._end(order, self.terms.lapsed_status)
            return
        for position, offer in enumerate(matches, 1):
            self._trade(market, side, offer, order, completes=complete and position == len(matches))
        if order.is_open and order.price and lasting != "IOC":
            market.ladders[side].add(order)
        elif order.is_open:
            self._end(order, self.terms.lapsed_status)
        self.touch(market)

    def _trade(
        self,
        market: Market,
        side: str,
        offer: Offer,
        taker: Order | None = None,
        *,
        completes: bool = False,
    ) -> None:
        price, quantity, maker = offer
        trade = self.print_trade(market, side, price, quantity)
        if maker:
            market.ladders[maker.side].reduce(maker, quantity)
            self._settle(maker, taker, trade, completes=quantity == maker.remaining)
        if taker:
            self._settle(taker, maker, trade, completes=completes)

    def _pay(self, order: Order, trade: Trade, *, completes: bool) -> Payment:
        account, base, quote = order.account, order.base, order.quote
        quantity, value = trade.quantity, trade.price * trade.quantity
        fee_asset, fee = quote, value * self.terms.fee_rate
        if order.side == "SELL":
            released = quantity
            changes = [Change(quote, value - fee, ZERO), Change(base, ZERO, -released)]
        else:
            released = order.locked if completes else quantity * (order.price or trade.price)
            refund = released - value
            if self.terms.buyer_pays_in_quote and fee <= account.balances[quote].free + refund:
                refund -= fee
            else:
                fee_asset, fee = base, quantity * self.terms.fee_rate
                quantity -= fee
            changes = [Change(base, quantity, ZERO), Change(quote, refund, -released)]
        return Payment(fee, fee_asset, released, changes)

    def _settle(self, order: Order, other: Order | None, trade: Trade, *, completes: bool) -> None:
        account = order.account
        fee, fee_asset, released, changes = self._pay(order, trade, completes=completes)
        fill = Fill(
            id=str(trade.number),
            number=trade.number,
            order=order,
            order_id=order.id,
            other_order_id=other.id if other else str(trade.number),
            symbol=order.symbol,
            side=order.side,
            price=trade.price,
            quantity=trade.quantity,
            fee=fee,
            fee_asset=fee_asset,
            is_maker=order.side != trade.side,
            time=trade.time,
        )
        account.add_fill(fill)
        order.locked -= released
        order.filled += trade.quantity
        order.filled_quote += trade.price * trade.quantity
        order.updated = trade.time
        if completes:
            order.status = "FILLED"
            account.close_order(order)
        elif order.status == "OPEN":
            order.status = "PARTIALLY_FILLED"
        self._announce(order, fill)
        self._adjust(account, "trade", changes)

    def _end(self, order: Order, status: str) -> None:
        released, order.locked = order.locked, ZERO
        order.status, order.updated = status, self.stamp()
        order.account.close_order(order)
        self._announce(order)
        asset = self._locked_asset(self.markets[order.symbol], order.side)
        self._adjust(order.account, "order", [Change(asset, released, -released)])

    def _announce(self, order: Order, fill: Fill | None = None) -> None:
        for listener in self.listeners:
            listener.order_changed(order, fill)

    def _adjust(self, account: Account, cause: Cause, changes: list[Change]) -> None:
        balances = {}
        for change in changes:
            free, locked = account.balances.get(change.asset, EMPTY)
            balances[change.asset] = Balance(free + change.free, locked + change.locked)
        account.balances.change(balances)
        for listener in self.listeners:
            listener.balances_changed(account, cause, changes)
