"""Rate the rows of a file with a saved tariff, and print them as CSV with a `rate` column."""

import argparse
import codecs
import sys
from collections.abc import Iterable, Iterator

from tariffbook.cli import _options, _output


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the arguments of `tariffbook rate`."""
    parser.add_argument("tariff", metavar="TARIFF", help="a tariff saved by fit or study")
    _options.add_file(parser)
    parser.add_argument(
        "--unseen",
        choices=("error", "base"),
        default="error",
        help="refuse a level that the tariff does not know (default), or rate it as the base level",
    )
    parser.add_argument(
        "--out",
        metavar="FILE",
        help="write the rows here, as CSV or, for a name in .xlsx, a workbook",
    )


def _print(pieces: Iterable[bytes]) -> None:
    if sys.stdout.isatty():
        texts = codecs.iterdecode(pieces, "utf-8-sig")  # a terminal has no use for the mark
        sys.stdout.writelines(_output.visible(text, keep_lines=True) for text in texts)
    elif hasattr(sys.stdout, "buffer"):  # a file gets UTF-8, whatever the console speaks
        sys.stdout.buffer.writelines(pieces)
    else:
        sys.stdout.writelines(piece.decode() for piece in pieces)


def run(arguments: argparse.Namespace) -> int:
    """Rate every row, and only then write the first."""
    from tariffbook.files.form import FileForm
    from tariffbook.files.output import check_output, held_back, write_file
    from tariffbook.files.rated import Rated, csv_bytes, rate_file, workbook_bytes
    from tariffbook.files.saved import load_tariff

    inputs = [arguments.tariff, arguments.file]
    if arguments.out is not None:
        check_output(arguments.out, inputs=inputs)
    tariff = load_tariff(arguments.tariff)

    def write(pieces: Iterator[Rated]) -> None:
        if arguments.out is None:
            _print(held_back(csv_bytes(pieces)))
        elif arguments.out.lower().endswith(".xlsx"):
            write_file(arguments.out, workbook_bytes(pieces), inputs=inputs)
        else:
            write_file(arguments.out, csv_bytes(pieces), inputs=inputs)

    rate_file(tariff, arguments.file, FileForm(**_options.form(arguments)), arguments.unseen, write)
    return 0
