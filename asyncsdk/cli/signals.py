"""The signals that ask a command to stop. This loads before anything slow does."""

import signal
from collections.abc import Callable, Iterator
from contextlib import contextmanager

INTERRUPTED = 130  # the exit status

_NAMES = ("SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT", "SIGBREAK")
_STOPS = [getattr(signal, name) for name in _NAMES if hasattr(signal, name)]


@contextmanager
def handled_by(handler: Callable[[int, object], object], *, ctrl_c: bool = True) -> Iterator[None]:
    """Signals that the process was started to ignore, as by `nohup`, stay ignored."""
    earlier = {
        number: signal.signal(number, handler)
        for number in _STOPS
        if signal.getsignal(number) is not signal.SIG_IGN and (ctrl_c or number != signal.SIGINT)
    }
    try:
        yield
    finally:
        for number, restored in earlier.items():
            signal.signal(number, restored)
