"""Schmitter and Straub's W, V and T, for many subdivisions and many data sets at once."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import sparse

from tariffbook._core.arrays import (
    Floats,
    Ints,
    Labelled,
    floats,
    is_default,
    labelled,
    matched,
    shown,
)
from tariffbook.errors import InputError

# Data sets are taken in batches of about this many class-years, which stay in the cache.
_BATCH = 120_000
_LARGEST_DENSE = 20_000


def _same(one: pd.Index | None, other: pd.Index | None) -> bool:
    return one is not None and other is not None and set(one) == set(other)


def _refuse_transposed(table: Labelled, axis: int, other: Labelled) -> None:
    """Refuse a table whose classes should lie along `axis`, but lie across it."""
    if table.values.ndim != 2 or other.values.ndim != 2:
        return
    classes, along, across = other.axes[0], table.axes[axis], table.axes[1 - axis]
    if classes is None or along is None or across is None or is_default(classes):
        return
    by_name = classes.name is not None and across.name == classes.name != along.name
    if by_name or (not _same(along, classes) and _same(across, classes)):
        raise InputError(
            f"The {table.name} have the labels {shown(across)} as their "
            f"{'rows' if axis else 'columns'}, the wrong way round for the {other.name}. Give the "
            "ratios and weights a row, and any subdivisions a column, for each class: "
            "transpose with .T."
        )


def lined_up(
    ratios: ArrayLike | Labelled,
    weights: ArrayLike | Labelled,
    subdivisions: ArrayLike | Labelled | None = None,
) -> list[Labelled]:
    """Match the tables' classes and years, and the cells of any subdivisions, by their labels."""
    tables = [floats(ratios, "ratios"), floats(weights, "weights")]
    if any(table.values.ndim < 2 for table in tables):
        raise _wrong_shapes(*tables)
    _refuse_transposed(tables[1], 0, tables[0])
    tables = matched(tables, -1)
    if subdivisions is None:
        return matched(tables, -2)
    classes = labelled(subdivisions, "subdivisions")
    for table in tables:
        _refuse_transposed(classes, 1, table)
    return matched([*tables, classes], (-2, -2, -1))


def _wrong_shapes(ratios: Labelled, weights: Labelled) -> InputError:
    return InputError(
        f"The ratios have shape {ratios.values.shape} and the weights {weights.values.shape}. "
        "Give both a row for each class and a column for each year."
    )


def checked(
    ratios: ArrayLike | Labelled, weights: ArrayLike | Labelled, *, runs: bool = False
) -> tuple[Floats, Floats]:
    """Return ratios and weights as floats, both zero in a year that a class misses.

    With `runs`, the ratios may have leading axes: data sets that share the weights.
    """
    ratios, weights = lined_up(ratios, weights)
    ratio, weight = ratios.values, weights.values
    if weight.ndim != 2 or (ratio.shape[-2:] if runs else ratio.shape) != weight.shape:
        raise _wrong_shapes(ratios, weights)
    present = weight > 0
    unusable = ~np.isfinite(ratio).all(axis=tuple(range(ratio.ndim - 2)))
    for faulty, fault in (
        ((weight < 0) | np.isinf(weight), "a negative or infinite weight"),
        (present & unusable, "a weight but no finite ratio"),
    ):
        if faulty.any():
            first = np.argwhere(faulty)[0]
            row, column = (shown(weights.labels(axis)[[first[axis]]]) for axis in (0, 1))
            counting = " (counted from 0)" * any(labels is None for labels in weights.axes)
            raise InputError(
                f"Row {row}, column {column}{counting} has {fault}. "
                "Correct it, or mark the year as missing with a weight of 0."
            )
    if not (present.sum(axis=1) > 1).any():
        raise InputError(
            "No class has weight in two or more years, so chance cannot be told from real "
            "differences. Give at least two years, or let random folds of policies stand in."
        )
    if present.all():
        return ratio, weight
    return np.where(present, ratio, 0.0), np.where(present, weight, 0.0)


def reciprocal(values: Floats) -> Floats:
    """Return one over each positive value, and zero for the others."""
    inverse: Floats = np.divide(1.0, values, out=np.zeros(values.shape), where=values > 0)
    return inverse


