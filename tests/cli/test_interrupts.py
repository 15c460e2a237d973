import asyncio
import signal
import subprocess
import sys
from asyncio.subprocess import PIPE

import pytest

from tests.support import calls

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="it sends POSIX signals")

# Ctrl-C comes as the first module from outside the standard library is about to be imported.
IMPATIENT = """
import runpy, signal, sys

class Interrupter:
    def find_spec(self, name, *_):
        if name in ("aiohttp", "msgspec", "rich"):
            signal.raise_signal(signal.SIGINT)

signal.signal(signal.SIGINT, signal.default_int_handler)
sys.meta_path.insert(0, Interrupter())
runpy.run_module("asyncsdk", run_name="__main__")
"""


def test_ctrl_c_during_the_imports_gives_no_traceback():
    result = subprocess.run([sys.executable, "-c", IMPATIENT, "demo"], capture_output=True)
    assert (result.returncode, result.stderr) == (130, b"")


@pytest.fixture
def start(stack):
    async def start(*argv):
        command = (sys.executable, "-m", "asyncsdk", *argv)
        process = await asyncio.create_subprocess_exec(
            *command, stdin=PIPE, stdout=PIPE, stderr=PIPE
        )
        stack.push_async_callback(process.communicate)
        stack.callback(lambda: process.returncode is None and process.kill())
        return process

    return start


async def test_a_signal_ends_the_question(venue, start):
    sim = await venue()
    order = sim.place("BTC/USDT", "BUY", "0.01", 59000)
    process = await start("cancel", "bitrue", "BTC/USDT")
    await process.stderr.readuntil(b"[y/N] ")
    process.terminate()
    assert (await process.wait(), await process.stderr.read()) == (130, b"\n")
    assert order.is_open


@pytest.mark.parametrize("name", ["SIGHUP", "SIGQUIT"])
async def test_a_closed_terminal_or_a_quit_leaves_no_trial_order(name, venue, start):
    sim = await venue()
    sim.faults.delay_reply("place", 0.2)
    process = await start("check", "bitrue", "--listen", "0", "--trade", "BTC/USDT", "--yes")
    await sim.until(lambda: calls(sim, "place"), 30)
    process.send_signal(getattr(signal, name))
    assert await process.wait() == 130
    assert [order.status for order in sim.account.orders.values()] == ["CANCELED"]
