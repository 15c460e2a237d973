"""`asyncsdk check --trade`: one small order, far from the price, tests what the SDK assumes."""

import asyncio
import contextlib
import sys
import time
from collections.abc import Awaitable, Callable
from decimal import Decimal
from functools import partial
from typing import NamedTuple

from asyncsdk.adapter.paging import read_pages
from asyncsdk.cli import consent, signals, venue
from asyncsdk.cli.report import Doubt, Report
from asyncsdk.cli.text import amount, printable
from asyncsdk.client import Client
from asyncsdk.client.probe import Probe
from asyncsdk.errors import Error, OrderNotFound, OutcomeUnknown, Unavailable, Unsupported
from asyncsdk.model import Balance, Market, Order, OrderBook, OrderStatus, Rounding, Side
from asyncsdk.model.amounts import ZERO
from asyncsdk.tasks import stop

_DISTANCE = Decimal("0.2")  # from the best quote
_FEE_ALLOWANCE = Decimal("1.01")  # a venue may lock the fee too
_PATIENCE = 10  # seconds for the venue to show something
_PAUSE = 0.25  # between looks
_WITHDRAWALS = 5  # attempts, at the end, to cancel an order that may still be open
_MINUTE_MS = 60_000


class _NotConfirmed(Error):
    def __init__(self, assumption: str) -> None:
        super().__init__(f"not confirmed: {assumption}")


class _Terms(NamedTuple):
    side: Side
    quantity: Decimal
    price: Decimal

    def locks(self, market: Market) -> tuple[str, Decimal]:
        if self.side is Side.BUY:
            return market.quote, self.quantity * self.price
        return market.base, self.quantity


