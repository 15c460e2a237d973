"""Publishes one account's user stream to Redis, or stands by for a relay that does."""

import asyncio
import contextlib
import logging
from collections.abc import Iterable

from asyncsdk.arguments import to_count, to_strings
from asyncsdk.client import Client
from asyncsdk.errors import Error, InvalidRequest, RateLimited, Unavailable
from asyncsdk.fleet import internals
from asyncsdk.fleet.entries import Keys
from asyncsdk.fleet.journal import Handover, Journal
from asyncsdk.fleet.store import Store
from asyncsdk.fleet.term import Term
from asyncsdk.timing import require_seconds

log = logging.getLogger("asyncsdk")

_TIMEOUT = 2
_CLAIMS_PER_LEASE = 10


class Relay:
    """Of the relays with one `name`, one publishes and the others stand by.

    The stream keeps `maxlen` entries. A standby takes over after `lease` seconds of silence.
    """

    def __init__(
        self,
        client: Client,
        url: str,
        symbols: Iterable[str] = (),
        *,
        name: str | None = None,
        maxlen: int = 100_000,
        lease: float = 5,
    ) -> None:
        require_seconds(lease, "lease")
        if internals.closes_listen_key(client):
            raise InvalidRequest(
                "this client would close the listen key that the account's other programs use; "
                "make it with keep_listen_key=True"
            )
        self.name = client.name if name is None else name
        self._client = client
        self._symbols = to_strings(symbols)
        self._store = Store(url, _TIMEOUT)
        account, maxlen = internals.account_of(client), to_count(maxlen, "maxlen")
        self._journal = Journal(self._store, Keys.of(self.name), account, maxlen, lease)
        self._term: Term | None = None
        self._is_running = False

    @property
    def is_live(self) -> bool:
        """Whether this relay holds the lease, is connected at both ends and has caught up."""
        return self._term is not None and self._term.is_live

    async def run(self) -> None:
        """Run until cancelled.

        Outages of Redis and of the venue are waited out. A refused key or symbol is raised.
        """
        if self._is_running:
            raise InvalidRequest("this relay is running; make another to have a standby")
        self._is_running = True
        try:
            while True:
                try:
                    await self._serve(await self._stand_by())
                except (Unavailable, RateLimited) as error:
                    log.warning("relay %s stepped down: %s", self.name, error)
                await asyncio.sleep(self._journal.lease / 2)  # a standby may do better
        finally:
            self._is_running = False
            await self._store.close()

    async def _stand_by(self) -> Handover:
        log.info("relay %s is waiting for the lease", self.name)
        has_warned = False
        while True:
            try:
                if handover := await self._journal.claim():
                    return handover
                has_warned = False
            except Unavailable as error:
                if not has_warned:
                    log.warning("%s; relay %s keeps trying", error, self.name)
                has_warned = True
            await asyncio.sleep(self._journal.lease / _CLAIMS_PER_LEASE)

    async def _serve(self, handover: Handover) -> None:
        log.info("relay %s holds the lease", self.name)
        self._term = Term(self._client, self._journal, handover, self._symbols)
        try:
            await self._term.run()
        finally:
            self._term = None
            with contextlib.suppress(Error):
                await self._journal.resign()