def class_terms(shares: Floats, surplus: Floats, pooled: float) -> Floats:
    """Return, stacked, each class's terms in (J - 1) W and in J V, and 1 if it has any weight.

    Years run along the last axis. `shares` are weights over the portfolio's total, and
    `surplus` is the share times the ratio's distance from the portfolio's mean. Both add up
    when cells are merged. A class seen in one year has no variance, and borrows `pooled`.
    """
    years = np.count_nonzero(shares, axis=-1)
    between = surplus.sum(axis=-1) ** 2 * reciprocal(shares.sum(axis=-1))
    squares = np.einsum("...t,...t,...t->...", surplus, surplus, reciprocal(shares))
    within = np.maximum(squares - between, 0) / np.maximum(years - 1, 1)
    return np.stack([between, np.where(years == 1, pooled, within), years > 0])


def t_of(terms: Floats) -> Floats:
    """Return T from the three `class_terms`, each summed over the classes of a subdivision."""
    between, within, classes = terms
    return np.where(classes > 1, between - within * (1 - reciprocal(np.asarray(classes))), 0.0)


@dataclass(frozen=True, eq=False)
class Statistics:
    """W, V and T of each subdivision, as the paper defines them.

    Attributes
    ----------
    W : ndarray
        The variance between the classes. It is 0 for the undivided portfolio.
    V : ndarray
        The part of W that the variation from year to year would explain.
    T : ndarray
        ``(classes - 1) * (W - V)``: the heterogeneity that the subdivision captures.
    classes : ndarray of int
        The number of classes that have any weight.
    """

    W: Floats
    V: Floats
    T: Floats
    classes: Ints


