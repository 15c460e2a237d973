"""`asyncsdk demo`: a bot trades through an outage, and its books are then checked."""

import argparse
import asyncio
import contextlib
import itertools
from abc import ABC, abstractmethod
from collections.abc import Callable

from rich.text import Text

from asyncsdk.cli import venue
from asyncsdk.cli.text import (
    LABEL_WIDTH,
    AnyEvent,
    AnyStream,
    counted,
    event_line,
    labelled,
    make_console,
)
from asyncsdk.client import Client
from asyncsdk.client.futures import FuturesClient
from asyncsdk.errors import Unavailable, Unsupported
from asyncsdk.http.limiter import NoLimit
from asyncsdk.http.settings import ClientOptions
from asyncsdk.model import Balance, Disconnected, Fill, Order, Position, Reconnected
from asyncsdk.sim import VENUES, Account, Simulator
from asyncsdk.timing import Timing

# The bot is brisker than a live one, and than a real venue's rate limits would let it be.
_OPTIONS: ClientOptions = {
    "timing": Timing(poll=0.1, settle=0.05, max_backoff=0.3),
    "rate_limiter": NoLimit(),
}
_RATE_LIMIT_SCALE = 100
_PAUSE = 0.4  # for the eye
_DEADLINE = 20
_SETTLING = 3
_LEVERAGE = 5

_Books = dict[str, tuple[list[object], list[object]]]  # by name: the bot's, and the simulator's


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--venue", type=str.lower, choices=VENUES, default=VENUES[0], help="default: %(default)s"
    )
    venue.add_futures(parser)


async def run(args: argparse.Namespace) -> int:
    simulator = Simulator(args.venue, rate_limit_scale=_RATE_LIMIT_SCALE)
    try:
        async with asyncio.timeout(_DEADLINE), simulator as sim:
            return await (_FuturesDemo(sim) if args.futures else _SpotDemo(sim)).play()
    except TimeoutError:
        raise Unavailable(f"the demo did not finish within {_DEADLINE} s") from None


