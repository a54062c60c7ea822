"""Class-by-year data, checked, and the terms that each class adds to W and V."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from tariffbook._arguments import Labelled, floats, is_default, labelled, matched, shown
from tariffbook._arrays import Floats
from tariffbook.errors import InputError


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
