"""Set out the scores: a league of tariffs, each one's faults, and a table of marks."""

import csv
import io
from collections.abc import Iterable, Mapping

from tariffbook._core.text import table, visible
from tariffbook.course.case import Case
from tariffbook.course.marking import FULL_MARKS, Mark, benchmarks
from tariffbook.course.submissions import Submission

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
