"""Measures asyncsdk beside ccxt, interleaved and repeated, and prints Markdown tables."""

import argparse
import collections
import contextlib
import importlib.metadata
import itertools
import json
import platform
import random
import statistics
import subprocess
import sys

import psutil

from benchmarks import trial
from benchmarks.contestants import CONTESTANTS, LIMITED_PEER, PEER
from benchmarks.plot import draw

LOOPS = ("asyncio", "uvloop")
BACKENDS = ("websockets", "picows")
OPEN_ORDERS = (1000, 100_000)
CPU_STEPS = ("cpu_per_frame", "cpu_per_order")
COSTS = ("frame_cpu", "order_cpu")
PASSES = 10
PIPES = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
# Ours loads its backend at the first connection; it is counted here all the same.
IMPORTS = {PEER: "import ccxt.pro; ccxt.pro.bitrue"} | {
    f"asyncsdk, {backend}": f"from asyncsdk import Bitrue; import asyncsdk.ws.{backend}_backend"
    for backend in BACKENDS
}


@contextlib.contextmanager
def server():
    command = [sys.executable, "-m", "benchmarks.server"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            yield process.stdout.readline().strip()
        finally:
            process.kill()


@contextlib.contextmanager
def contestant(*arguments):
    """A process with a server of its own. Gives a function that has it take one step."""

    def take(step):
        print(step, file=process.stdin, flush=True)
        return json.loads(process.stdout.readline())

    with server() as url, subprocess.Popen(trial_command(url, *arguments), **PIPES) as process:
        json.loads(process.stdout.readline())  # it has warmed up
        yield take


def trial_command(*arguments):
    return [sys.executable, "-m", "benchmarks.trial", *map(str, arguments)]


def run_accounts(backend):
    with server() as url:
        return json.loads(subprocess.check_output(trial_command(url, backend)))


def run_import(statement):
    code = f"import time; t = time.perf_counter(); {statement}; print(time.perf_counter() - t)"
    with subprocess.Popen([sys.executable, "-u", "-c", f"{code}; input()"], **PIPES) as process:
        milliseconds = float(process.stdout.readline()) * 1000
        megabytes = psutil.Process(process.pid).memory_info().rss / 2**20
        process.communicate("\n")
    return {"import_ms": milliseconds, "import_mb": megabytes}


def alternate(entrants, steps):
    """Short turns in a shuffled order, so that a machine whose speed drifts slows all alike."""
    with contextlib.ExitStack() as stack:
        takes = {key: stack.enter_context(contestant(*each)) for key, each in entrants.items()}
        for number, step in itertools.product(range(PASSES), steps):
            for key in random.Random(f"{number} {step}").sample(list(takes), len(takes)):
                yield key, takes[key](step)


def play_round(loops):
    for loop in loops:
        entrants = {(name, loop): (name, loop) for name in CONTESTANTS}
        yield from alternate(entrants, (*CPU_STEPS, "latency", "tick_to_trade"))
    for backend in BACKENDS:
        name = f"user_stream, {backend}"
        entrants = {(backend, count): (name, "asyncio", count) for count in OPEN_ORDERS}
        yield from alternate(entrants, CPU_STEPS)
        yield (backend, "accounts"), run_accounts(backend)
    for _, (name, statement) in itertools.product(range(PASSES // 2), IMPORTS.items()):
        yield (name, "import"), run_import(statement)


def measure(rounds, loops):
    results = collections.defaultdict(lambda: collections.defaultdict(list))
    for number in range(rounds):
        print(f"round {number + 1} of {rounds}", file=sys.stderr)
        for key, measured in play_round(loops):
            for name, value in measured.items():
                results[key][name].append(value)
    return results


def rounded(value):
    return f"{value:,.1f}" if value < 100 else f"{value:,.0f}"


def per_turn(turns):
    return [statistics.median(each) if isinstance(each, list) else each for each in turns]


def spread(turns):
    values = per_turn(turns)
    return (
        f"{rounded(statistics.median(values))} ({rounded(min(values))} to {rounded(max(values))})"
    )


def ratio(ours, theirs):
    """The median over the passes, each of which measured both within a few seconds."""
    return statistics.median(a / b for a, b in zip(per_turn(ours), per_turn(theirs), strict=True))


def percentile(turns, share):
    pooled = sorted(value for each in turns for value in each)
    return rounded(pooled[int(len(pooled) * share)])


def table(title, header, rows):
    print(f"\n### {title}\n")
    for row in [header, ["---"] * len(header), *rows]:
        print("|", " | ".join(row), "|")


def report_ratios(results):
    peer, peer_import = results[PEER, "asyncio"], results[PEER, "import"]
    limited_peer = results[LIMITED_PEER, "asyncio"]
    streams = [results[f"user_stream, {backend}", "asyncio"] for backend in BACKENDS]
    imports = [results[f"asyncsdk, {backend}", "import"] for backend in BACKENDS]

    def shares(title, name, ours=streams, theirs=peer):
        return [title, *(f"{ratio(each[name], theirs[name]):.2f}" for each in ours)]

    times_less = [
        f"{ratio(peer['frame_cpu'], each['frame_cpu']):.1f} times less" for each in streams
    ]
    rows = [
        ["CPU per frame", *times_less],
        shares("Median latency", "latency"),
        shares("Tick to trade", "tick_to_trade"),
        shares("CPU per order", "order_cpu"),
        shares("The same, with ccxt's limiter on", "order_cpu", theirs=limited_peer),
        shares("Import time", "import_ms", imports, peer_import),
        shares("Memory after import", "import_mb", imports, peer_import),
    ]
    table("Ratios to ccxt", ["`user_stream()`", *BACKENDS], rows)


def report(results, loops):
    libraries = ("ccxt", "aiohttp", "msgspec", "websockets", "picows", "uvloop")
    versions = ", ".join(f"{name} {importlib.metadata.version(name)}" for name in libraries)
    print(f"{psutil.cpu_count()} cores, Python {platform.python_version()}, {versions}.")
    report_ratios(results)

    costs, delays = [], []
    for loop in loops:
        for name in CONTESTANTS:
            got = results[name, loop]
            events = f"{min(got['order_events']):,} + {min(got['other_events']):,}"
            costs.append([name, loop, spread(got["frame_cpu"]), events, spread(got["order_cpu"])])
            tails = [percentile(got["latency"], share) for share in (0.99, 0.999)]
            delays.append(
                [name, loop, spread(got["latency"]), *tails, spread(got["tick_to_trade"])]
            )
    delivered = f"Order + other events from {trial.FLOOD_ORDERS * 4:,} frames"
    table("CPU, µs", ["Contestant", "Loop", "Per frame", delivered, "Per order"], costs)
    table("Latency, µs", ["Contestant", "Loop", "Median", "p99", "p99.9", "Tick to trade"], delays)

    rows = [[name, *map(spread, results[name, "import"].values())] for name in IMPORTS]
    table("Import", ["Library", "Time, ms", "Memory, MB"], rows)
    few, many = OPEN_ORDERS
    rows = [
        [
            backend,
            *(f"{ratio(results[backend, many][n], results[backend, few][n]):.2f}" for n in COSTS),
        ]
        for backend in BACKENDS
    ]
    title = f"CPU with {many:,} open orders, as a share of that with {few:,}"
    table(title, ["Backend", "Per frame", "Per order"], rows)
    rows = [[backend, spread(results[backend, "accounts"]["account_kb"])] for backend in BACKENDS]
    table(f"{trial.ACCOUNTS} accounts in one process", ["Backend", "KB per account"], rows)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=4)
    parser.add_argument("--loops", nargs="+", choices=LOOPS, default=LOOPS)
    parser.add_argument("--plot", default="docs/latency.png")
    arguments = parser.parse_args()
    loops = list(dict.fromkeys(["asyncio", *arguments.loops]))
    results = measure(arguments.rounds, loops)
    report(results, loops)
    drawn = [name for name in CONTESTANTS if name != LIMITED_PEER]
    draw({name: results[name, "asyncio"]["latency"] for name in drawn}, arguments.plot)


if __name__ == "__main__":
    main()
