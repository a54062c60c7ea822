"""Bailey and Simon (1960): four ways to fit relativities to 20 cells of Canadian experience."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial

import numpy as np
import pandas as pd

from tariffbook._core.arrays import Floats
from tariffbook.experience import Experience
from tariffbook.ledger.claim import Claim, Rounded, derived, printed, unverifiable
from tariffbook.papers.registry import printed_table
from tariffbook.tariff import fit_tariff

LEVELS = [f"class_{c}" for c in "15324"] + [f"merit_{m}" for m in "AXYB"]

# From car-years and relative loss ratios, each by class and merit, and any further inputs.
Formula = Callable[[Floats, Floats, Floats], Floats]


def carried(formula: Formula, further: Sequence[str]) -> list[Rounded]:
    """Evaluate a formula with several results, and find the range that rounding leaves each.

    The ranges add up the effect of each input alone, where `carry` would refit the tariff some
    hundreds of times for every result.
    """
    cells = printed_table("bailey-simon", "cells")
    inputs = [printed(text) for text in [*cells["car_years"], *cells["ratio"], *further]]
    centre = np.array([number.value for number in inputs])

    def at(values: Floats) -> Floats:
        return formula(1000 * values[:20].reshape(5, 4), values[20:40].reshape(5, 4), values[40:])

    value, halves = at(centre), np.diag([number.high - number.value for number in inputs])
    moves = np.array([[at(centre - half), value, at(centre + half)] for half in halves]) - value
    low, high = value + moves.min(axis=1).sum(axis=0), value + moves.max(axis=1).sum(axis=0)
    return [Rounded(*numbers) for numbers in np.column_stack([value, low, high]).tolist()]


_FORMS: dict[str, Callable[[Floats, Floats], Floats]] = {
    "one-way": np.outer,
    "multiplicative": np.outer,
    "additive": np.add.outer,
    "mixed": lambda x, y: 3 * np.outer(x, y) - 2,
}
_NOT_REFITTED = {
    "one-way": "These are weighted by premium, which our transcription lacks.",
    "mixed": "Our transcription is of a partly illegible scan, and does not say how it was fitted.",
}
_TESTS = {"balance": "Balance", "average_error": "Average error", "chi_square": "Chi-square"}
_CONSTANT = 1 / 200  # theirs, for the chi-square of loss ratios


def _tests(years: Floats, ratios: Floats, rates: Floats) -> Floats:
    losses, errors = (years * ratios).sum(), np.abs(ratios - rates)
    chi_square = _CONSTANT * (years * errors**2 / rates).sum()
    return np.array([(years * rates).sum() / losses, (years * errors).sum() / losses, chi_square])


def _tests_as_printed(form: str, years: Floats, ratios: Floats, relativities: Floats) -> Floats:
    return _tests(years, ratios, _FORMS[form](relativities[:5], relativities[5:]))


def _refit(structure: str, years: Floats, ratios: Floats, first: Floats) -> Floats:
    """Return the nine relativities, on the scale of the printed first one, and the chi-square."""
    row, column = np.indices(years.shape).reshape(2, -1)
    cells = pd.DataFrame({"x": row, "y": column, "w": years.ravel(), "s": (years * ratios).ravel()})
    experience = Experience.from_frame(cells, ["x", "y"], exposure="w", amount="s")
    tariff = fit_tariff(experience, method="chi-square", structure=structure)
    rates = tariff.rate(cells).reshape(years.shape)
    remove = np.subtract if structure == "additive" else np.divide
    merits = remove(rates[0], first[0])
    return np.array([*remove(rates[:, 0], merits[0]), *merits, _tests(years, ratios, rates)[-1]])


def _methods() -> Iterator[Claim]:
    """The relativities of the four methods, and the three tests of each."""
    rows = printed_table("bailey-simon", "methods").to_dict("records")
    for form, row in zip(_FORMS, rows, strict=True):
        title = f"method {row['method']} ({form})"
        tests = carried(partial(_tests_as_printed, form), [row[level] for level in LEVELS])
        refitted = [] if form in _NOT_REFITTED else carried(partial(_refit, form), [row[LEVELS[0]]])
        for at, level in enumerate(LEVELS):
            words = f"Relativity of {level.replace('_', ' ')}, {title}"
            about = (f"{form}.{level.replace('_', '-').lower()}", "Table C", words, row[level])
            if not refitted:
                yield unverifiable(*about, missing=_NOT_REFITTED[form])
            elif at > 0:  # the first only sets the scale
                yield derived(*about, refitted[at])
        for (test, words), ours in zip(_TESTS.items(), tests, strict=True):
            id, statement = f"{form}.{test.replace('_', '-')}", f"{words} of {title}"
            is_minimum = bool(refitted) and test == "chi_square"
            yield derived(
                id,
                "Table E",
                statement,
                row[test],
                refitted[-1] if is_minimum else ours,
                method="The least chi-square." if is_minimum else "From the printed relativities.",
                kind="result" if is_minimum else "cross-check",
            )


def _one_round(years: Floats, ratios: Floats, merits: Floats) -> Floats:
    losses = years * ratios
    classes = losses.sum(axis=1) / (years @ merits)
    return np.append(classes, losses.sum(axis=0) / (classes @ years))


def _iteration() -> Iterator[Claim]:
    """Berquist's three rounds of Bailey's iteration, which balances each level in turn."""
    before = printed_table("bailey-simon", "methods").to_dict("records")[0]
    for row in printed_table("bailey-simon", "iterations").to_dict("records"):
        ours = carried(_one_round, [before[level] for level in LEVELS[5:]])
        for level, relativity in zip(LEVELS, ours, strict=True):
            yield derived(
                f"iteration.{row['round']}.{level.replace('_', '-').lower()}",
                "Berquist's table 1",
                f"Relativity of {level.replace('_', ' ')} after round {row['round']}",
                row[level],
                relativity,
                method="From the merit relativities printed before it; at first, the one-way ones.",
            )
        before = row


PARTS = {"methods": _methods, "iteration": _iteration}
