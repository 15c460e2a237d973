"""Keeps credentials out of any text that came from a venue or a library."""

import re
from collections import deque
from urllib.parse import quote

_MASK = "***"
_LABELLED = re.compile(
    r"""((?:signature|listen_?key|api[-_]?key|appkey|x-ch-sign|secret)["']?\s*[=:]\s*["']?)"""
    r"""[\w%+/=-]{8,}""",
    re.IGNORECASE,
)
_DIGEST = re.compile(r"[0-9a-f]{32,}", re.IGNORECASE)
_MARGIN = 4096  # longer than any credential
_SHORTEST = 4  # masking a shorter test key would shred every message


class Hidden:
    """Holds a credential where a debugger's list of attributes does not show it."""

    def __init__(self, text: str) -> None:
        self.text = text


class Redactor:
    def __init__(self, *credentials: str | None) -> None:
        self._lasting = [text for text in credentials if text and len(text) >= _SHORTEST]
        self._passing: deque[str] = deque(maxlen=16)

    def add(self, credential: str) -> None:
        """Also hide a short-lived credential, such as a listen key."""
        if len(credential) >= _SHORTEST and credential not in self._passing:
            self._passing.append(credential)

    def frame(self, raw: bytes, length: int | None = None) -> bytes:
        """A frame, or its start, less its credentials and otherwise unchanged."""
        if length is None or len(raw) <= length:
            return self.hide(raw.decode("latin-1")).encode("latin-1")
        # The cut may fall inside a credential, and what is left of one would not be recognised.
        return self.frame(raw[: length + _MARGIN])[:-_MARGIN]

    def excerpt(self, text: object, length: int = 300) -> str:
        """One printable line for a message. Anything shaped like a signature goes too."""
        whole = (
            text[: length + _MARGIN].decode(errors="replace")
            if isinstance(text, bytes)
            else str(text)
        )
        hidden = _DIGEST.sub(_MASK, self.hide(whole[: length + _MARGIN]))
        line = " ".join("".join(c if c.isprintable() else " " for c in hidden).split())
        return line if len(line) <= length else line[:length] + "..."

    def hide(self, text: str) -> str:
        for credential in (*self._lasting, *self._passing):
            text = text.replace(credential, _MASK).replace(quote(credential, safe=""), _MASK)
        return _LABELLED.sub(rf"\1{_MASK}", text)
