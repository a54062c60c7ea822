"""A class and what it hands in: each student's seed, each tariff's mark, and the scoresheet."""

import csv
import glob
import hashlib
import io
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from tariffbook._core.text import table, visible
from tariffbook.course.case import Case
from tariffbook.course.marking import FULL_MARKS, Mark, benchmarks, mark
from tariffbook.errors import InputError, listed
from tariffbook.files import read_table
from tariffbook.files.saved import load_tariff

# What some system does not allow in a folder's name, or hides it for.
_UNFIT = re.compile(r'[<>:"/\\|?*\x00-\x1f\x7f]|^\.|\.$')


def _tidy(name: str) -> str:
    """Systems differ in how they keep accents, and pasted names bring odd spaces."""
    return " ".join(unicodedata.normalize("NFC", name).split())


def _key(name: str) -> str:
    return _tidy(name).casefold()


def read_register(path: Path) -> list[str]:
    """Read the names in a table's column `student`."""
    column = read_table(path, factors=["student"], total_row="none")["student"].dropna()
    names = [name for text in column if (name := _tidy(str(text)))]
    if not names:
        raise InputError(f"The column 'student' of {str(path)!r} names nobody.")
    if unfit := [name for name in names if _UNFIT.search(name)]:
        raise InputError(
            f"{listed(unfit)} in {str(path)!r} cannot name a folder. Leave out "
            '<>:"/\\|?*, and a full stop at either end.'
        )
    if twice := [name for name, count in Counter(map(_key, names)).items() if count > 1]:
        raise InputError(f"{str(path)!r} names {listed(twice)} twice. Tell those students apart.")
    return names


def own_seed(seed: int, student: str) -> int:
    """Return a student's seed. It does not depend on who else is in the class."""
    return int.from_bytes(hashlib.sha256(f"{seed}/{_key(student)}".encode()).digest()[:6])


def author(file: str, students: Iterable[str]) -> str | None:
    """Return the student after whom a file is named or, failing that, its folder."""
    by_key = {_key(student): student for student in students}
    path = Path(file)
    return by_key.get(_key(path.stem)) or by_key.get(_key(path.absolute().parent.name))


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


_GROUPS_SHOWN = 5
_KEY = """\
score       0 is a flat rate and 100 the truth
mispricing  all overcharges and undercharges, as a share of the true cost
level       all charges, as a share of the true cost"""


def targets_of(marks: Iterable[Mark]) -> list[str]:
    """Return what the tariffs are for, with the pure premium first."""
    return sorted({mark.target for mark in marks}, reverse=True)


def _league(case: Case, target: str, marks: Mapping[str, Mark]) -> str:
    entries = [(name, mark.accuracy) for name, mark in marks.items() if mark.target == target]
    entries += [(f"({name})", accuracy) for name, accuracy in benchmarks(case, target).items()]
    entries.sort(key=lambda entry: -entry[1].score)
    ranking = table(
        ["tariff", "score", "mispricing", "level"],
        [(name, found.score, found.mispricing, found.level) for name, found in entries],
        formats={"score": "z.1f", "mispricing": ".1%", "level": ".1%"},
    )
    return f"Against the true {target.replace('-', ' ')} of seed {case.seed}\n\n{ranking}"


def feedback(name: str, mark: Mark) -> str:
    """Say which columns a tariff got wrong, and whom it misprices most."""
    errors = (mark.groups["charged_to_true"] - 1).abs()
    worst = mark.groups.loc[errors.nlargest(_GROUPS_SHOWN).index]
    rows = [(f"{column} {group}", ratio) for column, group, ratio in worst.itertuples(index=False)]
    groups = table(["most mispriced", "charged / true"], rows, formats={"charged / true": ".0%"})
    lines = [
        f"Leaves out, though it matters: {', '.join(mark.missed) or 'nothing'}",
        f"Uses, though it has no effect: {', '.join(mark.needless) or 'nothing'}",
        *groups.splitlines(),
    ]
    return "\n  ".join([visible(name), *lines])


def scoresheet(case: Case, marks: Mapping[str, Mark]) -> str:
    """Rank tariffs for one portfolio among its benchmarks, and give each its feedback."""
    leagues = [_league(case, target, marks) for target in targets_of(marks.values())]
    return "\n\n".join([*leagues, _KEY, *(feedback(*item) for item in marks.items())])


def _marks(case: Case, submissions: Iterable[Submission]) -> tuple[list[str], list[list[object]]]:
    rows: list[list[object]] = []
    for entry in submissions:
        name = visible(entry.student or entry.file)
        if found := entry.mark:
            scores = [round(found.accuracy.score, 1), round(found.standard, 1)]
            rows.append([name, *scores, found.marks, " ".join(found.notes)])
        else:
            rows.append([name, None, None, None, entry.reason])
    return ["student", "score", case.standard, f"marks of {FULL_MARKS}", "remarks"], rows


def marks_text(case: Case, submissions: Iterable[Submission]) -> str:
    """Return the table of marks for a terminal, where the remarks have gone before as notes."""
    header, rows = _marks(case, submissions)
    formats = dict.fromkeys(header[1:3], "z.1f")
    return table(header[:-1], [row[:-1] for row in rows], formats=formats)


def marks_csv(case: Case, submissions: Iterable[Submission]) -> bytes:
    """Return the table of marks for a spreadsheet."""
    header, rows = _marks(case, submissions)
    for row in rows:
        # A student chose the file's name, and a spreadsheet would run it as a formula.
        if str(row[0]).startswith(("=", "+", "-", "@")):
            row[0] = f"./{row[0]}"
    text = io.StringIO()
    csv.writer(text).writerows([header, *rows])
    # Without the mark, Excel misreads accents.
    return text.getvalue().encode("utf-8-sig", errors="backslashreplace")
