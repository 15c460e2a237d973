"""Bitrue spot. The structs that `client.api` returns are in `asyncsdk.venues.bitrue.wire`."""

from asyncsdk.venues.bitrue.client import Bitrue
from asyncsdk.venues.bitrue.frames import BalanceEntry, BalanceEvent, ExecutionReport
from asyncsdk.venues.bitrue.signer import BitrueSigner

__all__ = ["BalanceEntry", "BalanceEvent", "Bitrue", "BitrueSigner", "ExecutionReport"]
