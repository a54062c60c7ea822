"""List, download, verify and export the public portfolios that the book uses.

Nothing is downloaded without --download. The folder named by the environment variable
TARIFFBOOK_DATA is looked in first, and then the cache of earlier downloads.
"""

import argparse
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any

from tariffbook.cli._output import print_json, table, visible
from tariffbook.errors import InputError

if TYPE_CHECKING:
    from tariffbook.datasets.dataset import Dataset


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    parser.add_argument(
        "names", nargs="*", metavar="NAME", help="such as belgium or wasa (default: all)"
    )
    parser.add_argument(
        "--download", action="store_true", help="download each that has no sound copy here"
    )
    parser.add_argument(
        "--verify",
        action="store_true",
        help="check each copy; the exit status is 1 if one is damaged, or named and absent",
    )
    parser.add_argument("--out", type=Path, metavar="FILE", help="write one table as a CSV file")
    parser.add_argument("--json", action="store_true", help="print one object for each table")


def _entry(dataset: "Dataset", verify: bool) -> dict[str, Any]:
    from tariffbook.datasets import store

    place, faults = store.place(dataset.name), list[str]()
    state = "present" if place else "absent"
    if place and verify:
        found, faults = store.sound_copy(dataset)
        place, state = (found[0], "verified") if found else ("", "damaged")
    described = {f: getattr(dataset, f) for f in ("name", "title", "rows", "credit", "licence")}
    return described | {
        "columns": dataset.columns.split(),
        "state": state,
        "place": place,
        "faults": faults,
    }


def _in_full(entry: dict[str, Any]) -> str:
    state = entry["state"] + (f", in {visible(entry['place'])}" if entry["place"] else "")
    if entry["state"] == "absent":
        state += f"; to get it: tariffbook data {entry['name']} --download"
    return (
        f"{entry['name']}: {entry['title']}, {entry['rows']:,} rows\n"
        f"  Columns: {', '.join(entry['columns'])}\n"
        f"  Credit:  {entry['credit']}\n"
        f"  Licence: {entry['licence']}\n"
        f"  State:   {state}"
    )


def _in_brief(entries: list[dict[str, Any]]) -> str:
    from tariffbook.datasets.store import cache_folder

    header = ["name", "rows", "state", "title"]
    lines = [table(header, [[entry[field] for field in header] for entry in entries]), ""]
    lines.append("Each table is under the GNU GPL. For its credit: tariffbook data NAME")
    if any(entry["state"] == "absent" for entry in entries):
        lines.append("To get those that are absent: tariffbook data --download")
    if cache := cache_folder():
        lines.append(f"Downloads are kept in {visible(cache)}")
    return "\n".join(lines)


def _download(datasets: "list[Dataset]") -> list[str]:
    """Get every table that can be had, and return the message of each failure."""
    from tariffbook.datasets import MissingDataError, load

    failures = []
    for dataset in datasets:
        print(f"getting {dataset.name}", file=sys.stderr)
        try:
            load(dataset.name, download=True)
        except MissingDataError as error:
            failures.append(str(error))
    return failures


def _export(dataset: "Dataset", path: Path) -> None:
    from tariffbook.datasets import load, store
    from tariffbook.files.output import write_file

    text = load(dataset.name).to_csv(index=False, lineterminator="\n")
    write_file(path, text, inputs=[copy.place for copy in store.copies(dataset)])


def run(arguments: argparse.Namespace) -> int:
    """Do what was asked, and then describe the tables."""
    from tariffbook.datasets.dataset import DATASETS, named

    datasets = [named(name) for name in arguments.names] or list(DATASETS.values())
    if arguments.out and len(arguments.names) != 1:
        raise InputError("--out writes one table. Name it: tariffbook data wasa --out wasa.csv")
    if arguments.out and arguments.out.suffix.lower() != ".csv":
        raise InputError(f"--out writes CSV. End the name {arguments.out.name!r} with .csv.")
    failures = _download(datasets) if arguments.download else []
    if arguments.out and not failures:
        _export(datasets[0], arguments.out)

    entries = [_entry(dataset, arguments.verify or arguments.download) for dataset in datasets]
    if arguments.json:
        print_json(entries)
    elif arguments.names or arguments.download:
        print("\n\n".join(map(_in_full, entries)))
    else:
        print(_in_brief(entries))
    if failures:
        raise InputError("\n\n".join(failures))
    if not arguments.verify:
        return 0
    faults = [fault for entry in entries for fault in entry["faults"]]
    for fault in faults:
        print(f"damaged: {visible(fault)}", file=sys.stderr)
    absent = arguments.names and any(entry["state"] == "absent" for entry in entries)
    return 1 if faults or absent else 0
