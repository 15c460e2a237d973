"""Each venue's futures routes and sockets, which its spot dialect serves beside its own."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from ...dialects.base import Dialect, Service
from ..contract import Names
from ..engine import FuturesEngine
from . import bitrue, chainup, echobit, fapi, ubitex


@dataclass(frozen=True)
class FuturesDialect:
    names: Callable[[str, str], Names]  # from the base and the quote
    services: tuple[Callable[[Dialect[Any], FuturesEngine], Service[Any]], ...]
    contract_sizes: Mapping[str, str] = field(default_factory=dict)  # where not the usual ones
    client_options: Mapping[str, object] = field(default_factory=dict)


DIALECTS = {
    "Bitrue": FuturesDialect(
        fapi.names,
        (bitrue.Public, bitrue.Trading, bitrue.UserStream, bitrue.SharedFeed),
        contract_sizes={"ETH/USDT:USDT": "0.001"},
    ),
    "ChainUp": FuturesDialect(
        fapi.names,
        (chainup.Public, chainup.Trading, chainup.UserStream),
        client_options={"broker": fapi.BROKER},
    ),
    "Echobit": FuturesDialect(echobit.names, (echobit.Public, echobit.Trading)),
    "UbitEx": FuturesDialect(ubitex.names, (ubitex.Public, ubitex.Trading)),
}
