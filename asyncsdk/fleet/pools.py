"""Rate-limit pools as they are kept in Redis.

A pool is a sorted set of holds, "ticket:weight", each scored with the time when it stops counting.
Their total is kept in the same set, as a negative score, so that neither can outlive the other.
Beside it is a hash of waiting tickets, each "rank weight lapses".

Background requests are counted a second time in the pool's share, which is kept in the same way.
"""

import math
import time
from collections.abc import Sequence

from msgspec import Struct, structs

from asyncsdk.fleet.store import Argument, Script, Store
from asyncsdk.http.limiter import BACKGROUND_HANDICAP, Charge, least_background_share

_HOLD = """
local function hold(pool, ticket, weight, ends)
  if redis.call('ZADD', pool, ends, ticket .. ':' .. weight) == 1 then
    redis.call('ZINCRBY', pool, -tonumber(weight), 'total')
  end
  redis.call('PEXPIREAT', pool, redis.call('ZRANGE', pool, -1, -1, 'WITHSCORES')[2])
end
"""

# KEYS: the pause, then each pool and its queue, then each share and its queue.
# ARGV: ticket, urgent, timeout, handicap, the number of pools, then the weight, ceiling, window and
# limit of each pool and share. A share's ceiling is the least that it can be.
_TAKE = Script(
    _HOLD
    + """
local ticket, timeout, pools, count = ARGV[1], ARGV[3], tonumber(ARGV[5]), (#KEYS - 1) / 2
local PLACE_KEPT = 1000  -- for a waiter that has stopped asking

local function weight_of(member)
  return tonumber(string.match(member, '%d+$'))
end

local function used(pool)
  local freed = 0
  for _, member in ipairs(redis.call('ZRANGEBYSCORE', pool, '(0', now)) do
    freed = freed + weight_of(member)
  end
  if freed > 0 then
    redis.call('ZREMRANGEBYSCORE', pool, '(0', now)
    redis.call('ZINCRBY', pool, freed, 'total')
  end
  return -tonumber(redis.call('ZSCORE', pool, 'total') or 0)
end

local function waiting_ahead(queue, rank)
  local total, rows = 0, redis.call('HGETALL', queue)
  for i = 1, #rows, 2 do
    local other, weight, lapses = string.match(rows[i + 1], '(%d+) (%d+) (%d+)')
    if tonumber(lapses) <= now then
      redis.call('HDEL', queue, rows[i])
    elseif other < rank then
      total = total + weight
    end
  end
  return total
end

-- A request in flight may end at any moment, so no wait is longer than the window.
local function time_to_free(pool, excess, window)
  local holds = redis.call('ZRANGEBYSCORE', pool, '(0', '+inf', 'WITHSCORES', 'LIMIT', 0, excess)
  for i = 1, #holds, 2 do
    excess = excess - weight_of(holds[i])
    if excess <= 0 then return math.min(holds[i + 1] - now, window) end
  end
  return window
end

local place = count > 0 and redis.call('HGET', KEYS[#KEYS], ticket)
local rank = place and string.match(place, '%d+')
  or string.format('%d%d%06d', 1 - ARGV[2], clock[1] + ARGV[4], clock[2])

local function delay_in(first, last)
  local delay = 0
  for i = first, last do
    local pool, weight, ceiling = KEYS[2 * i], ARGV[4 * i + 2], tonumber(ARGV[4 * i + 3])
    if i > pools then
      local spare = ARGV[4 * i + 5] - (used(KEYS[2 * (i - pools)]) - used(pool))
      ceiling = math.max(ceiling, math.floor(spare / 2))
    end
    local excess = used(pool) + waiting_ahead(KEYS[2 * i + 1], rank) + weight - ceiling
    if excess > 0 then
      delay = math.max(delay, time_to_free(pool, excess, tonumber(ARGV[4 * i + 4])))
    end
  end
  return delay
end

local paused = math.max(redis.call('PTTL', KEYS[1]), 0)
local share_delay = delay_in(pools + 1, count)
local delay = math.max(paused, share_delay, delay_in(1, pools))
for i = 1, count do
  local pool, queue, weight = KEYS[2 * i], KEYS[2 * i + 1], ARGV[4 * i + 2]
  -- Until its shares have room, a background request holds no place in front of the bot's.
  if delay > 0 and (i > pools or share_delay == 0) then
    redis.call('HSET', queue, ticket, string.format('%s %d %d', rank, weight, now + PLACE_KEPT))
    redis.call('PEXPIRE', queue, PLACE_KEPT)
  else
    redis.call('HDEL', queue, ticket)
  end
  if delay == 0 then
    hold(pool, ticket, weight, now + timeout + ARGV[4 * i + 4])
  end
end
return {delay, paused}
"""
)

