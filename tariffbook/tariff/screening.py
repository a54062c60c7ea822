"""Decide which cells and levels a fit can use, and say what is left out.

Each function appends to `notes` what the user should know.
"""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from tariffbook._core.arrays import Flags, Floats
from tariffbook.errors import InputError, counted, listed, suggestion
from tariffbook.experience import Experience, Observed
from tariffbook.experience.cells import TARGETS
from tariffbook.experience.levels import label
from tariffbook.tariff.base import Common, level_sums
from tariffbook.tariff.matching import name_cells


def _names(cells: Observed, factor: str, chosen: Flags) -> str:
    names = [cells.levels[factor][code] for code in np.flatnonzero(chosen)]
    return f"{counted(len(names), 'level')} of {factor!r} ({listed(names)})"


def keep_levels(cells: Observed, kept: Mapping[str, Flags]) -> Observed:
    """Drop the levels that are not marked, with their cells."""
    if all(marks.all() for marks in kept.values()):
        return cells
    cells = cells.where(np.all([kept[f][codes] for f, codes in cells.codes.items()], axis=0))
    return replace(
        cells,
        levels={f: tuple(cells.levels[f][i] for i in np.flatnonzero(kept[f])) for f in kept},
        codes={f: (np.cumsum(kept[f]) - 1)[codes] for f, codes in cells.codes.items()},
    )


def leave_out(cells: Observed, unfit: Flags, reason: str, notes: list[str]) -> Observed:
    """Drop the cells marked `unfit`, and count what they held."""
    if not unfit.any():
        return cells
    total, weight = TARGETS[cells.target]
    if unfit.all():
        raise InputError(f"Nothing is left to fit: all the cells are cells {reason}.")
    notes.append(
        f"Left out of the fit: {counted(int(unfit.sum()), 'cell')} {reason}. They hold "
        f"{weight} {cells.weight[unfit].sum():,.10g} (of {cells.weight.sum():,.10g}) and "
        f"{total} {cells.total[unfit].sum():,.10g} (of {cells.total.sum():,.10g}): "
        f"{name_cells(cells.levels, cells.codes, unfit)}."
    )
    return cells.where(~unfit)


def without_empty(cells: Observed, method: str, notes: list[str]) -> Observed:
    """Drop the cells that `method` would have to divide by, or take the logarithm of."""
    if method not in ("modified-chi-square", "log-least-squares"):
        return cells
    reason = (
        f"with no claims or a negative total, where {method} is undefined. Leaving them out "
        "raises the rates; marginal-totals uses every cell"
    )
    return leave_out(cells, cells.total <= 0, reason, notes)


def refuse_gamma_of_zero(cells: Observed, method: str) -> None:
    """Outside a product, the gamma criterion gains without limit by sending such a cell to zero."""
    if method == "gamma" and (empty := cells.total <= 0).any():
        raise InputError(
            "In this structure the gamma criterion needs a positive total in every cell. It is "
            f"zero or negative in {counted(int(empty.sum()), 'cell')}: "
            f"{name_cells(cells.levels, cells.codes, empty)}. Fit the severity, merge levels, or "
            "choose another method."
        )


def without_unweighted_levels(
    cells: Observed, experience: Experience, notes: list[str]
) -> tuple[Observed, dict[str, Floats]]:
    """Drop the levels with no weight, and return the others' weights.

    One that has no rows in `experience` either, such as an unused category, is not worth a note.
    """
    weights = level_sums(cells, np.maximum(cells.weight, 0))
    kept = {factor: values > 0 for factor, values in weights.items()}
    for factor, marks in kept.items():
        lost = ~marks
        if lost.any():
            lost &= np.bincount(experience.codes[factor], minlength=len(marks)) > 0
        if lost.any():
            notes.append(
                f"The fit has no {TARGETS[cells.target][1]} for {_names(cells, factor, lost)}, "
                "so the tariff has no rate for them. Merge them with other levels."
            )
        if marks.sum() == 1:
            notes.append(
                f"Factor {factor!r} has only one level, {cells.levels[factor][marks.argmax()]!r}, "
                "so it has no effect on the rate."
            )
    return keep_levels(cells, kept), {factor: weights[factor][kept[factor]] for factor in kept}


def levels_with_claims(cells: Observed, notes: list[str], *, positive: bool) -> dict[str, Flags]:
    """Mark the levels that have claims. With `positive`, refuse one whose total is not."""
    name = TARGETS[cells.target][0]
    if not cells.total.any():
        raise InputError(
            f"The {name} column is zero wherever the fit can use it, so every rate would be "
            "zero. Check the column, or bring more data."
        )
    claimed = np.flatnonzero(cells.total)  # most cells of a fine table have no claim
    cells = replace(
        cells,
        codes={factor: codes.take(claimed) for factor, codes in cells.codes.items()},
        sums={"total": cells.total.take(claimed)},
    )
    totals = level_sums(cells, cells.total)
    turnover = level_sums(cells, np.abs(cells.total)) if cells.total.min() < 0 else totals
    remedy = (
        "A product of positive relativities cannot fit that. Merge levels, set the recoveries "
        "against their claims, or choose the additive structure."
    )
    for factor in cells.factors:
        empty = turnover[factor] == 0
        if empty.any():
            notes.append(
                f"There are no claims{' paid' * (name == 'amount')} in "
                f"{_names(cells, factor, empty)}, so the fit puts their rate at or near zero. "
                "Do not charge that: merge them with other levels."
            )
        if (negative := ~empty & (totals[factor] <= 1e-12 * turnover[factor])).any():
            fault = f"Recoveries cancel or exceed the {name} of {_names(cells, factor, negative)}."
            if positive:
                raise InputError(f"{fault} {remedy}")
            notes.append(fault)
    if positive and cells.total.sum() <= 0:
        raise InputError(f"Recoveries cancel or exceed the {name} of the portfolio. {remedy}")
    return {factor: values > 0 for factor, values in turnover.items()}


def common_fields(
    cells: Observed,
    method: str,
    weights: Mapping[str, Floats],
    with_claims: Mapping[str, Flags],
    chosen: Mapping[str, object],
) -> Common:
    """Settle the base levels: the ones `chosen`, else the level with claims that weighs most."""
    base_levels = {}
    for factor, levels in cells.levels.items():
        # Rounded, so that the order of the rows cannot break a tie.
        shares = np.round(weights[factor] / weights[factor].sum(), 10)
        base_levels[factor] = levels[np.where(with_claims[factor], shares, -1).argmax()]
    for factor, value in chosen.items():
        cells._require(factor)
        levels, level = cells.levels[factor], label(value)
        if level not in levels:
            level = cells.codings[factor].merges.get(level, level)
        if level not in levels:
            raise InputError(
                f"Factor {factor!r} has no level {level!r} in the fit to serve as its base."
                f"{suggestion(level, levels)} Choose among {listed(levels)}."
            )
        if not with_claims[factor][levels.index(level)]:
            raise InputError(
                f"Level {level!r} of {factor!r} has no claims, so it cannot be the base level. "
                f"Choose another, such as {base_levels[factor]!r}."
            )
        base_levels[factor] = level
    return Common(
        method=method,
        target=cells.target,
        levels=cells.levels,
        codings=cells.codings,
        base_levels=base_levels,
        weights=weights,
    )
