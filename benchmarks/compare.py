"""Measures asyncsdk beside ccxt, interleaved and repeated, and prints Markdown tables."""

import argparse
import collections
import contextlib
import importlib.metadata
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


def run_trial(*arguments):
    with server() as url:
        command = [sys.executable, "-m", "benchmarks.trial", url, *map(str, arguments)]
        return json.loads(subprocess.check_output(command))


def run_import(statement):
    code = f"import time; t = time.perf_counter(); {statement}; print(time.perf_counter() - t)"
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-u", "-c", f"{code}; input()"], **pipes) as process:
        milliseconds = float(process.stdout.readline()) * 1000
        megabytes = psutil.Process(process.pid).memory_info().rss / 2**20
        process.communicate(b"\n")
    return {"import_ms": milliseconds, "import_mb": megabytes}


def measure(rounds, loops):
    turns = {(name, loop): (run_trial, name, loop) for name in CONTESTANTS for loop in loops}
    turns |= {(name, "import"): (run_import, statement) for name, statement in IMPORTS.items()}
    for backend in BACKENDS:
        turns[backend, "accounts"] = (run_trial, backend)
        for count in OPEN_ORDERS:
            turns[backend, count] = (run_trial, f"user_stream, {backend}", "asyncio", count)
    results = {key: collections.defaultdict(list) for key in turns}
    for number in range(rounds):
        print(f"round {number + 1} of {rounds}", file=sys.stderr)
        for key in random.Random(number).sample(list(turns), len(turns)):
            run, *arguments = turns[key]
            for name, value in run(*arguments).items():
                results[key][name].append(value)
    return results


def rounded(value):
    return f"{value:,.1f}" if value < 100 else f"{value:,.0f}"


def per_round(rounds):
    return [statistics.median(each) if isinstance(each, list) else each for each in rounds]


def spread(rounds):
    values = per_round(rounds)
    return (
        f"{rounded(statistics.median(values))} ({rounded(min(values))} to {rounded(max(values))})"
    )


def ratio(ours, theirs):
    return statistics.median(per_round(ours)) / statistics.median(per_round(theirs))


def percentile(rounds, share):
    pooled = sorted(value for each in rounds for value in each)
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
    rows = [
        [
            backend,
            f"{count:,}",
            *(spread(results[backend, count][n]) for n in ("frame_cpu", "order_cpu")),
        ]
        for backend in BACKENDS
        for count in OPEN_ORDERS
    ]
    table("Many open orders", ["Backend", "Open orders", "µs per frame", "µs per order"], rows)
    rows = [[backend, spread(results[backend, "accounts"]["account_kb"])] for backend in BACKENDS]
    table(f"{trial.ACCOUNTS} accounts in one process", ["Backend", "KB per account"], rows)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=9)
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
