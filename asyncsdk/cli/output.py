"""A stream's events on standard output, one a line, for `watch` and `replay`."""

import argparse
import json

from asyncsdk.account.recorder import flatten
from asyncsdk.account.user_stream import UserStream
from asyncsdk.cli.text import event_line, make_console
from asyncsdk.model import UserEvent
from asyncsdk.recording import Replay


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print one JSON object a line")


async def print_events(events: UserStream | Replay, *, as_json: bool) -> None:
    """The balances and open orders at the start, then every event."""
    console = make_console()

    def show(event: UserEvent) -> None:
        if as_json:
            # Unlike orjson, json escapes every character that a terminal could obey.
            print(json.dumps(flatten(event), separators=(",", ":")), flush=True)
        else:
            console.print(event_line(event), soft_wrap=True)

    for balance in events.balances.values():
        if balance.total:
            show(balance)
    for order in events.open_orders.values():
        show(order)
    async for event in events:
        show(event)