class _Demo(ABC):
    """The bot's books hold only what its stream delivered."""

    _symbol: str
    _events: AnyStream

    def __init__(self, sim: Simulator, client: venue.AnyClient, account: Account) -> None:
        self._sim = sim
        self._client = client
        self._account = account
        self._console = make_console()
        self._steps = itertools.count(1)
        self._fills: list[Fill] = []
        self._orders: dict[str, Order] = {}
        self._balances: dict[str, Balance] = {}
        self._positions: dict[tuple[str, str], Position] = {}

    async def play(self) -> int:
        title = f"A bot on a simulated {type(self._client).__name__}"
        self._console.print(Text.assemble((title, "bold"), ": no key, no network, no money."))
        async with self._client, self._client.user_stream([self._symbol]) as self._events:
            self._balances.update(self._events.balances)
            await self._trade()
            return await self._compare()

    @abstractmethod
    async def _place(self, side: str, quantity: str, price: int) -> str:
        """The id of a new limit order."""

    async def _trade(self) -> None:
        await self._announce("Place an order and cancel it")
        order_id = await self._place("SELL", "0.02", 65000)
        await self._catch_up()
        await self._client.cancel_order(self._symbol, order_id)
        await self._catch_up()

        await self._announce("Place another; someone takes part of it")
        order_id = await self._place("BUY", "0.05", 60000)
        await self._catch_up()
        self._sim.fill(order_id, "0.02")
        await self._catch_up()
        await self._fill_during_outage(order_id)

    async def _fill_during_outage(self, order_id: str) -> None:
        what = (
            "Cut the connection" if self._sim.sockets else "Take down the REST API that is polled"
        )
        await self._announce(f"{what}; the rest fills meanwhile")
        self._sim.faults.fail("any", 503, count=None)
        self._sim.faults.refuse_sockets()
        self._sim.faults.drop_sockets()
        await self._read_until(lambda event: isinstance(event, Disconnected))
        self._sim.fill(order_id)

        await self._announce("The venue is back, and recovery finds the missed fill")
        self._sim.faults.clear()
        await self._read_until(lambda event: isinstance(event, Reconnected))
        await self._catch_up()

    async def _compare(self) -> int:
        await self._announce("Compare the bot's books with the simulator's")
        books = self._books()
        for name, (ours, theirs) in books.items():
            if ours == theirs:
                self._show(labelled("equal", "green", counted(len(ours), name.removesuffix("s"))))
            else:
                self._show(labelled("DIFFERENT", "bold red", f"{name}: {ours} against {theirs}"))
        if not self._books_agree():
            self._console.print("\nThe books differ.", style="bold red")
            return 1
        self._console.print("\nThe books match to the last digit.", style="bold green")
        return 0

    def _books(self) -> _Books:
        account = self._account
        held = {asset: (each.free, each.locked) for asset, each in self._balances.items()}
        return {
            "fills": (
                [(each.id, each.price, each.quantity, each.fee) for each in self._fills],
                [(each.id, each.price, each.quantity, each.fee) for each in account.fills],
            ),
            "orders": (
                [(each.id, each.status.value, each.filled or 0) for each in self._orders.values()],
                [(each.id, each.status, each.filled) for each in account.orders.values()],
            ),
            "balances": (
                [(asset, *held[asset]) for asset in sorted(held) if any(held[asset])],
                [(asset, *each) for asset, each in sorted(account.balances.items()) if any(each)],
            ),
        }

    def _books_agree(self) -> bool:
        return all(ours == theirs for ours, theirs in self._books().values())

    async def _catch_up(self) -> None:
        with contextlib.suppress(TimeoutError):  # the last step reports any difference
            async with asyncio.timeout(_SETTLING):
                if not self._books_agree():
                    await self._read_until(lambda _: self._books_agree())

    async def _read_until(self, is_last: Callable[[AnyEvent], bool]) -> None:
        async for event in self._events:
            self._show(event_line(event))
            match event:
                case Fill():
                    self._fills.append(event)
                case Order():
                    self._orders[event.id] = event
                case Balance():
                    self._balances[event.asset] = event
                case Position():
                    self._positions[event.symbol, event.side] = event
            if is_last(event):
                return

    async def _announce(self, step: str) -> None:
        await asyncio.sleep(_PAUSE)
        self._console.print(f"\n{next(self._steps)}. {step}", style="bold")

    def _show(self, line: Text) -> None:
        label, details = line.divide([LABEL_WIDTH])
        for row in details.wrap(self._console, max(20, self._console.width - LABEL_WIDTH - 3)):
            self._console.print(Text("   ") + label + row, soft_wrap=True)
            label = Text(" " * LABEL_WIDTH)


class _SpotDemo(_Demo):
    _symbol = "BTC/USDT"
    _client: Client

    def __init__(self, sim: Simulator) -> None:
        super().__init__(sim, sim.client(**_OPTIONS), sim.account)

    async def _place(self, side: str, quantity: str, price: int) -> str:
        placing = self._client.place_limit_order(self._symbol, side, quantity=quantity, price=price)
        return (await placing).id


class _FuturesDemo(_Demo):
    _symbol = "BTC/USDT:USDT"
    _client: FuturesClient

    def __init__(self, sim: Simulator) -> None:
        super().__init__(sim, sim.futures_client(**_OPTIONS), sim.futures_account())
        self._can_trade = True

    async def _trade(self) -> None:
        try:
            await self._client.set_leverage(self._symbol, _LEVERAGE, margin_mode="CROSS")
        except Unsupported:
            self._can_trade = False
            self._console.print("The SDK cannot place orders there, so they come from the website.")
        await super()._trade()
        await self._announce("The mark falls, and the venue liquidates part of the position")
        self._sim.set_mark(self._symbol, 50000)
        self._sim.liquidate(self._symbol, quantity="0.04")
        await self._catch_up()

    async def _place(self, side: str, quantity: str, price: int) -> str:
        if not self._can_trade:
            return self._sim.place(self._symbol, side, quantity, price).id
        order = await self._client.place_limit_order(
            self._symbol, side, quantity=quantity, price=price, reduce_only=False
        )
        return order.id

    def _books(self) -> _Books:
        books, theirs = super()._books(), self._sim.futures_account().positions
        del books["balances"]  # each venue counts margin in its own way, and one lists none
        books["positions"] = (
            [(*key, each.quantity) for key, each in self._positions.items() if each.quantity],
            [(*key, each.quantity) for key, each in theirs.items()],
        )
        return books
