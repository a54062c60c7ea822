"""What the package raises and warns, and the wording that its messages share."""

import difflib
import warnings
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path


class InputError(ValueError):
    """The data or the arguments cannot give a sound result. The message says what to do."""


class DataWarning(UserWarning):
    """The result stands, but rests on something in the data that its user should know."""


@contextmanager
def without_notes() -> Iterator[None]:
    """Silence each `DataWarning`, where its cause is expected or is being measured."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DataWarning)
        yield


def warn(message: str) -> None:
    """Issue a `DataWarning` that points at the caller's line, outside the package."""
    import inspect

    package = str(Path(__file__).parent)
    frame, depth = inspect.currentframe(), 1
    while frame is not None and frame.f_code.co_filename.startswith(package):
        frame, depth = frame.f_back, depth + 1
    warnings.warn(message, DataWarning, stacklevel=depth)


def listed(names: Iterable[object], most: int = 8) -> str:
    """Quote the first few names, and count the rest."""
    quoted = [repr(str(name)) for name in names]
    rest = f" and {len(quoted) - most:,} more" if len(quoted) > most else ""
    return ", ".join(quoted[:most]) + rest


def suggestion(mistyped: str, choices: Iterable[str]) -> str:
    """Return " Did you mean 'x'?", or nothing where no choice is close."""
    folded = {choice.casefold(): choice for choice in choices}
    close = difflib.get_close_matches(mistyped.casefold(), folded, n=1)
    return f" Did you mean {folded[close[0]]!r}?" if close else ""


def require_choice(kind: str, name: object, choices: Collection[str]) -> None:
    """Refuse a name that is not among the choices of its kind, such as the methods."""
    if name not in choices:
        hint = suggestion(str(name), choices)
        raise InputError(f"There is no {kind} {name!r}.{hint} Choose among {listed(choices, 9)}.")


def counted(count: float, noun: str) -> str:
    """Write "1 row" or "1,200 rows"."""
    return f"{count:,.10g} {noun}{'' if count == 1 else 's'}"
