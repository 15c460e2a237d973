"""Asking before a command changes an account."""

import argparse
import asyncio
import signal
import sys

from asyncsdk.cli import signals


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("-y", "--yes", action="store_true", help="do not ask first")


def is_given(question: str) -> bool:
    """Only a yes is one; the end of the input is not. It blocks the event loop meanwhile."""
    try:
        with signals.handled_by(signal.default_int_handler):  # type: ignore[arg-type]
            print(f"{question} [y/N] ", end="", file=sys.stderr, flush=True)
            answer = input() if sys.stdin else ""
    except KeyboardInterrupt:
        print(file=sys.stderr)
        raise asyncio.CancelledError from None
    except (EOFError, UnicodeDecodeError):
        print("\nThere was no answer. In a script, pass --yes.", file=sys.stderr)
        return False
    return answer.strip().lower() in ("y", "yes")
