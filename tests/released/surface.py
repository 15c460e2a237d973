"""The public names and their signatures, as plain data.

At a release, `python -m tests.released.surface > tests/released/surface.txt` records them.
"""

import contextlib
import dataclasses
import importlib
import inspect
import io
import re
import sys
from enum import Enum
from functools import cached_property
from unittest import mock

import msgspec

import asyncsdk
from asyncsdk import cli, pytest_plugin
from asyncsdk.venues import NAMES, client_class

MODULES = ["asyncsdk", "asyncsdk.extend", "asyncsdk.fleet", "asyncsdk.sim"]
MODULES += [f"asyncsdk.venues.{name}" for name in NAMES]
# Users are given these, and do not make them.
HANDED_OUT = re.compile(r"Stream$|Replay$|\.api$|\.wire\.|\.sim\.(?!Simulator)")
# The simulator's books are for reading; their methods are its own.
RECORDS = re.compile(r"\.sim\.(?!Simulator|Faults)")


def is_ours(thing):
    return getattr(thing, "__module__", "").startswith("asyncsdk")


def roots():
    """Each exported object by its name, with the venues' own endpoints and their replies."""
    for module in map(importlib.import_module, MODULES):
        for name in module.__all__:
            yield f"{module.__name__}.{name}", getattr(module, name)
    for venue in NAMES:
        client = client_class(venue)(base_url="http://127.0.0.1")
        yield f"{venue}.api", type(client.api)
        wire = importlib.import_module(f"asyncsdk.venues.{venue}.wire")
        for name, kind in inspect.getmembers(wire, inspect.isclass):
            is_reply = issubclass(kind, msgspec.Struct) and f".{venue}." in kind.__module__
            if is_reply and not name.startswith(("_", "Raw")):
                yield f"{venue}.wire.{name}", kind


def members(path, kind):
    """The public attributes that this package gave a class."""
    bases = [base for base in reversed(kind.__mro__) if is_ours(base)]
    found = {name: None for base in bases for name in inspect.get_annotations(base)}
    found |= {name: member for base in bases for name, member in vars(base).items()}
    if RECORDS.search(path):
        found = {name: member for name, member in found.items() if not inspect.isfunction(member)}
    # A stream's `on_` methods are for its connection.
    return {name: member for name, member in found.items() if not name.startswith(("_", "on_"))}


def calls():
    """Each public function, method and property."""
    for path, thing in roots():
        if inspect.isfunction(thing):
            yield path, thing
        elif inspect.isclass(thing):
            for name, member in members(path, thing).items():
                if inspect.isroutine(member) or isinstance(member, property | cached_property):
                    yield f"{path}.{name}", getattr(thing, name)


def signature(call):
    """As Python source, with no annotations and no `self`. A default is given as its text."""

    def bare(parameter):
        default = parameter.default
        if default is not parameter.empty and not isinstance(default, int | float | str | None):
            default = re.sub(r" at 0x\w+", "", repr(default))
        default = default.value if isinstance(default, Enum) else default
        return parameter.replace(annotation=parameter.empty, default=default)

    parameters = inspect.signature(call).parameters.values()
    text = str(inspect.Signature([bare(each) for each in parameters if each.name != "self"]))
    return f"async {text}" if inspect.iscoroutinefunction(call) else text


def describe(path, thing):
    if not inspect.isclass(thing) or not is_ours(thing):
        yield path, signature(thing) if inspect.isfunction(thing) else ""
        return
    is_value = issubclass(thing, msgspec.Struct) or dataclasses.is_dataclass(thing)
    is_made = (is_value or is_ours(thing.__init__)) and not issubclass(thing, Enum)
    yield path, signature(thing) if is_made and not HANDED_OUT.search(path) else ""
    for base in thing.__mro__[1:]:
        if base.__name__ in asyncsdk.__all__:
            yield f"{path}<{base.__name__}", ""
    if path.startswith("asyncsdk.extend"):
        yield from ((f"{path}!{name}", "") for name in getattr(thing, "__abstractmethods__", ()))
    for name, member in members(path, thing).items():
        is_call = inspect.isfunction(member) or isinstance(member, classmethod | staticmethod)
        yield f"{path}.{name}", signature(getattr(thing, name)) if is_call else ""


def commands():
    """Each command's flags, from its help."""

    def help_of(*words):
        with (
            mock.patch.object(sys, "argv", ["asyncsdk", *words, "--help"]),
            contextlib.redirect_stdout(io.StringIO()) as text,
            contextlib.suppress(SystemExit),
        ):
            cli.main()
        return text.getvalue()

    for command in re.findall(r"^ {4}([a-z]+)\b", help_of(), re.M):
        for flag in re.findall(r"(?m)^  (--[a-z-]+)", help_of(command)):
            yield f"command.{command}.{flag}", ""


def surface():
    """Signatures by name. `A<B` says that A is a B, and `A!b` that a subclass must write b."""
    fixtures = [name for name in vars(pytest_plugin) if name.startswith("asyncsdk_")]
    names = dict(each for root in roots() for each in describe(*root))
    return names | dict(commands()) | {f"fixture.{name}": "" for name in fixtures}


if __name__ == "__main__":
    for name, text in sorted(surface().items()):
        print(f"{name} {text}".rstrip())
