"""Runs mypy on the docs' Python blocks and the examples as a user would, outside the checkout."""

import ast
import re
import shutil
import subprocess
import sys
import textwrap
from inspect import CO_COROUTINE
from pathlib import Path

from tests.test_docs import BLOCKS, ROOT

# Each line that ends so must be an error, or mypy reports the comment as unused.
MISTAKES = """
import asyncsdk
from asyncsdk.sim import Simulator


async def bot(events: asyncsdk.UserStream) -> None: ...
async def hedger(events: asyncsdk.FuturesUserStream) -> None: ...


async def main() -> None:
    async with Simulator("bitrue") as sim, sim.client() as client:
        await client.balance()  # type: ignore[attr-defined]
        await client.place_limit_order("BTC/USDT", "BUY", price="1")  # type: ignore[call-arg]
        await client.api.acount()  # type: ignore[attr-defined]
        await sim.futures_client().close_position()  # type: ignore[call-arg]
        await bot(client.watch_book("BTC/USDT"))  # type: ignore[arg-type]
        await bot(client.user_stream())
        await hedger(sim.futures_client().user_stream())
    await bot(asyncsdk.replay("spot.jsonl"))
    await hedger(asyncsdk.replay("futures.jsonl"))
    print(asyncsdk.__version__.upper())
"""


def as_program(code):
    """A block for `python -m asyncio` goes into a function, where mypy accepts `await`."""
    if compile(code, "block", "exec", ast.PyCF_ALLOW_TOP_LEVEL_AWAIT).co_flags & CO_COROUTINE:
        return "async def block() -> None:\n" + textwrap.indent(code, "    ")
    return code


def main(folder):
    shutil.rmtree(folder, ignore_errors=True)
    shutil.copytree(ROOT / "examples", folder)
    for name, code in (BLOCKS | {"mistakes": MISTAKES}).items():
        (folder / (re.sub(r"\W", "_", name) + ".py")).write_text(as_program(code), encoding="utf-8")
    flags = ["--check-untyped-defs", "--warn-unused-ignores", "--config-file="]
    return subprocess.run([sys.executable, "-m", "mypy", *flags, "."], cwd=folder).returncode


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1], "typed")))
