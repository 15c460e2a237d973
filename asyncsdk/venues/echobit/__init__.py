"""Echobit spot. The structs that `client.api` returns are in `asyncsdk.venues.echobit.wire`."""

from asyncsdk.venues.echobit.client import Echobit
from asyncsdk.venues.echobit.frames import (
    BalancePush,
    FillPush,
    FinishedOrderPush,
    OrderPush,
    PlanOrderPush,
    UntypedPush,
)
from asyncsdk.venues.echobit.signer import EchobitSigner

__all__ = [
    "BalancePush",
    "Echobit",
    "EchobitSigner",
    "FillPush",
    "FinishedOrderPush",
    "OrderPush",
    "PlanOrderPush",
    "UntypedPush",
]