# KEYS: the pause, then each hold's pool and queue.
# ARGV: the length of the pause, then each hold's ticket, weight and time left.
_REPORT = Script(
    _HOLD
    + """
-- This changes nothing, but a full or read-only server refuses it and so does not seem healthy.
redis.call('SET', KEYS[1], 1, 'XX', 'KEEPTTL')
if tonumber(ARGV[1]) > math.max(redis.call('PTTL', KEYS[1]), 0) then
  redis.call('SET', KEYS[1], 1, 'PX', ARGV[1])
end
for i = 1, (#KEYS - 1) / 2 do
  local ticket = ARGV[3 * i - 1]
  redis.call('HDEL', KEYS[2 * i + 1], ticket)
  hold(KEYS[2 * i], ticket, ARGV[3 * i], now + ARGV[3 * i + 1])
end
"""
)


class Hold(Struct, frozen=True, gc=False):
    """A charge that counts until `ends`, on this process's monotonic clock."""

    ticket: str
    charge: Charge
    ends: float


class Pools:
    def __init__(self, store: Store, ip: str) -> None:
        self._store = store
        self._ip = ip

    async def take(
        self, scope: str, ticket: str, charges: Sequence[Charge], urgent: bool, timeout: float
    ) -> tuple[float, float]:
        """Charge every pool or queue in each. Returns the seconds to wait, and those of a pause.

        Unless its end is reported, the request counts as if it had used all of its timeout.
        """
        shares = [_share_of(charge) for charge in charges if charge.background]
        handicap = BACKGROUND_HANDICAP if shares else 0
        terms: list[Argument] = [ticket, int(urgent), _milliseconds(timeout)]
        terms += handicap, len(charges)
        ceilings = [
            *(each.ceiling(urgent) for each in charges),
            *map(least_background_share, shares),
        ]
        for charge, ceiling in zip([*charges, *shares], ceilings, strict=True):
            terms += charge.weight, ceiling, _milliseconds(charge.seconds), charge.limit
        delay, paused = await self._store.run(_TAKE, self._keys(scope, [*charges, *shares]), *terms)
        return delay / 1000, paused / 1000

    async def report(self, scope: str, holds: Sequence[Hold], paused_until: float) -> None:
        """Say when holds really end, adding any that the server does not know."""
        now = time.monotonic()
        terms: list[Argument] = [_milliseconds(paused_until - now)]
        charges = []
        for ticket, charge, ends in map(structs.astuple, holds):
            for each in (charge, _share_of(charge)) if charge.background else (charge,):
                charges.append(each)
                terms += ticket, each.weight, _milliseconds(ends - now)
        await self._store.run(_REPORT, self._keys(scope, charges), *terms)

    def _keys(self, scope: str, charges: Sequence[Charge]) -> list[str]:
        prefix = f"asyncsdk:limit:{{{scope}}}"
        keys = [f"{prefix}:pause"]
        for charge in charges:
            owner = f"ip:{self._ip}" if charge.account is None else f"account:{charge.account}"
            keys += f"{prefix}:{charge.pool}:{owner}", f"{prefix}:queue:{charge.pool}:{owner}"
        return keys


def _share_of(charge: Charge) -> Charge:
    return structs.replace(charge, pool=f"{charge.pool}:background")


def _milliseconds(seconds: float) -> int:
    """Rounded up, with one more for the fraction that the server's clock drops."""
    return math.ceil(seconds * 1000) + 1 if seconds > 0 else 0
