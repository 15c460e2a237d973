"""Publishes one account's user stream to Redis, or stands by for a relay that does."""

import asyncio
import contextlib
import logging
from collections.abc import Iterable, Iterator

from asyncsdk.arguments import to_count, to_strings
from asyncsdk.client import Client
from asyncsdk.client.futures import FuturesClient
from asyncsdk.errors import AuthError, Error, InvalidRequest, Rejected, Unavailable
from asyncsdk.fleet import internals
from asyncsdk.fleet.entries import FUTURES_VERSION, SPOT_VERSION, Keys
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
        client: Client | FuturesClient,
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
        is_futures = isinstance(client, FuturesClient)
        kind, version = ("-futures", FUTURES_VERSION) if is_futures else ("", SPOT_VERSION)
        self.name = client.name + kind if name is None else name
        self._client = client
        self._symbols = to_strings(symbols)
        self._store = Store(url, _TIMEOUT)
        account, maxlen = internals.account_of(client) + kind, to_count(maxlen, "maxlen")
        self._journal = Journal(self._store, Keys.of(self.name), account, maxlen, lease, version)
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
            with self._waiting_out("could not test its key and symbols"):
                await self._rehearse()
            while True:
                with self._waiting_out("stepped down"):
                    await self._serve(await self._stand_by())
                await asyncio.sleep(self._journal.lease / 2)  # a standby may do better
        finally:
            self._is_running = False
            await self._store.close()

    @contextlib.contextmanager
    def _waiting_out(self, what: str) -> Iterator[None]:
        try:
            yield
        except AuthError:
            raise
        except (Unavailable, Rejected) as error:
            log.warning("relay %s %s: %s", self.name, what, error)

    async def _rehearse(self) -> None:
        """A standby that could not take over fails now, and not when it is needed."""
        for symbol in self._symbols:
            await self._client.market(symbol)
        if isinstance(self._client, FuturesClient):
            await self._client.positions()  # not every venue lists futures balances
        else:
            await self._client.balances()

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
