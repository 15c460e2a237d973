"""Where Bitrue's behaviour is disputed or slow, and so can be chosen."""

from dataclasses import dataclass
from typing import Literal

from ..fapi import FapiQuirks


@dataclass(frozen=True)
class BitrueQuirks(FapiQuirks):
    refuse_client_id_lookup: bool = True
    sizes_in_coins: bool = False
    documented_frames: bool = False
    key_lifetime: float = 3600
    ping_interval: float = 15
    pong_deadline: float = 600
    connection_lifetime: float = 86_400
    candle_index_unit: Literal["ms", "s"] = "ms"

    def __post_init__(self) -> None:
        if self.candle_index_unit not in ("ms", "s"):
            raise ValueError(f"candle_index_unit is ms or s, not {self.candle_index_unit!r}")
