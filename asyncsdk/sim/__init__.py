"""A local exchange that speaks each venue's protocol and fails on request."""

from .books import Account, Fill, Order
from .dialects import VENUES
from .faults import Faults
from .futures import FuturesAccount, FuturesOrder, Position
from .server import LoggedRequest
from .simulator import Simulator

__all__ = [
    "VENUES",
    "Account",
    "Faults",
    "Fill",
    "FuturesAccount",
    "FuturesOrder",
    "LoggedRequest",
    "Order",
    "Position",
    "Simulator",
]
