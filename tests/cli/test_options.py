import os

import pytest

from asyncsdk import InvalidRequest
from asyncsdk.cli import app
from asyncsdk.cli.env_file import read_env_file
from asyncsdk.cli.venue import make_client

PLAIN = "BITRUE_API_KEY=key\nBITRUE_SECRET=a$b${c}\n"


@pytest.mark.parametrize(
    "content",
    [
        PLAIN.encode(),
        PLAIN.encode("utf-8-sig"),
        PLAIN.replace("\n", "\r\n").encode("utf-16"),
        PLAIN.encode("utf-16-be"),
        PLAIN.replace("\n", "\r").encode(),
        "# café\n\n".encode("cp1252") + PLAIN.encode(),
        b"export BITRUE_API_KEY = \"key\"  # mine\n  bitrue_secret='a$b${c}' ",
        b'SET "BITRUE_API_KEY=key"\r\nset "BITRUE_SECRET=a$b${c}"\r\n',
        b'set BITRUE_API_KEY=key\r\n$env:BITRUE_SECRET = "a$b${c}"\r\n',
    ],
)
def test_an_env_file_is_read_however_it_was_saved(content, tmp_path):
    (tmp_path / "env").write_bytes(content)
    assert read_env_file(tmp_path / "env") == {"BITRUE_API_KEY": "key", "BITRUE_SECRET": "a$b${c}"}


@pytest.mark.parametrize("line", ["hunter2", "BITRUE_SECRET: hunter2", 'BITRUE_SECRET="hunter2'])
def test_a_broken_line_is_named_and_not_quoted(line, tmp_path):
    (tmp_path / "env").write_text(f"A=1\n\n{line}\n")
    with pytest.raises(InvalidRequest, match="line 3 of") as caught:
        read_env_file(tmp_path / "env")
    assert "hunter2" not in str(caught.value)


async def test_an_option_outranks_the_file_and_the_file_the_environment(tmp_path):
    os.environ["BITRUE_BASE_URL"] = "http://127.0.0.1:1"
    (tmp_path / "env").write_text(f"{PLAIN}BITRUE_BASE_URL=http://127.0.0.1:2")
    argv = ["check", "Bitrue", "--env-file", str(tmp_path / "env")]
    for more, port in ([], 2), (["--base-url", "http://127.0.0.1:3"], 3):
        async with make_client(app.parse(argv + more)) as client:
            assert f"127.0.0.1:{port}" in repr(client)


async def test_a_venues_own_option_reaches_its_client(venue, cli):
    sim = await venue("chainup")
    assert await cli("check", "chainup", "--option", "version=v2", "--listen", 0) == 0
    assert any(request.path.endswith("/v2/openOrders") for request in sim.requests)


@pytest.mark.parametrize(
    ("argv", "said"),
    [
        (["watch", "echobit", "--base-url", "http://127.0.0.1:1"], "set ECHOBIT_API_KEY and"),
        (["watch", "bitrue", "--env-file", "absent.env"], "cannot read absent.env"),
        (["watch", "bitrue", "--base-url", "nonsense"], "base_url must look like"),
        (["watch", "bitrue", "--base-url", ""], "--base-url is empty"),
        (["watch", "bitrue", "--option", "keep_listen_key=false"], "unknown --option"),
        (["watch", "bitrue", "--json", "BTC/USTD"], "did you mean BTC/USDT"),
        (["check", "bitrue", "--listen", "nan"], "--listen must be"),
        (["relay", "bitrue"], "REDIS_URL"),
        (["replay", "absent.jsonl"], "cannot read absent.jsonl"),
        (["replay", "absent.jsonl", "--speed", "0"], "speed must be"),
    ],
)
async def test_an_error_is_one_line(argv, said, venue, cli, capsys):
    await venue()
    assert await cli(*argv) == 1
    [line] = capsys.readouterr().err.splitlines()
    assert said in line


async def test_a_port_in_use_is_one_line(simulate, cli, capsys):
    sim = await simulate()
    assert await cli("sim", "bitrue", "--port", sim.url.rpartition(":")[2]) == 1
    assert len(capsys.readouterr().err.splitlines()) == 1


@pytest.mark.parametrize(
    "words", [["bitrue", "--secret", "hunter2"], ["bitrue", "--secret=hunter2"], ["binance"]]
)
def test_bad_arguments_get_two_lines_that_repeat_no_secret(words, capsys):
    with pytest.raises(SystemExit, match="2"):
        app.parse(["watch", *words])
    said = capsys.readouterr().err
    assert len(said.splitlines()) == 2
    assert "hunter2" not in said


def test_an_empty_address_in_the_environment_does_not_mean_the_real_venue():
    os.environ.update(BITRUE_API_KEY="key", BITRUE_SECRET="secret", BITRUE_BASE_URL="")
    with pytest.raises(InvalidRequest, match="BITRUE_BASE_URL is empty"):
        make_client(app.parse(["check", "bitrue"]))


@pytest.mark.parametrize("command", ["check", "watch"])
async def test_a_secret_typed_as_a_symbol_is_not_repeated(command, venue, cli, capsys):
    sim = await venue()
    assert await cli(command, "bitrue", sim.secret) == 1
    assert sim.secret not in "".join("".join(capsys.readouterr()).split())