class Scorer:
    """Scores fixed subdivisions on fixed weights, summing each distinct class only once."""

    def __init__(self, weights: Floats, labels: Ints) -> None:
        self.shares = weights / weights.sum()
        cells = np.flatnonzero(weights.any(axis=1))
        # A class is known by the sum of its cells' random 64-bit keys.
        keys = np.random.default_rng(0).integers(0, 2**64, len(cells), dtype=np.uint64)
        known: dict[int, int] = {}
        members: list[Ints] = []
        used: list[Ints] = []
        for row in labels[:, cells]:
            order = np.argsort(row, kind="stable")
            edges = np.flatnonzero(np.concatenate([[True], np.diff(row[order]) != 0, [True]]))
            sums = np.add.reduceat(keys[order], edges[:-1]).tolist()
            for place, key in enumerate(sums):
                if key not in known:
                    known[key] = len(members)
                    members.append(cells[order[edges[place] : edges[place + 1]]])
            used.append(np.array([known[key] for key in sums]))
        self.classes = np.array([len(row) for row in used])
        self._cells_of_class = _incidence(members, len(weights))
        self._classes_of_subdivision = _incidence(used, len(members))
        self._class_shares: Floats = self._cells_of_class @ self.shares

    @property
    def batch(self) -> int:
        """The number of data sets to score at a time."""
        return max(8, _BATCH // max(self._class_shares.size, self.shares.size))

    def score(self, ratios: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        """Return W, V, T and the cells' pooled V, from ratios by cell, year and data set."""
        mean = np.tensordot(self.shares, ratios, 2)
        surplus = ratios - mean
        surplus *= self.shares[:, :, None]
        merged = self._cells_of_class @ surplus.reshape(len(surplus), -1)
        _, squares, freedom = _sums_of_squares(self.shares, surplus)
        pooled = squares.sum(axis=0) / freedom.sum()

        between, squares, freedom = _sums_of_squares(
            self._class_shares, merged.reshape(-1, *surplus.shape[1:])
        )
        within = squares / np.maximum(freedom, 1)[:, None]
        within[freedom == 0] = pooled

        classes = self.classes[:, None]
        w = self._classes_of_subdivision @ between * reciprocal(classes - 1.0)
        v = self._classes_of_subdivision @ within / classes
        return w, v, (classes - 1) * (w - v) + 0.0, pooled  # adding 0.0 clears a negative zero


def _incidence(rows: list[Ints], columns: int) -> Floats:
    """Return the matrix with ones in the listed columns of each row, sparse if it is large."""
    starts = np.cumsum([0, *map(len, rows)])
    if len(rows) * columns > _LARGEST_DENSE:
        matrix: Floats = sparse.csr_array(
            (np.ones(starts[-1]), np.concatenate(rows), starts), shape=(len(rows), columns)
        )
        return matrix
    matrix = np.zeros((len(rows), columns))
    matrix[np.repeat(np.arange(len(rows)), np.diff(starts)), np.concatenate(rows)] = 1
    return matrix


def _sums_of_squares(shares: Floats, surplus: Floats) -> tuple[Floats, Floats, Ints]:
    """Return each class's squares between and within, and the degrees of freedom within.

    `surplus` is overwritten, which spares the largest temporary array.
    """
    # As matrix products, the sums over the years take half the time of `sum` and `einsum`.
    between = np.square(np.ones(shares.shape[1]) @ surplus)
    between *= reciprocal(shares.sum(axis=1))[:, None]
    total = (reciprocal(shares)[:, None, :] @ np.square(surplus, out=surplus))[:, 0]
    freedom = np.maximum(np.count_nonzero(shares, axis=1) - 1, 0)
    return between, np.maximum(total - between, 0), freedom


def checked_labels(subdivisions: ArrayLike | Labelled, cells: int) -> Ints:
    """Return subdivisions as integers, one row for each."""
    given = labelled(subdivisions, "subdivisions")
    labels = np.atleast_2d(given.values)
    if labels.ndim != 2 or labels.shape[1] != cells or not len(labels):
        raise InputError(f"Each subdivision must give a class to each of the {cells} cells.")
    if labels.dtype.kind in "iu":
        return labels
    if (blank := pd.isna(labels)).any():
        raise InputError(
            f"The subdivisions are blank{given.at(int(blank.argmax()))}. Give a class."
        )
    return np.unique(labels.astype(str), return_inverse=True)[1].reshape(labels.shape)


def subdivision_statistics(
    ratios: ArrayLike, weights: ArrayLike, subdivisions: ArrayLike | None = None
) -> Statistics:
    """Compute Schmitter and Straub's W, V and T from class-by-year data.

    Parameters
    ----------
    ratios : array_like, shape (..., cells, years)
        Loss ratios, frequencies or other totals over a weight. Leading axes hold separate
        data sets, such as the runs of a simulation.
    weights : array_like, shape (cells, years)
        Exposures or other volumes. A weight of 0 or NaN marks a year that a cell misses.
    subdivisions : array_like, shape (cells,) or (subdivisions, cells), optional
        The class that each cell belongs to. By default each cell is a class.

    Returns
    -------
    Statistics
        With arrays of shape (..., subdivisions). The last axis is absent for one subdivision.

    Notes
    -----
    The paper assumes that every class is seen in all n years. Here a class seen in m years
    divides its squares by m - 1, which keeps V unbiased. A class seen in a single year borrows
    the pooled variance of the cells, and a class with no weight is not counted.

    References
    ----------
    Schmitter and Straub (1975), ASTIN Bulletin 8(2), section 3.

    Examples
    --------
    >>> ratios = [[0.5, 0.7], [0.6, 0.4], [1.0, 1.2]]
    >>> found = subdivision_statistics(ratios, np.ones((3, 2)), [[0, 1, 2], [0, 0, 1]])
    >>> found.T.round(4), found.W.round(4)
    (array([0.0622, 0.0656]), array([0.0344, 0.0672]))
    """
    given = lined_up(ratios, weights, subdivisions)
    ratio, weight = checked(*given[:2], runs=True)
    classes = labelled(np.arange(len(weight)) if subdivisions is None else given[2], "subdivisions")
    scorer = Scorer(weight, checked_labels(classes, len(weight)))
    runs = ratio.reshape(-1, *weight.shape)
    found = np.empty((3, len(scorer.classes), len(runs)))
    for start in range(0, len(runs), scorer.batch):
        batch = slice(start, start + scorer.batch)
        found[:, :, batch] = scorer.score(np.ascontiguousarray(runs[batch].transpose(1, 2, 0)))[:3]
    shape = classes.values.shape[:-1]
    w, v, t = (values.T.reshape(ratio.shape[:-2] + shape)[()] for values in found)
    return Statistics(w, v, t, scorer.classes.reshape(shape)[()])
