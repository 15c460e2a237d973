"""The docs' code runs, their links lead somewhere, and they name all that is public."""

import importlib
import inspect
import os
import re
import subprocess
import sys
from enum import Enum
from pathlib import Path

import msgspec
import pytest

import asyncsdk
from asyncsdk.venues import NAMES
from tests.fleet.server import Server

ROOT = Path(__file__).parents[1]
PAGES = {
    page.relative_to(ROOT).as_posix(): page.read_text(encoding="utf-8")
    for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
}
BLOCKS = {
    f"{page}-{number}": code
    for page, text in PAGES.items()
    for number, code in enumerate(re.findall(r"^```python\n(.*?)^```", text, re.M | re.S), 1)
}
PUBLIC = ["asyncsdk", "asyncsdk.extend", "asyncsdk.fleet", "asyncsdk.sim"]
PUBLIC += [f"asyncsdk.venues.{name}" for name in NAMES]

# Runs a block as `python -m asyncio` would, with `await` allowed at the top level.
RUNNER = """
import ast, asyncio
code = compile(open("block.py").read(), "block.py", "exec", ast.PyCF_ALLOW_TOP_LEVEL_AWAIT)
if coroutine := eval(code, {"__name__": "__main__"}):
    asyncio.run(coroutine)
"""


@pytest.fixture(scope="module")
def redis_url():
    with Server() as server:
        yield server.url


@pytest.mark.parametrize("name", BLOCKS)
def test_code_block_runs(name, tmp_path, request):
    redis_url = request.getfixturevalue("redis_url") if "REDIS_URL" in BLOCKS[name] else ""
    (tmp_path / "block.py").write_text(BLOCKS[name], encoding="utf-8")
    how = ["-m", "pytest", "block.py"] if "def test_" in BLOCKS[name] else ["-c", RUNNER]
    done = subprocess.run(
        [sys.executable, "-X", "utf8", *how],
        cwd=tmp_path,
        env=os.environ | {"REDIS_URL": redis_url},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stdout + done.stderr
    assert "Traceback" not in done.stderr


@pytest.mark.parametrize("page", PAGES)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", PAGES[page]):
        target = (ROOT / page).parent / path if path else ROOT / page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def reference_rows(module):
    """The rows of the module's tables of names, as (names, the rest of the row)."""
    section = PAGES["docs/reference.md"].split(f"\n## {module}\n")[1].split("\n## ")[0]
    tables = re.findall(r"^\| Name \|.*\n.*\n((?:\|.*\n?)+)", section, re.M)
    cells = [row.split("|")[1:3] for table in tables for row in table.splitlines()]
    return [(re.findall(r"`(\w+)`", names), rest) for names, rest in cells]


@pytest.mark.parametrize("module", PUBLIC)
def test_the_reference_lists_exactly_what_is_exported(module):
    listed = [name for names, _ in reference_rows(module) for name in names]
    exported = importlib.import_module(module)
    assert sorted(listed) == sorted(exported.__all__)
    assert all(hasattr(exported, name) for name in listed)


def test_the_reference_gives_each_call_with_its_parameters():
    for name, call in inspect.getmembers(asyncsdk.Client, callable):
        if not name.startswith("_") and name != "request":
            [shown] = re.findall(
                rf"^\| `(?:await )?{name}\((.*?)\)` \|",
                PAGES["docs/reference.md"],
                re.M,
            )
            parameters = [each for each in inspect.signature(call).parameters if each != "self"]
            assert re.findall(r"(?:^|, )\**([a-z_]+)", shown) == parameters


def own_fields(kind):
    return [name for name in kind.__struct_fields__ if not hasattr(kind.__base__, name)]


def test_the_docs_give_each_field_and_member():
    elsewhere = PAGES["docs/client.md"] + PAGES["docs/health.md"] + PAGES["docs/futures.md"]
    for names, rest in reference_rows("asyncsdk"):
        for kind in (getattr(asyncsdk, name) for name in names):
            if isinstance(kind, type) and issubclass(kind, Enum | msgspec.Struct):
                parts = kind.__members__ if issubclass(kind, Enum) else own_fields(kind)
                text = rest if "`" in rest else elsewhere
                assert [part for part in parts if f"`{part}`" not in text] == []
    assert [
        key for key in asyncsdk.ClientOptions.__annotations__ if f"`{key}`" not in elsewhere
    ] == []
