"""Bitrue's linear perpetuals."""

from asyncsdk.venues.bitrue.futures.client import BitrueFutures

__all__ = ["BitrueFutures"]
