"""Recognise a postcode and its coordinates, and the columns that say the same as another."""

import re
from collections.abc import Collection, Mapping

import numpy as np
import pandas as pd

from tariffbook._core.arrays import Floats, Ints
from tariffbook.experience.columns import numbers
from tariffbook.experience.grouping import sum_by
from tariffbook.experience.levels import MISSING

_POSTCODE = re.compile(r"post(al)?_?(code|nr|num)|postleitzahl|code_?postal|codigo_?postal|zipcode")
_POSTCODE_WORDS = {"zip", "plz", "npa", "cep", "pc4", "outcode", "postal"}
_AXES = (
    {"lon", "long", "lng", "longitude", "easting", "eastings"},
    {"lat", "latitude", "northing", "northings"},
)
# One column determines another if it removes this share of the errors in guessing it.
_DETERMINED = 0.95


def _words(name: str) -> list[str]:
    return re.findall(r"[a-z]+4?", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).casefold())


def is_named_postcode(name: str) -> bool:
    """Tell whether a column's name says that it holds postcodes."""
    words = _words(name)
    return bool(_POSTCODE.search("_".join(words)) or _POSTCODE_WORDS & set(words))


def named_coordinates(names: Collection[str]) -> tuple[str, ...]:
    """Return the columns named as a longitude and a latitude, in that order, if both are there."""
    found = [next((n for n in names if axis & set(_words(n))), None) for axis in _AXES]
    return tuple(name for name in found if name) if all(found) and len(set(found)) == 2 else ()


def are_numbered(postcodes: Collection[str]) -> bool:
    """Tell whether each postcode is a number of its own, as "01234" and "1234" are not."""
    filled = [code for code in postcodes if code != MISSING]
    digits = all(re.fullmatch(r"[0-9]{1,15}", code) for code in filled)
    return digits and len(set(map(int, filled))) == len(filled)


def determines(table: Floats) -> bool:
    """Tell, from the exposure by rows and columns, whether the row gives the column away."""
    blind = table.sum() - table.sum(axis=0).max()
    return bool(blind > 0 and table.sum() - table.max(axis=1).sum() <= (1 - _DETERMINED) * blind)


def crossed(one: Ints, other: Ints, exposure: Floats) -> Floats:
    """Sum the exposure by two columns of codes."""
    shape = int(one.max()) + 1, int(other.max()) + 1
    pair = one.astype(np.intp) * shape[1] + other
    return sum_by(pair, exposure, shape[0] * shape[1]).reshape(shape)


def centres(places: Ints, count: int, coordinates: Mapping[str, pd.Series]) -> Floats:
    """Return the median point of each postcode. Degrees of longitude are scaled to the latitude."""
    values = pd.DataFrame({name: numbers(column) for name, column in coordinates.items()})
    medians = values.groupby(places).median().reindex(range(count))
    names = named_coordinates(list(coordinates))
    points = np.array(medians[list(names or coordinates)], dtype=float)
    if names and np.nanmax(np.abs(points), initial=0) <= 180:
        points[:, 0] *= np.cos(np.radians(medians[names[1]].median()))
    return points
