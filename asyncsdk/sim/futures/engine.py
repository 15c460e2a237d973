"""The futures engine: spot's matching, settled in positions and margin. It knows no venue."""

from collections.abc import Collection
from dataclasses import replace
from decimal import Decimal
from itertools import count
from typing import cast

from ..books import EMPTY, ZERO, Account, Fill, Order
from ..engine import Cause, Change, Engine, Listener, Payment
from ..market import Market, Offer
from ..matching import match, value_of
from ..past import Remembering
from ..refusals import Reason, Refused
from ..tape import Trade
from .books import SIDES, FuturesAccount, FuturesOrder, Position, Wallet, money, of_futures
from .contract import FUNDING_INTERVAL, MAX_LEVERAGE, Contract

OPENING_FUNDS = Decimal(1_000_000)

_MAKER_FEE = Decimal("0.0002")
_TAKER_FEE = Decimal("0.0006")


class PositionListener(Listener):
    def position_changed(self, account: FuturesAccount, before: Position, now: Position) -> None:
        """Either may have a quantity of 0."""


class FuturesEngine(Engine, Listener):
    """It keeps spot's clock, and listens to spot for transfers."""

    def __init__(self, spot: Engine, *, fee: Decimal | None, net: bool) -> None:
        super().__init__(spot.terms, seed=0)
        self.contracts: list[Contract] = []
        self._spot = spot
        self._fee = fee
        self._net = net
        self._by_name: dict[str, Contract] = {}
        self._order_ids = count(2_700_000_000_000_000_001)
        self._trade_ids = count(500_000_000_000_000_001)
        self._position_ids = count(90_001)
        spot.listeners.append(self)

    def now(self) -> int:
        return self._spot.now()

    def next_funding(self) -> int:
        return (self.now() // FUNDING_INTERVAL + 1) * FUNDING_INTERVAL

    def fee_rate(self, *, is_maker: bool) -> Decimal:
        if self._fee is not None:
            return self._fee
        return _MAKER_FEE if is_maker else _TAKER_FEE

    def add_contract(self, contract: Contract) -> None:
        self.add_market(contract)
        self.contracts.append(contract)
        self._by_name[contract.id.upper()] = contract

    def contract(self, symbol: str) -> Contract:
        return cast(Contract, self.markets[symbol])

    def find(self, name: str) -> Contract | None:
        """The contract that the venue calls by this name."""
        return self._by_name.get(name.upper())

    def account(self, user: Account) -> FuturesAccount:
        if user.api_key not in self.accounts:
            self.accounts[user.api_key] = FuturesAccount(user, net=self._net)
        return cast(FuturesAccount, self.accounts[user.api_key])

    def fund(self, user: Account) -> FuturesAccount:
        """The user's futures account, which is given its opening funds once."""
        account = self.account(user)
        if not account.is_funded:
            account.is_funded = True
            self._adjust(account, "transfer", [Change("USDT", OPENING_FUNDS, ZERO)])
            account.balances = Remembering(account.balances)  # a lagging read has them too
        return account

    def wallet(self, account: FuturesAccount, asset: str) -> Wallet:
        held = [p for p in account.positions.values() if self.markets[p.symbol].quote == asset]
        unrealized = sum((p.profit(self.contract(p.symbol).mark) for p in held), ZERO)
        return Wallet(*account.balances[asset], held, unrealized)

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
        reduce_only: bool = False,
    ) -> FuturesOrder:
        """Book an order and match it. A buy opens a long or, if `reduce_only`, closes a short."""
        account = self.fund(account)
        position_side = "LONG" if (side == "BUY") != reduce_only else "SHORT"
        position = account.position(market.symbol, position_side)
        _check_filters(market, price, quantity, quote_quantity, reduce_only=reduce_only)
        matches, complete = match(market, side, price, quantity, quote_quantity)
        margin = ZERO
        if reduce_only:
            closable = position.quantity - account.closing(market.symbol, position_side)
            if quantity is None or quantity > closable:
                raise Refused(Reason.BEYOND_POSITION)
        else:
            value = price * quantity if price and quantity else value_of(matches)
            cost = value / position.leverage + value * self.fee_rate(is_maker=False)
            if account.balances.get(market.quote, EMPTY).free < cost:
                raise Refused(Reason.INSUFFICIENT_FUNDS)
            margin = money(value / position.leverage)
        order = self._new_order(
            FuturesOrder,
            account=account,
            client_order_id=client_order_id,
            symbol=market.symbol,
            side=side,
            price=price,
            quantity=quantity,
            quote_quantity=quote_quantity,
            time_in_force=time_in_force,
            locked=margin,
            reduce_only=reduce_only,
            leverage=position.leverage,
            margin_mode=position.margin_mode,
        )
        self._execute(order, matches, complete)
        return order

    def cancel_all(self, account: FuturesAccount, symbol: str | None) -> None:
        for order in list(account.open_index.select(symbol)):
            self.cancel(order)

    def fill(self, order: Order, quantity: Decimal) -> Fill:
        _check_whole(self.markets[order.symbol], quantity)
        return super().fill(order, quantity)

    def print_trade(
        self, market: Market, side: str, price: Decimal, quantity: Decimal, at: int | None = None
    ) -> Trade:
        _check_whole(market, quantity)
        lots = self.contract(market.symbol).lots(quantity)
        return replace(super().print_trade(market, side, price, lots, at), quantity=quantity)

    def set_leverage(
        self,
        account: FuturesAccount,
        contract: Contract,
        leverage: int,
        sides: Collection[str] = SIDES,
    ) -> None:
        """Open positions take or give back the difference in margin."""
        if not 1 <= leverage <= MAX_LEVERAGE:
            raise Refused(Reason.LEVERAGE, f"it may be from 1 to {MAX_LEVERAGE}")
        keys = [(contract.symbol, side) for side in sides]
        held = [account.positions[key] for key in keys if key in account.positions]
        changed = [replace(position, leverage=leverage) for position in held]
        freed = sum((old.margin - new.margin for old, new in zip(held, changed, strict=True)), ZERO)
        if account.balances.get(contract.quote, EMPTY).free + freed < 0:
            raise Refused(Reason.INSUFFICIENT_FUNDS)
        for key in keys:
            account.settings[key] = account.setting(*key)._replace(leverage=leverage)
        for position in changed:
            self._hold(account, position)
        if freed:
            self._adjust(account, "order", [Change(contract.quote, freed, ZERO)])

    def set_margin_mode(
        self, account: FuturesAccount, contract: Contract, mode: str, sides: Collection[str] = SIDES
    ) -> None:
        """A position bars even the mode that it has: the stricter reading of an open question."""
        has_orders = any(account.open_index.select(contract.symbol))
        keys = [(contract.symbol, side) for side in sides]
        for key in keys:
            if key in account.positions or (has_orders and account.setting(*key).mode != mode):
                raise Refused(Reason.MODE_IN_USE)
        for key in keys:
            account.settings[key] = account.setting(*key)._replace(mode=mode)

    def set_net(self, account: FuturesAccount, contract: Contract, net: bool) -> None:
        has_position = any((contract.symbol, side) in account.positions for side in SIDES)
        if has_position or any(account.open_index.select(contract.symbol)):
            raise Refused(Reason.MODE_IN_USE)
        account.net[contract.symbol] = net

    def pay_funding(self, contract: Contract, rate: Decimal) -> None:
        contract.funding_rate = rate
        for account in map(self.account, self.accounts.values()):
            held = [account.position(contract.symbol, side) for side in SIDES]
            if any(position.quantity for position in held):
                due = money(sum(p.signed_quantity for p in held) * contract.mark * rate)
                self._adjust(account, "funding", [_credit(account, contract.quote, -due)])

    def liquidate(
        self, account: FuturesAccount, position: Position, quantity: Decimal, *, listed: bool
    ) -> FuturesOrder:
        """The venue takes over this much of a position at the mark, for no fee."""
        contract = self.contract(position.symbol)
        _check_whole(contract, quantity)
        if quantity > position.quantity:
            raise Refused(Reason.BEYOND_POSITION)
        order = self._new_order(
            FuturesOrder,
            account=account,
            client_order_id=None,
            symbol=contract.symbol,
            side="SELL" if position.side == "LONG" else "BUY",
            price=contract.mark,
            quantity=quantity,
            quote_quantity=None,
            time_in_force="GTC",
            reduce_only=True,
            leverage=position.leverage,
            margin_mode=position.margin_mode,
            forced=True,
            listed=listed,
        )
        self._execute(order, [(contract.mark, quantity, None)], complete=True)
        return order

    def balances_changed(self, account: Account, cause: Cause, changes: list[Change]) -> None:
        """Spot moves `futures_balances` on a transfer. It mirrors the free balance here."""
        if cause == "transfer":
            futures, asset = self.account(account), changes[0].asset
            free = futures.balances.get(asset, EMPTY).free
            if moved := account.futures_balances.get(asset, ZERO) - free:
                self._adjust(futures, "transfer", [Change(asset, moved, ZERO)])

    def _adjust(self, account: Account, cause: Cause, changes: list[Change]) -> None:
        if not any(change.free or change.locked for change in changes):
            return
        super()._adjust(account, cause, changes)
        mirror = {change.asset: account.balances[change.asset].free for change in changes}
        self.account(account).owner.futures_balances.change(mirror)

    def _locked_asset(self, market: Market, side: str) -> str:
        return market.quote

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
        if maker and not maker.is_open:  # a close that an earlier trade of this sweep left bare
            offer = (price, quantity, None)
        super()._trade(market, side, offer, taker, completes=completes)

    def _settle(self, order: Order, other: Order | None, trade: Trade, *, completes: bool) -> None:
        super()._settle(order, other, trade, completes=completes)
        order, account = of_futures(order), self.account(order.account)
        if order.forced or account.is_net(order.symbol):
            # The position shrank behind the back of the closes that were waiting for it.
            side = "SHORT" if order.side == "BUY" else "LONG"
            left = account.position(order.symbol, side).quantity
            for close in account.closes(order.symbol, side):
                if close.remaining > left:
                    self.cancel(close)
                else:
                    left -= close.remaining

    def _pay(self, order: Order, trade: Trade, *, completes: bool) -> Payment:
        order, account = of_futures(order), self.account(order.account)
        rate = ZERO if order.forced else self.fee_rate(is_maker=order.side != trade.side)
        fee = trade.price * trade.quantity * rate
        margin = money((order.price or trade.price) * trade.quantity / order.leverage)
        released = order.locked if completes else min(order.locked, margin)
        gain = released - fee
        for after in self._positions_after(account, order, trade):
            before = account.position(after.symbol, after.side)
            gain += before.margin - after.margin + after.realized - before.realized
            self._hold(account, after)
        return Payment(fee, order.quote, released, [_credit(account, order.quote, gain, -released)])

    def _positions_after(
        self, account: FuturesAccount, order: FuturesOrder, trade: Trade
    ) -> list[Position]:
        long, short = (account.position(order.symbol, side) for side in SIDES)
        same, opposite = (long, short) if order.side == "BUY" else (short, long)
        reduces = order.reduce_only or account.is_net(order.symbol)
        closed = min(trade.quantity, opposite.quantity) if reduces else ZERO
        positions = [opposite.reduced(closed, trade.price)] if closed else []
        if opened := trade.quantity - closed:
            if not same.quantity:
                same = replace(same, number=next(self._position_ids), time=trade.time)
            positions.append(same.increased(opened, trade.price))
        return positions

    def _hold(self, account: FuturesAccount, position: Position) -> None:
        key = (position.symbol, position.side)
        before = account.position(*key)
        if position.quantity:
            account.positions[key] = position
        else:
            del account.positions[key]
        for listener in self.listeners:
            if isinstance(listener, PositionListener):
                listener.position_changed(account, before, position)


def _credit(account: Account, asset: str, gain: Decimal, locked: Decimal = ZERO) -> Change:
    """A loss beyond the free balance falls on the venue."""
    return Change(asset, max(gain, -account.balances[asset].free), locked)


def _check_filters(
    market: Market,
    price: Decimal | None,
    quantity: Decimal | None,
    quote_quantity: Decimal | None,
    *,
    reduce_only: bool,
) -> None:
    try:
        market.check(price, quantity, quote_quantity)
    except Refused as refusal:
        # What is left of a position can be closed, however little it is worth.
        if not (reduce_only and refusal.reason is Reason.MIN_NOTIONAL):
            raise


def _check_whole(market: Market, quantity: Decimal) -> None:
    if quantity % market.step:
        raise Refused(Reason.QUANTITY_STEP, f"{market.step:f}")
