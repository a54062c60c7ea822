"""What a signer wants to know of the delivered tariff, beyond its rates."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import bdtrc, ndtr

from tariffbook.experience.grouping import sum_by
from tariffbook.study.evaluate.excesses import ClaimShape
from tariffbook.study.fit import Fits
from tariffbook.study.propose.layouts import clarity, runs_of
from tariffbook.study.thresholds import CLEAR_DEPARTURE, CLUSTERED, FEWEST_IN_A_CLASS, LEAST_GAP
from tariffbook.terms import TermTariff
from tariffbook.terms.fit import Fit
from tariffbook.terms.specification import Table


@dataclass(frozen=True, eq=False)
class Diagnostics:
    """How the study was made, and where its tariff needs a second look. The report prints these."""

    # False if the specification was given.
    proposed: bool
    # Whether the rows are cells.
    summed: bool
    # Empty if the test set was drawn at random.
    test_periods: tuple[str, ...]
    # The lowest rate, those that 1% and 99% of the exposure lie below, and the highest.
    rate_range: tuple[float, ...]
    # How many claims exceed the cap, and the share of the cost above it.
    large_claims: tuple[float, float]
    # The classes whose own claims lie clearly off their relativity, the clearest first.
    misfits: pd.DataFrame
    # The classes with clearly more large claims than their share of the capped cost.
    heavy_tails: pd.DataFrame
    # The surcharges whose claims come from a few policies that each have many.
    clustered: tuple[str, ...]
    # The tariff for the frequency alone, and the claims' sizes, which together price any excess.
    frequency: TermTariff
    claim_shape: ClaimShape | None


def diagnose(
    fits: Fits, tables: Mapping[str, pd.DataFrame], cap: float | None, shape: ClaimShape | None
) -> Diagnostics:
    """Look for the tariff's weak points. `tables` is what `term_tables` gives."""
    rows, rates, large = fits.split.rows, fits.rates, (0.0, 0.0)
    inner = np.quantile(rates, [0.01, 0.99], weights=rows.exposure, method="inverted_cdf")
    misfits = heavy_tails = pd.DataFrame()
    if cap is not None:
        capped, paid = rows.capped(cap).sum(), np.maximum(rows.total, 0).sum()
        large = float((rows.claim_sizes() > cap).sum()), float(1 - capped / paid)
    if tables:
        classes = pd.concat(tables, names=["term", "level"]).reset_index()
        misfits = _misfits(classes, sum(fits.delivered.dispersions.values()))
        heavy_tails = heavy_tails if cap is None else _heavy_tails(classes, large[0], capped)
    return Diagnostics(
        proposed=not fits.proposal.given,
        summed=rows.summed,
        test_periods=fits.split.test_periods,
        rate_range=(rates.min(), *inner, rates.max()),
        large_claims=large,
        misfits=misfits,
        heavy_tails=heavy_tails,
        clustered=tuple(_clustered(fits)),
        frequency=fits.delivered.frequency,
        claim_shape=shape,
    )


def _misfits(classes: pd.DataFrame, dispersion: float) -> pd.DataFrame:
    table = classes[(classes["claims"] >= FEWEST_IN_A_CLASS) & (classes["observed"] > 0)]
    gap = np.abs(np.log(table["observed"] / table["relativity"]))
    table = table.assign(errors=gap * np.sqrt(table["claims"] / dispersion))
    found: pd.DataFrame = table[(table["errors"] > CLEAR_DEPARTURE) & (gap > LEAST_GAP)]
    return found.sort_values("errors", ascending=False)


def _heavy_tails(classes: pd.DataFrame, count: float, capped: float) -> pd.DataFrame:
    share = ((classes["amount"] - classes["above_cap"]) / capped).clip(0, 1)
    chance = bdtrc(classes["large_claims"].round().astype(int) - 1, int(count), share)
    found: pd.DataFrame = classes.assign(expected=share * count)[chance < ndtr(-CLEAR_DEPARTURE)]
    return found


def _clustered(fits: Fits) -> Iterator[str]:
    rows, codes = fits.split.rows, fits.codes
    squares = (rows.claims - fits.frequencies * rows.exposure) ** 2
    for term in () if rows.summed else fits.delivered.tariff.surcharges:
        inside = np.all([term._class_of[c][codes[c]] == 0 for c in term.columns], axis=0)
        ours, rest = (squares[of].sum() / max(rows.claims[of].sum(), 1) for of in (inside, ~inside))
        if ours > CLUSTERED * max(rest, 1):
            yield term.name


def term_tables(fits: Fits, cap: float | None) -> dict[str, pd.DataFrame]:
    """Return the evidence behind each term, with the large claims of each class."""
    fit, rows, large = fits.delivered, fits.split.rows, {}
    if "amount" in rows.measures:
        large["amount"] = rows.total
    if cap is not None:
        above = np.maximum(rows.total, 0) - rows.capped(cap)
        large |= {"large_claims": (above > 1e-9 * cap).astype(float), "above_cap": above}
        if (single := rows.single_claims) is not None:
            large["large_claims"] = sum_by(single.row, (single.size > cap).astype(float), len(rows))
    return {
        term.name: fit.evidence(number).assign(
            **dict(zip(large, term._sums(fits.codes, *large.values()), strict=True))
        )
        for number, term in enumerate(fit.tariff.terms)
    }


def reversals(fit: Fit) -> pd.DataFrame:
    """List each stretch of an ordered table that goes back on the stretch before it."""
    found = []
    for number, term in enumerate(fit.tariff.terms):
        if term.is_surcharge or not (classing := fit.classings[term.name]).in_order:
            continue
        apart = len(classing.classes) - classing.in_order
        logs = np.log(term.multipliers[: len(term.classes) - apart])
        for run in runs_of(logs)[1:]:
            change = np.expm1(logs[run.last] - logs[run.first])
            clear = clarity(logs, fit.covariance(number), run)
            found.append(
                (term.name, term.classes[run.first], term.classes[run.last], change, clear)
            )
    return pd.DataFrame(found, columns=["column", "from", "to", "change", "errors"])


def constraint_costs(fit: Fit) -> pd.DataFrame:
    """Return the deviance that each constraint costs on the rows fitted."""
    found = []
    for number, block in enumerate(fit.model.blocks):
        name, source = fit.tariff.terms[number].name, block.source
        if block.pinned:
            found.append((name, "fixed", fit.cost(number, "fixed")))
        if isinstance(source, Table) and block.signs.any():
            shape = ", ".join(f"{w:g}" if isinstance(w, float) else w for w in source.shape)
            described = f"monotone {source.monotone}" if source.monotone else f"shape {shape}"
            found.append((name, described, fit.cost(number, "direction")))
    return pd.DataFrame(found, columns=["term", "constraint", "cost"])
