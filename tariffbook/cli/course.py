"""Write notebooks for students and for the instructor, slides, and a case study."""

from __future__ import annotations

import argparse
import secrets
import sys
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from tariffbook.cli._output import visible
from tariffbook.errors import InputError

if TYPE_CHECKING:
    from tariffbook.course.case import Case

# A student can try every seed under this in a day or so, and compare the files.
GUESSABLE_SEED = 10**9


class _Seed(argparse.Action):
    """Remembers that a seed was given, since an exam may not take the default."""

    def __call__(self, parser: Any, namespace: Any, values: Any, option_string: Any = None) -> None:
        namespace.seed, namespace.has_seed = values, True


def add_case_arguments(parser: argparse.ArgumentParser, seed_help: str) -> None:
    """Declare `--seed`, `--exam` and `--students`."""
    parser.set_defaults(has_seed=False)
    parser.add_argument(
        "--seed",
        type=int,
        default=0,
        action=_Seed,
        metavar="N",
        help=f"{seed_help} (default: 0, but an exam has none)",
    )
    parser.add_argument(
        "--exam",
        action="store_true",
        help="the exam, whose traps the seed draws, instead of the practice case",
    )
    parser.add_argument(
        "--students",
        type=Path,
        metavar="FILE",
        help="a CSV or Excel file with a column 'student'; each has a portfolio of their own",
    )


def fresh_seed() -> int:
    """Suggest a seed that nobody will guess."""
    return 10**11 + secrets.randbelow(9 * 10**11)


def chosen_case(arguments: argparse.Namespace, remedy: str) -> Case:
    """Return the case that the flags name. `remedy` says where an exam's seed comes from."""
    from tariffbook.course.exam import Exam
    from tariffbook.course.practice import CaseStudy

    if arguments.exam and not arguments.has_seed:
        raise InputError(f"An exam has no default seed, since the seed gives the truth. {remedy}")
    return Exam(arguments.seed) if arguments.exam else CaseStudy(arguments.seed)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's flags."""
    parser.add_argument("--out", type=Path, required=True, metavar="DIR", help="where to write")
    add_case_arguments(parser, "chooses the case study's portfolio and its true effects")
    extent = parser.add_mutually_exclusive_group()
    extent.add_argument(
        "--case-study-only",
        action="store_true",
        help="leave out the notebooks and slides; takes seconds, and needs no extra",
    )
    extent.add_argument(
        "--pyodide",
        type=Path,
        metavar="ARCHIVE",
        help="add JupyterLite with this Pyodide, so that students need only a browser",
    )


def _report(line: str) -> None:
    sys.stderr.write(f"{line}\n")


def _case_files(case: Case, register: Path | None) -> dict[str, str]:
    from tariffbook.course.submissions import own_seed, read_register

    if register is None:
        return case.files()
    files: dict[str, str] = {}
    for student in read_register(register):
        _report(visible(f"drawing a portfolio for {student}"))
        files |= replace(case, seed=own_seed(case.seed, student)).files(student)
    return files


def _materials(out: Path, pyodide: Path | None, exam: Mapping[str, str]) -> dict[str, str | bytes]:
    from tariffbook.publishing.sources import book_root, chapters, require_book_extra

    try:
        require_book_extra()
    except InputError as error:
        raise InputError(f"{error} Or write the case study alone: --case-study-only.") from None

    from tariffbook.course.materials import material_names, materials
    from tariffbook.course.pack import check_folder
    from tariffbook.publishing.execution import execute_pages
    from tariffbook.publishing.lite import pyodide_files

    python = pyodide_files(pyodide) if pyodide else None
    check_folder(out, material_names(chapters()))
    notebooks = execute_pages(chapters(), progress=_report)
    _report("making the notebooks and slides")
    return materials(book_root(), notebooks, pyodide=python, exam=exam)


def run(arguments: argparse.Namespace) -> int:
    """Write the pack."""
    from tariffbook.course.pack import check_folder, write_pack

    advice = f"Choose one that no student will guess, and keep it, such as --seed {fresh_seed()}"
    case, out = chosen_case(arguments, advice), arguments.out
    files = _case_files(case, arguments.students)
    check_folder(out, files)
    materials = {}
    if not arguments.case_study_only:
        is_shared_exam = arguments.exam and not arguments.students
        materials = _materials(out, arguments.pyodide, case.handouts() if is_shared_exam else {})
    write_pack(out, {**materials, **files})
    if arguments.exam and case.seed < GUESSABLE_SEED:
        _report(f"note: a student could find so short a seed by trial. {advice}")
    print(f"Hand out {visible(out / 'student')}")
    if arguments.students:
        print(
            f"Give each student only their own folder of {visible(out / 'student' / case.folder)}"
        )
    print(f"Keep {visible(out / 'instructor')}, which holds the truth for seed {case.seed}")
    if materials:
        print(f"The slides are in {visible(out / 'slides')}")
    if arguments.pyodide:
        print(
            f'To run the notebooks in a browser: python "{visible(out / "student" / "serve.py")}"'
        )
    return 0
