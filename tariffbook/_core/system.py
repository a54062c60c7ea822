"""What differs between operating systems when a program is cut short."""

import errno
import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress

# From `kill`, from a terminal that closes, and from Ctrl-Break on Windows.
_STOPS = [getattr(signal, n) for n in ("SIGTERM", "SIGHUP", "SIGBREAK") if hasattr(signal, n)]


def on_windows() -> bool:
    """Tell at run time, so that a type checker reads the code of every system."""
    return sys.platform == "win32"


def is_closed_pipe(error: BaseException) -> bool:
    """Tell that the reader has gone. Windows says EINVAL, as it does of a file's bad name."""
    is_invalid = isinstance(error, OSError) and error.errno == errno.EINVAL and not error.filename
    return isinstance(error, BrokenPipeError) or (is_invalid and on_windows())


@contextmanager
def tidy_if_stopped() -> Iterator[None]:
    """Let the block clear up before a signal ends the program. A program's own handler stays."""
    received: list[int] = []
    taken: list[int] = []

    def unwind(number: int, _: object) -> None:
        received.append(number)
        if len(received) == 1:  # a second must not break off the clearing up
            raise SystemExit(128 + number)

    try:
        for number in _STOPS:
            with suppress(ValueError, OSError):  # only the main thread may handle a signal
                if signal.getsignal(number) == signal.SIG_DFL:
                    signal.signal(number, unwind)
                    taken.append(number)
        yield
    finally:
        for number in taken:
            signal.signal(number, signal.SIG_DFL)
        if received:
            signal.raise_signal(received[0])
