"""One rate budget and one event feed for many processes, through Redis or Valkey."""

try:
    import redis  # noqa: F401
except ImportError:
    raise ImportError("asyncsdk.fleet needs redis-py: pip install 'redis>=5.2.1'") from None

from asyncsdk.fleet.group import GroupReader
from asyncsdk.fleet.limiter import RedisLimiter
from asyncsdk.fleet.reader import Reader
from asyncsdk.fleet.relay import Relay

__all__ = ["GroupReader", "Reader", "RedisLimiter", "Relay"]
