"""The study, as a line of stages. Each is a file or a folder beside this one."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from tariffbook.errors import warn
from tariffbook.study.audit import audit
from tariffbook.study.evaluate import evaluate
from tariffbook.study.findings import note
from tariffbook.study.fit import fit
from tariffbook.study.options import Options
from tariffbook.study.prepare import prepare
from tariffbook.study.propose import propose
from tariffbook.study.result import Study
from tariffbook.study.screen import screen
from tariffbook.study.split import split
from tariffbook.study.thresholds import MOST_SURCHARGES
from tariffbook.tariff import Tariff
from tariffbook.terms import Specification


def make_study(
    frame: Any, claims_frame: Any, options: Options, progress: Callable[[str], None] | None = None
) -> Study:
    """Make the study that `run_study`, the command and the estimator ask for."""
    progress = progress or (lambda step: None)
    progress("Checking and splitting the data")
    portfolio = prepare(frame, claims_frame, options)
    audited = audit(portfolio)
    parts = split(portfolio)
    if not options.spec:
        progress("Judging the columns")
    screening = screen(portfolio, parts)
    proposal = propose(portfolio, screening, progress)
    progress("Fitting the tariff, without the test set and with it")
    fits = fit(portfolio, parts, proposal)
    result = evaluate(portfolio, fits, progress)

    found = [*portfolio.findings, *audited, *parts.findings, *proposal.findings]
    findings = {each.text: each for each in (*found, *fits.findings, *result.findings)}
    for text in findings:
        warn(text)
    # The reader has already issued its own.
    read = [n for f in (frame, claims_frame) for n in getattr(f, "attrs", {}).get("notes", ())]
    return Study(
        tariff=fits.delivered.tariff,
        tested_tariff=fits.tested.tariff,
        test=result.test,
        parts=result.parts,
        excesses=result.excesses,
        impact=result.impact,
        findings=(*(note("reading", text) for text in read), *findings.values()),
        specification=proposal.specification,
        against=result.against,
        reconciliation=portfolio.reconciliation,
        _fits=fits,
        _claim_shape=result.claim_shape,
    )


def run_study(
    frame: Any,
    *,
    exposure: str | None = None,
    claims: str | None = None,
    amount: str | None = None,
    factors: Sequence[str] = (),
    numeric: Sequence[str] = (),
    period: str | None = None,
    current_premium: str | None = None,
    excesses: Sequence[float] = (),
    cap: float | None = None,
    summed: bool | None = None,
    seed: int = 0,
    keep: Sequence[str] = (),
    monotone: Mapping[str, str] | None = None,
    bands: Mapping[str, Sequence[float]] | None = None,
    postcode: str | None = None,
    coordinates: Sequence[str] = (),
    surcharges: int = MOST_SURCHARGES,
    spec: Specification | None = None,
    against: Tariff | None = None,
    claims_frame: Any = None,
    key: str | None = None,
    cover_start: str | None = None,
    cover_end: str | None = None,
    order: Mapping[str, Sequence[object]] | None = None,
    progress: Callable[[str], None] | None = None,
) -> Study:
    """Go from a policy file to a finished tariff, and test it on data that no step saw.

    Parameters
    ----------
    frame : pandas or Polars frame
        One row for each policy, or for each cell of policies.
    exposure, claims, amount : str
        The columns of these. With `amount` the tariff is for the pure premium, and without it
        for the frequency.
    factors, numeric : sequence of str, optional
        The candidate variables: categories, and numbers to be banded. If neither is given, the
        study proposes them from all other columns.
    period : str, optional
        A column of years or the like. The latest fifth or so of the exposure is then the test set.
    current_premium : str, optional
        A column of today's premiums, either earned or for a unit of exposure, to compare with.
    excesses : sequence of float, optional
        The excesses to price. They need `amount`.
    cap : float, optional
        The limit on one claim. By default it is the size that 1 in 100 exceeds; `inf` caps nothing.
    summed : bool, optional
        Whether the rows are cells. By default this is judged from the exposure and the claims.
    seed : int, default 0
        The seed of the split. The order of the rows and the unit of money do not affect it.
    keep : sequence of str, optional
        Columns that get a table whatever the evidence.
    monotone : mapping of str to {"up", "down"}, optional
        Columns along which no policy's rate may fall, or may rise.
    bands : mapping of str to sequence of float, optional
        Your own cuts for some numbers.
    postcode : str, optional
        The column to build zones from. By default it is known by its name.
    coordinates : pair of str, optional
        The columns that place each postcode. By default they are known by their names.
    surcharges : int, default 40
        The most surcharges to look for. With 0 the tariff has tables only.
    spec : Specification, optional
        Fit just this, and propose nothing. Columns and settings given here replace its own.
    against : Tariff, optional
        An earlier tariff, to see what moves.
    claims_frame : pandas or Polars frame, optional
        One row for each claim. `amount` is then one of its columns, and `claims` may be left out.
    key : str, optional
        The column that names the policy, in both frames if there are two.
    cover_start, cover_end : str, optional
        Columns of dates that give the exposure, in place of `exposure`.
    order : mapping of str to sequence, optional
        The levels of some columns from first to last, where their labels do not show it. Such a
        column is tried as a scale. An ordered Categorical gives a monotone column its order too.
    progress : callable, optional
        Is called with a few words as each step begins.

    Returns
    -------
    Study

    Notes
    -----
    A fifth of the rows is set aside as the test set. The study proposes a specification from the
    rest, the learning rows, fits it to them, and scores it on the test set. The delivered tariff
    is the same specification fitted to all rows.

    Examples
    --------
    >>> from tariffbook import run_study
    >>> from tariffbook.study import simulate_portfolio
    >>> policies = simulate_portfolio(20_000, seed=1).policies
    >>> study = run_study(policies, exposure="exposure", claims="claims",
    ...                   factors=["region", "colour"], numeric=["driver_age"])
    >>> study.tariff.factors
    ('region', 'driver_age')
    >>> collected = study.tariff.rate(policies) @ policies["exposure"]
    >>> round(float(collected / policies["claims"].sum()), 6)
    1.0
    """
    # A seed of 0 is the default, and so leaves a specification its own.
    options = Options.given({**locals(), "seed": seed or None})
    return make_study(frame, claims_frame, options, progress)
