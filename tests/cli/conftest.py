import io
import os
from unittest import mock

import pytest

from asyncsdk import NoLimit
from asyncsdk.cli import app
from asyncsdk.cli import venue as venue_options
from asyncsdk.sim import VENUES
from tests.support import quick


@pytest.fixture(autouse=True)
def environment():
    """No real account is in reach, and what an env file sets ends with the test."""
    prefixes = (*(f"{venue.upper()}_" for venue in VENUES), "REDIS_", "FORCE_COLOR")
    kept = {name: value for name, value in os.environ.items() if not name.startswith(prefixes)}
    with mock.patch.dict(os.environ, kept | {"COLUMNS": "200"}, clear=True):
        yield


@pytest.fixture
def cli():
    """Runs a command on the test's own loop, and gives its exit status."""
    return lambda *argv: app.run(app.parse([str(word) for word in argv]))


@pytest.fixture
def venue(simulate):
    """Starts a simulator, and points the command line at it."""

    async def start(name="bitrue", **options):
        sim = await simulate(name, rate_limit_scale=1000, **options)
        settings = {"BASE_URL": sim.url, "API_KEY": sim.api_key, "SECRET": sim.secret}
        os.environ.update({f"{name.upper()}_{key}": value for key, value in settings.items()})
        return sim

    return start


@pytest.fixture
def answer(monkeypatch):
    """Types a line for the next question."""
    return lambda line: monkeypatch.setattr("sys.stdin", io.StringIO(line + "\n"))


@pytest.fixture
def short_timers(monkeypatch):
    """The commands have no option for these."""
    options = venue_options._options
    brisk = {"timing": quick(), "rate_limiter": NoLimit()}
    monkeypatch.setattr(venue_options, "_options", lambda args: options(args) | brisk)
