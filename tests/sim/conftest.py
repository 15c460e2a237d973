from contextlib import AsyncExitStack

import aiohttp
import pytest

from asyncsdk.sim import Simulator

from .raw import CLIENTS


@pytest.fixture
async def start():
    """Starts a simulator, and gives it with a bare client for its venue."""
    async with AsyncExitStack() as stack:

        async def start(venue="bitrue", **options):
            sim = await stack.enter_async_context(Simulator(venue, **options))
            session = await stack.enter_async_context(aiohttp.ClientSession())
            return sim, CLIENTS[venue](sim, session, stack)

        yield start