class Trial:
    """It reads through the adapter, as the client's own calls add what the client remembers."""

    _terms: _Terms
    _locked_before: Decimal
    _order: Order

    def __init__(self, client: Client, market: Market, report: Report) -> None:
        self._client = client
        self._market = market
        self._report = report
        self._probe = Probe(client)
        self._adapter = self._probe.adapter
        self._client_id = self._adapter.new_client_id()
        self._placing: asyncio.Task[Order] | None = None
        self._has_ended = False
        self._frames: list[bytes] | None = None  # None without a socket
        self._streamed: dict[str, Order] = {}
        self._since = time.monotonic()  # the last write

    async def run(self, *, ask: bool) -> None:
        self._report.heading(f"\nOne order in {printable(self._market.symbol)}")
        essential = partial(self._report.step, essential=True)
        if not await essential("terms", partial(self._agree, ask)):
            return
        async with contextlib.AsyncExitStack() as stack:
            if await essential("listening", partial(self._listen, stack)):
                await self._trade_and_withdraw()

    async def _trade_and_withdraw(self) -> None:
        """A signal only ends the trading. Left to asyncio, a second Ctrl-C would end every task."""
        trading = asyncio.current_task()
        assert trading is not None
        with signals.handled_by(lambda *_: trading.get_loop().call_soon_threadsafe(trading.cancel)):
            try:
                await self._trade()
            finally:
                await self._see_through(asyncio.create_task(self._withdraw()))

    async def _trade(self) -> None:
        step = self._report.step
        if not await step("place", self._place, essential=True):
            return
        await step("open orders", self._is_listed)
        await step("client id", self._is_found_by_client_id)
        await step("look-up", self._is_looked_up)
        await step("locked funds", partial(self._has_locked, self._terms.locks(self._market)[1]))
        await step("socket", self._is_announced)
        if not await step("cancel", self._cancel, essential=True):
            return
        await step("socket", self._cancel_is_announced)
        await step("user stream", self._cancel_is_delivered)
        await step("open orders", self._is_unlisted)
        await step("order history", self._is_in_history)
        await step("locked funds", partial(self._has_locked, ZERO))

    async def _agree(self, ask: bool) -> str:
        market = self._market
        book, balances = await self._book(), await self._client.balances()
        self._terms = side, quantity, price = _smallest(market, book, balances)
        where = f"{_DISTANCE:.0%} {'below the bid' if side is Side.BUY else 'above the ask'}"
        order = f"{side} {amount(quantity)} {market.symbol} at {amount(price)}"
        print(f"An order for {venue.address_of(self._client)}:", file=sys.stderr)
        print(printable(f"  {order}, {where}"), file=sys.stderr)
        if ask and not consent.is_given("Place it, and cancel it again?"):
            raise Error("declined, so nothing was placed")
        return f"the smallest {side.lower()} allowed, {where}"

    async def _listen(self, stack: contextlib.AsyncExitStack) -> str:
        async def keep_orders() -> None:
            async for event in events:
                self._report.findings.event(event)
                if isinstance(event, Order):
                    self._streamed[event.id] = event

        def keep_frame(message: object, frame: bytes) -> None:
            self._report.findings.frame(message, frame)
            frames.append(frame)

        frames: list[bytes] = []
        events = await stack.enter_async_context(self._client.user_stream([self._market.symbol]))
        stack.push_async_callback(stop, asyncio.create_task(keep_orders()))
        if (tap := self._probe.tap(keep_frame)) is None:
            return "by polling"
        await stack.enter_async_context(tap)
        self._frames = frames
        return "on the socket"

    async def _place(self) -> str:
        side, quantity, price = self._terms
        self._locked_before = await self._locked()
        best = _best(await self._book(), side)  # the answer may have been a long time coming
        if (
            best is None
            or (best - price if side is Side.BUY else price - best) < best * _DISTANCE / 2
        ):
            raise Unavailable("the price has moved towards the order, so nothing was placed")
        self._placing = asyncio.create_task(
            self._client.place_limit_order(
                self._market.symbol,
                side,
                quantity=quantity,
                price=price,
                client_order_id=self._client_id,
            )
        )
        self._order = await asyncio.shield(self._placing)
        self._since = time.monotonic()
        return "confirmed: the key may trade, and the market's rules were read rightly"

    async def _is_listed(self) -> str:
        async def holds() -> bool:
            return self._is_ours(await self._in_open_list())

        return await self._confirm("it is listed as open, with the terms that were sent", holds)

    async def _is_found_by_client_id(self) -> str:
        listed = await self._in_open_list()
        if listed and listed.client_order_id == self._client_id:
            return "confirmed: lists carry it, so an order whose reply is lost can be found"
        if self._adapter.lists_client_ids:
            raise _NotConfirmed("lists carry it, so an order whose reply is lost can be found")
        found = await self._adapter.find(self._market, self._client_id)
        if found and found.id == self._order.id:
            return "confirmed: the order can be looked up by it"
        raise Unsupported("lists lack it, and the SDK does not count on them")

    async def _is_looked_up(self) -> str:
        async def holds() -> bool:
            return self._is_ours(await self._adapter.order(self._market, self._order.id))

        return await self._confirm("it is found by its id", holds)

    async def _has_locked(self, expected: Decimal) -> str:
        async def holds() -> bool:
            more = await self._locked() - self._locked_before
            return expected <= more <= expected * _FEE_ALLOWANCE

        said = "what it needs is locked" if expected else "they are free again"
        try:
            return await self._confirm(said, holds)
        except _NotConfirmed as error:
            return Doubt(f"{error}; other orders of the account can hide this")

    async def _is_announced(self) -> str:
        async def holds() -> bool:
            return self._is_in_a_frame(self._order.id, self._client_id)

        socket = self._adapter.account_socket
        if self._frames is None or socket is None:
            raise Unsupported("there is none, so the account is polled")
        if not socket.complete:
            raise Unsupported("the SDK does not count on it for new orders")
        return await self._confirm("a frame announces it, with its client id", holds)

    async def _cancel(self) -> str:
        if self._frames is not None:
            self._frames.clear()
        order = await self._end(self._order)
        self._since, self._has_ended = time.monotonic(), order.status.is_final
        self._report.findings.event(order)
        if order.filled or order.status is OrderStatus.FILLED:
            raise _NotConfirmed("it would not trade. It did: look at the account's fills")
        if order.status is not OrderStatus.CANCELED:
            raise _NotConfirmed(f"it ends as CANCELED; it is {order.status}")
        return "confirmed: it ends as CANCELED"

    async def _cancel_is_announced(self) -> str:
        async def holds() -> bool:
            return self._is_in_a_frame(self._order.id)

        if self._frames is None:
            raise Unsupported("there is none, so the account is polled")
        return await self._confirm("a frame announces the cancel", holds)

    async def _cancel_is_delivered(self) -> str:
        async def holds() -> bool:
            return _is_canceled(self._streamed.get(self._order.id))

        return await self._confirm("it delivers the order as CANCELED", holds)

    async def _is_unlisted(self) -> str:
        async def holds() -> bool:
            return await self._in_open_list() is None

        return await self._confirm("it has left the list", holds)

    async def _is_in_history(self) -> str:
        since = (self._order.time or self._probe.rest.clock.now()) - _MINUTE_MS

        async def holds() -> bool:
            history = await read_pages(partial(self._adapter.orders, self._market, since))
            return _is_canceled(self._among(history.rows))

        return await self._confirm("it is listed as CANCELED", holds)

    async def _confirm(self, assumption: str, holds: Callable[[], Awaitable[bool]]) -> str:
        """Lists lag, so it has until `_PATIENCE` after the last write, and at least one look."""
        has_waited = False
        while True:
            with contextlib.suppress(OrderNotFound):
                if await holds():
                    delay = f", within {time.monotonic() - self._since:.1f} s" if has_waited else ""
                    return f"confirmed: {assumption}{delay}"
            if time.monotonic() - self._since > _PATIENCE:
                raise _NotConfirmed(assumption)
            has_waited = True
            await asyncio.sleep(_PAUSE)

    async def _see_through(self, withdrawal: asyncio.Task[bool]) -> None:
        interruption = None
        while not withdrawal.done():
            try:
                await asyncio.wait([withdrawal])
            except asyncio.CancelledError as error:
                interruption = error
        if not withdrawal.result():
            self._report.failures += 1
            command = f"asyncsdk cancel {self._client.name} {self._market.symbol}"
            print(printable(f"THE ORDER MAY STILL BE OPEN. Run: {command}"), file=sys.stderr)
        if interruption:
            raise interruption

    async def _withdraw(self) -> bool:
        """Whether no order of the trial's is left. It touches no other."""
        if self._placing is None or self._has_ended:
            return True
        with contextlib.suppress(OSError):  # the terminal may be gone
            print("Making sure that the order is not left open...", file=sys.stderr)
        symbol, order = self._market.symbol, None
        try:
            order = await self._placing
        except Error as error:
            if not isinstance(error, OutcomeUnknown):
                return True
        for attempt in range(_WITHDRAWALS):
            await asyncio.sleep(attempt * 4 * _PAUSE)
            with contextlib.suppress(Error):
                order = order or await self._client.find_order(symbol, self._client_id)
                if order is None or (await self._end(order)).status.is_final:
                    return True
        return False

    async def _end(self, order: Order) -> Order:
        """Cancel it, and give a venue that cancels slowly, or whose lists lag, time to say so."""
        order = await self._client.cancel_order(order.symbol, order.id)
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(_PATIENCE):
                return await self._client.wait_until_final(order)
        return order

    async def _book(self) -> OrderBook:
        return await self._client.order_book(self._market.symbol, depth=5)

    async def _locked(self) -> Decimal:
        balance = (await self._client.balances()).get(self._terms.locks(self._market)[0])
        return balance.locked if balance else ZERO

    async def _in_open_list(self) -> Order | None:
        listed = await read_pages(partial(self._adapter.open_orders, self._market))
        return self._among(listed.rows)

    def _among(self, orders: list[Order]) -> Order | None:
        found = next((order for order in orders if order.id == self._order.id), None)
        self._report.findings.event(found)
        return found

    def _is_ours(self, order: Order | None) -> bool:
        if order is None or order.status not in (OrderStatus.PENDING, OrderStatus.OPEN):
            return False
        return (order.side, order.quantity, order.price) == self._terms

    def _is_in_a_frame(self, *ids: str) -> bool:
        return any(all(each.encode() in frame for each in ids) for frame in self._frames or ())


