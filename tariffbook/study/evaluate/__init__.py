"""Score the tested tariff, and set the delivered one beside today's premiums and any excesses."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from tariffbook.errors import counted
from tariffbook.study.evaluate.changes import Impact, Movement, against_earlier, measure_impact
from tariffbook.study.evaluate.diagnostics import reversals
from tariffbook.study.evaluate.excesses import ClaimShape, price_excesses
from tariffbook.study.evaluate.scores import Score, score
from tariffbook.study.findings import Finding, warning
from tariffbook.study.fit import Fits, atoms_of
from tariffbook.study.prepare import Portfolio
from tariffbook.study.thresholds import BAD_RISK, CLEAR_DEPARTURE, CLEAR_TURN, MOST_TURNS


@dataclass(frozen=True, eq=False)
class Evaluation:
    """`Study` describes these under the same names."""

    test: Score
    parts: pd.DataFrame
    excesses: pd.DataFrame | None
    claim_shape: ClaimShape | None
    impact: Impact | None
    against: Movement | None
    findings: tuple[Finding, ...]


def evaluate(portfolio: Portfolio, fits: Fits, progress: Callable[[str], None]) -> Evaluation:
    """Open the test set. Nothing that is found here changes the tariff."""
    tariff, rows, test = fits.delivered.tariff, fits.split.rows, fits.test
    learning = fits.split.training, fits.split.validation
    flat = sum(p.total.sum() for p in learning) / sum(p.exposure.sum() for p in learning)
    test_rates = fits.tested.rates(atoms_of(fits.tested.classings, test), len(test))
    result = score(tariff, test_rates, flat, test, fits.split.test)
    findings = [*_doubts(fits, result), *_outliers(fits), *_zigzags(fits)]
    discounts = shape = impact = movement = None
    if excesses := fits.proposal.specification.excesses:
        progress("Pricing the excesses")
        discounts, shape, more = price_excesses(excesses, rows, fits.frequencies, fits.rates)
        findings += more
    if premium := portfolio.column("current_premium"):
        progress("Comparing with the current premium")
        impact, more = measure_impact(premium, tariff, (rows, fits.rates), (test, test_rates))
        findings += more
    if (earlier := portfolio.options.against) is not None:
        progress("Comparing with the earlier tariff")
        movement, more = against_earlier(earlier, fits.delivered, portfolio.rows, portfolio.frame)
        findings += more
    totals = _totals(portfolio, fits)
    return Evaluation(result, totals, discounts, shape, impact, movement, tuple(findings))


def _totals(portfolio: Portfolio, fits: Fits) -> pd.DataFrame:
    whole = portfolio.rows
    parts = {name: getattr(fits.split, name) for name in ("training", "validation", "test")}
    parts |= {"no exposure": whole.take(whole.exposure == 0), "file": whole}
    sums = [
        {"rows": len(part), **{role: values.sum() for role, values in part.measures.items()}}
        for part in parts.values()
    ]
    return pd.DataFrame(sums, pd.Index(list(parts), name="part"))


def _doubts(fits: Fits, test: Score) -> Iterator[Finding]:
    """Say where the fit or the test gives reason for doubt."""
    tariff, ratio = fits.delivered.tariff, test.actual_to_expected
    if not tariff.converged:
        text = "The fit has not converged. Give the thin classes more credibility."
        yield warning("not-converged", text)
    if not tariff.factors:
        yield warning("flat-rate", "No variable earned a place, so the tariff is one flat rate.")
    elif test.gain.value < 2 * test.gain.error:
        yield warning(
            "no-clear-gain",
            "The test set does not show clearly that the tariff beats a flat rate: its gain is "
            "under two standard errors. Treat the relativities as provisional.",
        )
    if fits.split.test_periods and abs(ratio.value - 1) > CLEAR_DEPARTURE * ratio.error:
        yield warning(
            "level-moved",
            f"The latest periods came to {ratio.value:.0%} of what was expected, further off than "
            "chance readily explains. Look for a trend, or for claims not yet reported, before "
            "you rely on the level of the rates.",
        )


def _outliers(fits: Fits) -> Iterator[Finding]:
    """Name the single policies that have more claims than any bad luck explains."""
    rows, dispersion = fits.split.rows, fits.delivered.dispersions["frequency"]
    expected = fits.frequencies * rows.exposure
    wild = rows.claims > BAD_RISK * expected + 8 * np.sqrt(dispersion * expected) + 5 * dispersion
    if wild.any() and not rows.summed:
        worst = np.flatnonzero(wild)[rows.claims[wild].argmax()]
        text = (
            f"{counted(int(wild.sum()), 'row')} with far more claims than chance explains, "
            f"{rows.claims[wild].sum():,.10g} in all. The worst has {rows.claims[worst]:,.10g} in "
            f"an exposure of {rows.exposure[worst]:,.3g}. They count in the tables, and can raise "
            "a rate. Check them: they may be fleets, or claims entered twice."
        )
        yield rows.found(warning("outliers", text), wild)


def _zigzags(fits: Fits) -> Iterator[Finding]:
    """Name the tables that turn too often to be explained to a customer."""
    turns = reversals(fits.delivered)
    for name, count in turns["column"][turns["errors"] >= CLEAR_TURN].value_counts().items():
        if count > MOST_TURNS:
            yield warning(
                "zigzag",
                f"The table of {name!r} clearly turns {count} times. The claims bear that out, but "
                "such a pattern often means that the column reflects the claims themselves. Find "
                f"out why before you use it, or rule it out with --monotone {name}=up (or =down).",
                str(name),
            )
