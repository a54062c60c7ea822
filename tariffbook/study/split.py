"""Part the rows into learning and test rows, before anything is decided."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from tariffbook._core.arrays import Flags, Floats, Ints
from tariffbook.errors import InputError
from tariffbook.experience.columns import distinct_values, folded
from tariffbook.experience.grouping import number_cells
from tariffbook.experience.levels import MISSING, Coding, has_order, label
from tariffbook.experience.periods import TimeOrder, time_order
from tariffbook.experience.values import floats, labels_of
from tariffbook.study.findings import Finding, note
from tariffbook.study.prepare import Portfolio
from tariffbook.study.rows import Rows
from tariffbook.study.thresholds import LATEST_SHARE, SHARES

Draws = NDArray[np.uint64]


@dataclass(frozen=True, eq=False)
class Split:
    """The `rows` with exposure, in standard order, and their three parts.

    The study tunes nothing on `validation`, which it keeps apart only for a rival model's use.
    `test_periods` is empty unless the test set is the latest periods.
    """

    rows: Rows
    training: Rows
    validation: Rows
    test: Rows
    test_periods: tuple[str, ...] = ()
    findings: tuple[Finding, ...] = ()

    @property
    def learning(self) -> Rows:
        """The rows from which every decision is made."""
        return self.training.joined(self.validation)


def split(portfolio: Portfolio) -> Split:
    """Set the test rows aside: the latest periods if any suit, and else a random fifth."""
    whole, settings, period = portfolio.rows, portfolio.settings, portfolio.column("period")
    rows = in_standard_order(whole if whole.exposure.all() else whole.take(whole.exposure > 0))
    # A rerun must draw the rows as the first study did, and money must have no say.
    read = {*map(folded, settings.studied or rows.frame)}
    read -= {folded(period), folded(portfolio.column("current_premium"))}
    unread = [name for name in rows.frame.columns if folded(name) not in read]
    parts = split_rows(rows, period, settings.seed, unread)
    _check_parts(parts, has_period=period is not None)
    if not rows.summed:
        return parts
    text = (
        "The rows are cells of many policies, so each cell's claims were dealt at random "
        "between the learning rows and the test set."
    )
    if rows.target == "pure-premium" and settings.cap != np.inf:
        text += " No claim is capped, as that needs the single policies."
    return replace(parts, findings=(note("cells", text), *parts.findings))


def _check_parts(parts: Split, *, has_period: bool) -> None:
    """Refuse a split that cannot be learnt from or tested on."""
    for part in (parts.training, parts.validation, parts.test):
        if not ((part.claims > 0) & (part.total > 0)).any():
            is_test = part is parts.test
            fault = "The test set holds no" if is_test else "Too few learning rows have a"
            remedy = ", or leave out --period or the periods not yet reported" * has_period
            raise InputError(f"{fault} paid claim. Bring more claims{remedy}.")
    if parts.training.total.sum() + min(parts.validation.total.sum(), 0) <= 0:
        raise InputError(
            "Recoveries cancel the claims that the tariff is to be learnt from. Set each large "
            "recovery against the claim that it belongs to."
        )


def _ranks(column: pd.Series) -> tuple[Ints, int]:
    """Rank a column's values, alike whether its numbers are held as numbers or as text."""
    codes, distinct = pd.factorize(column)
    if column.dtype.kind in "iuf":
        values: NDArray[np.floating] = floats(distinct)
    else:
        text = pd.Series([label(value) for value in distinct], dtype=object)
        text = text.where(text != MISSING)
        values = pd.to_numeric(text, errors="coerce").to_numpy(dtype=float)
        if (np.isnan(values) & text.notna()).any():
            values = text.rank(method="dense").to_numpy(dtype=float)
    ordered, ranks = np.unique(np.append(values, np.nan), return_inverse=True)
    return ranks.astype(np.min_scalar_type(-len(ordered)))[codes], len(ordered)


def in_standard_order(rows: Rows) -> Rows:
    """Sort the rows by their contents, so that nothing depends on how the file was ordered."""
    ranked = [_ranks(rows.frame[name]) for name in rows.in_fixed_order()]
    cell, _ = number_cells([rank for rank, _ in ranked], [size for _, size in ranked], len(rows))
    last_first = [rows.measures[r] for r in ("amount", "claims", "exposure") if r in rows.measures]
    ties = [] if rows.policy is None else [rows.policy]
    return rows.take(np.lexsort([*ties, *last_first, cell]))


def _latest_periods(rows: Rows, period: str) -> tuple[tuple[str, ...], Flags, tuple[Finding, ...]]:
    """Return the periods of the test set, if any suit, their rows, and any doubts."""
    column = rows.frame[period]
    codes, levels = Coding().encode(column)
    shares = np.bincount(codes, rows.exposure, len(levels)) / rows.exposure.sum()
    place_of = {level: p for p, level in enumerate(levels) if shares[p] > 0 and level != MISSING}
    order = TimeOrder(tuple(place_of)) if has_order(column) else time_order(list(place_of))
    dated = [place_of[level] for level in reversed(order.labels)]
    running = np.cumsum(shares[dated])
    allowed = np.flatnonzero((running >= LATEST_SHARE[0]) & (running <= LATEST_SHARE[1]))
    count = 1 + min(allowed, key=lambda place: abs(running[place] - SHARES[2]), default=-1)
    notes = []
    if not order.labels:
        notes.append(
            f"The periods in {period!r} could not be ordered: {order.doubt}. The test set was "
            "drawn at random instead. Write them as 2024, 2024-Q1 or 2024-01-31."
        )
    elif not count:
        notes.append(
            f"No run of latest periods in {period!r} holds between 10% and 40% of the exposure, "
            "so the test set was drawn at random instead."
        )
    elif order.doubt:
        notes.append(f"The order of the periods in {period!r} is not certain: {order.doubt}.")
    latest = tuple(levels[place] for place in reversed(dated[:count]))
    return (
        latest,
        np.isin(codes, dated[:count]),
        tuple(note("test-periods", text, period) for text in notes),
    )


