"""Recognise rows that total the others, by their labels and above all by their sums."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from enum import Enum, auto

import numpy as np

from tariffbook._core.arrays import Flags, Floats, Ints
from tariffbook.errors import InputError, counted
from tariffbook.files.form import option
from tariffbook.files.grid import Grid, GridColumn, written

_TOTAL = r"(?:grand|sub)?[- ]?totals?|ergebnis|totaal|totalt|totale|summe|summa"
_LABEL = re.compile(
    rf"\W*(?:(?:{_TOTAL})(?:\W.*)?|.*\W(?:{_TOTAL})|sum|all|overall|alle|(?:ins)?gesamt\w*"
    r"|zwischensumme|totaux|ensemble|somme|eindtotaal|suma|soma|totalsumma|i ?alt|yhteensä"
    r"|razem|ogółem|celkem|összesen|toplam|итого|всего|合計|合计|总计)\W*",
    re.IGNORECASE,
)
# A row this large beside all the others together is suspected of being their total.
SUSPECT_SHARE = 0.9
# A sum of this many of its terms' common unit is too exact to be met by chance.
_TELLING = 100
_KEEP = f"If it is data, give {option('total_row', 'none')}"


def is_total_label(value: object) -> bool:
    """Tell whether a cell reads like "Total", "Zone 1 total" or "Gesamt"."""
    return isinstance(value, str) and len(value) < 80 and bool(_LABEL.fullmatch(value))


def _rows_where(columns: Sequence[GridColumn], size: int, *, blank: bool) -> Flags:
    """Mark the rows with a blank, or else with a total's label, in any of the columns."""
    marked = np.zeros(size, dtype=bool)
    for column in columns:
        if column.values.dtype != object:
            marked |= blank & (column.codes < 0)
        elif blank:
            marked |= column.per_row([not written(v).strip() for v in column.values], True, bool)
        else:
            marked |= column.per_row(list(map(is_total_label, column.values)), False, bool)
    return marked


def _last_place(values: Floats) -> float:
    """Return the unit of the last decimal place that the values use."""
    for digits in range(7):
        if np.allclose(values, values.round(digits), rtol=1e-14, atol=0):
            return 10.0**-digits
    return 0.0


def _common_unit(values: Floats) -> float:
    """Return the largest number of which all the values are multiples."""
    place = _last_place(values)
    if not place or np.abs(values).max(initial=0) >= 2**62 * place:
        return 0.0
    return place * float(np.gcd.reduce((values / place).round().astype(np.int64)))


@dataclass(frozen=True)
class _Comparison:
    """One column's sum over the marked rows, against its sum over the others."""

    name: str
    stated: float
    summed: float
    terms: int  # the other rows that are not zero; with few, agreement may be chance
    slack: float
    is_telling: bool = False  # if it agrees

    @classmethod
    def of(cls, name: str, values: Floats, marked: Flags, *, labelled: bool) -> "_Comparison":
        stated, others = values[marked], values[~marked]
        stated, others = stated[np.isfinite(stated)], others[np.isfinite(others) & (others != 0)]
        summed, slack, telling = float(others.sum()), 0.0, False
        if abs(stated.sum()) >= abs(summed) / 2:
            # The rows may have been rounded after they were summed, and so may the total.
            slack = min(len(others) ** 0.5 * _last_place(others), 1e-3 * abs(summed))
            slack += 1e-9 * abs(summed) + (_last_place(stated) / 2 if labelled else 0)
            telling = len(others) > 1 and abs(summed) >= _TELLING * _common_unit(others)
        return cls(name, float(stated.sum()), summed, len(others), slack, telling)

    def agrees(self, times: int = 1) -> bool:
        return abs(self.stated - times * self.summed) <= times * self.slack

    @property
    def is_large(self) -> bool:
        return abs(self.stated) >= SUSPECT_SHARE * abs(self.summed)

    def __str__(self) -> str:
        return f"{self.name!r} is {self.stated:,.10g} against a sum of {self.summed:,.10g}"


@dataclass(frozen=True)
class _Measures:
    rows: Ints
    measures: Mapping[str, Floats]
    named: bool  # whether the user named the measures, or they are just the numeric columns
    rating: bool = False

    def compare(self, marked: Flags, *, labelled: bool) -> list[_Comparison]:
        """Compare each column in which the marked rows state anything."""
        with np.errstate(over="ignore", invalid="ignore"):
            found = [
                _Comparison.of(name, values, marked, labelled=labelled)
                for name, values in self.measures.items()
                if np.isfinite(values[marked]).any()
            ]
        return [each for each in found if each.stated or each.summed]

    def times_over(self, marked: Flags, *, labelled: bool) -> int:
        """Return how many times the marked rows count the others: 2 for subtotals and a total."""
        found = self.compare(marked, labelled=labelled)
        for each in found:
            if each.terms < 2 or not each.summed or not 0.5 < each.stated / each.summed < 64:
                continue
            times = round(each.stated / each.summed)
            agreeing = sum(other.agrees(times) for other in found)
            beyond_chance = each.agrees(times) and (each.is_telling or agreeing > 1)
            enough = agreeing == len(found) or (beyond_chance and not self.named)
            sparse = marked.sum() * (1 if labelled else 2) < times * (~marked).sum()
            if enough and sparse and (labelled or agreeing > 1):
                return times
        return 0


