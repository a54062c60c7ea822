"""Check the rows of a regression, turn the candidates into columns, and sum their products."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from tariffbook._core.arrays import Flags, Floats, Ints
from tariffbook.errors import InputError, counted, warn
from tariffbook.experience import checks
from tariffbook.experience.cells import TARGETS
from tariffbook.experience.columns import column_of, numbers, to_pandas
from tariffbook.experience.levels import MAX_LEVELS, MISSING
from tariffbook.experience.unknown_codes import (
    BLANK_IT,
    describe_codes,
    notes_on_bands,
    sample_of,
    unknown_codes,
)

# A step factorises a matrix of this order for each candidate, which takes about a second.
MOST_PARAMETERS = 2_000
# Rows multiplied at a time: few enough to stay in the processor's cache.
_CHUNK = 4_096

# The rule for each kind of odd row that has a weight. The others have no ratio, and are left out.
_KEPT = {
    "recovery": "Recoveries count as they stand.",
    "no amount": "These count as claims that cost nothing.",
    "no claim": "The amounts count as they stand.",
}


@dataclass(frozen=True)
class Factor:
    """A categorical candidate: one indicator for each of its `kept` levels."""

    term: str
    codes: Ints
    levels: tuple[str, ...]
    kept: Ints
    base: str

    @classmethod
    def of(cls, term: str, codes: Ints, levels: tuple[str, ...], weights: Floats) -> "Factor":
        """Take the heaviest level as the base, and drop the levels that no row has."""
        codes = codes.astype(np.intp)
        totals = np.bincount(codes, weights, len(levels))
        # Rounded, so that the order of the rows cannot break a tie.
        base = int(np.round(totals / totals.sum(), 10).argmax())
        kept = np.flatnonzero(totals > 0)
        return cls(term, codes, levels, kept[kept != base], levels[base])


@dataclass(frozen=True)
class Number:
    """A column of numbers. `level` is empty unless it marks the blanks of a candidate."""

    term: str
    values: Floats
    level: str = ""


def number_columns(term: str, values: Floats) -> list[Number]:
    """Return a numeric candidate's column and, if it has blanks, an indicator of them."""
    blank = np.isnan(values)
    if not blank.any():
        return [Number(term, values)]
    # Any filling gives the same fit, since the indicator absorbs it. The mean keeps them apart.
    known = values[~blank]
    # Measured from one of the values, so that a constant column stays exactly constant.
    filling = known[0] + (known - known[0]).mean() if len(known) else 0.0
    return [Number(term, np.where(blank, filling, values)), Number(term, blank * 1.0, MISSING)]


def _refuse_too_many(factors: Sequence[Factor], numbers: Sequence[Number]) -> None:
    count = sum(len(factor.kept) for factor in factors) + len(numbers) - 1
    if count <= MOST_PARAMETERS:
        return
    remedy = "Give fewer candidates."
    if factors:
        largest = max(factors, key=lambda factor: len(factor.kept))
        remedy = (
            f"Factor {largest.term!r} has {len(largest.kept) + 1:,} levels. Leave it out if it "
            "identifies policies, give it as numeric if it is a quantity, or merge its levels."
        )
    raise InputError(
        f"The candidates need {count:,} parameters, and a regression takes at most "
        f"{MOST_PARAMETERS:,}. {remedy}"
    )