def _is_canceled(order: Order | None) -> bool:
    return order is not None and order.status is OrderStatus.CANCELED


def _best(book: OrderBook, side: Side) -> Decimal | None:
    levels = book.bids if side is Side.BUY else book.asks
    return levels[0].price if levels else None


def _smallest(market: Market, book: OrderBook, balances: dict[str, Balance]) -> _Terms:
    """A buy if the account can pay for one, and otherwise a sell."""
    if not (market.tick and market.step):
        raise Unavailable("the venue gives no tick or no step for this market; name another")
    # ChainUp's v1 publishes a least value for market orders only, but may hold others to it.
    value = market.min_notional or market.min_market_notional or ZERO
    needs = []
    for side, away, rounding in (Side.BUY, -1, Rounding.DOWN), (Side.SELL, 1, Rounding.UP):
        best = _best(book, side) or ZERO
        if price := market.round_price(best * (1 + away * _DISTANCE), rounding):
            least = max(market.step, market.min_quantity or 0, value / price)
            terms = _Terms(side, market.round_quantity(least, Rounding.UP), price)
            asset, needed = terms.locks(market)
            if asset in balances and balances[asset].free >= needed:
                return terms
            needs.append(f"{amount(needed)} {asset}")
    raise Error(f"the order needs {' or '.join(needs)} free" if needs else "the book is empty")
