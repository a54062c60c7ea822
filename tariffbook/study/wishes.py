"""Check what the actuary asks of a study, and settle which columns are geography."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from numbers import Integral

import numpy as np
import pandas as pd

from tariffbook._core.arrays import floats
from tariffbook.errors import InputError, listed
from tariffbook.experience.columns import column_of, find_column, numbers
from tariffbook.experience.levels import MAX_LEVELS, MISSING, Coding, has_order
from tariffbook.experience.ordering import given_order, read_order
from tariffbook.study.candidates import Column, is_quantity
from tariffbook.study.geography import crossed, determines, is_named_postcode, named_coordinates
from tariffbook.study.rows import Rows
from tariffbook.terms.specification import DIRECTIONS, Specification

MOST_SURCHARGES = 40
# A factor with more levels than this is grouped before it gets a table.
MOST_LEVELS = 60


@dataclass(frozen=True)
class Wishes:
    """What the actuary has settled beforehand. `run_study` describes each field."""

    keep: tuple[str, ...] = ()
    monotone: Mapping[str, str] = field(default_factory=dict)
    bands: Mapping[str, tuple[float, ...]] = field(default_factory=dict)
    postcode: str | None = None
    coordinates: tuple[str, ...] = ()
    surcharges: int = MOST_SURCHARGES
    # The levels, from first to last, of each column whose order is not read from its labels.
    orders: Mapping[str, tuple[str, ...]] = field(default_factory=dict)

    @property
    def columns(self) -> tuple[str, ...]:
        """The columns that are named."""
        postcode = () if self.postcode is None else (self.postcode,)
        named = (*self.keep, *self.monotone, *self.bands, *self.orders, *postcode)
        named += self.coordinates
        return tuple(dict.fromkeys(named))


def _cuts(name: str, cuts: Sequence[float]) -> tuple[float, ...]:
    try:
        values = tuple(floats(cuts, "cuts").values.tolist())
    except (TypeError, ValueError):
        values = ()
    if not values:
        raise InputError(f"Give the cuts of {name!r} as a list of numbers, not {cuts!r}.")
    return Coding(values).cuts


def looks_like_a_scale(levels: Sequence[str]) -> bool:
    """Tell whether a few levels all begin with numbers, as "3" and "25-29" do."""
    starts = [level.lstrip("<>=≤≥ +-")[:1] for level in levels if level != MISSING]
    return len(starts) > 2 and len(levels) <= MOST_LEVELS and all(map(str.isdigit, starts))


def _levels(column: pd.Series) -> tuple[str, ...]:
    """Return the levels that occur, in the order of the column if it has one."""
    codes, levels = Coding().encode(column.dropna(), MAX_LEVELS)
    return tuple(levels[code] for code in np.unique(codes) if levels[code] != MISSING)


def _own_order(column: pd.Series) -> tuple[str, ...]:
    """Return the order of an ordered Categorical, where its labels do not say as much."""
    if not has_order(column):
        return ()
    read = read_order(levels := _levels(column))
    return levels if read.doubt or read.levels != levels else ()


def with_own_orders(wishes: Wishes, columns: Sequence[Column], frame: pd.DataFrame) -> Wishes:
    """Add the order of each candidate that brings one, and would be tried as a scale."""
    names = {column.name for column in columns if column.use == "factor"} & set(frame.columns)
    own = {name: _own_order(frame[name]) for name in names - {wishes.postcode}}
    scales = {name: levels for name, levels in own.items() if looks_like_a_scale(levels)}
    return replace(wishes, orders={**scales, **wishes.orders})


def in_own_orders(spec: Specification, frame: pd.DataFrame) -> Specification:
    """List the levels of each ordered table whose column brings an order and has none yet."""
    tables = list(spec.tables)
    for place, table in enumerate(tables):
        if table.in_order and not (table.bands or table.groups):
            levels = _own_order(column_of(frame, table.column))
            tables[place] = replace(table, groups={level: (level,) for level in levels})
    return replace(spec, tables=tuple(tables))


def checked_wishes(
    frame: pd.DataFrame,
    *,
    keep: Sequence[str],
    monotone: Mapping[str, str] | None,
    bands: Mapping[str, Sequence[float]] | None,
    postcode: str | None,
    coordinates: Sequence[str],
    surcharges: int,
    order: Mapping[str, Sequence[object]] | None = None,
) -> Wishes:
    """Return the wishes, under the names that the frame gives its columns."""
    columns = list(frame.columns)

    def found(names: Sequence[str]) -> tuple[str, ...]:
        return tuple(
            find_column(columns, n) for n in ([names] if isinstance(names, str) else names)
        )

    for name, direction in (monotone or {}).items():
        if direction not in DIRECTIONS:
            raise InputError(f"Column {name!r} can be monotone 'up' or 'down', not {direction!r}.")
    if not isinstance(surcharges, Integral) or surcharges < 0:
        raise InputError(f"Give the most surcharges as a whole number, not {surcharges!r}.")
    if coordinates and len(set(found(coordinates))) != 2:
        raise InputError("Give two coordinates, such as a longitude and a latitude.")
    directed = (column_of(frame, name) for name in monotone or ())
    orders = {str(c.name): Coding().encode(c.dropna())[1] for c in directed if has_order(c)}
    for name, given in (order or {}).items():
        name = find_column(columns, name)
        orders[name] = given_order(name, _levels(frame[name]), given)
    wishes = Wishes(
        keep=found(keep),
        monotone={find_column(columns, name): way for name, way in (monotone or {}).items()},
        bands={find_column(columns, n): _cuts(n, cuts) for n, cuts in (bands or {}).items()},
        postcode=None if postcode is None else find_column(columns, postcode),
        coordinates=found(coordinates),
        surcharges=int(surcharges),
        orders=orders,
    )
    for name in (*wishes.bands, *wishes.coordinates):
        numbers(frame[name])  # refuses text
    if both := [n for n in found(list(order or ())) if n in (*wishes.bands, wishes.postcode)]:
        raise InputError(f"Give {listed(both)} either --order, or --bands or --postcode.")
    if wishes.postcode in wishes.bands:
        raise InputError(f"Give {wishes.postcode!r} either --postcode or --bands, not both.")
    rated = {wishes.postcode, *wishes.keep, *wishes.monotone, *wishes.bands, *wishes.orders}
    if both := [name for name in wishes.coordinates if name in rated]:
        raise InputError(
            f"{listed(both)} cannot both place the postcodes and have a table, since geography "
            "enters once. Give it once."
        )
    return wishes


def granted(columns: Sequence[Column], wishes: Wishes, rows: Rows) -> list[Column]:
    """Make a candidate of each column that a wish names, whatever the study thought of it."""
    if strangers := set(wishes.columns) - {column.name for column in columns}:
        raise InputError(
            f"{listed(sorted(strangers))} already has another job in this study, and cannot be a "
            "rating variable too. Give it once."
        )
    judged = []
    for column in columns:
        if column.name in (*wishes.bands, *wishes.coordinates):
            if column.use != "numeric":
                column = replace(column, use="numeric", reason="Named by you as a number.")
        elif column.use == "numeric" and column.name in wishes.orders:
            column = Column(column.name, "factor", "Put in order by you.")
        elif column.use == "left out" and column.name in wishes.columns:
            values = rows.frame[column.name]
            is_number = is_quantity(values) and column.name not in wishes.orders
            use = "numeric" if is_number else "factor"
            column = replace(column, use=use, reason=f"Named by you, though: {column.reason}")
        judged.append(column)
    return judged


def with_geography(wishes: Wishes, columns: Sequence[Column], rows: Rows) -> Wishes:
    """Recognise the postcode and its coordinates, where the actuary has not named them."""
    as_they_are = {*wishes.bands, *wishes.monotone, *wishes.orders}
    free = [c for c in columns if c.use != "left out" and c.name not in as_they_are]
    coordinates = wishes.coordinates or named_coordinates(
        [c.name for c in free if c.use == "numeric" and c.name not in wishes.keep]
    )
    names = [column.name for column in free if column.name not in coordinates]
    named = sorted(filter(is_named_postcode, names), key=lambda n: -rows.frame[n].nunique())
    postcode = wishes.postcode or next(iter(named), None)
    if postcode is None and coordinates:
        # Whatever its name, a column with one value for each point of the map is a place.
        point = rows.frame.groupby(list(coordinates), dropna=False).ngroup().to_numpy()
        for name in names:
            codes = rows.frame[name].factorize(use_na_sentinel=False)[0]
            is_small = (int(codes.max()) + 1) * (int(point.max()) + 1) < 3e7
            if is_small and determines(crossed(codes, point, rows.exposure)):
                postcode = name
                break
    if postcode is None and wishes.coordinates:
        raise InputError("Coordinates place the postcodes. Name that column with --postcode.")
    return replace(wishes, postcode=postcode, coordinates=coordinates if postcode else ())