def _numeric_products(numbers: Sequence[Number], weights: Floats) -> tuple[Floats, Floats]:
    """Return the means and centred products of numeric columns, in one pass over the rows."""
    # Measuring from a typical value keeps the digits of a column such as a year or a date.
    sample = slice(None, None, len(weights) // 100 + 1)
    origins = np.median([number.values[sample] for number in numbers], axis=1)
    roots = None if (weights == 1).all() else np.sqrt(weights)
    sums = np.zeros((len(numbers) + 1, len(numbers) + 1))
    buffer = np.empty((len(sums), _CHUNK))
    for start in range(0, len(weights), _CHUNK):
        rows = slice(start, start + _CHUNK)
        block = buffer[:, : len(weights[rows])]
        for place, number in enumerate(numbers):
            np.subtract(number.values[rows], origins[place], out=block[place])
        block[-1] = 1
        if roots is not None:
            block *= roots[rows]
        sums += block @ block.T
    shifts = sums[-1, :-1] / sums[-1, -1]
    return origins + shifts, sums[:-1, :-1] - sums[-1, -1] * np.outer(shifts, shifts)


def centred_products(
    factors: Sequence[Factor], numbers: Sequence[Number], weights: Floats
) -> tuple[Floats, Floats]:
    """Return the columns' weighted means and centred cross-products, indicators first.

    No indicator is ever built: its products are sums by level.
    """
    _refuse_too_many(factors, numbers)
    total = weights.sum()
    edges = np.cumsum([0, *(len(factor.kept) for factor in factors)])
    first = int(edges[-1])
    means = np.zeros(first + len(numbers))
    products = np.zeros((len(means), len(means)))
    means[first:], products[first:, first:] = _numeric_products(numbers, weights)

    for place, factor in enumerate(factors):
        own, size = slice(edges[place], edges[place + 1]), len(factor.levels)
        means[own] = np.bincount(factor.codes, weights, size)[factor.kept] / total
        for other_place, other in enumerate(factors[: place + 1]):
            theirs = slice(edges[other_place], edges[other_place + 1])
            pairs = factor.codes * len(other.levels) + other.codes
            joint = np.bincount(pairs, weights, size * len(other.levels)).reshape(size, -1)
            joint = joint[np.ix_(factor.kept, other.kept)]
            products[own, theirs] = joint - total * np.outer(means[own], means[theirs])
            products[theirs, own] = products[own, theirs].T
    for place, number in enumerate(numbers if factors else (), first):
        weighted = weights * (number.values - means[place])
        sums = [np.bincount(f.codes, weighted, len(f.levels))[f.kept] for f in factors]
        products[place, :first] = products[:first, place] = np.concatenate(sums)
    return means, products


@dataclass(frozen=True)
class RegressionRows:
    """The rows that have a weight. The last of `numbers` is the response."""

    terms: tuple[str, ...]
    target: str
    factors: list[Factor]
    numbers: list[Number]
    weights: Floats
    notes: tuple[str, ...]


def read_rows(
    frame: pd.DataFrame,
    factors: Sequence[str],
    numeric: Sequence[str],
    measures: Mapping[str, str | None],
    target: str | None,
    bands: Mapping[str, Sequence[float]],
) -> RegressionRows:
    """Read the candidates, the response and the weights, and warn of whatever is odd."""
    factors, numeric = checks.names_of(factors), checks.names_of(numeric)
    if not factors and not numeric:
        raise InputError("There is nothing to select from. Name some factors or numeric columns.")
    columns = checks.named_columns([], **measures)
    frame = to_pandas(frame, [*factors, *numeric, *columns.values()])
    checks.one_job_each(frame, checks.jobs_of(factors, numeric, columns))
    codings = checks.checked_codings(factors, bands)
    target = checks.checked_target(target, columns)
    checks.require_rows(len(frame))
    values = checks.checked_values(frame, columns)
    total, weight = TARGETS[target]
    weights = values[weight] if weight in values else np.ones(len(frame))
    used = weights > 0
    if not used.any():
        raise InputError(f"No row has any {weight}, so the data give no {target}.")
    notes = _notes_on_rows(values, used, target) + notes_on_bands(frame, codings)
    keep = slice(None) if used.all() else used
    weights = weights[keep]

    blocks, quantities = [], []
    for name, coding in codings.items():
        codes, levels = coding.encode(column_of(frame, name), MAX_LEVELS)
        blocks.append(Factor.of(name, codes[keep], levels, weights))
        blanks = (blocks[-1].codes == levels.index(MISSING)).sum() if MISSING in levels else 0
        notes += checks.notes_on_levels(name, levels, int(blanks), len(frame))
    for name in numeric:
        read = numbers(column_of(frame, name))[keep]
        quantities += number_columns(name, read)
        if unknown := unknown_codes(sample_of(read)):
            notes.append(f"{describe_codes(name, unknown)} It bends the slope. {BLANK_IT}.")
        if quantities[-1].level == MISSING:
            notes.append(
                f"Candidate {name!r} is blank in {counted(quantities[-1].values.sum(), 'row')}. "
                f"Those rows stay, with an estimate of their own, {MISSING!r}, that is tested "
                "together with the slope."
            )
    for note in notes:
        warn(note)
    quantities.append(Number(target, values[total][keep] / weights))
    return RegressionRows((*factors, *numeric), target, blocks, quantities, weights, tuple(notes))


def _notes_on_rows(values: Mapping[str, Floats], used: Flags, target: str) -> list[str]:
    total, weight = TARGETS[target]
    # A policy without a claim has no severity, which is not worth a note.
    left_out = ~used & (values[total] != 0) if target == "severity" else ~used
    notes = []
    if left_out.any():
        notes.append(
            f"Left out of the regression: {counted(int(left_out.sum()), 'row')} with no {weight} "
            f"({total} {values[total][left_out].sum():,.10g} of {values[total].sum():,.10g})."
        )
    for kind, odd in checks.oddities(values).items():
        if kind in _KEPT and total == "amount" and (rows := int((odd & used).sum())):
            notes.append(f"{counted(rows, 'row')} with {checks.ODD_ROWS[kind][0]}. {_KEPT[kind]}")
    return notes
