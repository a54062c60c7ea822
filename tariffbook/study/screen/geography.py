"""Settle which columns are the postcode and its coordinates."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tariffbook._core.arrays import Floats, Ints
from tariffbook.errors import InputError
from tariffbook.experience.grouping import sum_by
from tariffbook.study.options import Options
from tariffbook.study.rows import Rows
from tariffbook.study.screen.candidates import Candidate
from tariffbook.study.thresholds import DETERMINED


@dataclass(frozen=True)
class Geography:
    """The column to zone and the two that place it: a longitude and a latitude if `on_globe`."""

    postcode: str | None = None
    coordinates: tuple[str, ...] = ()
    on_globe: bool = False


def determines(table: Floats) -> bool:
    """Tell, from the exposure by rows and columns, whether the row gives the column away."""
    blind = table.sum() - table.sum(axis=0).max()
    return bool(blind > 0 and table.sum() - table.max(axis=1).sum() <= (1 - DETERMINED) * blind)


def crossed(one: Ints, other: Ints, exposure: Floats, shape: tuple[int, int]) -> Floats:
    """Sum the exposure by two columns of codes."""
    pair = one.astype(np.intp) * shape[1] + other
    return sum_by(pair, exposure, shape[0] * shape[1]).reshape(shape)


def _axes(names: Sequence[str], rows: Rows) -> tuple[str, ...]:
    """Return the longitude and the latitude, in that order, if both are among these columns."""
    found = [next((n for n in names if rows.hinted(n, a)), "") for a in ("longitude", "latitude")]
    return tuple(found) if all(found) and len(set(found)) == 2 else ()


def _place_of_points(names: Sequence[str], coordinates: Sequence[str], rows: Rows) -> str | None:
    """Whatever its name, a column with one value for each point of the map is a place."""
    point = rows.frame.groupby(list(coordinates), dropna=False).ngroup().to_numpy()
    for name in names:
        codes = rows.frame[name].factorize(use_na_sentinel=False)[0]
        shape = int(codes.max()) + 1, int(point.max()) + 1
        if shape[0] * shape[1] < 3e7 and determines(crossed(codes, point, rows.exposure, shape)):
            return name
    return None


def find_geography(columns: Sequence[Candidate], options: Options, rows: Rows) -> Geography:
    """Recognise the postcode and its coordinates, where the actuary has not named them."""
    as_they_are = {*options.bands, *options.monotone, *options.order}
    free = [c for c in columns if c.use != "left out" and c.name not in as_they_are]
    numbers = [c.name for c in free if c.use == "numeric" and c.name not in options.keep]
    coordinates = tuple(options.coordinates) or _axes(numbers, rows)
    names = [column.name for column in free if column.name not in coordinates]
    hinted = [name for name in names if rows.hinted(name, "postcode")]
    postcode = options.postcode or max(hinted, key=lambda n: rows.frame[n].nunique(), default=None)
    if postcode is None and coordinates:
        postcode = _place_of_points(names, coordinates, rows)
    if postcode is None and options.coordinates:
        raise InputError("Coordinates place the postcodes. Name that column with --postcode.")
    axes = _axes(coordinates, rows)
    return Geography(postcode, axes or coordinates, bool(axes)) if postcode else Geography()
