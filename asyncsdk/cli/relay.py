"""Publish an account's events to a Redis Stream."""

import argparse
import os

from asyncsdk.cli import venue
from asyncsdk.errors import InvalidRequest, Unsupported


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "symbols", nargs="*", metavar="SYMBOL", help="markets to cover, beside those seen to trade"
    )
    parser.add_argument(
        "--redis",
        metavar="URL",
        help="the server (default: $REDIS_URL, which keeps a password out of the process list)",
    )
    parser.add_argument("--name", help="the name that readers ask for (default: the venue's)")
    parser.add_argument(
        "--maxlen",
        type=int,
        default=argparse.SUPPRESS,
        metavar="N",
        help="how many entries the stream keeps (default: 100000)",
    )
    parser.add_argument(
        "--lease",
        type=float,
        default=argparse.SUPPRESS,
        metavar="SECONDS",
        help="how long a standby waits for a silent relay (default: 5)",
    )


async def run(client: venue.AnyClient, args: argparse.Namespace) -> int:
    try:
        from asyncsdk.fleet import Relay
    except ImportError as error:
        raise Unsupported(str(error)) from None

    url = args.redis or os.environ.get("REDIS_URL")
    if not url:
        raise InvalidRequest("pass --redis URL, or set REDIS_URL in the environment")
    options = {name: getattr(args, name) for name in ("maxlen", "lease") if name in args}
    await Relay(client, url, args.symbols, name=args.name, **options).run()
    return 0
