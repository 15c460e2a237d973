"""Reads all of a feed, from a position that the caller keeps."""

import re

from asyncsdk.errors import InvalidRequest
from asyncsdk.fleet.entries import EntryId
from asyncsdk.fleet.feed import Feed

_BATCH = 500
_POSITION = re.compile(r"0|\d{1,18}-\d{1,18}", re.ASCII)


class Reader(Feed):
    """The events of the relay called `name`, in order.

    `after` is a saved `position`, or "0" for the beginning. By default only new events are read.
    """

    def __init__(self, url: str, name: str, *, after: str | None = None) -> None:
        super().__init__(url, name)
        if after is not None and not (isinstance(after, str) and _POSITION.fullmatch(after)):
            raise InvalidRequest(f'after must be a saved position or "0", not {after!r}')
        self._starts_at_end = after is None
        self._fetched = self._delivered = EntryId.parse((after or "0").encode())

    @property
    def position(self) -> str:
        """Where the last event was. Save it along with whatever that event changed."""
        return str(self._delivered)

    async def _open(self) -> None:
        newest = await self._store.call("XREVRANGE", self._keys.stream, "+", "-", "COUNT", 1)
        if newest and self._starts_at_end:
            self._fetched = self._delivered = EntryId.parse(newest[0][0])

    async def _fetch(self, block_ms: int) -> bool:
        entries = await self._read(self._fetched, _BATCH, block_ms)
        for raw_id, fields in entries:
            entry_id = EntryId.parse(raw_id)
            self._put_entry(entry_id, fields, after=self._fetched)
            self._fetched = entry_id
        return bool(entries)

    def _on_delivered(self, entry_id: EntryId) -> None:
        self._delivered = entry_id
