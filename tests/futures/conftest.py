import pytest

from asyncsdk import NoLimit
from asyncsdk.sim import VENUES
from tests.futures.stage import Stage
from tests.futures.support import BTC, TRADING
from tests.support import quick


@pytest.fixture
def connect_futures(stack):
    """Opens a simulator's futures client with these intervals, and no rate limiter."""
    return lambda sim, timing: stack.enter_async_context(
        sim.futures_client(timing=timing, rate_limiter=NoLimit())
    )


@pytest.fixture
def start(simulate, connect_futures):
    """A simulator with these quirks, and its futures client."""

    async def start(venue, *, timing=None, **quirks):
        sim = await simulate(venue, rate_limit_scale=1000, **quirks)
        return sim, await connect_futures(sim, timing or quick())

    return start


@pytest.fixture(params=VENUES)
async def any_venue(request, start):
    return await start(request.param)


@pytest.fixture(params=TRADING)
async def trading(request, start):
    """A venue that takes orders, with the leverage of BTC set."""
    sim, client = await start(request.param)
    await client.set_leverage(BTC, 5, margin_mode="CROSS")
    return sim, client


@pytest.fixture
def stage(stack):
    """Opens a scripted venue of this name, with its futures client."""
    return lambda name, **options: Stage.open(name, stack, **options)
