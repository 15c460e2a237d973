"""The life of a listen key, which all of an account's streams share."""

import asyncio
import contextlib
import logging
from collections import defaultdict

from asyncsdk.errors import AuthError, Error
from asyncsdk.http.rest import Rest
from asyncsdk.ws.protocol import ListenKeyRoutes

log = logging.getLogger("asyncsdk")

_CLOSE_SECONDS = 2


class _Holders:
    """This process's users of one account's key."""

    def __init__(self) -> None:
        self.count = 0
        self.keep = False
        self.key: str | None = None
        self._locks: defaultdict[object, asyncio.Lock] = defaultdict(asyncio.Lock)

    @property
    def lock(self) -> asyncio.Lock:
        return self._locks[asyncio.get_running_loop()]


_holders: defaultdict[tuple[str, str], _Holders] = defaultdict(_Holders)


class ListenKey:
    """One connection's hold on the key, from construction until `release`."""

    def __init__(self, routes: ListenKeyRoutes, rest: Rest) -> None:
        self._routes = routes
        self._rest = rest
        self._key: str | None = None
        self._name = rest.account, rest.protocol.time_route.host  # futures have a key of their own
        self._holders = _holders[self._name]
        self._holders.count += 1
        self._holders.keep |= routes.keep
        self.suspect = False  # it is alive by the venue's word, yet its socket went silent

    async def open(self) -> str:
        # Keys that are created at the same moment can leave all but one socket silent.
        async with self._holders.lock:
            if self.suspect and self._key == self._holders.key:
                await self._close()
            self.suspect = False
            self._key = self._holders.key = await self._routes.create()
            self._rest.redactor.add(self._key)
            return self._key

    async def renew_until_lost(self) -> str:
        """Returns why the key can no longer be used."""
        while True:
            await asyncio.sleep(self._rest.settings.timing.key_renewal)
            try:
                if self._key is None or not await self._routes.renew(self._key):
                    return "the venue forgot the listen key"
            except AuthError as error:
                return f"the listen key could not be renewed: {error}"
            except Error as error:
                log.warning("the listen key was not renewed, and will be tried again: %s", error)

    async def release(self) -> None:
        holders = self._holders
        try:
            if holders.count == 1:
                with contextlib.suppress(TimeoutError):
                    async with asyncio.timeout(_CLOSE_SECONDS), holders.lock:
                        await self._close()
        finally:
            holders.count -= 1
            if not holders.count:
                del _holders[self._name]

    async def _close(self) -> None:
        key, self._holders.key = self._holders.key, None
        if key is not None and not self._holders.keep:
            try:
                await self._routes.close(key)
            except Error as error:
                log.info("the listen key was left to expire: %s", error)
