"""`asyncsdk cancel`: the kill switch."""

import argparse
import asyncio
import sys
from collections.abc import Awaitable, Callable, Sequence

from asyncsdk.cli import consent, venue
from asyncsdk.cli.text import counted, describe, print_error, printable
from asyncsdk.errors import Error
from asyncsdk.model import Order, OrderStatus


def add_arguments(parser: argparse.ArgumentParser) -> None:
    venue.add_symbols(parser, "the markets to clear (default: the whole account)")
    consent.add_arguments(parser)


async def run(client: venue.AnyClient, args: argparse.Namespace) -> int:
    symbols = list({(await client.market(each)).symbol: None for each in args.symbols})
    if not args.yes:
        listed, errors = await _in_each(symbols, client.open_orders)
        _show(client, listed, errors)
        if not listed and not errors:
            print("No open orders.")
            return 0
        which = "whatever is open" if errors else counted(len(listed), "order")
        if not consent.is_given(f"Cancel {which} at {venue.address_of(client)}?"):
            print("Nothing was cancelled.", file=sys.stderr)
            return 1

    try:
        ended, errors = await _in_each(symbols, client.cancel_all)
    except asyncio.CancelledError:
        print("Interrupted. Orders may still be open.", file=sys.stderr)
        raise
    _show(client, ended, errors)
    if errors:
        print("Orders may still be open.", file=sys.stderr)
        return 1
    filled = sum(order.status is OrderStatus.FILLED for order in ended)
    too_late = f"; {filled} filled first" if filled else ""
    print(f"Cancelled {counted(len(ended) - filled, 'order')}{too_late}.")
    return 0


async def _in_each(
    symbols: list[str], call: Callable[..., Awaitable[Sequence[Order]]]
) -> tuple[list[Order], list[Error]]:
    """With no symbol, in the whole account. A market that fails does not stop the others."""
    orders: list[Order] = []
    errors: list[Error] = []

    async def attempt(*symbol: str) -> None:
        try:
            orders.extend(await call(*symbol))
        except Error as error:
            errors.append(error)

    await (asyncio.gather(*map(attempt, symbols)) if symbols else attempt())
    return orders, errors


def _show(client: venue.AnyClient, orders: list[Order], errors: list[Error]) -> None:
    for order in sorted(orders, key=lambda each: (each.symbol, each.time or 0)):
        print(printable(f"{order.id}  {describe(order)}"), flush=True)
    for error in errors:
        print_error("cancel", error, venue.redactor_of(client))
