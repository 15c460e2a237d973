"""Events as people read them. Whatever a venue wrote is shown as text, never obeyed."""

from datetime import datetime
from decimal import Decimal
from typing import assert_never

from rich.console import Console
from rich.text import Text

from asyncsdk.model import (
    Balance,
    Disconnected,
    Fill,
    Gap,
    Order,
    Reconnected,
    Unrecognized,
    UserEvent,
)
from asyncsdk.model.amounts import trimmed

LABEL_WIDTH = 13

_STYLES = {
    Order: "cyan",
    Fill: "bold green",
    Balance: "blue",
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


def amount(value: Decimal | None) -> str:
    return "-" if value is None else trimmed(value)


def time_of_day(milliseconds: int | None) -> str:
    try:
        return "-" if milliseconds is None else f"{datetime.fromtimestamp(milliseconds / 1000):%X}"
    except (ValueError, OverflowError, OSError):
        return "?"


def event_line(event: UserEvent) -> Text:
    return labelled(type(event).__name__, _STYLES[type(event)], describe(event))


def labelled(label: str, style: str, details: str) -> Text:
    return Text.assemble((label.ljust(LABEL_WIDTH), style), printable(details))


def describe(event: UserEvent) -> str:
    match event:
        case Order():
            size = amount(event.quantity or event.filled)
            price = "market" if event.price is None else amount(event.price)
            progress = f" ({amount(event.filled)})" if event.filled != event.quantity else ""
            terms = f"{event.side} {size} {event.symbol} at {price}"
            return f"{terms}: {event.status}{progress if event.filled else ''}"
        case Fill():
            terms = f"{event.side} {amount(event.quantity)} {event.symbol} at {amount(event.price)}"
            return f"{terms}, fee {fee(event)}, via {event.source}"
        case Balance():
            return f"{event.asset} {amount(event.free)} free, {amount(event.locked)} locked"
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


def fee(fill: Fill) -> str:
    return f"{amount(fill.fee)} {fill.fee_asset or ''}".strip()
