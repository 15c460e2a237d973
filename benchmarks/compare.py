"""Measures asyncsdk beside ccxt and a floor, interleaved and repeated, and prints Markdown."""

import argparse
import collections
import compileall
import contextlib
import itertools
import json
import random
import subprocess
import sys
import time
from pathlib import Path

import psutil

import asyncsdk
from asyncsdk import Timing
from benchmarks import report
from benchmarks.contestants import CONTESTANTS, FLOOR, LIMITED_PEER, PEER
from benchmarks.market_contestants import MARKET_CONTESTANTS
from benchmarks.report import BACKENDS, OPEN_ORDERS, UVLOOP, ours

CPU_STEPS = ("cpu_per_frame", "cpu_per_order")
# A turn of orders is over in a twentieth of a second, so a steady median takes more of them.
STREAM_STEPS = ("cpu_per_frame", *["cpu_per_order"] * 3, "latency", "tick_to_trade")
MARKET_STEPS = ("few_levels", "all_levels", "unread_books", "load_markets")
PIPES = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
# Ours loads its backend at the first connection; it is counted here all the same.
IMPORTS = {PEER: "import ccxt.pro; ccxt.pro.bitrue"} | {
    backend: f"from asyncsdk import Bitrue; import asyncsdk.ws.{backend}_backend"
    for backend in BACKENDS
}


@contextlib.contextmanager
def trial_command(tls=False, **job):
    """The command of a trial, while a server of its own runs."""
    command = [sys.executable, "-m", "benchmarks.server", *["--tls"] * tls]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            job["server"] = json.loads(process.stdout.readline())
            yield [sys.executable, "-m", "benchmarks.trial", json.dumps(job)]
        finally:
            process.kill()


@contextlib.contextmanager
def contestant(job):
    """Gives a function that has the contestant's process take one step."""

    def take(step):
        print(step, file=process.stdin, flush=True)
        return json.loads(process.stdout.readline())

    with trial_command(**job) as command, subprocess.Popen(command, **PIPES) as process:
        json.loads(process.stdout.readline())  # it has warmed up
        yield take


def alternate(jobs, steps, passes, awaits_audit=False):
    """Short turns in a shuffled order, so that a machine whose speed drifts slows all alike."""
    with contextlib.ExitStack() as stack:
        takes = {key: stack.enter_context(contestant(job)) for key, job in jobs.items()}
        for number, step in itertools.product(range(passes), steps):
            for key in random.Random(f"{number} {step}").sample(list(takes), len(takes)):
                yield key, takes[key](step)
        if awaits_audit:  # or the last turns' frames would come free of it
            time.sleep(Timing().audit)
            for key, take in takes.items():
                yield key, take("totals")


def streams(passes):
    jobs = {name: {"kind": "stream", "name": name} for name in CONTESTANTS}
    jobs[UVLOOP] = jobs[ours("picows")] | {"loop": "uvloop"}
    return alternate(jobs, STREAM_STEPS, passes, awaits_audit=True)


def market(passes):
    jobs = {name: {"kind": "market", "name": name} for name in MARKET_CONTESTANTS}
    return alternate(jobs, MARKET_STEPS, passes)


def tls(passes):
    names = [PEER, *map(ours, BACKENDS), FLOOR]
    jobs = {name: {"kind": "stream", "name": name, "tls": True} for name in names}
    return alternate(jobs, STREAM_STEPS, passes, awaits_audit=True)


def open_orders(passes):
    jobs = {
        (backend, count): {"kind": "stream", "name": ours(backend), "open_orders": count}
        for backend, count in itertools.product(BACKENDS, OPEN_ORDERS)
    }
    return alternate(jobs, CPU_STEPS, passes)


def accounts(passes):
    for backend in BACKENDS:
        with trial_command(kind="accounts", name=backend) as command:
            yield backend, json.loads(subprocess.check_output(command))


def imports(passes):
    compileall.compile_dir(asyncsdk.__path__[0], quiet=1)  # as pip has for ccxt
    for _, (name, statement) in itertools.product(range(passes // 2 + 1), IMPORTS.items()):
        code = f"import time; t = time.perf_counter(); {statement}; print(time.perf_counter() - t)"
        with subprocess.Popen([sys.executable, "-u", "-c", f"{code}; input()"], **PIPES) as process:
            milliseconds = float(process.stdout.readline()) * 1000
            megabytes = psutil.Process(process.pid).memory_info().rss / 2**20
            process.communicate("\n")
        yield name, {"import_ms": milliseconds, "import_mb": megabytes}


PARTS = {part.__name__: part for part in (market, streams, tls, imports, open_orders, accounts)}


def measure(part, passes):
    """Each contestant's turns, by what was measured."""
    print(f"measuring {part}", file=sys.stderr)
    results = collections.defaultdict(lambda: collections.defaultdict(list))
    for key, measured in PARTS[part](passes):
        for name, value in measured.items():
            results[key][name].append(value)
    return results


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=list(PARTS))
    parser.add_argument("--passes", type=int, default=7)
    parser.add_argument("--write", type=Path, metavar="PAGE", help="put the figures in this page")
    arguments = parser.parse_args()
    print(report.machine())
    for part in arguments.parts:
        results = measure(part, arguments.passes)
        tables = getattr(report, part)(results)
        print(f"\n### {part}\n\n{tables}", flush=True)
        if page := arguments.write:
            report.paste(page, "machine", report.machine())
            report.paste(page, part, tables)
        if page and part == "streams":
            from benchmarks.plot import draw

            drawn = [name for name in CONTESTANTS if name != LIMITED_PEER]
            draw({name: results[name]["latency"] for name in drawn}, page.with_name("latency.png"))


if __name__ == "__main__":
    main()
