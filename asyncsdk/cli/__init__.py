"""The `asyncsdk` command.

Each command is a module with `add_arguments(parser)` and a coroutine `run` that returns the exit
status. To fail with a short message, it raises an `asyncsdk.Error`.
"""

from asyncsdk.cli.app import main

__all__ = ["main"]