class _Verdict(Enum):
    TOTAL = auto()
    EMPTY_TOTAL = auto()
    WRONG_TOTAL = auto()
    DOUBTFUL = auto()
    DATA = auto()


class _Suspect:
    """One row that may be the grand total, and the signs that it is.

    It is `blank` if it lacks a level, and `bare` if it has no text, such as a policy's name.
    """

    def __init__(
        self, sums: _Measures, at: int, *, labelled: bool, blank: bool, bare: bool
    ) -> None:
        self.labelled, self.blank, self.bare = labelled, blank, bare
        self.number, self.rows = sums.rows[at], len(sums.rows)
        self.named, self.rating = sums.named, sums.rating
        self.found = sums.compare(np.arange(self.rows) == at, labelled=labelled)
        self.agreeing = [each for each in self.found if each.agrees()]
        self.differing = [each for each in self.found if not each.agrees()]
        self.terms = max((each.terms for each in self.agreeing), default=0)
        self.telling = sum(each.is_telling for each in self.agreeing)
        self.is_large = bool(self.found) and all(each.is_large for each in self.found)

    def has_signs(self, least: int) -> bool:
        """Tell whether it is blank and sums every column, with so many signs of a total.

        A sum that agrees is one sign, a telling sum is two, and being bare is one.
        """
        signs = len(self.agreeing) + self.telling + self.bare
        return self.blank and self.terms >= 2 and not self.differing and signs >= least


def _label_and_a_convincing_sum(row: _Suspect) -> _Verdict | None:
    """A label is not enough: "Total" can be a real level, and one small sum can agree by chance."""
    supported = row.blank or row.terms >= 4 or (row.named and not row.differing)
    convincing = row.agreeing and supported and (row.is_large or row.telling)
    return _Verdict.TOTAL if row.labelled and convincing else None


def _label_and_several_sums(row: _Suspect) -> _Verdict | None:
    several = row.terms >= 2 and len(row.agreeing) > 1
    return _Verdict.TOTAL if row.labelled and several and (row.is_large or row.blank) else None


def _three_signs_without_a_label(row: _Suspect) -> _Verdict | None:
    is_no_policy = row.bare or (row.telling and not row.rating)
    return _Verdict.TOTAL if not row.labelled and row.has_signs(3) and is_no_policy else None


def _two_telling_sums_without_a_label(row: _Suspect) -> _Verdict | None:
    """Others may differ: a column that was not named may hold an average, or a count of rows."""
    telling = row.bare and row.telling > 1 and not row.named
    return _Verdict.TOTAL if not row.labelled and telling else None


def _label_without_figures(row: _Suspect) -> _Verdict | None:
    return _Verdict.EMPTY_TOTAL if row.labelled and row.named and not row.found else None


def _two_signs(row: _Suspect) -> _Verdict | None:
    return _Verdict.DOUBTFUL if row.has_signs(2) else None


def _no_columns_named(row: _Suspect) -> _Verdict | None:
    """The later rules raise doubts, which are idle where the columns may not be sums at all."""
    return None if row.named else _Verdict.DATA


def _like_a_total_but_not_the_sum(row: _Suspect) -> _Verdict | None:
    if row.labelled:
        is_like = row.blank or row.is_large or bool(row.agreeing)
    else:
        is_like = row.blank and row.terms >= 4 and (row.is_large or row.telling > 0)
    return _Verdict.WRONG_TOTAL if is_like and row.differing else None


def _one_sign(row: _Suspect) -> _Verdict | None:
    sums_all = row.terms >= 4 and not row.differing and len(row.found) > 1
    outweighs_all = row.blank and row.is_large and row.rows > 5
    return _Verdict.DOUBTFUL if row.labelled or sums_all or outweighs_all else None


# The first rule that gives a verdict decides. A row on which none speaks is data.
_RULES = (
    _label_and_a_convincing_sum,
    _label_and_several_sums,
    _three_signs_without_a_label,
    _two_telling_sums_without_a_label,
    _label_without_figures,
    _two_signs,
    _no_columns_named,
    _like_a_total_but_not_the_sum,
    _one_sign,
)


def _judge(row: _Suspect) -> _Verdict:
    return next(filter(None, (rule(row) for rule in _RULES)), _Verdict.DATA)


