"""Shares a feed out among the members of a consumer group."""

import math
import time
from collections.abc import Sequence
from typing import Any

from asyncsdk.fleet.entries import EntryId
from asyncsdk.fleet.feed import Feed, now
from asyncsdk.fleet.store import Argument, Script, to_name
from asyncsdk.model import Gap
from asyncsdk.timing import require_seconds

_BATCH = 32  # small, because a member keeps from the others whatever it has fetched
_PAGE = 500

# A hole before an entry is noted until that entry is acknowledged, so a crash loses no Gap.
# Entries are returned as {id, fields, the id before the hole}.
_JOIN = """
local stream, holes = unpack(KEYS)
local group, consumer, count = unpack(ARGV)
local is_new = not redis.pcall('XGROUP', 'CREATE', stream, group, 0, 'MKSTREAM').err
"""

_READ_NEW = Script(
    _JOIN
    + """
local last
for _, row in ipairs(redis.call('XINFO', 'GROUPS', stream)) do
  local info = {}
  for i = 1, #row, 2 do info[row[i]] = row[i + 1] end
  if info['name'] == group then last = info['last-delivered-id'] end
end
local reply = redis.call(
  'XREADGROUP', 'GROUP', group, consumer, 'COUNT', count, 'STREAMS', stream, '>')
local entries = reply and reply[1][2] or {}
for _, entry in ipairs(entries) do
  entry[3] = string.match(entry[1], '%d+$') - string.match(last, '%d+$') ~= 1 and last
  if entry[3] then redis.call('HSET', holes, entry[1], last) end
  last = entry[1]
end
return {is_new, last, entries}
"""
)

# A trimmed entry is not claimed, because claiming it would acknowledge it.
_READ_PENDING = Script(
    _JOIN
    + """
local start, claim_after = ARGV[4], tonumber(ARGV[5])
local rows, entries = redis.call('XPENDING', stream, group, start, '+', count), {}
for _, row in ipairs(rows) do
  local id, owner, idle = unpack(row)
  if owner == consumer or idle >= claim_after then
    local entry = redis.call('XRANGE', stream, id, id)[1]
    if entry and owner ~= consumer then redis.call('XCLAIM', stream, group, consumer, 0, id) end
    table.insert(entries, {id, entry and entry[2] or false, redis.call('HGET', holes, id)})
  end
end
return {is_new, #rows == tonumber(count) and rows[#rows][1], entries}
"""
)

_ACK = Script(
    """
redis.call('XACK', KEYS[1], unpack(ARGV))
redis.call('HDEL', KEYS[2], unpack(ARGV, 2))
"""
)


class GroupReader(Feed):
    """One member of a group, which gets each event at least once. A new group starts at the oldest.

    What is not acknowledged comes again: to this `consumer` when it restarts, and to any member
    after `claim_after` seconds.
    """

    def __init__(
        self, url: str, name: str, *, group: str, consumer: str, claim_after: float = 60
    ) -> None:
        super().__init__(url, name)
        require_seconds(claim_after, "claim_after")
        self._group, self._consumer = to_name(group, "group"), to_name(consumer, "consumer")
        self._group_keys = self._keys.stream, f"{self._keys.stream}:holes:{group}"
        self._claim_after = claim_after
        self._claim_at = -math.inf
        self._held: set[EntryId] = set()  # fetched and not acknowledged
        self._delivered: list[EntryId] = []

    async def ack(self) -> None:
        """Acknowledge every event read so far. After Unavailable, the next call covers them."""
        while batch := self._delivered[:_PAGE]:
            await self._store.run(_ACK, self._group_keys, self._group, *map(str, batch))
            self._held.difference_update(batch)
            self._delivered = [each for each in self._delivered if each in self._held]

    async def _open(self) -> None:
        await self._fetch_pending()

    async def _fetch(self, block_ms: int) -> bool:
        if not self._is_connected or time.monotonic() >= self._claim_at:
            await self._fetch_pending()  # a lost reply leaves entries there too
            if self._events:
                return True
        last, entries = await self._run(_READ_NEW, _BATCH)
        self._put_entries(entries)
        return bool(entries or await self._read(EntryId.parse(last), 1, block_ms))

    def _on_delivered(self, entry_id: EntryId) -> None:
        self._delivered.append(entry_id)

    async def _fetch_pending(self) -> None:
        start: bytes | None = b"-"
        held = set(self._held)  # an entry may be acknowledged while its page is on the way
        claim_after_ms = math.ceil(self._claim_after * 1000)
        while start:
            last, entries = await self._run(_READ_PENDING, _PAGE, start, claim_after_ms)
            self._put_entries([each for each in entries if EntryId.parse(each[0]) not in held])
            start = last and b"(" + last
        self._claim_at = time.monotonic() + self._claim_after / 4

    async def _run(self, script: Script, *terms: Argument) -> tuple[Any, Any]:
        is_new, last, entries = await self._store.run(
            script, self._group_keys, self._group, self._consumer, *terms
        )
        if is_new and self._is_open:
            self._put(Gap("Redis lost the group, so it starts again", (), 0, now()))
        return last, entries

    def _put_entries(self, entries: Sequence[Any]) -> None:
        for raw_id, fields, before_hole in entries:
            entry_id = EntryId.parse(raw_id)
            after = EntryId.parse(before_hole) if before_hole else None
            self._held.add(entry_id)
            if fields:
                self._put_entry(entry_id, fields, after)
            else:
                reason = "an entry was trimmed before it was acknowledged"
                self._put(Gap(reason, (), (after or entry_id).time, entry_id.time), entry_id)
