import asyncio
from decimal import Decimal

import pytest

from asyncsdk import ChainUp
from asyncsdk.tasks import stop
from tests.support import until


async def test_paper_trading_serves_the_sources_market(venue, cli, capsys, stack):
    real = await venue("chainup")
    real.add_market("SOL/USDT", price=100, tick="0.01", step="0.1")
    argv = ("sim", "chainup", "--follow", "SOL/USDT", "--balance", "SOL=3", "--fee", "0")
    stack.push_async_callback(stop, asyncio.create_task(cli(*argv)))
    lines = (await until(lambda: capsys.readouterr().out)).splitlines()
    url, key, secret = (line.partition("=")[2] for line in lines)
    async with ChainUp(key, secret, base_url=url) as bot:
        await bot.place_market_order("SOL/USDT", "SELL", quantity=3)
        assert (await bot.balances())["USDT"].free == Decimal(1_000_297)
    assert {request.call for request in real.requests} <= {
        *("time", "markets", "book", "trades", "candles", "socket")
    }


@pytest.mark.parametrize(
    ("options", "said"),
    [
        (["--follow", "BTC/USTD"], "did you mean BTC/USDT"),
        (["--follow", "BTC/USDT", "--base-url", ""], "--base-url is empty"),
        (["--base-url", "http://127.0.0.1:1"], "go with --follow"),
        (["--balance", "USDT"], "ASSET=AMOUNT"),
        (["--balance", "USDT=-1"], "positive number"),
        (["--fee", "2"], "fraction"),
    ],
)
async def test_an_error_is_one_line_and_no_env_file(options, said, venue, cli, capsys):
    await venue()
    assert await cli("sim", "bitrue", *options) == 1
    out, err = capsys.readouterr()
    assert (out, len(err.splitlines())) == ("", 1)
    assert said in err
