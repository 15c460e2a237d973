"""`asyncsdk replay`: prints a recording's events as `watch` did."""

import argparse
import sys

from asyncsdk.cli import output
from asyncsdk.recording import replay


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help="written by `watch --record`")
    parser.add_argument(
        "--speed", type=float, metavar="N", help="1 is the recorded pace (default: no waiting)"
    )
    output.add_arguments(parser)


async def run(args: argparse.Namespace) -> int:
    async with replay(args.file, speed=args.speed) as events:
        await output.print_events(events, as_json=args.json)
    if events.truncated:
        print("asyncsdk replay: the last line is cut off; the rest was replayed", file=sys.stderr)
    return 0
