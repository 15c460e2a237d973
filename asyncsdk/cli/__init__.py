"""The `asyncsdk` command.

Each command is a module with `add_arguments(parser)` and a coroutine `run` that returns the exit
status. To fail with a short message, it raises an `asyncsdk.Error`.
"""

import os
from collections.abc import Sequence

from asyncsdk.cli import signals

__all__ = ["main"]


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command, and return its exit status."""
    try:
        # An exception raised inside an import can be printed, swallowed or turned into another.
        with signals.handled_by(lambda *_: os._exit(signals.INTERRUPTED)):
            from asyncsdk.cli import app
        return app.main(argv)
    except KeyboardInterrupt:
        return signals.INTERRUPTED
