"""`asyncsdk demo`: a bot trades through an outage, and its books are then checked."""

import argparse
import asyncio
import contextlib
from collections.abc import Callable

from rich.text import Text

from asyncsdk.account.user_stream import UserStream
from asyncsdk.cli.text import LABEL_WIDTH, event_line, labelled, make_console
from asyncsdk.client import Client
from asyncsdk.errors import Unavailable
from asyncsdk.model import Balance, Disconnected, Fill, Order, Reconnected, UserEvent
from asyncsdk.sim import VENUES, Simulator
from asyncsdk.timing import Timing

_SYMBOL = "BTC/USDT"
_TIMING = Timing(poll=0.1, settle=0.1, max_backoff=0.3)  # brisker than a live bot's
_PAUSE = 0.4  # for the eye
_DEADLINE = 12
_SETTLING = 2


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--venue", type=str.lower, choices=VENUES, default=VENUES[0], help="default: %(default)s"
    )


async def run(args: argparse.Namespace) -> int:
    try:
        async with (
            asyncio.timeout(_DEADLINE),
            Simulator(args.venue) as sim,
            sim.client(timing=_TIMING) as client,
            client.user_stream([_SYMBOL]) as events,
        ):
            return await _Demo(sim, client, events).play()
    except TimeoutError:
        raise Unavailable(f"the demo did not finish within {_DEADLINE} s") from None


class _Demo:
    """The bot's books hold only what its stream delivered."""

    def __init__(self, sim: Simulator, client: Client, events: UserStream) -> None:
        self._sim = sim
        self._client = client
        self._events = events
        self._console = make_console()
        self._fills: list[Fill] = []
        self._orders: dict[str, Order] = {}
        self._balances = dict(events.balances)

    async def play(self) -> int:
        title = f"A bot on a simulated {type(self._client).__name__}"
        self._console.print(Text.assemble((title, "bold"), ": no key, no network, no money."))
        await self._place_and_cancel()
        order = await self._fill_in_part()
        await self._fill_during_outage(order)
        return await self._compare()

    async def _place_and_cancel(self) -> None:
        await self._announce("1. Place an order and cancel it")
        order = await self._client.place_limit_order(_SYMBOL, "SELL", quantity="0.02", price=65000)
        await self._catch_up()
        await self._client.cancel_order(_SYMBOL, order.id)
        await self._catch_up()

    async def _fill_in_part(self) -> Order:
        await self._announce("2. Place another; someone takes part of it")
        order = await self._client.place_limit_order(_SYMBOL, "BUY", quantity="0.05", price=60000)
        await self._catch_up()
        self._sim.fill(order.id, "0.02")
        await self._catch_up()
        return order

    async def _fill_during_outage(self, order: Order) -> None:
        what = (
            "Cut the connection" if self._sim.sockets else "Take down the REST API that is polled"
        )
        await self._announce(f"3. {what}; the rest fills meanwhile")
        self._sim.faults.fail("any", 503, count=None)
        self._sim.faults.refuse_sockets()
        self._sim.faults.drop_sockets()
        await self._read_until(lambda event: isinstance(event, Disconnected))
        self._sim.fill(order.id)

        await self._announce("4. The venue is back, and recovery finds the missed fill")
        self._sim.faults.clear()
        await self._read_until(lambda event: isinstance(event, Reconnected))
        await self._catch_up()

    async def _compare(self) -> int:
        await self._announce("5. Compare the bot's books with the simulator's")
        books = self._books()
        for name, (ours, theirs) in books.items():
            if ours == theirs:
                self._show(labelled("equal", "green", f"{len(ours)} {name}"))
            else:
                self._show(labelled("DIFFERENT", "bold red", f"{name}: {ours} against {theirs}"))
        if not self._books_agree():
            self._console.print("\nThe books differ.", style="bold red")
            return 1
        self._console.print("\nThe books match to the last digit.", style="bold green")
        return 0

    def _books(self) -> dict[str, tuple[list[object], list[object]]]:
        account = self._sim.account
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

    async def _read_until(self, is_last: Callable[[UserEvent], bool]) -> None:
        async for event in self._events:
            self._show(event_line(event))
            match event:
                case Fill():
                    self._fills.append(event)
                case Order():
                    self._orders[event.id] = event
                case Balance():
                    self._balances[event.asset] = event
            if is_last(event):
                return

    async def _announce(self, step: str) -> None:
        await asyncio.sleep(_PAUSE)
        self._console.print(f"\n{step}", style="bold")

    def _show(self, line: Text) -> None:
        label, details = line.divide([LABEL_WIDTH])
        for row in details.wrap(self._console, max(20, self._console.width - LABEL_WIDTH - 3)):
            self._console.print(Text("   ") + label + row, soft_wrap=True)
            label = Text(" " * LABEL_WIDTH)
