"""Find what a class handed in, and mark each tariff on its author's portfolio."""

import glob
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from tariffbook.course.case import Case
from tariffbook.course.marking import Mark, mark
from tariffbook.course.register import author, own_seed
from tariffbook.errors import InputError, listed
from tariffbook.files.saved import load_tariff


@dataclass(frozen=True)
class Submission:
    """A file with its mark, or the reason why it has none. No file means none was handed in."""

    file: str
    student: str = ""
    mark: Mark | None = None
    reason: str = ""


def tariff_files(names: Iterable[str]) -> list[str]:
    """Expand a folder into its JSON files, and a pattern, which cmd leaves to the program."""
    files: list[str] = []
    for name in names:
        if Path(name).is_dir():
            pattern = str(Path(glob.escape(name), "**", "*.[jJ][sS][oO][nN]"))
        else:
            pattern = glob.escape(name) if Path(name).exists() else name
        files += sorted(glob.glob(pattern, recursive=True)) or [name]  # noqa: PTH207
    return list(dict.fromkeys(files))


def submission(case: Case, file: str, student: str = "") -> Submission:
    """Mark one file. A refusal is recorded, so that it does not stop the rest of the class."""
    if Path(file).is_dir():
        return Submission(file, student, reason="It is a folder with no .json file in it.")
    try:
        return Submission(file, student, mark(case, load_tariff(file)))
    except InputError as error:
        return Submission(file, student, reason=str(error))


def class_submissions(
    case: Case, files: Sequence[str], students: Sequence[str]
) -> Iterator[Submission]:
    """Yield every student's submission, and then the files that are nobody's."""
    authors = {file: author(file, students) for file in files}
    for student in students:
        match [file for file in files if authors[file] == student]:
            case []:
                yield Submission("", student, reason="Nothing was handed in.")
            case [file]:
                yield submission(replace(case, seed=own_seed(case.seed, student)), file, student)
            case several:
                reason = f"The student has more than one tariff: {listed(several)}. Keep one."
                yield Submission(several[0], student, reason=reason)
    for file in files:
        if authors[file] is None:
            yield Submission(file, reason="Neither it nor its folder is named after a student.")
