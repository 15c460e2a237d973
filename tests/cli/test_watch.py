import asyncio
import io
import json
import signal
import sys
from asyncio.subprocess import PIPE
from decimal import Decimal

import pytest
from rich.console import Console

from asyncsdk import Balance, Disconnected, Fill, Gap, Unrecognized
from asyncsdk.cli.dashboard import Dashboard
from asyncsdk.cli.text import event_line
from asyncsdk.sim import VENUES
from asyncsdk.tasks import stop
from tests.support import read_until, until

HOSTILE = "[red]x[/nothing] :smile: \x1b[2J\x9b31m\u202e\n"


def draw(renderable):
    console = Console(file=io.StringIO(), width=80, height=24)
    console.print(renderable)
    return console.file.getvalue()


@pytest.mark.parametrize("name", VENUES)
async def test_json_lines_are_flat_and_a_replay_repeats_them(name, venue, cli, capsys, tmp_path):
    def printed(text):
        output.append(capsys.readouterr().out)
        return text in "".join(output)

    sim, output = await venue(name), []
    sim.deposit("SHIB", "0.00000001")
    order = sim.place("BTC/USDT", "BUY", "0.01", 60_000)
    watch = asyncio.create_task(cli("watch", name, "btcusdt", "--json", "--record", tmp_path / "r"))
    await until(lambda: printed('"OPEN"'))
    sim.fill(order.id)
    await until(lambda: printed('"status":"FILLED"'))
    await stop(watch)

    watched = "".join(output) + capsys.readouterr().out
    rows = [json.loads(line) for line in watched.splitlines()]
    [fill] = [row for row in rows if row["event"] == "Fill"]
    assert (fill["order_id"], Decimal(fill["quantity"])) == (order.id, Decimal("0.01"))
    assert next(row for row in rows if row.get("asset") == "SHIB")["free"].startswith("0.00000001")
    assert not [request for request in sim.requests if request.method == "DELETE"]

    assert await cli("replay", tmp_path / "r", "--json") == 0
    # Events that came as the watch was being stopped are recorded, but were never printed.
    assert capsys.readouterr().out.startswith(watched)


async def test_the_dashboard_fits_80_by_24(simulate, connect):
    sim = await simulate()
    orders = [sim.place("BTC/USDT", "BUY", "0.01", 59_500 + step) for step in range(40)]
    client = await connect(sim)
    async with client.user_stream(["BTC/USDT"]) as events:
        dashboard = Dashboard(client, events)
        last = [sim.fill(order.id, "0.0012") for order in orders[:30]][-1]
        for event in await read_until(events, lambda e: isinstance(e, Fill) and e.id == last.id):
            dashboard.add(event)
        dashboard.add(Gap(HOSTILE + "long " * 40, (), 0, 1))
        dashboard.add(Disconnected("later", 2))
        screen = draw(dashboard)
    assert len(screen.splitlines()) == 24
    for shown in ("Bitrue  live", "USDT", " of 40)", "59529", "0.0012", "[red]x", "later"):
        assert shown in screen


@pytest.mark.parametrize(
    "event",
    [
        Disconnected(HOSTILE, 0),
        Gap(HOSTILE, (), 0, 10**30),
        Unrecognized(HOSTILE.encode()),
        Balance(HOSTILE, Decimal(1), Decimal(0)),
    ],
)
def test_a_venues_text_is_neither_markup_nor_terminal_codes(event):
    assert r"[red]x[/nothing] :smile: \x1b[2J\x9b31m\u202e\n" in draw(event_line(event))


@pytest.mark.skipif(sys.platform == "win32", reason="it sends POSIX signals")
async def test_the_output_of_sim_serves_watch_and_both_stop_cleanly(tmp_path, stack):
    async def start(*argv):
        command = (sys.executable, "-m", "asyncsdk", *argv)
        process = await asyncio.create_subprocess_exec(*command, stdout=PIPE, stderr=PIPE)
        stack.push_async_callback(process.wait)
        stack.callback(lambda: process.returncode is None and process.kill())
        return process

    sim = await start("sim", "bitrue", "--busy")
    settings = b"".join([await sim.stdout.readline() for _ in range(3)])
    assert settings.startswith(b"BITRUE_BASE_URL=http://127.0.0.1:")
    (tmp_path / "env").write_bytes(settings)

    watch = await start("watch", "bitrue", "BTC/USDT", "--env-file", tmp_path / "env")
    await watch.stdout.readuntil(b"Fill ")
    for process, ending in (watch, signal.SIGINT), (sim, signal.SIGTERM):
        process.send_signal(ending)
        _, errors = await process.communicate()
        assert process.returncode == 0
        assert all(line.startswith(b"#") for line in errors.splitlines())
