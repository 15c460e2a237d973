"""The options of every command that talks to a venue, and the client that they describe."""

import argparse
import inspect
import os
from typing import Any

from asyncsdk.cli.env_file import read_env_file
from asyncsdk.client import Client
from asyncsdk.errors import InvalidRequest
from asyncsdk.venues import NAMES, client_class


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "venue", metavar="VENUE", type=str.lower, choices=NAMES, help=", ".join(NAMES)
    )
    parser.add_argument(
        "--env-file", metavar="FILE", help="read VENUE_API_KEY and VENUE_SECRET from this file"
    )
    parser.add_argument(
        "--base-url", metavar="URL", help="a simulator or gateway (default: VENUE_BASE_URL)"
    )


def make_client(args: argparse.Namespace) -> Client:
    if args.env_file is not None:
        os.environ.update(read_env_file(args.env_file))
    prefix = args.venue.upper()
    names = (f"{prefix}_API_KEY", f"{prefix}_SECRET")
    if missing := [name for name in names if not os.environ.get(name, "").strip()]:
        place = args.env_file or "the environment, or in a file given with --env-file"
        raise InvalidRequest(f"set {' and '.join(missing)} in {place}")
    if args.base_url == "":  # an unset shell variable must not mean the real venue
        raise InvalidRequest("--base-url is empty")

    venue = client_class(args.venue)
    options: dict[str, Any] = {"base_url": args.base_url or os.environ.get(f"{prefix}_BASE_URL")}
    if "keep_listen_key" in inspect.signature(venue).parameters:
        options["keep_listen_key"] = True  # a live bot may share the key
    return venue.from_env(**options)
