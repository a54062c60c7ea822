"""Class each candidate finely, and rule out those that are too thin or that restate the place."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from tariffbook._core.arrays import Floats
from tariffbook.experience.grouping import sum_by
from tariffbook.experience.levels import MISSING
from tariffbook.study import geography, zones
from tariffbook.study.candidates import Column
from tariffbook.study.evidence import Testimony, best_penalty
from tariffbook.study.forms import Form
from tariffbook.study.rows import Rows
from tariffbook.study.variables import fine_classes
from tariffbook.study.wishes import MOST_LEVELS, Wishes
from tariffbook.terms.classes import Classing, classify
from tariffbook.terms.likelihood import Observations, observe
from tariffbook.terms.specification import Table

_FEWEST_CLAIMS = 10
# A postcode with no more levels than this needs no zones.
_FEW_POSTCODES = 12


class Shortlist:
    """The `fine` classes of the columns worth trying, their cells, and why others are `unfit`."""

    def __init__(
        self, rows: Rows, whole: pd.DataFrame, columns: Sequence[Column], wishes: Wishes
    ) -> None:
        self.whole, self.wishes = whole, wishes
        self.unfit: dict[str, str] = {}
        self.fine: dict[str, Classing] = {}
        # The factors with many levels, and each one's guides to which of them are alike.
        self.many: dict[str, list[Floats]] = {}
        codes = {}
        for column in (column for column in columns if column.name not in wishes.coordinates):
            name, is_postcode = column.name, column.name == wishes.postcode
            unknown = column.codes if column.use == "numeric" and not is_postcode else None
            fine = fine_classes(rows.frame[name], rows.exposure, unknown, wishes)
            most = _FEW_POSTCODES if is_postcode else MOST_LEVELS
            is_scale = fine.table.bands or fine.table.monotone or name in wishes.orders
            if not is_scale and len(fine.classes) > most:
                # Every level needs a zone, so those of the test rows are listed too.
                fine, self.many[name] = classify(Table(name, {}), (), whole[name]), []
            self.fine[name], codes[name] = fine, fine.class_codes(rows.frame[name])
        self.seen = observe(codes, rows.measures, rows.policy)

    def sums(self, name: str, values: Floats, seen: Observations | None = None) -> Floats:
        """Sum a number for each cell over a column's fine classes."""
        codes = (seen or self.seen["frequency"]).codes[name]
        return sum_by(codes, values, len(self.fine[name].classes))

    def drop(self, name: str, reason: str) -> None:
        """Rule a column out."""
        self.unfit[name] = reason
        del self.fine[name]
        self.many.pop(name, None)

    def drop_thin(self) -> None:
        """Drop the columns that have next to no claims outside one class."""
        seen = self.seen["frequency"]
        for name in [name for name in self.fine if name not in self.wishes.keep]:
            claims = np.maximum(
                self.sums(name, seen.total), self.sums(name, seen.weight) * seen.mean
            )
            if claims.sum() - claims.max() < _FEWEST_CLAIMS:
                self.drop(name, "No two of its levels have enough claims for a rate of their own.")

    def place_postcodes(self) -> None:
        """Make guides of the coordinates, the leading characters and what the postcode settles."""
        name, seen = self.wishes.postcode, self.seen["frequency"]
        for coordinate in self.wishes.coordinates:
            self.unfit[coordinate] = f"Places each {name!r} on the map. Geography enters once."
        if name not in self.many:
            return
        fine, guides = self.fine[name], self.many[name]
        if self.wishes.coordinates:
            points = geography.centres(
                fine.class_codes(self.whole[name]),
                len(fine.classes),
                {coordinate: self.whole[coordinate] for coordinate in self.wishes.coordinates},
            )
            guides.append(zones.map_features(points, self.sums(name, seen.weight)))
        width = max(map(len, set(fine.classes) - {MISSING}))
        # A postcode read as a number has lost its leading zeros.
        padded = [level.zfill(width) if level.isdigit() else level for level in fine.classes]
        guides += [zones.grouping_features([level[:n] for level in padded]) for n in (1, 2, 3)]
        for other in [other for other in self.fine if other not in {name, *self.wishes.keep}]:
            if len(self.fine[other].classes) * len(fine.classes) > 1e7:
                continue
            table = np.zeros((len(fine.classes), len(self.fine[other].classes)))
            crossed = geography.crossed(seen.codes[name], seen.codes[other], seen.weight)
            table[: len(crossed), : crossed.shape[1]] = crossed
            if geography.determines(table):
                places = np.where(table.any(axis=1), table.argmax(axis=1), -1)
                if self.fine[other].table.bands:
                    places = np.where(places < 0, -1, places * 10 // table.shape[1])
                guides.append(zones.grouping_features(places))
                self.drop(
                    other, f"Follows from {name!r}, and helps to zone it. Geography enters once."
                )

    def evidence_alone(self, name: str) -> float:
        """Return the evidence for a column if it were the only one."""
        seen, fine = self.seen["frequency"], self.fine[name]
        actual, expected = self.sums(name, seen.total), seen.mean * self.sums(name, seen.weight)
        information = np.diag(expected) - np.outer(expected, expected) / expected.sum()
        form = Form("", np.arange(len(actual)), fine.in_order, expected)
        said = Testimony("frequency", actual - expected, information, 1.0).through(form.basis)
        return best_penalty(said, fine.in_order)[1]
