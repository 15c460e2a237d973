"""The options of every command that talks to a venue, and the client that they describe."""

import argparse
import inspect
import os
from typing import Any

from asyncsdk.cli.env_file import read_env_file
from asyncsdk.client import Client
from asyncsdk.client.futures import FuturesClient
from asyncsdk.client.probe import Probe
from asyncsdk.errors import InvalidRequest
from asyncsdk.redaction import Redactor
from asyncsdk.venues import NAMES, client_class, futures_class

AnyClient = Client | FuturesClient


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
    parser.add_argument(
        "--option",
        metavar="NAME=VALUE",
        action="append",
        default=[],
        help="a keyword of this venue's client, such as version=v2",
    )
    add_futures(parser)


def add_futures(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--futures", action="store_true", help="perpetual futures, not spot")


def add_symbols(parser: argparse.ArgumentParser, meaning: str) -> None:
    parser.add_argument("symbols", metavar="SYMBOL", nargs="*", default=[], help=meaning)


def make_client(args: argparse.Namespace) -> AnyClient:
    _load_env_file(args)
    names = (f"{args.venue.upper()}_{suffix}" for suffix in ("API_KEY", "SECRET"))
    if missing := [name for name in names if not os.environ.get(name, "").strip()]:
        place = args.env_file or "the environment, or in a file given with --env-file"
        raise InvalidRequest(f"set {' and '.join(missing)} in {place}")
    return _class(args).from_env(**_options(args))


def make_public_client(args: argparse.Namespace) -> AnyClient:
    """It is given no key, even if one is at hand."""
    _load_env_file(args)
    return _class(args)(**_options(args))


def address_of(client: AnyClient) -> str:
    return Probe(client).rest.budget.scope


def redactor_of(client: AnyClient) -> Redactor:
    return Probe(client).rest.redactor


def _load_env_file(args: argparse.Namespace) -> None:
    if args.env_file is None:
        return
    values = read_env_file(args.env_file)
    if not values and getattr(args, "yes", False):
        # A simulator that has not started leaves it so, and the environment's key may be real.
        raise InvalidRequest(f"{args.env_file} is empty, so nothing was done")
    os.environ.update(values)


def _class(args: argparse.Namespace) -> type[AnyClient]:
    return futures_class(args.venue) if args.futures else client_class(args.venue)


def _options(args: argparse.Namespace) -> dict[str, Any]:
    venue, prefix = _class(args), args.venue.upper()
    base_url = os.environ.get(f"{prefix}_BASE_URL") if args.base_url is None else args.base_url
    if base_url is not None and not base_url.strip():
        # An unset shell variable must not mean the real venue.
        place = f"{prefix}_BASE_URL" if args.base_url is None else "--base-url"
        raise InvalidRequest(f"{place} is empty; leave it out to reach the real venue")
    options = {"base_url": base_url, **_own_options(venue, args.option)}
    if "domain" in inspect.signature(venue).parameters:
        domain = options.get("domain") or os.environ.get(f"{prefix}_DOMAIN", "").strip()
        if not (domain or base_url):
            raise InvalidRequest(
                f"many exchanges run {venue.name}; name yours with --option domain=example.com, "
                f"or set {prefix}_DOMAIN"
            )
        options["domain"] = domain or None
    return options


def _own_options(venue: type[AnyClient], typed: list[str]) -> dict[str, Any]:
    """The keywords that only this venue has. Credentials are not among them."""
    parameters = inspect.signature(venue).parameters.values()
    defaults = {each.name: each.default for each in parameters if each.kind is each.KEYWORD_ONLY}
    options: dict[str, Any] = {}
    if defaults.pop("keep_listen_key", None) is not None:
        options["keep_listen_key"] = True  # a live bot may share the key
    for name, _, value in (text.partition("=") for text in typed):
        if name not in defaults:
            known = ", ".join(defaults) or "none"
            raise InvalidRequest(f"unknown --option; {venue.name} has {known}")
        is_flag = isinstance(defaults[name], bool)
        if is_flag and value.lower() not in ("true", "false"):
            raise InvalidRequest(f"the option {name} is true or false")
        options[name] = value.lower() == "true" if is_flag else value
    return options
