import gc
import os
import signal
from contextlib import AsyncExitStack

import pytest

from asyncsdk.sim import Simulator
from tests.support import quick


def pytest_configure():
    # With it, each of the many processes that tests start would compile the package anew.
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
    # A background job or nohup ignores these, and so would the processes that tests interrupt.
    for name in ("SIGINT", "SIGQUIT", "SIGHUP"):
        if (number := getattr(signal, name, None)) and signal.getsignal(number) is signal.SIG_IGN:
            signal.signal(number, lambda *_: None)  # unlike SIG_IGN, it is not inherited


def pytest_collection_finish():
    # Otherwise each full collection walks all the collected tests, and stalls the one that runs.
    gc.collect()
    gc.freeze()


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


@pytest.fixture
def short_retries(monkeypatch):
    """For a test that fails a read many times, and is not about the pauses between the tries."""
    monkeypatch.setattr("asyncsdk.http.rest._RETRY_WAIT", 0.002)


@pytest.fixture
def any_timestamp(monkeypatch):
    """For a test that shortens the receive window, which a stalled machine would then miss."""
    monkeypatch.setattr("asyncsdk.sim.dialects.base.Dialect.check_time", lambda *_: None)
