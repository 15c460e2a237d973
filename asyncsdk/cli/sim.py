"""`asyncsdk sim`: the simulator as a process, for bots in any language."""

import argparse
import asyncio
import contextlib
import itertools
import sys
from typing import NoReturn

from asyncsdk.cli import venue
from asyncsdk.errors import InvalidRequest
from asyncsdk.sim import Simulator

_PACE = 0.5


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--port", type=port, default=0, help="default: any free port")
    parser.add_argument("--seed", type=int, default=0, help="decides the keys and the prices")
    parser.add_argument("--still", action="store_true", help="no outsider moves prices or trades")
    parser.add_argument("--fee", metavar="FRACTION", help="such as 0.001 (default: the venue's)")
    parser.add_argument(
        "--balance",
        metavar="ASSET=AMOUNT",
        action="append",
        default=[],
        help="what the test account starts with; repeatable",
    )
    source = parser.add_mutually_exclusive_group()
    source.add_argument(
        "--busy", action="store_true", help="the test account trades BTC/USDT by itself"
    )
    source.add_argument(
        "--follow",
        metavar="SYMBOL",
        nargs="+",
        action="extend",
        help="paper trading: take these markets from the real venue, which is only read, "
        "with no key; the options below say where it is",
    )
    venue.add_arguments(parser)


def port(text: str) -> int:
    if not 0 <= int(text) <= 65535:
        raise ValueError(text)
    return int(text)


async def run(args: argparse.Namespace) -> int:
    async with contextlib.AsyncExitStack() as stack:
        # The source is closed last, once nothing follows it.
        source = args.follow and await stack.enter_async_context(venue.make_public_client(args))
        sim = await stack.enter_async_context(_simulator(args))
        if source:
            await sim.follow(source, args.follow)
        settings = {"BASE_URL": sim.url, "API_KEY": sim.api_key, "SECRET": sim.secret}
        lines = (f"{args.venue.upper()}_{name}={value}\n" for name, value in settings.items())
        print("".join(lines), end="", flush=True)
        what = "Paper trading on" if source else "Simulating"
        print(f"# {what} {args.venue} at {sim.url}. Ctrl-C stops it.", file=sys.stderr)
        await (_trade(sim) if args.busy else asyncio.Event().wait())
    return 0


def _simulator(args: argparse.Namespace) -> Simulator:
    if not args.follow and (args.base_url or args.env_file or args.option or args.futures):
        raise InvalidRequest("--base-url, --env-file, --option and --futures go with --follow")
    try:
        sim = Simulator(
            args.venue, seed=args.seed, port=args.port, background=not args.still, fee=args.fee
        )
        sim.futures_account()  # lists the contracts, and funds the futures wallet
        for asset, _, amount in (text.partition("=") for text in args.balance):
            if not (asset and amount):
                raise InvalidRequest("--balance takes ASSET=AMOUNT, such as USDT=500")
            sim.set_balance(asset, amount, futures=args.futures)
    except ValueError as error:
        raise InvalidRequest(str(error)) from None
    return sim


async def _trade(sim: Simulator) -> NoReturn:
    """Buy and sell in turn, and fill each order in two parts."""
    quotes = itertools.cycle([("BUY", 59_800), ("SELL", 60_200)])
    while True:
        side, price = next(quotes)
        with contextlib.suppress(ValueError):  # the user's bot may cancel it or spend the funds
            order = sim.place("BTC/USDT", side, "0.01", price)
            for part in ("0.004", None):
                await asyncio.sleep(_PACE)
                sim.fill(order.id, part)
        await asyncio.sleep(_PACE)
