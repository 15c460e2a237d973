"""`asyncsdk sim`: the simulator as a process, for bots in any language."""

import argparse
import asyncio
import contextlib
import itertools
import sys
from typing import NoReturn

from asyncsdk.sim import VENUES, Simulator

_PACE = 0.5


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "venue", metavar="VENUE", type=str.lower, choices=VENUES, help=", ".join(VENUES)
    )
    parser.add_argument("--port", type=port, default=0, help="default: any free port")
    parser.add_argument("--seed", type=int, default=0, help="decides the keys and the prices")
    parser.add_argument("--still", action="store_true", help="no outsider moves prices or trades")
    parser.add_argument(
        "--busy", action="store_true", help="the test account trades BTC/USDT by itself"
    )


def port(text: str) -> int:
    if not 0 <= int(text) <= 65535:
        raise ValueError(text)
    return int(text)


async def run(args: argparse.Namespace) -> int:
    simulator = Simulator(args.venue, seed=args.seed, port=args.port, background=not args.still)
    async with simulator as sim:
        settings = {"BASE_URL": sim.url, "API_KEY": sim.api_key, "SECRET": sim.secret}
        lines = (f"{args.venue.upper()}_{name}={value}\n" for name, value in settings.items())
        print("".join(lines), end="", flush=True)
        print(f"# Simulating {args.venue} at {sim.url}. Ctrl-C stops it.", file=sys.stderr)
        await (_trade(sim) if args.busy else asyncio.Event().wait())
    return 0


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
