"""`asyncsdk watch`: follows an account, and changes nothing."""

import argparse
import asyncio
import contextlib
import sys

from rich.live import Live

from asyncsdk.cli import output, venue
from asyncsdk.cli.dashboard import Dashboard
from asyncsdk.cli.text import AnyStream, make_console

_REFRESH = 0.25
_NO_SYMBOLS = "Name symbols, such as BTC/USDT, to see their open orders from the start."


def add_arguments(parser: argparse.ArgumentParser) -> None:
    venue.add_symbols(parser, "markets whose orders and fills are followed from the start")
    output.add_arguments(parser)
    parser.add_argument("--record", metavar="FILE", help="also write a recording to this new file")


async def run(client: venue.AnyClient, args: argparse.Namespace) -> int:
    console = make_console()
    async with client.user_stream(args.symbols, record=args.record) as events:
        if args.json or not sys.stdout.isatty() or not console.is_interactive:
            if not args.symbols:
                print(_NO_SYMBOLS, file=sys.stderr)
            await output.print_events(events, as_json=args.json)
        else:
            dashboard = Dashboard(client, events)
            with Live(dashboard, console=console, screen=True, auto_refresh=False) as live:
                await _keep_current(live, dashboard, events)
    return 0


async def _keep_current(live: Live, dashboard: Dashboard, events: AnyStream) -> None:
    """Draws from this task, as rich's own thread would read the ledger while it changes."""
    while True:
        live.refresh()
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(_REFRESH):
                async for event in events:
                    dashboard.add(event)
                return
