"""Tell whether a column gives the claims away, as one filled in after the claim does."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from tariffbook._core.arrays import Flags, Floats, Ints
from tariffbook.errors import listed
from tariffbook.experience.levels import label, quantile_cuts
from tariffbook.experience.values import floats
from tariffbook.study.findings import Finding, warning
from tariffbook.study.rows import Rows, value_codes
from tariffbook.study.thresholds import (
    BAD_RISK,
    CLAIM_FREE_CLAIMS,
    CLAIM_FREE_SHARE,
    FEW_VALUES,
    LEAK_SHARE,
    LEAK_SURPRISE,
)


def _groupings(column: pd.Series, rows: Rows) -> list[Ints]:
    """Part the rows by whether they hold the commonest value, and by level or narrow band."""
    levels = codes = value_codes(column)
    if column.dtype.kind in "iuf" and codes.max() > FEW_VALUES:
        values = np.empty(codes.max() + 1)
        values[codes] = floats(column)
        cuts = quantile_cuts(values, np.bincount(codes, rows.exposure), 50)
        bands = np.searchsorted(cuts, values, side="right")
        levels = np.where(np.isnan(values), len(cuts) + 1, bands)[codes]
    return [(codes != np.bincount(codes).argmax()).astype(np.intp), levels]


def _expected(rows: Rows) -> Floats:
    return rows.exposure * float(rows.claims.sum() / rows.exposure.sum())


def _claim_free_part(column: pd.Series, rows: Rows, groupings: Sequence[Ints] = ()) -> Flags | None:
    """Mark the rows of the levels that never have a claim, if they are a large part of all."""
    expected, claimed = _expected(rows), np.flatnonzero(rows.claims)
    for group in reversed(groupings or _groupings(column, rows)):
        due = np.bincount(group, expected)
        spared = np.bincount(group[claimed], rows.claims[claimed], len(due)) == 0
        spared &= due > max(CLAIM_FREE_CLAIMS, CLAIM_FREE_SHARE * expected.sum())
        if spared.any():
            return np.asarray(spared[group])
    return None


def _lack_claim_free_rows(claims: Floats, exposure: Floats) -> bool:
    """Tell whether rows were picked for having claims.

    Any mixture of Poisson risks has at least as many claim-free rows as one Poisson class with
    its frequency. Rows that are left when claim-free ones were taken out have fewer.
    """
    claimed = claims > 0
    if claims.max() <= 1 or claimed.mean() > 0.995:
        return bool(claimed.mean() > 0.5)
    expected = -np.expm1(-exposure * claims.sum() / exposure.sum()).sum()
    return bool(claimed.sum() - expected > 2.5 * np.sqrt(min(claims.sum(), len(claims)) - expected))


def leak(column: pd.Series, rows: Rows) -> str | None:
    """Say how a column gives the claims away, if it does: no real risk factor foretells them."""
    if rows.summed:
        return None
    claimed = np.flatnonzero(rows.claims > 0)
    # How surprising a claim is, even for a very bad risk.
    surprise = -np.log(-np.expm1(-BAD_RISK * _expected(rows)[claimed]))
    groupings = _groupings(column, rows)
    for group in groupings:
        sizes, hit = np.bincount(group), group[claimed]
        certain = np.bincount(hit, minlength=len(sizes)) >= LEAK_SHARE * sizes
        if (certain & (np.bincount(hit, surprise, len(sizes)) > LEAK_SURPRISE)).any():
            return "Leaks the claims: some of its values occur only with a claim."
    spared = _claim_free_part(column, rows, groupings)
    if spared is not None and (
        rows.hinted(column.name, "claim")
        or _lack_claim_free_rows(rows.claims[~spared], rows.exposure[~spared])
    ):
        return "Leaks the claims: a large part of its rows never has one."
    return None


def named_leak(name: str, rows: Rows) -> Iterator[Finding]:
    """Warn of a column that was asked for, although it gives the claims away."""
    if reason := leak(rows.frame[name], rows):
        yield warning(
            "leak",
            f"Column {name!r} was named as a candidate, but is suspect. {reason} A tariff "
            "may use only what is known before the cover begins.",
            name,
        )


def claim_free_level(name: str, rows: Rows) -> Iterator[Finding]:
    """Warn of a large level without a claim, where that does not prove a leak."""
    column = rows.frame[name]
    if (spared := _claim_free_part(column, rows)) is not None and not leak(column, rows):
        values = listed(sorted(set(map(label, column[spared].unique()))), 3)
        text = (
            f"There is no claim where {name!r} is {values}, in "
            f"{rows.exposure[spared].sum() / rows.exposure.sum():.0%} of the exposure. It is taken "
            "for a real factor. Leave it out if it is only known once the year is over."
        )
        yield rows.found(warning("claim-free-level", text, name), spared)