def _deal(rows: Rows, shares: Floats, seed: int, unread: Collection[str]) -> list[Rows]:
    """Deal out the policies, each with all its rows, in the order of their draws."""
    names = [name for name in rows.in_fixed_order() if name not in unread]
    columns = [*(rows.frame[name] for name in names), *map(pd.Series, (rows.exposure, rows.claims))]
    draws = _draw(columns, seed)
    if rows.policy is not None:
        # The lowest of several draws is low, so it is drawn afresh.
        lowest = np.full(rows.policy.max(initial=0) + 1, draws.max(initial=0))
        np.minimum.at(lowest, rows.policy, draws)
        draws = _mixed(lowest[rows.policy], seed)
    distinct, place = np.unique(draws, return_inverse=True)
    part = np.searchsorted(np.cumsum(shares), (place + 0.5) / len(distinct))
    return [rows.take(part == number) for number in range(len(shares))]


def _size_shape(rows: Rows) -> float:
    """Estimate the gamma shape of one claim from the scatter of the cells' mean claims.

    Real differences between cells count as scatter, which errs towards a noisier test set.
    """
    paid = (rows.claims > 0) & (rows.measures["amount"] > 0)
    claims, amount = rows.claims[paid], rows.measures["amount"][paid]
    if paid.sum() < 2:
        return 1.0
    relative = amount / claims / (amount.sum() / claims.sum())
    variance = claims @ (relative - 1) ** 2 / (paid.sum() - 1)
    # Rounded, so that the unit of money cannot move a random draw.
    return round(1 / float(np.clip(variance, 0.1, 20)), 3)


def _thin(rows: Rows, shares: Floats, rng: np.random.Generator) -> list[Rows]:
    """Give each part its share of every cell's exposure, and deal out the claims one by one.

    Poisson counts dealt in this way are independent Poisson counts. If claim sizes are gamma,
    a total parted in Dirichlet proportions likewise gives independent totals.
    """
    whole = np.floor(rows.claims)
    claims = rng.multinomial(whole.astype(np.intp), shares).astype(float)
    claims += rng.multinomial(1, shares, len(rows)) * (rows.claims - whole)[:, None]
    measures = {"exposure": np.outer(rows.exposure, shares), "claims": claims}
    if "amount" in rows.measures:
        sizes = rng.gamma(_size_shape(rows) * claims)
        sizes[sizes.sum(axis=1) == 0] = shares
        measures["amount"] = sizes * (rows.measures["amount"] / sizes.sum(axis=1))[:, None]
    return [
        rows.having(**{role: values[:, part] for role, values in measures.items()})
        for part in range(len(shares))
    ]


def parted(
    rows: Rows, shares: Iterable[float], seed: int, unread: Collection[str] = ()
) -> list[Rows]:
    """Part the rows at random: policies whole, and cells claim by claim.

    The columns `unread`, such as those of money, have no say in a policy's draw.
    """
    parts = np.array(list(shares))
    if rows.summed:
        return _thin(rows, parts / parts.sum(), np.random.default_rng(seed))
    return _deal(rows, parts / parts.sum(), seed, unread)


def split_rows(rows: Rows, period: str | None, seed: int, unread: Collection[str] = ()) -> Split:
    """Split rows that are in standard order. The latest periods, if any suit, are the test set."""
    findings: tuple[Finding, ...] = ()
    if period is not None:
        periods, latest, findings = _latest_periods(rows, period)
        if periods:
            training, validation = parted(rows.take(~latest), SHARES[:2], seed, unread)
            return Split(rows, training, validation, rows.take(latest), periods, findings)
    training, validation, test = parted(rows, SHARES, seed, unread)
    return Split(rows, training, validation, test, (), findings)


def _mixed(draws: Draws, more: Draws | int) -> Draws:
    """Hash some draws together with more."""
    added = np.uint64(more % 2**64) if isinstance(more, int) else more
    return np.asarray(pd.util.hash_array(draws * np.uint64(0x9E3779B97F4A7C15) + added))


def _hashed(column: pd.Series) -> Draws:
    """Hash each value, alike whether a number is held as a number or as text."""
    codes, distinct = distinct_values(column)
    text = pd.Series([], dtype=object)
    if distinct.dtype.kind in "iuf":
        values = floats(distinct)
    else:
        text = pd.Series(labels_of(distinct), dtype=object)
        values = pd.to_numeric(text, errors="coerce").to_numpy(dtype=float)
    # Fractions are cut short, as a workbook keeps fewer digits than a CSV file.
    values = np.where(values == np.round(values), values, values.round(9)) + 0.0
    hashes = np.where(np.isnan(values), 0, pd.util.hash_array(values))
    if len(text) and (words := np.isnan(values) & (text != MISSING).to_numpy()).any():
        hashes[words] = pd.util.hash_array(text[words].to_numpy())
    return np.append(hashes, np.uint64(0))[codes]


def _draw(columns: Sequence[pd.Series], seed: int) -> Draws:
    """Draw a random number for each row, as a hash of the seed and of the row's own values.

    A policy then keeps its draw when others come or go, so two studies of overlapping files differ
    only by what the files do. Rows that are alike are told apart by their order.
    """
    draws = _mixed(np.zeros(len(columns[0]), np.uint64), seed)
    for column in columns:
        draws = _mixed(draws, _hashed(column))
    repeats = pd.Series(draws).groupby(draws, sort=False).cumcount().to_numpy().astype(np.uint64)
    return _mixed(draws, repeats)
