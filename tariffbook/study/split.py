"""Part the rows into training, validation and test data, before anything is decided."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from tariffbook._core.arrays import Flags, Floats, Ints
from tariffbook.experience.columns import folded
from tariffbook.experience.grouping import number_cells
from tariffbook.experience.levels import MISSING, Coding, has_order, label
from tariffbook.experience.periods import TimeOrder, time_order
from tariffbook.experience.values import floats
from tariffbook.study.lots import draw_lots, mixed
from tariffbook.study.rows import Rows

SHARES = (0.6, 0.2, 0.2)
# The latest periods are the test set if their share of the exposure lies between these.
_LATEST_SHARE = (0.1, 0.4)


@dataclass(frozen=True, eq=False)
class Split:
    """The three parts. `test_periods` is empty unless the test set is the latest periods."""

    training: Rows
    validation: Rows
    test: Rows
    test_periods: tuple[str, ...]
    notes: tuple[str, ...] = ()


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


def number_policies(key: pd.Series) -> Ints:
    """Number the policies in the order of their keys. A row without a key is a policy alone."""
    codes, distinct = pd.factorize(key)
    if key.dtype.kind not in "iuf":
        text = pd.Series([label(value) for value in distinct], dtype=object)
        distinct = pd.Index(text.mask(text == MISSING))
    ranks = np.append(pd.factorize(distinct, sort=True)[0], -1)[codes]
    blank = ranks < 0
    ranks[blank] = ranks.max() + 1 + np.arange(blank.sum())
    return ranks.astype(np.int32)


def in_standard_order(rows: Rows) -> Rows:
    """Sort the rows by their contents, so that nothing depends on how the file was ordered."""
    names = sorted(rows.frame.columns, key=lambda name: name.strip().casefold())
    ranked = [_ranks(rows.frame[name]) for name in names]
    cell, _ = number_cells([rank for rank, _ in ranked], [size for _, size in ranked], len(rows))
    last_first = [rows.measures[r] for r in ("amount", "claims", "exposure") if r in rows.measures]
    ties = [] if rows.policy is None else [rows.policy]
    return rows.take(np.lexsort([*ties, *last_first, cell]))


def _latest_periods(rows: Rows, period: str) -> tuple[tuple[str, ...], Flags, tuple[str, ...]]:
    """Return the periods of the test set, if any suit, their rows, and any notes."""
    column = rows.frame[period]
    codes, levels = Coding().encode(column)
    shares = np.bincount(codes, rows.exposure, len(levels)) / rows.exposure.sum()
    place_of = {level: p for p, level in enumerate(levels) if shares[p] > 0 and level != MISSING}
    order = TimeOrder(tuple(place_of)) if has_order(column) else time_order(list(place_of))
    dated = [place_of[level] for level in reversed(order.labels)]
    running = np.cumsum(shares[dated])
    allowed = np.flatnonzero((running >= _LATEST_SHARE[0]) & (running <= _LATEST_SHARE[1]))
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
    return latest, np.isin(codes, dated[:count]), tuple(notes)


def _deal(rows: Rows, shares: Floats, seed: int, unread: Collection[str]) -> list[Rows]:
    """Deal out the policies, each with all its rows, in the order of their lots."""
    names = sorted(set(rows.frame.columns) - set(unread), key=folded)
    columns = [*(rows.frame[name] for name in names), *map(pd.Series, (rows.exposure, rows.claims))]
    lots = draw_lots(columns, seed)
    if rows.policy is not None:
        # The lowest of several lots is low, so it is drawn afresh.
        lots = mixed(pd.Series(lots).groupby(rows.policy).transform("min").to_numpy(), seed)
    distinct, place = np.unique(lots, return_inverse=True)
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

    The columns `unread`, such as those of money, have no say in a policy's lot.
    """
    parts = np.array(list(shares))
    if rows.summed:
        return _thin(rows, parts / parts.sum(), np.random.default_rng(seed))
    return _deal(rows, parts / parts.sum(), seed, unread)


def split_rows(rows: Rows, period: str | None, seed: int, unread: Collection[str] = ()) -> Split:
    """Split rows that are in standard order. The latest periods, if any suit, are the test set."""
    notes: tuple[str, ...] = ()
    if period is not None:
        periods, latest, notes = _latest_periods(rows, period)
        if periods:
            training, validation = parted(rows.take(~latest), SHARES[:2], seed, unread)
            return Split(training, validation, rows.take(latest), periods, notes)
    training, validation, test = parted(rows, SHARES, seed, unread)
    return Split(training, validation, test, (), notes)
