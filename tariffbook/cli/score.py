"""Score tariffs handed in for the case study or the exam, and work out their marks."""

from __future__ import annotations

import argparse
import sys
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

from tariffbook.cli._output import print_json, visible
from tariffbook.cli.course import add_case_arguments, chosen_case
from tariffbook.errors import InputError

if TYPE_CHECKING:
    from tariffbook.course.case import Case
    from tariffbook.course.marking import Mark
    from tariffbook.course.submissions import Submission


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    parser.add_argument(
        "tariffs", metavar="TARIFF", nargs="+", help="a tariff.json, several, or a folder of them"
    )
    add_case_arguments(parser, "the seed that `tariffbook course` was given")
    parser.add_argument(
        "--out", type=Path, metavar="FILE", help="write the table of marks to this CSV file"
    )
    parser.add_argument("--json", action="store_true", help="print the scores as JSON")


def _announced(entry: Submission) -> Submission:
    name = entry.file or entry.student
    if entry.mark:
        lines = [f"note: {name}: {note}" for note in entry.mark.notes]
    else:
        lines = [f"{'error' if entry.file else 'note'}: {name} is not scored. {entry.reason}"]
    for line in lines:
        print(visible(line), file=sys.stderr)
    return entry


def _entry(entry: Submission, mark: Mark) -> dict[str, Any]:
    return {
        "file": entry.file,
        "student": entry.student or None,
        "target": mark.target,
        **asdict(mark.accuracy),
        "standard": mark.standard,
        "marks": mark.marks,
        "missed": mark.missed,
        "needless": mark.needless,
        "groups": mark.groups.to_dict("records"),
        "notes": mark.notes,
    }


def _document(case: Case, entries: list[Submission], *, is_shared: bool) -> dict[str, Any]:
    from tariffbook.course.marking import benchmarks
    from tariffbook.course.submissions import targets_of

    targets = targets_of(entry.mark for entry in entries if entry.mark and is_shared)
    return {
        "seed": case.seed,
        "tariffs": [_entry(entry, entry.mark) for entry in entries if entry.mark],
        "benchmarks": [
            {"name": name, "target": target, **asdict(accuracy)}
            for target in targets
            for name, accuracy in benchmarks(case, target).items()
        ],
        "refused": [{"file": e.file, "reason": e.reason} for e in entries if e.file and not e.mark],
        "absent": [entry.student for entry in entries if not entry.file],
    }


def run(arguments: argparse.Namespace) -> int:
    """Score every tariff that can be scored. One bad submission does not stop the others."""
    from tariffbook.course.submissions import (
        class_submissions,
        feedback,
        marks_csv,
        marks_text,
        read_register,
        scoresheet,
        submission,
        tariff_files,
    )
    from tariffbook.files.output import check_output, write_file

    case = chosen_case(arguments, "Give --seed, as you gave it to `tariffbook course`.")
    files, register, out = tariff_files(arguments.tariffs), arguments.students, arguments.out
    if out:
        check_output(out, inputs=[*files, *filter(None, [register])])
        if out.suffix.lower() != ".csv":
            raise InputError(f"The marks are written as CSV, so end {str(out)!r} with .csv.")
    if register:
        found = class_submissions(case, files, read_register(register))
    else:
        found = (submission(case, file) for file in files)
    entries = list(map(_announced, found))
    marks = {entry.student or entry.file: entry.mark for entry in entries if entry.mark}
    if arguments.json:
        print_json(_document(case, entries, is_shared=not register))
    elif register:
        print(*(feedback(*item) for item in marks.items()), marks_text(case, entries), sep="\n\n")
    elif marks:
        print(scoresheet(case, marks))
        if arguments.exam:
            print(f"\n{marks_text(case, entries)}")
    if out:
        write_file(out, marks_csv(case, entries))
    return 2 if any(entry.file and not entry.mark for entry in entries) else 0
