"""Pitkänen's printed tables of selection and of the sequential tariff, as numbers."""

from functools import cache
from itertools import product

import numpy as np
import pandas as pd
from scipy import optimize

from tariffbook.ledger import claim
from tariffbook.papers.registry import printed_table
from tariffbook.selection import chi_square_log_tail


@cache
def _table(name: str) -> pd.DataFrame:
    return printed_table("pitkanen", name)


def text() -> dict[str, str]:
    """Return the numbers and choices of the application's running text."""
    table = _table("application_text")
    return dict(zip(table["name"], table["value"], strict=True))


def chosen() -> list[str]:
    """Return his four tariff variables, in order."""
    return [value for name, value in text().items() if name.startswith("chosen_")]


def names() -> dict[str, str]:
    """Return a short name for each of his 19 candidates."""
    table = _table("variables")
    return dict(zip(table["variable"], table["name"], strict=True))


def selection_table(step: int, measure: str) -> pd.DataFrame:
    """Return the `chi_square` and `classes` of the candidates still open at step 1, 2 or 5.

    `measure` is "count" or "amount".
    """
    table = _table(f"selection_{step}").set_index("variable")
    table = table[[f"{measure}_chi_square", f"{measure}_classes"]]
    table.columns = pd.Index(["chi_square", "classes"])
    return table[table["classes"] != ""].astype(int)


def ranking(step: int, measure: str, dispersion: float = 1.0) -> pd.DataFrame:
    """Rank the candidates of step 1 or 2 by the log tail of the printed statistic / dispersion."""
    table = selection_table(step, measure)
    earlier = selection_table(1, measure)["classes"][chosen()[: step - 1]]
    table["df"] = table["classes"] - int(np.prod(earlier))
    table["log_p"] = [
        chi_square_log_tail(statistic / dispersion, df)
        for statistic, df in zip(table["chi_square"], table["df"], strict=True)
    ]
    return table.sort_values("log_p")


def dispersion_at_step_5(measure: str) -> float:
    """Return the largest statistic per class at the step where he found nothing left to select.

    There are no more degrees of freedom than classes, so if no candidate had any influence
    left, this is roughly a lower bound for the factor by which the statistics are too large.
    """
    table = selection_table(5, measure)
    return float((table["chi_square"] / table["classes"]).max())


def tariff_table(step: int) -> pd.DataFrame:
    """Return the table of a step of the tariff, as text, by level."""
    return _table(f"tariff_{step}").set_index("level")


def premium_range(*levels: int) -> tuple[float, float]:
    """Return the least and greatest premium that the scan allows, for one to four levels.

    The two are equal only where every sign involved is known. Only then is it his premium.
    """
    first, *later = (tariff_table(step).loc[str(level)] for step, level in enumerate(levels, 1))
    premiums = []
    for signs in product(*(str(row["sign"]) or "+-" for row in later)):
        premium = float(str(first["alpha"]))
        for row, sign in zip(later, signs, strict=True):
            premium = float(str(row["alpha"])) * premium + float(f"{sign}{row['beta_size']}")
        premiums.append(premium)
    return min(premiums), max(premiums)


def tipping_dispersion() -> float:
    """Return the divisor of the step-2 statistics on amounts at which x19 stops being first."""

    def lead(dispersion: float) -> float:
        log_p = ranking(2, "amount", dispersion)["log_p"]
        return float(log_p.drop(chosen()[1]).min() - log_p[chosen()[1]])

    return float(optimize.brentq(lead, 1.0, dispersion_at_step_5("amount"), xtol=1e-6))


def intercept_t_ceiling(step: int) -> pd.Series:
    """Return, for each class of a step, the most that the t of its intercept can be in size.

    In a weighted regression, the standard error of the intercept is that of the slope times the
    root mean square of the regressor. We take for this the lowest rate of any bonus class: a
    certain bound at step 2, and a generous one later, since the mean rate stays the same. The
    slope's error comes from r², at the top of its rounding, so the printed t plays no part.
    """
    table = tariff_table(step)
    r_squared = table["r_squared"].map(lambda text: claim.printed(text).high)
    of_slope = (nominal_df(step) * r_squared / (1 - r_squared)) ** 0.5
    lowest = float(tariff_table(1)["alpha"].astype(float).min())
    return of_slope * table["beta_size"].astype(float) / (table["alpha"].astype(float) * lowest)


def nominal_df(step: int) -> int:
    """Return the combinations of classes before a step of the tariff, less two."""
    return int(np.prod([len(tariff_table(earlier)) for earlier in range(1, step)])) - 2
