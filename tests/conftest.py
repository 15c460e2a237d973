from contextlib import AsyncExitStack

import pytest

from asyncsdk.sim import Simulator
from tests.support import quick


@pytest.fixture
async def stack():
    async with AsyncExitStack() as stack:
        yield stack


@pytest.fixture
def simulate(stack):
    """Starts a simulator that is closed after the test."""
    return lambda *args, **options: stack.enter_async_context(Simulator(*args, **options))


@pytest.fixture
def connect(stack):
    """Opens a simulator's client with short intervals, and closes it after the test."""

    def connect(sim, **options):
        return stack.enter_async_context(sim.client(**{"timing": quick()} | options))

    return connect
