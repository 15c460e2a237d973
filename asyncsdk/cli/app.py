"""Reads the arguments, runs one command, and turns every ending into an exit status."""

import argparse
import asyncio
import logging
import os
import sys
from collections.abc import Sequence
from types import ModuleType
from typing import NamedTuple, NoReturn

from asyncsdk import __version__
from asyncsdk.cli import cancel, check, demo, relay, replay, signals, sim, venue, watch
from asyncsdk.cli.text import print_error, printable
from asyncsdk.errors import Error
from asyncsdk.redaction import Redactor


class _Command(NamedTuple):
    module: ModuleType
    summary: str
    needs_client: bool = False  # it takes the venue options, and its `run` takes the client
    is_endless: bool = False  # so Ctrl-C is how it succeeds
    logs: bool = False  # the SDK's log is shown even without -v


_COMMANDS = {
    "demo": _Command(demo, "trade through an outage on the simulator; needs no key"),
    "check": _Command(check, "test a key and each read that the SDK relies on", needs_client=True),
    "watch": _Command(watch, "follow an account live", needs_client=True, is_endless=True),
    "cancel": _Command(cancel, "cancel an account's open orders", needs_client=True),
    "replay": _Command(replay, "print the events of a recording"),
    "relay": _Command(
        relay, "publish an account's events to Redis", needs_client=True, is_endless=True, logs=True
    ),
    "sim": _Command(sim, "run a simulated venue on a loopback port", is_endless=True, logs=True),
}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: {printable(message)}\nTry '{self.prog} --help'.\n")


def main(argv: Sequence[str] | None = None) -> int:
    args = parse(argv)
    logging.basicConfig(format="%(name)s: %(message)s", level=logging.ERROR)
    if args.verbose or _COMMANDS[args.command].logs:
        logging.getLogger("asyncsdk").setLevel(logging.INFO)
    try:
        return asyncio.run(_run_until_terminated(args))
    except (KeyboardInterrupt, asyncio.CancelledError):
        return 0 if _COMMANDS[args.command].is_endless else signals.INTERRUPTED
    except BrokenPipeError:
        # The reader left, as `head` does. Python's last flush would report it once more.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1


def parse(argv: Sequence[str] | None) -> argparse.Namespace:
    parser = _Parser(prog="asyncsdk", description="Tools around the asyncsdk trading library.")
    parser.add_argument("--version", action="version", version=f"asyncsdk {__version__}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND")
    for name, command in _COMMANDS.items():
        options = commands.add_parser(name, help=command.summary, description=command.summary)
        if command.needs_client:
            venue.add_arguments(options)
        command.module.add_arguments(options)
        options.add_argument("-v", "--verbose", action="store_true", help="show the SDK's log")

    args, strays = parser.parse_known_args(argv)
    if "symbols" in args and not any(word.startswith("-") for word in strays):
        args.symbols = [*(args.symbols or ()), *strays]  # argparse misses those after an option
    elif strays:  # argparse would repeat them in full, and one may be a secret
        names = [word.partition("=")[0] for word in strays if word.startswith("--")]
        parser.error(f"unknown option {names[0]}" if names else "unexpected arguments")
    if args.command is None:
        parser.print_help()
        parser.exit()
    return args


async def run(args: argparse.Namespace) -> int:
    command = _COMMANDS[args.command]
    redactor = Redactor()
    try:
        if not command.needs_client:
            return int(await command.module.run(args))
        async with venue.make_client(args) as client:
            redactor = venue.redactor_of(client)  # a stray argument may be the secret
            return int(await command.module.run(client, args))
    except BrokenPipeError:
        raise
    except (Error, OSError) as error:
        print_error(args.command, error, redactor)
        return 1


async def _run_until_terminated(args: argparse.Namespace) -> int:
    task = asyncio.create_task(run(args))
    loop = asyncio.get_running_loop()
    with signals.handled_by(lambda *_: loop.call_soon_threadsafe(task.cancel), ctrl_c=False):
        return await task  # asyncio.run does the same for Ctrl-C
