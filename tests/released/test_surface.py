"""A program written against the last release keeps working, and each call explains itself."""

import ast
import inspect
from pathlib import Path

import pytest

from tests.released.surface import calls, surface

LINES = Path(__file__).with_name("surface.txt").read_text(encoding="utf-8").splitlines()
RELEASED = {name: text for name, _, text in (line.partition(" ") for line in LINES)}


def parse(text):
    """The names that take a position, and each default by name; None where there is none."""
    given = ast.parse(f"def call{text.removeprefix('async ')}: ...").body[0].args
    positional = [each.arg for each in given.posonlyargs + given.args]
    defaults = [None] * (len(positional) - len(given.defaults)) + given.defaults + given.kw_defaults
    names = positional + [each.arg for each in given.kwonlyargs]
    texts = [default and ast.unparse(default) for default in defaults]
    return given, positional, dict(zip(names, texts, strict=True))


def narrowings(old, new):
    """Why a call that fitted the old signature may not fit the new."""
    if not new or old.startswith("async") != new.startswith("async"):
        return ["it is called in another way"]
    was, old_positional, old_defaults = parse(old)
    now, new_positional, new_defaults = parse(new)
    found = []
    if new_positional[: len(old_positional)] != old_positional:
        found.append("its parameters have moved")
    if (was.kwarg and not now.kwarg) or (was.vararg and not now.vararg):
        found.append("it no longer takes any arguments")
    if len(now.posonlyargs) > len(was.posonlyargs):
        found.append("a parameter can no longer be named")
    for name in old_defaults | new_defaults:
        if name not in new_defaults:
            found.append(f"{name} is gone")
        elif name not in old_defaults and new_defaults[name] is None:
            found.append(f"{name} is new and required")
        elif old_defaults.get(name) not in (None, new_defaults[name]):
            found.append(f"{name} has another default")
    return found


def breaks(released, today):
    found = {name: ["it is gone"] for name in released.keys() - today.keys() if "!" not in name}
    for name, text in today.items():
        if "!" in name and name not in released and name.partition("!")[0] in released:
            found[name] = ["a new hook needs a default"]
        elif released.get(name) and (why := narrowings(released[name], text)):
            found[name] = why
    return found


def test_nothing_that_was_released_is_removed_or_narrowed():
    assert breaks(RELEASED, surface()) == {}


@pytest.mark.parametrize(
    "today",
    [
        {"A": ""},
        {"A": "", "A.f": "(a, b=1, *, c=2)"},
        {"A": "", "A.f": "async (b, a=1, *, c=2)"},
        {"A": "", "A.f": "async (a, b, *, c=2)"},
        {"A": "", "A.f": "async (a, b=1, *, c=3)"},
        {"A": "", "A.f": "async (a, *, b=1, c=2)"},
        {"A": "", "A.f": "async (a, /, b=1, *, c=2)"},
        {"A": "", "A.f": "async (a, b=1)"},
        {"A": "", "A.f": "async (a, b=1, *, c=2, d)"},
        {"A": "", "A.f": "async (a, b=1, *, c=2)", "A!g": ""},
    ],
)
def test_each_kind_of_break_is_noticed(today):
    released = {"A": "", "A.f": "async (a, b=1, *, c=2)"}
    assert breaks(released, today)
    assert not breaks(released, {"A": "", "A.f": "async (a=0, b=1, c=2, *, d=3)", "B!g": ""})


def test_each_public_call_has_a_docstring():
    assert [name for name, call in calls() if not inspect.getdoc(call)] == []
