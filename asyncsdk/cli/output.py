"""A stream's events on standard output, one a line, for `watch` and `replay`."""

import argparse
import json

from asyncsdk.account.events import FuturesUserStream
from asyncsdk.cli.text import AnyEvent, AnyStream, event_line, make_console
from asyncsdk.model.plain import to_dict


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print one JSON object a line")


async def print_events(events: AnyStream, *, as_json: bool) -> None:
    """The balances, positions and open orders at the start, then every event."""
    console = make_console()

    def show(event: AnyEvent) -> None:
        if as_json:
            # Unlike orjson, json escapes every character that a terminal could obey.
            print(json.dumps(to_dict(event), separators=(",", ":")), flush=True)
        else:
            console.print(event_line(event), soft_wrap=True)

    for balance in events.balances.values():
        if balance.total:
            show(balance)
    if isinstance(events, FuturesUserStream):
        for position in events.positions.values():
            show(position)
    for order in events.open_orders.values():
        show(order)
    async for event in events:
        show(event)
