"""The examples against the simulator. test_outage.py is run by the tests of the pytest plugin."""

import asyncio
import re
import runpy
import signal
import subprocess
import sys
from decimal import Decimal
from pathlib import Path

import aiohttp
import pytest

from asyncsdk import Gap, InvalidRequest
from asyncsdk.tasks import stop
from tests.support import calls, until

EXAMPLES = Path(__file__).parents[1] / "examples"


def example(name):
    return runpy.run_path(str(EXAMPLES / f"{name}.py"))


async def test_print_fills_leaves_the_listen_key_open(simulate, monkeypatch, capsys):
    sim = await simulate()
    monkeypatch.setenv("BITRUE_BASE_URL", sim.url)
    monkeypatch.setenv("BITRUE_API_KEY", sim.api_key)
    monkeypatch.setenv("BITRUE_SECRET", sim.secret)
    printing = asyncio.create_task(example("print_fills")["main"](["BTC/USDT"]))
    await until(lambda: calls(sim, "balances"))
    sim.fill(sim.place("BTC/USDT", "BUY", "0.01", 60_000).id)
    assert await until(lambda: capsys.readouterr().out) == "BUY 0.01 BTC/USDT at 60000\n"
    await stop(printing)
    assert sim.listen_keys

    monkeypatch.delenv("BITRUE_API_KEY")
    with pytest.raises(InvalidRequest, match="BITRUE_API_KEY"):
        await example("print_fills")["main"]([])


async def test_the_market_maker_requotes_and_leaves_no_order(simulate, connect):
    sim = await simulate()
    orders = sim.account.open_orders
    client = await connect(sim)
    async with client.user_stream(["BTC/USDT"]) as events:
        running = asyncio.create_task(example("market_maker")["MarketMaker"](client, events).run())
        first = await until(lambda: len(orders) == 2 and set(orders))
        sim.trade("BTC/USDT", price="60010")
        sim.fill(min(first))
        second = await until(lambda: len(orders) == 2 and not first & orders.keys() and set(orders))
        events._notify(Gap("staged", (), 0, 0))
        await until(lambda: len(orders) == 2 and not second & orders.keys())
        assert {order.side for order in orders.values()} == {"BUY", "SELL"}
        await stop(running)
    assert not orders


@pytest.mark.skipif(sys.platform == "win32", reason="it sends Unix signals")
@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGINT])
def test_the_market_maker_withdraws_its_orders_on_a_signal(number):
    code = "import asyncio, market_maker; asyncio.run(market_maker.main(seconds=100))"
    command = [sys.executable, "-c", code]
    with subprocess.Popen(command, cwd=EXAMPLES, stdout=subprocess.PIPE, text=True) as bot:
        assert bot.stdout.readline() == "quoting\n"
        bot.send_signal(number)
        assert "stopped; orders withdrawn" in bot.stdout.read()
    assert bot.returncode == 0


async def test_the_hedge_is_rebuilt_after_a_liquidation(capsys):
    await example("hedge")["main"]()
    said = re.findall(r"(\w+):? ([\d.]+) BTC", capsys.readouterr().out)
    assert [(word, Decimal(size) * 100) for word, size in said] == [
        ("short", 5),
        ("liquidated", 5),
        ("short", 0),
        ("short", 5),
    ]


async def test_two_venues_hedges_each_fill(capsys):
    await example("two_venues")["main"]()
    sales = [line for line in capsys.readouterr().out.splitlines() if line.startswith("sold")]
    assert sales == ["sold 0.01 on echobit", "sold 0.02 on echobit"]


async def test_resume_books_each_fill_once(capsys):
    await example("resume")["main"]()
    said = capsys.readouterr().out
    assert (said.count("booked"), said.count("already had")) == (3, 1)


async def test_metrics_are_served_on_loopback(capsys):
    serving = asyncio.create_task(example("metrics")["main"]())
    url = (await until(lambda: capsys.readouterr().out)).strip()
    assert url.startswith("http://127.0.0.1:")
    async with aiohttp.request("GET", url) as reply:
        page = await reply.text()
    await stop(serving)
    assert "asyncsdk_stream_live 1.0" in page
    assert 'asyncsdk_rate_budget{pool="general"}' in page
