"""ChainUp spot. The structs that `client.api` returns are in `asyncsdk.venues.chainup.wire`."""

from asyncsdk.venues.chainup.client import ChainUp
from asyncsdk.venues.chainup.endpoints import BatchOrder
from asyncsdk.venues.chainup.frames import BalanceEntry, BalanceEvent, ExecutionReport
from asyncsdk.venues.chainup.signer import ChainUpSigner

__all__ = [
    "BalanceEntry",
    "BalanceEvent",
    "BatchOrder",
    "ChainUp",
    "ChainUpSigner",
    "ExecutionReport",
]
