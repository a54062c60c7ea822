"""What a study tells its user of the split, the columns and the result."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from tariffbook._core.arrays import Floats
from tariffbook.errors import InputError, counted, listed, suggestion
from tariffbook.experience.levels import natural_order
from tariffbook.experience.ordering import how_to_order, read_order
from tariffbook.study.candidates import Column, leak
from tariffbook.study.rows import Rows
from tariffbook.study.scoring import Score
from tariffbook.study.shapes import CLEAR
from tariffbook.study.split import Split
from tariffbook.tariff import Tariff
from tariffbook.terms.classes import OTHER, Classing
from tariffbook.terms.fit import Fit
from tariffbook.terms.specification import Specification

_MOST_TURNS = 3


def notes_on_split(split: Split, period: str | None, cap: float | None) -> list[str]:
    """Refuse a split that cannot be learnt from or tested on, and describe an unusual one."""
    for name in ("training", "validation", "test"):
        part: Rows = getattr(split, name)
        if not ((part.claims > 0) & (part.total > 0)).any():
            fault = "The test set holds no" if name == "test" else "Too few learning rows have a"
            raise InputError(
                f"{fault} paid claim. Bring more claims"
                + (", or leave out --period or the periods not yet reported." if period else ".")
            )
    if split.training.total.sum() + min(split.validation.total.sum(), 0) <= 0:
        raise InputError(
            "Recoveries cancel the claims that the tariff is to be learnt from. Set each large "
            "recovery against the claim that it belongs to."
        )
    notes = []
    if split.training.summed:
        uncapped = " No claim is capped, as that needs the single policies."
        notes.append(
            "The rows are cells of many policies, so each cell's claims were dealt at random "
            "between the learning rows and the test set."
            + (uncapped if split.training.target == "pure-premium" and cap != np.inf else "")
        )
    return [*notes, *split.notes]


def notes_on_leaks(columns: Sequence[Column], rows: Rows) -> list[str]:
    """Name the columns that were asked for, although they give the claims away."""
    return [
        f"Column {column.name!r} was named as a candidate, but is suspect. {reason} A tariff "
        "may use only what is known before the cover begins."
        for column in columns
        if (reason := leak(rows.frame[column.name], rows))
    ]


def notes_on_terms(spec: Specification, fit: Fit) -> list[str]:
    """Say where the file does not bear out what a specification takes for granted."""
    notes = []
    for classing in fit.classings.values():
        notes += [*_on_strays(classing), *_on_order(classing)]
        if (base := classing.table.base) is not None and classing.lacks(base):
            lacking = _lacking(f"{classing.table.key}.base", str(base), classing)
            notes.append(f"{lacking} The largest class is the base instead, which moves no rate.")
    for number, surcharge in enumerate(spec.surcharges):
        key = f"surcharges[{number + 1}]"
        for condition in surcharge.conditions:
            classing = fit.classings[condition.column]
            for level in filter(classing.lacks, condition.levels):
                notes.append(f"{_lacking(f'{key}.when', level, classing)} It is passed over.")
        if not fit.tariff.surcharges[number].weights.any():
            notes.append(f"No policy in this file meets {key}: {surcharge}. Check or remove it.")
    return notes


def _lacking(key: str, level: str, classing: Classing) -> str:
    return (
        f"In the specification, {key} names {level!r}, which {classing.table.column!r} lacks in "
        f"this file.{suggestion(level, [*classing.classes, *classing.atoms])}"
    )


def _on_order(classing: Classing) -> list[str]:
    """Show an order that was read from labels, if it binds the rates or is not plain to see."""
    table, levels = classing.table, classing.classes[: classing.in_order]
    if classing.cuts or table.groups or len(levels) < (2 if table.monotone else 3):
        return []
    doubt = read_order(levels).doubt
    is_plain = all(level.replace(".", "").lstrip("-").isdigit() for level in levels)
    is_plain |= levels == ("False", "True") or not table.monotone
    if is_plain and not doubt and levels == natural_order(levels):
        return []
    return [
        f"Column {table.column!r} is {'monotone' if table.monotone else 'taken'} in the order "
        f"{listed(levels, 12)}{f', which is a guess: {doubt}' if doubt else ''}. For another, "
        f"{how_to_order(table.column, levels)}. In a specification, list {table.key}.groups."
    ]


def _on_strays(classing: Classing) -> list[str]:
    """Name the levels that the groups of a table do not list."""
    if OTHER not in classing.classes:
        return []
    places = np.flatnonzero(classing.class_of == classing.classes.index(OTHER))
    strays = [classing.atoms[place] for place in places]
    return [
        f"Column {classing.table.column!r} has {counted(len(strays), 'level')} in no group of the "
        f"specification: {listed(strays)}. They form the class {OTHER!r}. To place them, add them "
        f"to {classing.table.key}.groups."
    ]


def notes_on_outliers(rows: Rows, frequency: Floats, dispersion: float) -> list[str]:
    """Name the single policies that have more claims than any bad luck explains."""
    expected = frequency * rows.exposure
    wild = rows.claims > 3 * expected + 8 * np.sqrt(dispersion * expected) + 5 * dispersion
    if rows.summed or not wild.any():
        return []
    worst = np.flatnonzero(wild)[rows.claims[wild].argmax()]
    return [
        f"{counted(int(wild.sum()), 'row')} with far more claims than chance explains, "
        f"{rows.claims[wild].sum():,.10g} in all. The worst has {rows.claims[worst]:,.10g} in an "
        f"exposure of {rows.exposure[worst]:,.3g}. They count in the tables, and can raise a "
        "rate. Check them: they may be fleets, or claims entered twice."
    ]


def notes_on_zigzags(reversals: pd.DataFrame) -> list[str]:
    """Name the tables that turn too often to be explained to a customer."""
    return [
        f"The table of {name!r} clearly turns {turns} times. The claims bear that out, but such a "
        "pattern often means that the column reflects the claims themselves. Find out why before "
        f"you use it, or rule it out with --monotone {name}=up (or =down)."
        for name, turns in reversals["column"][reversals["errors"] >= CLEAR].value_counts().items()
        if turns > _MOST_TURNS
    ]


def notes_on_result(tariff: Tariff, test: Score, split: Split) -> list[str]:
    """Say where the fit or the test gives reason for doubt."""
    notes, ratio = [], test.actual_to_expected
    if not tariff.converged:
        notes.append("The fit has not converged. Give the thin classes more credibility.")
    if not tariff.factors:
        notes.append("No variable earned a place, so the tariff is one flat rate.")
    elif test.gain.value < 2 * test.gain.error:
        notes.append(
            "The test set does not show clearly that the tariff beats a flat rate: its gain is "
            "under two standard errors. Treat the relativities as provisional."
        )
    if split.test_periods and abs(ratio.value - 1) > 3 * ratio.error:
        notes.append(
            f"The latest periods came to {ratio.value:.0%} of what was expected, further off than "
            "chance readily explains. Look for a trend, or for claims not yet reported, before "
            "you rely on the level of the rates."
        )
    return notes
