"""A position never comes before its fills, even where they cancel out."""

import asyncio

import pytest

from asyncsdk import Fill, Position
from tests.futures.support import BTC
from tests.support import quick, until


@pytest.mark.parametrize("closes", [False, True])
async def test_a_buy_and_a_sell_just_after_the_fills_were_read(start, monkeypatch, closes):
    sim, client = await start("ubitex", timing=quick())
    sim.place(BTC, "BUY", "0.01")
    sim.place(BTC, "BUY", "0.01", "50000")  # a resting order keeps the polls frequent
    async with client.user_stream([BTC]) as events:
        await events.catch_up()
        adapter, answered = client._adapter, []
        holdings, fills = adapter.holdings, adapter.fills

        async def counted_fills(*arguments):
            answered.append(await fills(*arguments))
            return answered[-1]

        async def late_holdings():
            monkeypatch.setattr(adapter, "holdings", holdings)
            before = len(answered)
            await until(lambda: len(answered) > before)
            sim.fill(sim.place(BTC, "BUY", "0.003", "59000").id)
            sim.place(BTC, "SELL", "0.003", reduce_only=closes)
            return await holdings()

        monkeypatch.setattr(adapter, "fills", counted_fills)
        monkeypatch.setattr(adapter, "holdings", late_holdings)
        seen = []
        async with asyncio.timeout(20):
            while Position not in seen:
                seen.append(type(await anext(events)))
        assert seen.count(Fill) == 2
