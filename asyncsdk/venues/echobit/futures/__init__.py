"""Echobit's linear perpetuals."""

from asyncsdk.venues.echobit.futures.client import EchobitFutures

__all__ = ["EchobitFutures"]
