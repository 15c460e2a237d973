"""The tables of docs/performance.md: one function for each part of the comparison."""

import importlib.metadata
import platform
import re
import statistics

import psutil

from benchmarks.contestants import CONTESTANTS, FLOOR, PEER
from benchmarks.payloads import MARKETS
from benchmarks.trial import ACCOUNTS, FEW_LEVELS, FLOOD_ORDERS

BACKENDS = ("websockets", "picows")
OPEN_ORDERS = (1000, 100_000)
UVLOOP = "user_stream, picows, uvloop"
STREAM_PATHS = {
    "CPU per frame, with the audit": "audited_frame_cpu",
    "CPU per frame alone": "frame_cpu",
    "CPU per signed order": "order_cpu",
    "Median latency": "latency",
    "Tick to trade": "tick_to_trade",
}
MARKET_PATHS = {
    f"A book, `depth={FEW_LEVELS}`": "few_levels",
    "A book, every level": "all_levels",
    "A book in a burst, replaced unread": "unread_books",
    f"Loading {MARKETS:,} markets": "load_markets",
}


def ours(backend):
    return f"user_stream, {backend}"


def rounded(value):
    return f"{value:,.1f}" if value < 100 else f"{value:,.0f}"


def per_turn(turns):
    return [statistics.median(each) if isinstance(each, list) else each for each in turns]


def median(turns):
    return rounded(statistics.median(per_turn(turns)))


def ratio(mine, theirs):
    """The median over the passes, each of which measured both within a few seconds."""
    pairs = zip(per_turn(mine), per_turn(theirs), strict=True)
    return f"{statistics.median(a / b for a, b in pairs):.2f}"


def p99(turns):
    pooled = sorted(value for each in turns for value in each)
    return rounded(pooled[int(len(pooled) * 0.99)])


def table(header, rows):
    return "\n".join(f"| {' | '.join(row)} |" for row in [header, ["---"] * len(header), *rows])


def beside_peer_and_floor(results, paths, name_of):
    rows = []
    for title, path in paths.items():
        peer, floor = results[PEER][path], results[FLOOR][path]
        for backend in BACKENDS:
            mine = results[name_of(backend)][path]
            others = [median(peer), median(floor)] if backend == BACKENDS[0] else ["", ""]
            rows.append(
                [title, backend, median(mine), *others, ratio(mine, peer), ratio(mine, floor)]
            )
            title = ""
    header = ["", "Backend", "Ours, µs", "ccxt, µs", "Floor, µs", "Ours / ccxt", "Ours / floor"]
    return table(header, rows)


def machine():
    libraries = ("ccxt", "aiohttp", "msgspec", "websockets", "picows", "uvloop")
    versions = ", ".join(f"{name} {importlib.metadata.version(name)}" for name in libraries)
    system = f"{psutil.cpu_count()} cores, {platform.system()}, Python {platform.python_version()}"
    return f"Measured on {system}, with\n{versions}."


def market(results):
    return beside_peer_and_floor(results, MARKET_PATHS, str)


def add_the_audit(results):
    """Spread what each contestant's reads of the account cost over all the frames that it got.

    Only the reads between turns are timed, so their cost is scaled up to all that was read.
    """
    for got in results.values():
        timed_bytes = sum(got["upkeep_bytes"])
        per_byte = sum(got["upkeep_cpu"]) / timed_bytes if timed_bytes else 0
        per_frame = per_byte * got["listed"][0] / got["frames"][0]
        got["audited_frame_cpu"] = [turn + per_frame for turn in got["frame_cpu"]]


def streams(results):
    add_the_audit(results)
    headline = [PEER, *map(ours, BACKENDS), FLOOR]
    rest = [name for name in [*CONTESTANTS, UVLOOP] if name not in headline]

    def with_ratio(name, path):
        return f"{median(results[name][path])} ({ratio(results[name][path], results[FLOOR][path])})"

    others = [[name, *(with_ratio(name, path) for path in STREAM_PATHS.values())] for name in rest]

    def details(got):
        counts = f"{min(got['order_events']):,} + {min(got['other_events']):,}"
        return [p99(got["latency"]), counts]

    delivered = [[name, *details(results[name])] for name in headline]
    events = f"Order + other events from {FLOOD_ORDERS * 4:,} frames"
    return "\n\n".join(
        [
            beside_peer_and_floor(results, STREAM_PATHS, ours),
            table(["µs (and / floor)", *STREAM_PATHS], others),
            table(["", "p99 latency, µs", events], delivered),
        ]
    )


def tls(results):
    add_the_audit(results)
    return beside_peer_and_floor(results, STREAM_PATHS, ours)


def imports(results):
    peer = results[PEER]
    rows = [[PEER, median(peer["import_ms"]), "", median(peer["import_mb"]), ""]]
    for backend in BACKENDS:
        cells = [
            (median(turns), ratio(turns, peer[name])) for name, turns in results[backend].items()
        ]
        rows.append([f"asyncsdk, {backend}", *cells[0], *cells[1]])
    return table(["", "Time, ms", "Ours / ccxt", "Memory, MB", "Ours / ccxt"], rows)


def open_orders(results):
    few, many = OPEN_ORDERS
    paths = ("frame_cpu", "order_cpu")
    rows = [
        [backend, *(ratio(results[backend, many][p], results[backend, few][p]) for p in paths)]
        for backend in BACKENDS
    ]
    return table([f"CPU with {many:,} open orders / with {few:,}", "Per frame", "Per order"], rows)


def accounts(results):
    rows = [[backend, median(results[backend]["account_kb"])] for backend in BACKENDS]
    return table([f"{ACCOUNTS} accounts in one process", "KB per account"], rows)


def paste(page, part, text):
    """Replace what stands between `<!-- part -->` and the next `<!-- end -->`."""
    span = re.compile(rf"(<!-- {part} -->\n).*?(<!-- end -->)", re.DOTALL)
    written, count = span.subn(lambda at: f"{at[1]}\n{text}\n\n{at[2]}", page.read_text("utf-8"))
    if count != 1:
        raise SystemExit(f"{page} has no place for the figures of {part}")
    page.write_text(written, "utf-8")
