"""UbitEx's futures: contracts throughout, hedge mode only, and no socket."""

from .public import Public, names
from .trading import Trading

__all__ = ["Public", "Trading", "names"]