def _message(row: _Suspect, verdict: _Verdict) -> str:
    """Word any verdict but that the row is data."""
    start, others = f"Row {row.number}", "; ".join(map(str, row.differing))
    if verdict is _Verdict.TOTAL:
        sums = ", ".join(f"{each.name!r} {each.stated:,.10g}" for each in row.agreeing)
        differs = f" But {others}." if others and row.named else ""
        return f"{start} is the total of the others ({sums}), and was left out.{differs}"
    if verdict is _Verdict.EMPTY_TOTAL:
        return f"{start} is labelled as a total, has no figures, and was left out."
    if verdict is _Verdict.WRONG_TOTAL:
        return (
            f"{start} looks like a total, but is not the sum of the other rows: {others}. "
            f"Check that no row is missing. {_KEEP}; if it is a total, remove it or, as the "
            "last row, leave it out with --total-row last."
        )
    reason = f": {others}" if others else ", though it is the sum of the others"
    return f"{start} may be a total, but was kept as data{reason}. {_KEEP}; if not, remove it."


def find_totals(
    grid: Grid,
    factors: Sequence[GridColumn],
    measures: Mapping[str, Floats],
    *,
    named: bool,
    known: Collection[str] | None,
) -> tuple[Flags, list[str]]:
    """Mark the rows that total the others, and say what was found.

    A row whose levels are all `known` to a tariff is there to be rated, whatever it says.
    """
    size = len(grid.rows)
    dropped = np.zeros(size, dtype=bool)
    if size < 2:
        return dropped, []
    table = _Measures(grid.rows, measures, named, rating=known is not None)
    # A label may stand in a column that is not in use. The first or last row then shows it or,
    # above a grand total, the last subtotal does.
    first, *_, last = grid.edges
    edges = grid.edges if any(map(is_total_label, last)) else [first, last]
    places = {at for row in edges for at, cell in enumerate(row) if is_total_label(cell)}
    labelled = _rows_where([*factors, *map(grid.column, places)], size, blank=False)
    blank = _rows_where(factors, size, blank=True)
    if known and labelled.any():
        strange = blank.copy()
        for column in factors:
            texts = [written(value).strip() for value in column.values]
            strange |= column.per_row(
                [is_total_label(t) and t not in known for t in texts], False, bool
            )
        labelled &= strange

    if labelled.sum() > 1 and table.times_over(labelled, labelled=True):
        return labelled, [
            f"Left out {counted(int(labelled.sum()), 'row')} of totals and subtotals, from row "
            f"{grid.rows[labelled][0]} on. They agree with the sums of the other rows."
        ]
    lone = np.flatnonzero(labelled).tolist() if labelled.sum() == 1 else []
    notes = []
    for at in dict.fromkeys([*lone, size - 1, 0]):
        cells = first if at == 0 else last
        bare = not any(map(str.isalpha, "".join(map(written, cells))))
        # A label that many rows share is a level, unless this row's sums say otherwise.
        shared = bool(labelled[at] and not lone)
        row = _Suspect(
            table, at, labelled=at in lone, blank=bool(blank[at]) or shared, bare=bare or shared
        )
        verdict = _judge(row)
        if verdict is _Verdict.WRONG_TOTAL:
            raise InputError(_message(row, verdict))
        if verdict in (_Verdict.TOTAL, _Verdict.EMPTY_TOTAL):
            dropped[at] = True
            return dropped, [_message(row, verdict)]
        if verdict is _Verdict.DOUBTFUL:
            notes.append(_message(row, verdict))

    either = labelled | blank
    if named and either.sum() > 1 and table.times_over(either, labelled=False):
        raise InputError(
            f"The {either.sum():,} rows with a blank level, from row {grid.rows[either][0]} on, "
            f"add up to the other rows, as subtotals would. Remove them. {_KEEP}."
        )
    if named and labelled.sum() > 1:
        found = table.compare(labelled, labelled=True)
        if found and all(each.is_large for each in found) and 2 * labelled.sum() < size:
            notes.append(
                f"The {labelled.sum():,} rows labelled like totals, from row "
                f"{grid.rows[labelled][0]} on, were kept as data: {found[0]}. {_KEEP}; "
                "if not, remove them."
            )
    return dropped, notes


def last_row_as_total(grid: Grid, measures: Mapping[str, Floats]) -> tuple[Flags, list[str]]:
    """Mark the last row, which the user says is a total, and show it beside the sums."""
    last = np.arange(len(grid.rows)) == len(grid.rows) - 1
    if not last.any():
        return last, []
    found = _Measures(grid.rows, measures, True).compare(last, labelled=True)
    sums = f": {'; '.join(map(str, found))}" if found else ""
    return last, [f"Row {grid.rows[-1]} was left out as the total{sums}."]
