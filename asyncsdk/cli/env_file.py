"""Reads an env file, however an editor or a shell saved it."""

import io
import json
import re

from dotenv.parser import parse_stream

from asyncsdk.errors import InvalidRequest

_MAX_BYTES = 2**20
_WINDOWS_PREFIX = re.compile(r"^[ \t]*(?:set[ \t]+|\$env:)", re.IGNORECASE | re.MULTILINE)
_QUOTED_SET = re.compile(r'^[ \t]*set[ \t]+"(\w+)=(.*)"', re.IGNORECASE | re.MULTILINE)
_NAME = re.compile(r"[A-Za-z_][\w.-]*", re.ASCII)


def read_env_file(path: str) -> dict[str, str]:
    """Names are put in upper case. Values are literal, since a secret can hold a `$`."""
    try:
        with open(path, "rb") as file:
            raw = file.read(_MAX_BYTES + 1)
    except OSError as error:
        raise InvalidRequest(f"cannot read {path}: {error.strerror}") from None
    text = raw.decode(json.detect_encoding(raw), errors="replace")
    if len(raw) > _MAX_BYTES or "\0" in text:
        raise InvalidRequest(f"{path} is not an env file")

    values = {}
    text = _QUOTED_SET.sub(r"\1='\2'", text)  # cmd's set "NAME=value"
    lines = io.StringIO(_WINDOWS_PREFIX.sub("", text), newline=None)
    for name, value, original, is_broken in parse_stream(lines):
        if name is None and not is_broken:
            continue
        # A skipped line could be the simulator's address. It is not quoted: it could be a secret.
        if name is None or value is None or not _NAME.fullmatch(name):
            blank = original.string.removesuffix(original.string.lstrip())
            number = original.line + blank.count("\n")
            raise InvalidRequest(f"line {number} of {path} is not NAME=value")
        values[name.upper()] = value
    return values
