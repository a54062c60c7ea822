"""Execute every chapter and write the book as a site that works offline, or as a PDF."""

import argparse
import sys
from pathlib import Path


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's flags."""
    parser.add_argument("--out", type=Path, required=True, metavar="DIR", help="where to write")
    form = parser.add_mutually_exclusive_group()
    form.add_argument(
        "--pdf", action="store_true", help="write DIR/tariffbook.pdf instead (needs XeLaTeX)"
    )
    form.add_argument(
        "--pyodide",
        type=Path,
        metavar="ARCHIVE",
        help="put Pyodide in the site from its release archive, so that the notebooks run in a "
        "browser with no network (default: the browser fetches it when a notebook is opened)",
    )


def _report(line: str) -> None:
    sys.stderr.write(f"{line}\n")


def run(arguments: argparse.Namespace) -> int:
    """Build the book."""
    from tariffbook.publishing.sources import book_root, require_book_extra

    require_book_extra()

    from tariffbook.publishing.pdf import build_pdf
    from tariffbook.publishing.site import build_site

    if arguments.pdf:
        print(f"The book is at {build_pdf(book_root(), arguments.out, progress=_report)}")
    else:
        first = build_site(book_root(), arguments.out, pyodide=arguments.pyodide, progress=_report)
        print(f"The book is at {first}")
        print(f'To run its notebooks in a browser: python "{first.with_name("serve.py")}"')
    return 0
