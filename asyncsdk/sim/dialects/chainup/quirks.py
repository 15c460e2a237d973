"""Where ChainUp's operators differ, and the timers of its sockets."""

from dataclasses import dataclass

from ..fapi import FapiQuirks


@dataclass(frozen=True)
class ChainUpQuirks(FapiQuirks):
    wrapped: bool = False
    prefix: str = ""
    user_socket: bool = True
    v1_only: bool = False
    cancel_delay: float = 0.02
    refuse_client_id_lookup: bool = False
    net_ignores_close: bool = False
    ping_interval: float = 10
    pong_deadline: float = 60
    ping_deadline: float = 40
