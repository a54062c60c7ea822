"""The command line. A command's module imports the numerical stack only when it runs."""

import argparse
import io
import os
import sys
import warnings
from collections.abc import Sequence
from importlib import import_module
from pathlib import Path

from tariffbook._core.system import is_closed_pipe
from tariffbook._version import __version__
from tariffbook.cli._options import rejoin
from tariffbook.cli._output import visible
from tariffbook.errors import DataWarning, InputError

# Each has a module here, with `add_arguments(parser)` and `run(arguments) -> int`.
_COMMANDS = {
    "fit": "fit a tariff to a portfolio",
    "rate": "rate the rows of a file with a saved tariff",
    "select": "choose the rating variables",
    "subdivide": "choose which levels to merge into classes",
    "study": "go from a policy file to a finished tariff, with a report",
    "replicate": "check the papers' printed numbers",
    "data": "list, download and verify the public portfolios",
    "book": "build the book",
    "course": "write the course pack",
    "score": "score a case-study tariff against the truth",
}
_NO_MEMORY = (
    *("out of memory", "allocate memory", "bad_alloc"),
    *("failed to map segment", "can't start new thread"),  # under a limit on address space
)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="tariffbook", description="Classic methods for insurance tariffs, and their book."
    )
    parser.add_argument("--version", action="version", version=f"tariffbook {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name, summary in _COMMANDS.items():
        module = import_module(f"{__name__}.{name}")
        # No abbreviations: a flag added later would break a script that used one.
        command = commands.add_parser(
            name, help=summary, description=module.__doc__, allow_abbrev=False
        )
        module.add_arguments(command)
        command.set_defaults(run=module.run)
    return parser


def _tell(kind: str, message: object) -> None:
    print(f"{kind}: {visible(str(message), keep_lines=True)}", file=sys.stderr)


def _show_warning(message: Warning | str, category: type[Warning], *_: object) -> None:
    _tell("note" if category is DataWarning else "warning", message)


def _run(arguments: argparse.Namespace) -> int:
    """Run the command, and once more if its file shows that a name has a comma in it."""
    rejoin(arguments)
    try:
        return int(arguments.run(arguments))
    except InputError as error:
        if not rejoin(arguments, getattr(error, "columns", ())):
            raise
        if not Path(arguments.file).is_file():  # a pipe cannot be read again
            raise InputError(f"{error} Put a name that has a comma in double quotes.") from None
    return _run(arguments)


def _is_out_of_memory(error: BaseException | None) -> bool:
    """Tell a lack of memory, which each library reports in its own way."""
    if error is None:
        return False
    is_foreign = not isinstance(error, InputError)
    said = is_foreign and any(words in str(error).lower() for words in _NO_MEMORY)
    return said or isinstance(error, MemoryError) or _is_out_of_memory(error.__cause__)


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command, and return its exit status."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # for a console without "ä"
    arguments = _parser().parse_args(argv)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("default", DataWarning)
            warnings.showwarning = _show_warning  # type: ignore[assignment]
            status = _run(arguments)
        sys.stdout.flush()
    except Exception as error:
        if is_closed_pipe(error):
            # The reader, such as `head`, has all it wants. Keep the last flush from complaining.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            return 141
        if _is_out_of_memory(error):
            _tell("error", "Out of memory. Use fewer rows or columns, or a machine with more.")
        elif isinstance(error, InputError | OSError):
            _tell("error", error)
        else:
            raise
        return 2
    except KeyboardInterrupt:
        return 130
    return status
