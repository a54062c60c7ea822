"""Array types, and the one way in which an argument becomes an array.

What an input says about itself is kept. Its labels decide what is paired with what, and
whatever it marks as missing becomes NaN.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from tariffbook.errors import InputError

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.integer[Any]]
Flags: TypeAlias = NDArray[np.bool_]


Sign = Literal["finite", "zero or more", "positive"]

BY_POSITION = "or pass .to_numpy() of each to pair them by position."


@dataclass(frozen=True, eq=False)
class Labelled:
    """An argument as an array, with its name and the labels, if any, along each axis."""

    name: str
    values: NDArray[Any]
    axes: tuple[pd.Index | None, ...]

    def labels(self, axis: int = 0) -> pd.Index:
        """Return the labels along an axis, or else its positions."""
        labels = self.axes[axis]
        return pd.RangeIndex(self.values.shape[axis]) if labels is None else labels

    def at(self, place: int) -> str:
        """Say where an element of the flattened values is, as in " at label 'north'"."""
        steps = zip(self.axes, np.unravel_index(place, self.values.shape), strict=True)
        words = [
            f"position {i}" if by is None else f"label {shown(by[[int(i)]])}" for by, i in steps
        ]
        return f" at {', '.join(words)}" if words else ""


def shown(labels: pd.Index, most: int = 5) -> str:
    """Write the first few labels, so that the number 2021 can be told from the text '2021'."""
    first = labels[:most].tolist()
    words = (repr(str(label)) if isinstance(label, str) else str(label) for label in first)
    return ", ".join(words) + (f" and {len(labels) - most:,} more" if len(labels) > most else "")


def labelled(given: Any, name: str) -> Labelled:
    """Read values of any type. What is missing is left as something that `pd.isna` knows."""
    if isinstance(given, Labelled):
        return given
    if isinstance(given, Mapping):
        if any(pd.api.types.is_list_like(value) for value in given.values()):
            raise InputError(
                f"The {name} came as a dict of lists or dicts, which does not say whether its "
                "keys are rows or columns. Make a DataFrame of it."
            )
        given = pd.Series(dict(given), dtype=object)
    elif hasattr(type(given), "coords") and given.ndim in (1, 2):  # xarray
        given = given.to_pandas()
    if isinstance(given, pd.Series | pd.DataFrame):
        return Labelled(name, np.asarray(given), tuple(given.axes))
    if isinstance(given, list | tuple) and any(map(_says_more, set(map(type, given)))):
        return _stacked(given, name)
    try:
        values = np.asarray(given)
    except ValueError:
        raise InputError(f"The rows of the {name} must all have the same length.") from None
    if values.dtype.kind == "U" and isinstance(given, list | tuple):
        values = np.array(given, dtype=object)  # or a NaN among text would become the text "nan"
    if np.ma.is_masked(given):
        kind = float if values.dtype.kind in "biuf" else object
        values = np.where(np.ma.getmaskarray(given), np.nan, values.astype(kind))
    # A Polars or Arrow table names its columns, but not its rows.
    columns = getattr(given, "column_names", getattr(given, "columns", None))
    if columns is not None and values.ndim == 2:
        return Labelled(name, values, (None, pd.Index(columns)))
    return Labelled(name, values, (None,) * values.ndim)


def _says_more(kind: type) -> bool:
    """Tell whether an item of a list can carry labels or a mask, which numpy would drop."""
    return issubclass(kind, pd.Series | pd.DataFrame | Mapping | np.ma.MaskedArray)


def _stacked(items: Sequence[Any], name: str) -> Labelled:
    parts = [labelled(item, f"item {at} of the {name}") for at, item in enumerate(items)]
    if len({part.values.ndim for part in parts}) == 1:
        for axis in range(parts[0].values.ndim):
            parts = matched(parts, axis)
    return Labelled(
        name, labelled([part.values for part in parts], name).values, (None, *parts[0].axes)
    )


def floats(given: Any, name: str) -> Labelled:
    """Read numbers, with NaN for whatever is missing. The values may be the caller's own array."""
    read = labelled(given, name)
    values = read.values
    if values.dtype.kind in "mMc":
        raise InputError(
            f"The {name} must be given as plain numbers, not as {values.dtype} values. "
            "Convert them first, for example to years."
        )
    try:
        if values.dtype == object:
            values = np.where(pd.isna(values), np.array(np.nan), values)
        return Labelled(read.name, values.astype(float, copy=False), read.axes)
    except (TypeError, ValueError):
        raise InputError(
            f"The {name} must be given as numbers. Remove any text among them."
        ) from None


def column(given: Any, name: str, must_be: Sign = "finite") -> Labelled:
    """Read numbers with their labels, or name the first that is not what it must be."""
    read = floats(given, name)
    good = np.isfinite(read.values)
    if must_be != "finite":
        good &= read.values > 0 if must_be == "positive" else read.values >= 0
    if not good.all():
        place = int(np.argmin(good))
        value = read.values.flat[place]
        fault = "blank or nan" if np.isnan(value) else f"{value:g}"
        rule = must_be if must_be == "finite" else f"finite and {must_be}"
        raise InputError(f"The {name} must be {rule}. Correct the {fault}{read.at(place)}.")
    return read


