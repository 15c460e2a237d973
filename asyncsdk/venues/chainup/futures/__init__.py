"""ChainUp's linear perpetuals."""

from asyncsdk.venues.chainup.futures.client import ChainUpFutures

__all__ = ["ChainUpFutures"]
