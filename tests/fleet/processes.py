"""Bots and relays as real processes. Run as a module, this file starts them."""

import argparse
import asyncio
import contextlib
import logging
import multiprocessing
import sys
from pathlib import Path

import psutil

from asyncsdk import Bitrue, LocalLimiter, RateLimited, Unavailable
from asyncsdk.cli import relay
from asyncsdk.fleet import RedisLimiter

ROOT = Path(__file__).parents[2]
BOTS = 8


@contextlib.asynccontextmanager
async def spawn(role, sim, *arguments):
    process = await asyncio.create_subprocess_exec(
        *(sys.executable, "-m", __name__, role, sim.url, sim.api_key, sim.secret, *arguments),
        stdin=asyncio.subprocess.PIPE,
        stdout=asyncio.subprocess.PIPE,
        cwd=ROOT,
    )
    try:
        yield process
    finally:
        if process.returncode is None:
            for child in psutil.Process(process.pid).children():
                child.kill()
            process.kill()
        await process.communicate(b"")


def hammering(sim, limiter):
    """Eight bots that place orders as fast as `limiter` lets them: a Redis URL, or "local"."""
    return spawn("bots", sim, limiter)


def _bots(*arguments):
    logging.disable(logging.WARNING)  # the simulator counts the 429s
    forking = multiprocessing.get_context("fork")  # spares each bot the imports
    start = forking.Barrier(BOTS)
    for _ in range(BOTS):
        forking.Process(target=lambda: asyncio.run(_bot(start, *arguments)), daemon=True).start()
    sys.stdin.read()  # ends with the test, however that ends


async def _bot(start, url, api_key, secret, limiter):
    # A busy machine must not pass for an outage.
    limiter = LocalLimiter() if limiter == "local" else RedisLimiter(limiter, timeout=30)
    async with Bitrue(api_key, secret, base_url=url, rate_limiter=limiter, timeout=30) as client:
        await client.markets()
        start.wait()
        await asyncio.gather(_place_forever(client), _place_forever(client))


async def _place_forever(client):
    while True:
        with contextlib.suppress(RateLimited, Unavailable):
            await client.place_limit_order("XRP/USDT", "BUY", quantity="20", price="0.45")
        await asyncio.sleep(0)


async def _relay(url, api_key, secret, *arguments):
    parser = argparse.ArgumentParser()
    relay.add_arguments(parser)
    async with Bitrue(api_key, secret, base_url=url, keep_listen_key=True) as client:
        print("ready", flush=True)
        await relay.run(client, parser.parse_args(arguments))


if __name__ == "__main__":
    if sys.argv[1] == "bots":
        _bots(*sys.argv[2:])
    else:
        asyncio.run(_relay(*sys.argv[2:]))
