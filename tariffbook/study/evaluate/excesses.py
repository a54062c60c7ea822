"""Price each excess for the whole portfolio, and for its cheaper and dearer risks."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from tariffbook._core.arrays import Floats
from tariffbook.errors import counted
from tariffbook.excess import class_discounts
from tariffbook.experience.levels import quantile_cuts
from tariffbook.study.findings import Finding, warning
from tariffbook.study.rows import Rows
from tariffbook.study.thresholds import FEWEST_SINGLE_CLAIMS


@dataclass(frozen=True, eq=False)
class ClaimShape:
    """Single claims, each divided by its policy's severity, or None where too few are known.

    Scaled back to a policy, they are that policy's claims: Taylor's Assumption 2.
    """

    ratios: Floats | None

    def saved(self, excess: float, severity: Floats) -> Floats:
        """Return what an excess saves on one claim, for policies with these severities."""
        if self.ratios is None:
            return np.minimum(excess, severity)
        distinct, place = np.unique(severity, return_inverse=True)
        # With the sample's own mean, so that a giant claim cannot shrink all the others.
        found = class_discounts(
            self.ratios,
            excess,
            frequency=np.ones(len(distinct)),
            severity=distinct * self.ratios.mean(),
        )
        return np.minimum(found.discount[place], severity)


def _single_claims(rows: Rows, severity: Floats) -> tuple[Floats, Floats]:
    """Return the size of each claim that is known by itself, and its policy's severity."""
    if rows.single_claims is not None:
        return np.maximum(rows.single_claims.size, 0), severity[rows.single_claims.row]
    single = rows.claims == 1
    return np.maximum(rows.measures["amount"][single], 0), severity[single]


def _below_the_claims(excesses: Sequence[float], sizes: Floats) -> list[Finding]:
    smallest = float(sizes[sizes > 0].min())
    if not (under := [excess for excess in excesses if excess <= smallest]):
        return []
    text = (
        f"An excess of {' or '.join(f'{excess:,.10g}' for excess in under)} lies at or under the "
        f"smallest claim, {smallest:,.10g} ({counted(int((sizes == smallest).sum()), 'claim')} of "
        "that size). Smaller claims seem not to be recorded, or an excess is already in force, so "
        "the discount is only the excess times the frequency. Find out which before you offer it."
    )
    return [warning("excess-discounts", text)]


def price_excesses(
    excesses: Sequence[float], rows: Rows, frequency: Floats, rates: Floats
) -> tuple[pd.DataFrame, ClaimShape, list[Finding]]:
    """Return the discounts by fifth of the tariff's `rates`, and what to know about them."""
    severity = rates / frequency
    sizes, own = _single_claims(rows, severity)
    if np.count_nonzero(sizes) >= FEWEST_SINGLE_CLAIMS:
        shape, findings = ClaimShape(sizes / own), _below_the_claims(excesses, sizes)
    else:
        text = (
            f"Fewer than {FEWEST_SINGLE_CLAIMS} rows hold exactly one paid claim, so the sizes of "
            "single claims are unknown. The discounts shown are upper bounds, as if every claim "
            "exceeded the excess. Bring the single policies to price them exactly."
        )
        shape, findings = ClaimShape(None), [warning("excess-discounts", text)]

    # Rates that differ only by rounding must fall in one group.
    ranked = np.round(rates / rates.max(), 10)
    cuts = quantile_cuts(ranked, rows.exposure, 5, at_most=True)
    group = np.searchsorted(cuts, ranked, side="right")
    members = {str(g + 1): group == g for g in np.unique(group)} | {"all": group >= 0}
    table = []
    for excess in excesses:
        discount = frequency * shape.saved(excess, severity)
        for name, inside in members.items():
            rate, saved = (
                np.average(x[inside], weights=rows.exposure[inside]) for x in (rates, discount)
            )
            ends = rates[inside].min(), rates[inside].max()
            table.append((excess, name, *ends, rate, saved, saved / rate))
    columns = ["excess", "group", "lowest", "highest", "rate", "discount", "share"]
    return pd.DataFrame(table, columns=columns), shape, findings
