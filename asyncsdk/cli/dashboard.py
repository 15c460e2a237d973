"""The screen of `asyncsdk watch`, fitted to the terminal each time it is drawn."""

from collections import deque
from collections.abc import Sequence

from rich.console import Console, ConsoleOptions, RenderResult
from rich.rule import Rule
from rich.table import Column, Table
from rich.text import Text

from asyncsdk.account.user_stream import UserStream
from asyncsdk.cli.text import amount, event_line, fee, printable, time_of_day
from asyncsdk.client import Client
from asyncsdk.model import Fill, Gap, Notice, Side, UserEvent

_KEPT_FILLS = 200
_STATE_STYLES = {"live": "bold green", "disconnected": "bold red"}
_CELL_STYLES: dict[str, str] = {Side.BUY: "green", Side.SELL: "red"}
_NUMBERS = {"Free", "Locked", "Total", "Price", "Quantity", "Filled", "Fee"}
_COLUMNS = {
    "Balances": ("Asset", "Free", "Locked", "Total"),
    "Open orders": ("Time", "Symbol", "Side", "Price", "Quantity", "Filled", "Status"),
    "Latest fills": ("Time", "Symbol", "Side", "Price", "Quantity", "Fee", "Via"),
}
_FIXED_LINES = 2 + 3 * len(_COLUMNS)  # the health, then each table's gap, title and headings

Row = tuple[str, ...]


class Dashboard:
    def __init__(self, client: Client, events: UserStream) -> None:
        self._client = client
        self._events = events
        self._fills: deque[Fill] = deque(maxlen=_KEPT_FILLS)
        self._notices: dict[bool, Text] = {}  # the last Gap stays, whatever follows it

    def add(self, event: UserEvent) -> None:
        if isinstance(event, Fill):
            self._fills.appendleft(event)
        elif isinstance(event, Notice):
            now = time_of_day(self._client._rest.clock.now())
            self._notices[isinstance(event, Gap)] = Text(f"{now}  ", "dim") + event_line(event)

    def __rich_console__(self, console: Console, options: ConsoleOptions) -> RenderResult:
        for line in (*self._health(), *self._notices.values()):
            line.no_wrap, line.overflow = True, "ellipsis"
            yield line
        tables = [self._balances(), self._orders(), self._latest_fills()]
        room = options.size.height - _FIXED_LINES - len(self._notices)
        heights = _share(room, [len(rows) for rows in tables])
        for (title, columns), rows, height in zip(_COLUMNS.items(), tables, heights, strict=True):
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
