"""Fixtures for testing a bot against the simulator. docs/testing.md shows them in use.

pytest loads this module wherever asyncsdk is installed, so the simulator is imported only when a
fixture is used. It works without pytest-asyncio.
"""

from collections.abc import AsyncIterator
from typing import TYPE_CHECKING, Any

import pytest

if TYPE_CHECKING:
    from asyncsdk import Client, FuturesClient
    from asyncsdk.sim import Simulator

try:
    from pytest_asyncio import fixture as _async_fixture
except ImportError:  # another plugin, such as anyio's, may run async fixtures
    _async_fixture = pytest.fixture  # type: ignore[assignment]


@pytest.fixture
def asyncsdk_venue() -> str:
    """The venue to simulate. Override or parametrize it for another."""
    return "bitrue"


@pytest.fixture
def asyncsdk_sim_options() -> dict[str, Any]:
    """Keywords for the Simulator, such as `background` or a quirk."""
    return {}


@pytest.fixture
def asyncsdk_client_options() -> dict[str, Any]:
    """Keywords for the client. By default it polls and reconnects quickly."""
    from asyncsdk import Timing

    return {"timing": Timing(poll=0.05, settle=0.05, max_backoff=0.1)}


@_async_fixture
async def asyncsdk_sim(
    asyncsdk_venue: str, asyncsdk_sim_options: dict[str, Any]
) -> AsyncIterator["Simulator"]:
    """A running simulator with a funded account, new for each test."""
    from asyncsdk.sim import Simulator

    async with Simulator(asyncsdk_venue, **asyncsdk_sim_options) as sim:
        yield sim


@_async_fixture
async def asyncsdk_client(
    asyncsdk_sim: "Simulator", asyncsdk_client_options: dict[str, Any]
) -> AsyncIterator["Client"]:
    """The venue's client, connected to `asyncsdk_sim` and its account."""
    async with asyncsdk_sim.client(**asyncsdk_client_options) as client:
        yield client


@_async_fixture
async def asyncsdk_futures_client(
    asyncsdk_sim: "Simulator", asyncsdk_client_options: dict[str, Any]
) -> AsyncIterator["FuturesClient"]:
    """The venue's futures client, connected to `asyncsdk_sim` and its account."""
    async with asyncsdk_sim.futures_client(**asyncsdk_client_options) as client:
        yield client
