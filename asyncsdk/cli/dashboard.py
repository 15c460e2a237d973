"""The screen of `asyncsdk watch`, fitted to the terminal each time it is drawn."""

import time
from collections import deque
from collections.abc import Sequence

from rich.console import Console, ConsoleOptions, RenderResult
from rich.rule import Rule
from rich.table import Column, Table
from rich.text import Text

from asyncsdk.account.events import FuturesUserStream
from asyncsdk.cli.text import AnyEvent, AnyStream, amount, event_line, fee, printable, time_of_day
from asyncsdk.cli.venue import AnyClient
from asyncsdk.model import Fill, Gap, Notice, PositionSide, Side

_KEPT_FILLS = 200
_STATE_STYLES = {"live": "bold green", "disconnected": "bold red"}
_CELL_STYLES: dict[str, str] = {
    Side.BUY: "green",
    PositionSide.LONG: "green",
    Side.SELL: "red",
    PositionSide.SHORT: "red",
}
_NUMBERS = {"Free", "Locked", "Total", "Price", "Quantity", "Filled", "Fee", "Entry", "Leverage"}
_COLUMNS = {
    "Balances": ("Asset", "Free", "Locked", "Total"),
    "Positions": ("Symbol", "Side", "Quantity", "Entry", "Leverage", "Margin"),
    "Open orders": ("Time", "Symbol", "Side", "Price", "Quantity", "Filled", "Status"),
    "Latest fills": ("Time", "Symbol", "Side", "Price", "Quantity", "Fee", "Via"),
}
_HEALTH_LINES = 2
_HEADING_LINES = 3  # each table's gap, title and column names

Row = tuple[str, ...]


class Dashboard:
    def __init__(self, client: AnyClient, events: AnyStream) -> None:
        self._client = client
        self._events = events
        self._fills: deque[Fill] = deque(maxlen=_KEPT_FILLS)
        self._notices: dict[bool, Text] = {}  # the last Gap stays, whatever follows it

    def add(self, event: AnyEvent) -> None:
        if isinstance(event, Fill):
            self._fills.appendleft(event)
        elif isinstance(event, Notice):
            offset = self._client.stats().clock_offset_ms or 0
            now = time_of_day(int(time.time() * 1000) + offset)
            self._notices[isinstance(event, Gap)] = Text(f"{now}  ", "dim") + event_line(event)

    def __rich_console__(self, console: Console, options: ConsoleOptions) -> RenderResult:
        for line in (*self._health(), *self._notices.values()):
            line.no_wrap, line.overflow = True, "ellipsis"
            yield line
        tables = {"Balances": self._balances()}
        if isinstance(self._events, FuturesUserStream):
            tables["Positions"] = _positions(self._events)
        tables |= {"Open orders": self._orders(), "Latest fills": self._latest_fills()}
        taken = _HEALTH_LINES + len(self._notices) + _HEADING_LINES * len(tables)
        heights = _share(options.size.height - taken, [len(rows) for rows in tables.values()])
        for (title, rows), height in zip(tables.items(), heights, strict=True):
            columns = _COLUMNS[title]
            if len(rows) > height and title != "Latest fills":
                title = f"{title} ({height} of {len(rows)})"
            yield Text()
            yield Rule(Text(title, "bold"), align="left", style="dim")
            yield _table(columns, rows[:height]) if rows else Text("none", "dim")

    def _health(self) -> tuple[Text, Text]:
        stream, client = self._events.stats(), self._client.stats()
        symbols = " ".join(sorted(self._events.symbols)) or "name symbols to see their open orders"
        age = "-" if stream.last_frame_age is None else f"{stream.last_frame_age:.0f} s ago"
        clock = "-" if client.clock_offset_ms is None else f"{client.clock_offset_ms:+} ms"
        title = Text.assemble(
            (f"{type(self._client).__name__}  ", "bold"),
            (stream.state, _STATE_STYLES.get(stream.state, "bold yellow")),
            f"  {printable(symbols)}",
        )
        counts = (
            f"heard {age}   clock {clock}   reconnects {stream.reconnects}   "
            f"recovered {stream.recovered_fills}   gaps {stream.gaps}"
        )
        return title, Text(counts, "dim")

    def _balances(self) -> list[Row]:
        return [
            (asset, amount(each.free), amount(each.locked), amount(each.total))
            for asset, each in sorted(self._events.balances.items())
            if each.total
        ]

    def _orders(self) -> list[Row]:
        orders = sorted(self._events.open_orders.values(), key=lambda each: -(each.time or 0))
        return [
            (
                time_of_day(each.time),
                each.symbol,
                each.side,
                *map(amount, (each.price, each.quantity, each.filled)),
                each.status.replace("PARTIALLY_FILLED", "PARTIAL"),
            )
            for each in orders
        ]

    def _latest_fills(self) -> list[Row]:
        return [
            (
                time_of_day(each.time),
                each.symbol,
                each.side,
                *map(amount, (each.price, each.quantity)),
                fee(each),
                each.source,
            )
            for each in self._fills
        ]


def _positions(events: FuturesUserStream) -> list[Row]:
    return [
        (
            each.symbol,
            each.side,
            *map(amount, (each.quantity, each.entry_price)),
            f"{each.leverage}x" if each.leverage else "-",
            each.margin_mode or "-",
        )
        for _, each in sorted(events.positions.items())
    ]


def _share(room: int, wanted: Sequence[int]) -> list[int]:
    """Deal out lines in turn, so that no long table crowds out the others."""
    given = [0] * len(wanted)
    for _ in range(room):
        if short := [index for index, count in enumerate(wanted) if given[index] < count]:
            given[min(short, key=given.__getitem__)] += 1
    return given


def _table(names: Sequence[str], rows: Sequence[Row]) -> Table:
    # A number that does not fit is folded: cutting it would show another number.
    columns = (
        Column(name, justify="right" if name in _NUMBERS else "left", overflow="fold")
        for name in names
    )
    table = Table(*columns, box=None, expand=True, pad_edge=False, header_style="dim")
    for row in rows:
        table.add_row(*(Text(printable(cell), _CELL_STYLES.get(cell, "")) for cell in row))
    return table
