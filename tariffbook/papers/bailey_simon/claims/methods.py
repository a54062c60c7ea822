"""The relativities of the four methods, and the three tests of each."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
import pandas as pd

from tariffbook._core.arrays import Floats
from tariffbook.experience import Experience
from tariffbook.ledger import Claim, derived, unverifiable
from tariffbook.papers.bailey_simon.printed import LEVELS, PROVENANCE, carried
from tariffbook.papers.tables import printed_table
from tariffbook.tariff import fit_tariff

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


def claims() -> Iterator[Claim]:
    """Yield the claims of this part."""
    rows = printed_table("bailey-simon", "methods").to_dict("records")
    for form, row in zip(_FORMS, rows, strict=True):
        title = f"method {row['method']} ({form})"
        tests = carried(partial(_tests_as_printed, form), [row[level] for level in LEVELS])
        refitted = [] if form in _NOT_REFITTED else carried(partial(_refit, form), [row[LEVELS[0]]])
        for at, level in enumerate(LEVELS):
            words = f"Relativity of {level.replace('_', ' ')}, {title}"
            about = (f"{form}.{level.replace('_', '-').lower()}", "Table C", words, row[level])
            if not refitted:
                yield unverifiable(*about, missing=_NOT_REFITTED[form], provenance=PROVENANCE)
            elif at > 0:  # the first only sets the scale
                yield derived(*about, refitted[at], provenance=PROVENANCE)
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
                provenance=PROVENANCE,
            )
