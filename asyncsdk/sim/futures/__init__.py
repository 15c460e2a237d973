"""Perpetual futures: a second engine beside spot's, and each venue's routes to it."""

from .books import FuturesAccount, FuturesOrder, Position
from .exchange import Futures

__all__ = ["Futures", "FuturesAccount", "FuturesOrder", "Position"]
