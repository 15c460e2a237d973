"""One dialect for each venue, all over the same engine."""

from typing import Any

from .base import Dialect
from .bitrue import Bitrue

DIALECTS: dict[str, type[Dialect[Any]]] = {dialect.title.lower(): dialect for dialect in (Bitrue,)}
VENUES = tuple(DIALECTS)
