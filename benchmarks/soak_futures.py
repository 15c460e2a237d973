"""The soak on perpetuals: spot's faults, with funding and forced closes, judged by positions too.

Only the last contract has forced closes that the venue does not list, so a `Gap` anywhere else is
false. Echobit's client cannot place, so there the orders come from the venue's website.
"""

import asyncio
import collections
import contextlib
import itertools
import random
import time
from dataclasses import dataclass, field
from decimal import Decimal

from asyncsdk import (
    Error,
    Fill,
    FuturesOrder,
    Gap,
    InvalidRequest,
    OutcomeUnknown,
    Position,
    Rejected,
)
from asyncsdk import sim as truth
from asyncsdk.venues import futures_class
from benchmarks import chaos, soak
from benchmarks.venue import PRICE, QUANTITY, QUOTES, list_markets

FILLS_PER_UPSET = 100
SKEW = 3000  # milliseconds by which the faults can move the venue's clock
CLOSES = {"SELL": "LONG", "BUY": "SHORT"}


@dataclass
class Plan(soak.Plan):
    fills: int = 20_000
    faults: int = 300
    rate: int = 100
    markets: int = 3
    upsets: tuple = ("funding", "listed", "unlisted")  # the last two are forced closes


# The venue's process


async def upset(sim, plan, symbols, hidden):
    dice, account = random.Random(plan.seed), sim.futures_account()
    every = min(FILLS_PER_UPSET, plan.fills // 10)
    for turn, kind in enumerate(itertools.cycle(plan.upsets), 1):
        symbol = symbols[-1] if kind == "unlisted" else dice.choice(symbols)
        while len(account.fills) < turn * every or not (held := positions_in(account, symbol)):
            await asyncio.sleep(chaos.TICK)
        sim.set_mark(symbol, PRICE + Decimal(dice.randint(-500, 500)) / 100)
        if kind == "funding":
            sim.pay_funding(symbol, Decimal(dice.randint(-100, 100)) / 10**5)
            continue
        position = dice.choice(held)
        quantity = min(position.quantity, Decimal(dice.randint(1, 3000)) / 100)
        order = sim.liquidate(symbol, position.side, quantity=quantity, listed=kind == "listed")
        if kind == "unlisted":
            hidden.append((time.time(), order.time))


def positions_in(account, symbol):
    return [held for held in account.positions.values() if held.symbol == symbol]


async def quote_from_the_website(sim, plan, symbols):
    dice = random.Random(plan.seed)
    while True:
        while len(sim.account.open_orders) < soak.WORKERS * soak.LEAST_RESTING:
            side, closes = dice.choice(list(QUOTES)), dice.random() < 0.4
            with contextlib.suppress(ValueError):  # there is not that much to close
                sim.place(dice.choice(symbols), side, QUANTITY, QUOTES[side], reduce_only=closes)
        await asyncio.sleep(chaos.TICK)


def state(position):
    entry = position.entry_price.normalize() if position.quantity else 0
    return f"{position.symbol},{position.side},{position.quantity.normalize():f},{Decimal(entry):f}"


def books(venue, account, hidden):
    """Spot's books, less what the venue keeps from its lists, and the positions fill by fill."""
    held, states = {}, {}
    for fill in account.fills:
        key = fill.symbol, fill.order.position_side
        before = held.get(key) or truth.Position(*key, leverage=1, margin_mode="CROSS")
        move = before.reduced if fill.order.reduce_only else before.increased
        held[key] = move(fill.quantity, fill.price)
        states[f"{fill.symbol}:{fill.order_id}:{fill.id}"] = state(held[key])
    orders, known = account.orders.values(), chaos.books(account)
    unlisted = {order.id for order in orders if not order.listed}
    free, locked = account.balances["USDT"]
    if venue == "ubitex":  # which counts the margin of positions as locked
        locked += sum(position.margin for position in account.positions.values())
    return {
        "fills": {k: v for k, v in known["fills"].items() if k.split(":")[2] not in unlisted},
        "orders": {k: v for k, v in known["orders"].items() if k not in unlisted},
        "balances": {} if venue == "echobit" else {"USDT": (free, locked)},
        "positions": {state(position) for position in account.positions.values()},
        "states": states,
        "forced": {order.id for order in orders if order.forced},
        "opening": {order.client_order_id for order in orders if not order.reduce_only},
        "hidden": hidden,
    }


async def serve(plan, pipe, progress):
    async with truth.Simulator(
        plan.venue, seed=plan.seed, rate_limit_scale=plan.limit_scale
    ) as sim:
        symbols, hidden = list_markets(sim, plan.markets, futures=True), []
        sim.set_balance("USDT", 10**9, futures=True)
        others = [upset(sim, plan, symbols, hidden)]
        if plan.venue == "echobit":
            others.append(quote_from_the_website(sim, plan, symbols))
        account = sim.futures_account()
        await chaos.perform(
            sim, plan, pipe, progress, symbols, lambda: books(plan.venue, account, hidden), others
        )


def venue_main(plan, pipe, progress):
    asyncio.run(serve(plan, pipe, progress))


# The bot's process


@dataclass
class Report(soak.Report):
    """`gaps` holds only the false ones. The memory includes the bot's own record of events."""

    forced_closes: int = 0
    unlisted_closes: int = 0
    true_gaps: int = 0
    slowest_gap: float = 0  # seconds from an unlisted close
    closes_refused: int = 0
    doubled: list = field(default_factory=list)  # what is known of each such order
    positions_wrong: int = 0
    positions_early: int = 0  # delivered before the fills that they report
    closes_that_opened: int = 0
    forced_unmarked: int = 0
    unlisted_unreported: int = 0

    PROMISES = (
        *soak.Report.PROMISES,
        *("positions_wrong", "positions_early", "closes_that_opened"),
        *("forced_unmarked", "unlisted_unreported"),
    )


class Bot(soak.Bot):
    venue_main = staticmethod(venue_main)

    def __init__(self, plan, client, log):
        super().__init__(plan, client, log)
        self.report = Report()
        self.sequence, self.gaps, self.forced = [], [], set()
        self.numbers, self.refusals = itertools.count(), {}

    @staticmethod
    def connect(venue, *keys, **options):
        return futures_class(venue)(
            *keys, **options, **{"broker": 1003} if venue == "chainup" else {}
        )

    async def prepare(self, symbols, events):
        self.events, self.hiding = events, symbols[-1]
        if self.plan.venue == "echobit":
            self.stopping = True
            return
        for symbol in symbols:
            await self.client.set_leverage(symbol, 10, margin_mode="CROSS")

    def hear(self, event):
        match event:
            case Fill():
                self.sequence.append(("fill", event.key))
            case Position() if event.symbol != self.hiding:
                self.sequence.append(("position", state(event)))
            case FuturesOrder(forced=True):
                self.forced.add(event.id)
            case Gap():
                self.gaps.append((time.time(), event))
        super().hear(event)

    async def place(self, dice, symbol, side, price):
        held = self.events.positions.get((symbol, CLOSES[side]))
        closes = held is not None and held.quantity > 10 * QUANTITY and dice.random() < 0.5
        name = f"{'close' if closes else 'open'}{next(self.numbers)}"
        terms = {"quantity": QUANTITY, "reduce_only": closes, "client_order_id": name}
        try:
            if closes and dice.random() < 0.1:
                return await self.client.place_market_order(symbol, side, **terms)
            return await self.client.place_limit_order(symbol, side, price=price, **terms)
        except OutcomeUnknown:
            raise
        except Error as error:
            self.refusals[name] = repr(error)
            if not closes or not isinstance(error, InvalidRequest | Rejected):
                raise
            self.report.closes_refused += 1  # a forced close came first

    def judge(self, books, events):
        super().judge(books, events)
        report = self.report
        report.orders_doubled -= sum(name is None for name, *_ in books["orders"].values())
        report.doubled = list(self.describe_doubled(books["orders"]))
        report.positions_wrong = len(
            books["positions"] ^ set(map(state, events.positions.values()))
        )
        report.closes_that_opened = sum(str(name).startswith("close") for name in books["opening"])
        reached, report.positions_early = set(), 0
        for kind, value in self.sequence:
            if kind == "fill":
                reached.add(books["states"].get(value))
            else:
                report.positions_early += value not in reached

        report.forced_closes, report.unlisted_closes = len(books["forced"]), len(books["hidden"])
        marked = books["forced"] & books["orders"].keys() if self.plan.venue != "chainup" else set()
        report.forced_unmarked = len(marked - self.forced) + len(self.forced - books["forced"])
        self.judge_gaps(books["hidden"])

    def describe_doubled(self, orders):
        """Orders that share a client id, and those that were booked though their call said no."""
        booked = collections.defaultdict(list)
        for order_id, (name, status, filled) in orders.items():
            booked[name].append(f"{order_id} ({status}, {filled} filled)")
        for name, each in booked.items():
            if name is not None and (len(each) > 1 or name in self.refusals):
                yield f"{name} is {' and '.join(each)}; raised: {self.refusals.get(name)}"

    def judge_gaps(self, hidden):
        """A true one names the contract and spans an unlisted close, and each of those has one."""
        report, waits = self.report, {}
        report.gaps, report.true_gaps = [], 0
        for heard_at, gap in self.gaps:
            spanned = [at for at, stamp in hidden if gap.start - SKEW <= stamp <= gap.end + SKEW]
            if gap.symbols == (self.hiding,) and spanned:
                report.true_gaps += 1
                waits = {at: heard_at - at for at in spanned} | waits
            else:
                report.gaps.append(f"{gap.symbols}: {gap.reason}")
        report.unlisted_unreported = len(hidden) - len(waits)
        report.slowest_gap = round(max(waits.values(), default=0), 1)


if __name__ == "__main__":
    soak.main(Bot, Plan(), __doc__)
