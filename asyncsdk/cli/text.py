"""Events as people read them. Whatever a venue wrote is shown as text, never obeyed."""

import sys
from datetime import datetime
from decimal import Decimal
from typing import assert_never

from rich.console import Console
from rich.text import Text

from asyncsdk.account.events import FuturesUserStream, UserStream
from asyncsdk.model import (
    Balance,
    Disconnected,
    Fill,
    FuturesOrder,
    Gap,
    Order,
    Position,
    Reconnected,
    Unrecognized,
    UserEvent,
)
from asyncsdk.model.amounts import trimmed
from asyncsdk.redaction import Redactor

AnyEvent = UserEvent | Position
AnyStream = UserStream | FuturesUserStream

LABEL_WIDTH = 13

_STYLES = {
    Order: "cyan",
    Fill: "bold green",
    Balance: "blue",
    Position: "magenta",
    Disconnected: "bold red",
    Reconnected: "bold green",
    Gap: "bold yellow",
    Unrecognized: "yellow",
}


def make_console() -> Console:
    return Console(markup=False, emoji=False, highlight=False)


def printable(value: object) -> str:
    """One line, with control characters spelt out."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in str(value))


def print_error(command: str, error: Exception, redactor: Redactor) -> None:
    print(f"asyncsdk {command}: {printable(redactor.hide(str(error)))}", file=sys.stderr)


def counted(number: int, noun: str) -> str:
    return f"{number} {noun}{'' if number == 1 else 's'}"


def amount(value: Decimal | None) -> str:
    return "-" if value is None else trimmed(value)


def time_of_day(milliseconds: int | None) -> str:
    try:
        return "-" if milliseconds is None else f"{datetime.fromtimestamp(milliseconds / 1000):%X}"
    except (ValueError, OverflowError, OSError):
        return "?"


def event_line(event: AnyEvent) -> Text:
    kind = Order if isinstance(event, Order) else type(event)
    return labelled(kind.__name__, _STYLES[kind], describe(event))


def labelled(label: str, style: str, details: str) -> Text:
    return Text.assemble((label.ljust(LABEL_WIDTH), style), printable(details))


def describe(event: AnyEvent) -> str:
    match event:
        case Order():
            size = amount(event.quantity or event.filled)
            price = "market" if event.price is None else amount(event.price)
            progress = f" ({amount(event.filled)})" if event.filled != event.quantity else ""
            terms = f"{event.side} {size} {event.symbol} at {price}"
            return f"{terms}{_purpose(event)}: {event.status}{progress if event.filled else ''}"
        case Fill():
            terms = f"{event.side} {amount(event.quantity)} {event.symbol} at {amount(event.price)}"
            return f"{terms}, fee {fee(event)}, via {event.source}"
        case Balance():
            return f"{event.asset} {amount(event.free)} free, {amount(event.locked)} locked"
        case Position():
            entry = f" from {amount(event.entry_price)}" if event.entry_price else ""
            leverage = f", {event.leverage}x" if event.leverage else ""
            size = f"{amount(event.quantity)} {event.symbol}{entry}{leverage}"
            return f"{event.side} {size if event.quantity else f'{event.symbol} closed'}"
        case Disconnected():
            return event.reason
        case Reconnected():
            return "what was missed has been delivered"
        case Gap():
            period = f"{time_of_day(event.start)} to {time_of_day(event.end)}"
            return f"{event.reason} ({', '.join(event.symbols) or 'any market'}, {period})"
        case Unrecognized():
            return f"{event.reason}: {event.raw[:200].decode(errors='replace')}"
        case _:
            assert_never(event)


def _purpose(order: Order) -> str:
    if not isinstance(order, FuturesOrder):
        return ""
    return ", forced" if order.forced else ", to close" if order.reduce_only else ""


def fee(fill: Fill) -> str:
    return f"{amount(fill.fee)} {fill.fee_asset or ''}".strip()
