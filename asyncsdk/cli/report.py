"""The lines that `asyncsdk check` prints. They hold no amount, id or credential."""

import re
from collections.abc import Awaitable, Callable

from rich.table import Column, Table
from rich.text import Text

from asyncsdk.cli.findings import Findings
from asyncsdk.cli.text import make_console, printable
from asyncsdk.errors import AuthError, Error, RateLimited, Unavailable, Unsupported
from asyncsdk.http.rest import Rest

_STYLES = {"ok": "green", "warn": "yellow", "skip": "dim", "FAIL": "bold red"}
# What in a venue's own words could be an amount, an id or an IP address.
_FIGURES = re.compile(r"[\w.:]*(?:\d\.\d|\d{7}|:[0-9a-f]{1,4}:)[\w.:]*")
_IDS = re.compile(r"\w*\d{7}\w*")
_BAD_VALUE = re.compile(r"got [^`].*?(?= - at `)")


class Doubt(str):
    """A step's result that works, but deserves a look."""


class Report:
    def __init__(self, rest: Rest) -> None:
        self.findings = Findings(rest.redactor)
        self.failures = 0
        self._rest = rest
        self._console = make_console()

    def heading(self, text: str) -> None:
        self._console.print(text, style="bold")

    async def step(
        self, name: str, step: Callable[[], Awaitable[str]], *, essential: bool = False
    ) -> bool:
        """Run a step and print its verdict. Only a failure gives False.

        One that is `Unsupported` is skipped, unless it is essential.
        """
        try:
            result = await step()
        except Error as error:
            if isinstance(error, Unsupported) and not essential:
                self._line("skip", name, str(error))
                return True
            self.failures += 1
            said = self._rest.redactor.hide(_publishable(error))
            self._line("FAIL", name, said, *self._likely_cause(error))
            return False
        self._line("warn" if isinstance(result, Doubt) else "ok", name, result)
        return True

    def conclude(self) -> None:
        if lines := self.findings.lines():
            self.heading("\nNot recognised (names only; safe to paste):")
            for line in lines:
                self._console.print(f"  {printable(line)}", soft_wrap=True)
        if self.failures:
            self._console.print(f"\nFailed checks: {self.failures}.", style=_STYLES["FAIL"])
        else:
            self._console.print("\nAll checks passed.", style="bold green")

    def _line(self, verdict: str, name: str, *lines: str) -> None:
        row = Table.grid(Column(width=6), Column(width=16), Column(overflow="fold"))
        details = Text("\n".join(map(printable, lines)))
        row.add_row(Text(verdict, _STYLES[verdict]), Text(name), details)
        self._console.print(row)

    def _likely_cause(self, error: Error) -> list[str]:
        words = (error.text or "").lower() if error.code else ""
        blames = {word for word in ("ip", "sign", "key") if re.search(rf"\b(api)?{word}", words)}
        if isinstance(error, RateLimited):
            cause = "another program on this IP address or key has used up the rate limit"
        elif isinstance(error, AuthError) and blames == {"ip"}:
            cause = "this machine's IP address is not allowed for the key"
        elif isinstance(error, AuthError) and "sign" in blames:
            cause = "a wrong secret, or one that belongs to another key"
        elif isinstance(error, AuthError):
            cause = "a wrong or revoked key, a wrong secret, or an IP address that is not allowed"
        elif error.code in self._rest.protocol.clock_codes:
            cause = "a skewed clock, or a link so slow that requests arrive late"
        elif error.status in (403, 451):
            cause = "this IP address or region is not allowed"
        elif error.status in (404, 405):
            cause = "a wrong address"
        elif isinstance(error, Unavailable) and error.status is None:
            cause = "a wrong address, no network, or a firewall"
        elif isinstance(error, Unavailable) and (error.status or 0) >= 500:
            cause = "an outage at the venue"
        else:
            return []
        return [f"Likely cause: {cause}."]


def _publishable(error: Error) -> str:
    """An error's message, less any account data that it quotes."""
    said = str(error)
    if error.text:  # the venue's words or, without a code, the start of its reply
        words = _FIGURES.sub("#", error.text) if error.code else "..."
        said = said.replace(repr(error.text), repr(words))
    return _IDS.sub("#", _BAD_VALUE.sub("got something else", said))