def numbers(values: ArrayLike, name: str, must_be: Sign = "finite") -> Floats:
    """Return a checked copy of numbers that are paired with no others."""
    return column(values, name, must_be).values.copy()


def number(value: float, name: str, must_be: Sign = "finite") -> float:
    """Return one checked number."""
    array = numbers(value, name, must_be)
    if array.ndim:
        raise InputError(f"The {name} must be a single number, but {array.size} were given.")
    return float(array)


def is_default(labels: pd.Index | None) -> bool:
    """Tell whether labels are the 0, 1, 2, ... that pandas gives to what has none."""
    return isinstance(labels, pd.RangeIndex) and (labels.start, labels.step, labels.name) == (
        0,
        1,
        None,
    )


def _places(first: pd.Index, other: pd.Index, names: tuple[str, str]) -> Ints | None:
    """Return where each of the first labels is among the others, or None if it is in place."""
    levels = list(first.names)
    if len(set(levels)) == other.nlevels > 1 and set(levels) == set(other.names):
        other = other.reorder_levels(levels)  # type: ignore[attr-defined]
    if first.equals(other):
        return None
    # As objects, labels are compared as they are: no date is parsed, and no interval searched.
    ours, theirs = (labels.to_flat_index().astype(object) for labels in (first, other))
    if ours.equals(theirs):
        return None
    both = f"The labels of the {names[0]} and of the {names[1]}"
    alone = ours[~ours.isin(theirs)].unique(), theirs[~theirs.isin(ours)].unique()
    if strays := [
        f"{shown(s)} only in the {n}" for s, n in zip(alone, names, strict=True) if len(s)
    ]:
        raise InputError(
            f"{both} disagree: {'; '.join(strays)}. Give both the same labels, {BY_POSITION}"
        )
    if len(twice := ours[ours.duplicated()].append(theirs[theirs.duplicated()]).unique()):
        raise InputError(
            f"{both} are not in one order, and {shown(twice)} cannot be matched, being repeated. "
            f"Make the labels unique, {BY_POSITION}"
        )
    # A default index may number the rows of the same table, or those of a fresh array.
    if is_default(first) or is_default(other):
        raise InputError(
            f"{both} are in different orders ({shown(first)} against {shown(other)}), and one is "
            "pandas' default numbering, which may not name the same rows. Call .sort_index() on "
            f"each to pair them by label, {BY_POSITION}"
        )
    return theirs.get_indexer(ours)


def matched(
    inputs: Sequence[Labelled], axis: int | Sequence[int] = 0, *, reorder: bool = True
) -> list[Labelled]:
    """Put inputs in the order of the first that has labels along an axis, and give all its labels.

    `axis` is one for all, or one for each. An input that lacks the axis is left alone, and the
    caller checks the shapes. Without `reorder`, labels in another order are refused.
    """
    axes = [axis] * len(inputs) if isinstance(axis, int) else axis
    along = {
        at: axes[at] % one.values.ndim
        for at, one in enumerate(inputs)
        if -one.values.ndim <= axes[at] < one.values.ndim
    }
    known = {at: by for at in along if (by := inputs[at].axes[along[at]]) is not None}
    found = list(inputs)
    if not known:
        return found
    lead = next(iter(known))
    plain = [inputs[at].name for at in along if at not in known]
    for at, own in along.items():
        one, names = inputs[at], (inputs[lead].name, inputs[at].name)
        values = one.values
        if at in known and (places := _places(known[lead], known[at], names)) is not None:
            if plain or not reorder:
                why = f", so the {plain[0]}, without labels, could follow either" if plain else ""
                raise InputError(
                    f"The labels of the {names[0]} and of the {names[1]} are in different orders "
                    f"({shown(known[lead])} against {shown(known[at])}){why}. "
                    "Put them in one order, with .loc or .reindex."
                )
            values = values.take(places, own)
        if values.shape[own] == len(known[lead]):
            found[at] = Labelled(
                one.name, values, (*one.axes[:own], known[lead], *one.axes[own + 1 :])
            )
    return found


def by_class(*columns: Labelled) -> tuple[pd.Index, list[Floats]]:
    """Return the classes, and one value a class of each column. A single number serves them all."""
    if flat := all(one.values.ndim <= 1 for one in columns):
        columns = tuple(matched(columns))
    lists = [one for one in columns if one.values.ndim]
    if not flat or len({one.values.size for one in lists}) > 1:
        found = ", ".join(f"{one.values.size} of {one.name}" for one in lists)
        raise InputError(f"Give a flat list with one value for each class; there are {found}.")
    classes = lists[0].labels() if lists else pd.RangeIndex(1)
    if not len(classes):
        raise InputError("There are no classes. Give at least one.")
    return classes, [np.broadcast_to(one.values, len(classes)).copy() for one in columns]
