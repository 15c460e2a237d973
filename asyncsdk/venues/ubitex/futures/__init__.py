"""UbitEx's linear perpetuals."""

from asyncsdk.venues.ubitex.futures.client import UbitExFutures

__all__ = ["UbitExFutures"]
