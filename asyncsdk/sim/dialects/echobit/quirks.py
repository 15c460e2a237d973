"""Echobit's caps and the timer of its sockets."""

from dataclasses import dataclass

from ..base import Quirks


@dataclass(frozen=True)
class EchobitQuirks(Quirks):
    max_connections: int = 5
    max_page_size: int = 100
    ping_deadline: float = 60
