"""Chain the steps of a study."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from tariffbook.errors import warn
from tariffbook.experience.columns import folded, to_pandas
from tariffbook.study.capping import spread
from tariffbook.study.decisions import adopt, check_spec, decide, take_in_for
from tariffbook.study.excesses import price_excesses
from tariffbook.study.findings import reversals
from tariffbook.study.fitting import atoms_of, fit_rows
from tariffbook.study.impact import measure_impact
from tariffbook.study.intake import notes_on_columns
from tariffbook.study.movement import against_earlier
from tariffbook.study.notes import (
    notes_on_outliers,
    notes_on_result,
    notes_on_split,
    notes_on_terms,
    notes_on_zigzags,
)
from tariffbook.study.result import Study, Workings
from tariffbook.study.rows import Rows
from tariffbook.study.scoring import score
from tariffbook.study.settings import settled
from tariffbook.study.split import Split, in_standard_order, split_rows
from tariffbook.study.wishes import MOST_SURCHARGES, checked_wishes, in_own_orders
from tariffbook.tariff import Tariff
from tariffbook.terms import Specification
from tariffbook.terms.model import classify_columns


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
    progress = progress or (lambda step: None)
    progress("Checking and splitting the data")
    given = to_pandas(frame)
    wishes = checked_wishes(
        given,
        keep=keep,
        monotone=monotone,
        bands=bands,
        postcode=postcode,
        coordinates=coordinates,
        surcharges=surcharges,
        order=order,
    )
    roles = {
        "exposure": exposure,
        "claims": claims,
        "amount": amount,
        "period": period,
        "current_premium": current_premium,
        "key": key,
        "cover_start": cover_start,
        "cover_end": cover_end,
    }
    if spec is not None:
        check_spec(spec, wishes, [*factors, *numeric], has_claims_file=claims_frame is not None)
    settings = settled(
        spec or Specification({}), roles, excesses, cap, summed, seed, claims_frame is not None
    )
    intake = take_in_for(
        settings, given, claims_frame, None if spec else (factors, numeric, wishes)
    )
    whole = intake.rows
    rows = in_standard_order(whole if whole.exposure.all() else whole.take(whole.exposure > 0))
    studied = {*map(folded, settings.studied or rows.frame)} - {folded(intake.premium)}
    unread = [
        name for name in rows.frame.columns if folded(name) not in studied or name == intake.period
    ]
    split = split_rows(rows, intake.period, settings.seed, unread)
    notes = [*intake.notes, *notes_on_split(split, intake.period, settings.cap)]

    learning = split.training.joined(split.validation)
    if spec is None:
        decisions = decide(settings, intake, learning, wishes, given, progress)
    else:
        decisions = adopt(in_own_orders(settings, given), intake, learning)
    specification, limit = decisions.specification, decisions.cap
    classings = classify_columns(specification, whole.frame)
    notes += [*notes_on_columns(whole, decisions.columns), *decisions.notes]

    progress("Fitting the tariff, without the test set and with it")
    total = float(learning.total.sum())
    flat = total / float(learning.exposure.sum())
    tested = fit_rows(specification, classings, spread(learning, limit), total)
    del learning
    total = float(np.sort(whole.total[whole.total != 0]).sum())  # whatever the rows' order
    delivered = fit_rows(specification, classings, spread(rows, limit), total, tested=tested)
    notes += notes_on_terms(specification, delivered)
    columns = (*intake.set_aside, *decisions.columns)
    done = Workings(rows, split, columns, limit, tested, delivered, proposed=spec is None)

    test = spread(split.test, limit, limit.loading if limit else None)
    test_rates = tested.rates(atoms_of(classings, test), len(test))
    result = score(delivered.tariff, test_rates, flat, test, split.test)
    notes += notes_on_result(delivered.tariff, result, split)
    frequency = done.rates
    if limit is not None:
        frequency = delivered.frequency._rates(delivered.level_codes(done.atoms), len(rows))
    notes += notes_on_outliers(rows, frequency, delivered.dispersions["frequency"])
    notes += notes_on_zigzags(reversals(delivered))
    discounts = impact = movement = None
    if specification.excesses:
        progress("Pricing the excesses")
        discounts, shape, more = price_excesses(specification.excesses, rows, frequency, done.rates)
        done, notes = replace(done, claim_shape=shape), notes + more
    if intake.premium is not None:
        progress("Comparing with the current premium")
        impact, more = measure_impact(
            intake.premium, delivered.tariff, (rows, done.rates), (test, test_rates)
        )
        notes += more
    if against is not None:
        progress("Comparing with the earlier tariff")
        movement, more = against_earlier(against, delivered, whole, given)
        notes += more

    notes = list(dict.fromkeys(notes))
    for note in notes:
        warn(note)
    # The reader has already issued its own.
    read = [
        n for each in (frame, claims_frame) for n in getattr(each, "attrs", {}).get("notes", ())
    ]
    return Study(
        tariff=delivered.tariff,
        tested_tariff=tested.tariff,
        test=result,
        parts=_parts(whole, split),
        excesses=discounts,
        impact=impact,
        notes=(*read, *notes),
        specification=specification,
        against=movement,
        reconciliation=intake.reconciliation,
        _workings=done,
    )


def _parts(whole: Rows, split: Split) -> pd.DataFrame:
    parts = {"training": split.training, "validation": split.validation, "test": split.test}
    parts |= {"no exposure": whole.take(whole.exposure == 0), "file": whole}
    sums = [
        {"rows": len(part), **{role: values.sum() for role, values in part.measures.items()}}
        for part in parts.values()
    ]
    return pd.DataFrame(sums, pd.Index(list(parts), name="part"))
