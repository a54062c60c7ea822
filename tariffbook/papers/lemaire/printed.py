"""Lemaire's printed numbers, and the few quantities that follow from them directly."""

from functools import cache

import numpy as np
import pandas as pd

from tariffbook.ledger.claim import Rounded, printed
from tariffbook.papers.registry import printed_table

# His variables, less the claims themselves. The paper has no x15.
NAMES = {
    "x2": "claims without fault",
    "x5": "tourism and business",
    "x6": "mixed use",
    "x7": "sports car",
    "x8": "sedentary use",
    "x9": "driver's age",
    "x10": "bonus-malus level",
    "x11": "price",
    "x12": "power",
    "x13": "cylinder volume",
    "x14": "car's age",
    "x16": "diesel",
    "x17": "man",
    "x18": "woman",
    "x19": "company car",
    "x20": "language",
    "x21": "premium paid",
    "x22": "full cover",
    "x23": "town",
    "x24": "suburb",
    "x25": "village",
}
# Each table's printed number, and its subject.
TABLES = {
    "age": (1, "driver's age"),
    "class": (2, "merit-rating class"),
    "power": (3, "power"),
    "cylinder": (3, "cylinder volume"),
    "price": (3, "price"),
    "car-age": (4, "car's age"),
    "premium": (5, "premium paid"),
    "type": (6, "type"),
    "use": (6, "use"),
    "sex": (6, "driver"),
    "territory": (7, "territory"),
    "language": (7, "language"),
    "cover": (7, "cover"),
}
# The row of a one-way table that each indicator marks.
ROWS = {
    "x5": ("type", "Tourism and business"),
    "x6": ("type", "Mixed"),
    "x7": ("type", "Sports cars"),
    "x8": ("use", "Sedentaries"),
    "x17": ("sex", "Males"),
    "x18": ("sex", "Females"),
    "x19": ("sex", "Companies"),
    "x20": ("language", "French"),
    "x22": ("cover", "Full coverage"),
    "x23": ("territory", "Towns"),
    "x24": ("territory", "Suburbs"),
    "x25": ("territory", "Villages"),
}
# Section 2 prints 740 policies with two claims. The ledger shows why we exchange the digits.
TWO_CLAIMS = 704


@cache
def table(name: str) -> pd.DataFrame:
    """Return a printed table, as text. Callers share it, and must not change it."""
    return printed_table("lemaire", name)


@cache
def text(name: str) -> str:
    """Return a number of the running text, as it is printed."""
    return str(table("text").set_index("name").loc[name, "value"])


def number(name: str) -> float:
    """Return a number of the running text."""
    return float(text(name))


def rounded(name: str) -> Rounded:
    """Return a number of the running text, with the range that its rounding leaves."""
    return printed(text(name))


def frequency(factor: str, level: str) -> Rounded:
    """Return a frequency of the one-way tables."""
    return printed(str(table("one_way").set_index(["table", "level"])["frequency"][factor, level]))


def coefficients(response: str) -> dict[str, Rounded]:
    """Return the regression for the "count" or the "amount", by variable."""
    rows = table(f"{response}_coefficients")
    return dict(zip(rows["variable"], map(printed, rows["coefficient"]), strict=True))


def chosen(response: str) -> tuple[str, ...]:
    """Return the variables of the regression for the "count" or the "amount"."""
    return tuple(name for name in coefficients(response) if name != "constant")


def candidates() -> list[str]:
    """Return the 18 candidates: all variables but one indicator from each full set."""
    return [name for name in NAMES if name in set(table("count_steps")["variable"])]


def claim_counts() -> pd.DataFrame:
    """Return the table of section 2 as numbers, with its misprint corrected."""
    groups = table("claim_counts").astype(float)
    return groups.assign(policies=groups["policies"].where(groups["claims"] != 2, TWO_CLAIMS))


def count_moments() -> tuple[float, float]:
    """Return the mean and the variance of a policy's number of claims, from section 2."""
    groups = claim_counts()
    first, second = (np.dot(groups["claims"] ** k, groups["policies"]) for k in (1, 2))
    mean = first / number("policies")
    return float(mean), float(second / number("policies") - mean**2)


def french_share() -> float:
    """Return the share of French speakers at which the two groups average to the portfolio."""
    french, dutch = (frequency("language", level).value for level in ("French", "Dutch"))
    return (number("frequency") - dutch) / (french - dutch)
