"""Small pieces of asyncio that the standard library lacks."""

import asyncio
from collections.abc import Awaitable, Callable, Coroutine, Iterable
from typing import Any, Generic, TypeVar

from asyncsdk.errors import Unavailable

T = TypeVar("T")


async def stop(*tasks: "asyncio.Task[Any] | None") -> None:
    """Cancel tasks and wait for them, without swallowing the caller's own cancellation."""
    running = [task for task in tasks if task is not None]
    for task in running:
        task.cancel()
    await asyncio.gather(*running, return_exceptions=True)


async def wait_for_event(event: asyncio.Event, seconds: float) -> bool:
    """Wait until the event is set or the time is up, and say whether it was set."""
    try:
        async with asyncio.timeout(seconds):
            return await event.wait()
    except TimeoutError:
        return event.is_set()


async def wait_for_first(*futures: "asyncio.Future[Any]", seconds: float | None = None) -> None:
    """Wait until one is done or the time is up. None is cancelled."""
    await asyncio.wait(futures, timeout=seconds, return_when=asyncio.FIRST_COMPLETED)


async def finish_all(calls: Iterable[Awaitable[T]]) -> list[T]:
    """Run calls together. A failure is raised only once all the others have finished."""
    results = []
    for outcome in await asyncio.gather(*calls, return_exceptions=True):
        if isinstance(outcome, BaseException):
            raise outcome
        results.append(outcome)
    return results


class SharedCall(Generic[T]):
    """Callers that overlap share one run, which outlives any of them being cancelled."""

    def __init__(self, call: Callable[[], Coroutine[Any, Any, T]]) -> None:
        self._call = call
        self._task: asyncio.Task[T] | None = None

    async def __call__(self) -> T:
        if self._task is None or self._task.done():
            self._task = asyncio.create_task(self._call())
            # Every caller may have left by the time it fails.
            self._task.add_done_callback(lambda task: task.cancelled() or task.exception())
        task = self._task
        await asyncio.wait([task])
        if task.cancelled():
            raise Unavailable("the client was closed")
        return task.result()

    async def close(self) -> None:
        await stop(self._task)
