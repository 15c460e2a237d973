"""The writing end of a feed: the lease, and appends that only its holder can make."""

import math
import secrets
from collections.abc import Sequence
from typing import NamedTuple

import msgspec
import orjson

from asyncsdk.errors import InvalidRequest, Unavailable
from asyncsdk.fleet.entries import SPOT_VERSION, Keys, decode
from asyncsdk.fleet.store import Script, Store
from asyncsdk.model import Position, UserEvent

_MAX_DONE = 100_000
_DONE_MARGIN_MS = 60_000  # kept from before the checkpoint, since a resumed stream overlaps

_KEYS = "local stream, lease, live, state, latest, done = unpack(KEYS)\n"

_CLAIM = Script(
    _KEYS
    + """
local holder, fence, account, lease_ms = unpack(ARGV)
if (redis.call('HGET', state, 'account') or account) ~= account then return 'foreign' end
if (redis.call('GET', lease) or holder) ~= holder then return false end
redis.call('SET', lease, holder, 'PX', lease_ms)
redis.call('DEL', live)
redis.call('HSET', state, 'fence', fence)
return {
  redis.call('HGET', state, 'checkpoint'),
  redis.call('HVALS', latest),
  redis.call('ZRANGE', done, 0, -1, 'WITHSCORES'),
}
"""
)

# The fence changes with each claim and each append. So it stops a relay that was replaced, tells
# a repeated append from a new one, and notices a server that came back without its last writes.
_APPEND = Script(
    _KEYS
    + """
local holder, fence, next_fence, account, lease_ms, is_live = unpack(ARGV, 1, 6)
local version, maxlen, checkpoint, forget_before, max_done = unpack(ARGV, 7, 11)
local found = redis.call('HGET', state, 'fence')
if found ~= fence then return found == next_fence end

local last = redis.call('XREVRANGE', stream, '+', '-', 'COUNT', 1)[1]
local time, number = string.match(last and last[1] or '0-0', '(%d+)-(%d+)')
time = math.max(tonumber(time), now)
redis.call('SET', lease, holder, 'PX', lease_ms)
for i = 12, #ARGV, 3 do
  local data, subject, done_at = ARGV[i], ARGV[i + 1], ARGV[i + 2]
  number = number + 1
  redis.call('XADD', stream, string.format('%d-%d', time, number), 'version', version, 'data', data)
  if done_at ~= '' then
    redis.call('ZADD', done, done_at, subject)
    redis.call('HDEL', latest, subject)
  elseif subject ~= '' then
    redis.call('HSET', latest, subject, data)
  end
end
redis.call('XTRIM', stream, 'MAXLEN', maxlen)
redis.call('ZREMRANGEBYRANK', done, 0, -max_done - 1)
if checkpoint ~= '' then
  redis.call('HSET', state, 'checkpoint', checkpoint, 'account', account)
  redis.call('ZREMRANGEBYSCORE', done, '-inf', forget_before)
end
if is_live == '1' then redis.call('SET', live, 1, 'PX', lease_ms) else redis.call('DEL', live) end
redis.call('HSET', state, 'fence', next_fence)
return true
"""
)

_RESIGN = Script(
    _KEYS + "if redis.call('GET', lease) == ARGV[1] then redis.call('DEL', lease, live) end"
)


class Checkpoint(msgspec.Struct, frozen=True):
    """Every fill of these markets from before `since` has been published."""

    since: int
    symbols: tuple[str, ...]


class Record(NamedTuple):
    """An entry, and what the next relay must know of it."""

    data: bytes
    subject: str = ""
    done_at: int | None = None  # set if nothing more may be published on the subject


class Handover(NamedTuple):
    """What earlier relays published."""

    checkpoint: Checkpoint | None
    latest: Sequence[UserEvent | Position]
    done: set[str]
    forgotten: int  # whether a fill up to this time was published can no longer be told


class LeaseLost(Unavailable):
    """Another relay has taken over, or Redis has forgotten our last writes."""


class Journal:
    def __init__(
        self,
        store: Store,
        keys: Keys,
        account: str,
        maxlen: int,
        lease: float,
        version: bytes = SPOT_VERSION,
    ) -> None:
        self._version = version
        self._store = store
        self._keys = keys
        self._account = account
        self._maxlen = maxlen
        self._lease_ms = math.ceil(lease * 1000)
        self._holder = secrets.token_hex(8)
        self._fence = 0
        self.lease = lease
        self.checkpoint: Checkpoint | None = None  # kept here too, in case Redis loses it

    async def claim(self) -> Handover | None:
        """Take the lease, unless another relay holds it."""
        self._fence += 2  # past an append of ours that may still be on its way
        terms = self._holder, self._fence_after(0), self._account, self._lease_ms
        reply = await self._store.run(_CLAIM, self._keys, *terms)
        if reply is None:
            return None
        if reply == b"foreign":
            raise InvalidRequest(
                f"{self._keys.stream} was written with another API key, address or kind of market. "
                "For another account, choose another name. For the same account, stop the old "
                f"relays and send Redis: HDEL {self._keys.state} account"
            )
        checkpoint, latest, done = reply
        if checkpoint is not None:
            self.checkpoint = msgspec.json.decode(checkpoint, type=Checkpoint)
        forgotten = int(done[1]) if len(done) // 2 >= _MAX_DONE else -1
        subjects = {subject.decode() for subject in done[::2]}
        return Handover(self.checkpoint, [decode(data) for data in latest], subjects, forgotten)

    async def append(
        self, records: Sequence[Record], checkpoint: Checkpoint | None, is_live: bool
    ) -> None:
        """Write all or nothing, and renew the lease. After Unavailable, repeat the same call."""
        saved = orjson.dumps(msgspec.structs.asdict(checkpoint)) if checkpoint else ""
        forget_before = checkpoint.since - _DONE_MARGIN_MS if checkpoint else 0
        is_written = await self._store.run(
            _APPEND,
            self._keys,
            *(self._holder, self._fence_after(0), self._fence_after(1), self._account),
            *(self._lease_ms, int(is_live), self._version, self._maxlen),
            *(saved, forget_before, _MAX_DONE),
            *("" if part is None else part for record in records for part in record),
        )
        if not is_written:
            raise LeaseLost("another relay took the lease, or Redis lost its latest writes")
        self._fence += 1
        self.checkpoint = checkpoint or self.checkpoint

    async def resign(self) -> None:
        """Let a standby take over without waiting for the lease to run out."""
        await self._store.run(_RESIGN, self._keys, self._holder)

    def _fence_after(self, appends: int) -> str:
        return f"{self._holder}:{self._fence + appends}"
