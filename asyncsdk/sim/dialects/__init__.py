"""One dialect for each venue, all over the same engine."""

from typing import Any

from .base import Dialect
from .bitrue import Bitrue
from .chainup import ChainUp
from .echobit import Echobit
from .ubitex import UbitEx

DIALECTS: dict[str, type[Dialect[Any]]] = {
    dialect.title.lower(): dialect for dialect in (Bitrue, ChainUp, Echobit, UbitEx)
}
VENUES = tuple(DIALECTS)
