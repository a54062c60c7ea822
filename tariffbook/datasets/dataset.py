"""The public tables, and the check that a copy is one of them.

Several R packages carry the same portfolio under other column names and codes. Each edition is
brought to one form, with the names of CASdatasets, and with numbers for the ordered classes that it
spells out in words. No value is corrected and no policy dropped.
"""

import hashlib
import math
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from tariffbook.datasets.publishers import CasDatasets, OpenMl, RDatasets, RFile
from tariffbook.errors import InputError, listed, suggestion

_PANEL_CLASS = ["Usage", "VehType", "VehPower"]


def _france(frame: pd.DataFrame) -> pd.DataFrame:
    """Strip the quotes that OpenML leaves on text, and sort by policy, as the splits assume."""
    text = ["Area", "VehBrand", "VehGas", "Region"]
    unquoted = {name: frame[name].astype(str).str.strip("'") for name in text}
    return frame.assign(**unquoted).sort_values("IDpol")


def _france_claims(frame: pd.DataFrame) -> pd.DataFrame:
    """Sort the claims, whose order differs between editions."""
    return frame.sort_values(["IDpol", "ClaimAmount"])


def _france_panel(frame: pd.DataFrame) -> pd.DataFrame:
    """Sum policy-years into class-years, and keep the number of each anonymous code."""
    codes = {
        name: frame[name].astype(str).str.extract(r"(\d+)", expand=False).astype("int64")
        for name in _PANEL_CLASS
    }
    rows = frame.assign(**codes, Year=frame["Year"].astype(str).astype(float))
    rows["Policies"] = rows.get("Policies", 1)
    summed = rows.groupby([*_PANEL_CLASS, "Year"])[["Policies", "Expo", "NbClaim"]].sum()
    return summed.reset_index()


_EDITIONS = {"france": _france, "france-claims": _france_claims, "france-panel": _france_panel}


def digest(frame: pd.DataFrame) -> str:
    """Return 16 digits of a SHA-256 of the whole numbers and text in a table, in their order."""
    hasher = hashlib.sha256()
    for _, column in frame.items():
        if not pd.api.types.is_integer_dtype(column):
            codes, labels = pd.factorize(column)
            hasher.update("\n".join(labels).encode())
            column = pd.Series(codes)
        hasher.update(column.to_numpy("<i8").tobytes())
    return hasher.hexdigest()[:16]


@dataclass(frozen=True, kw_only=True)
class Dataset:
    """A public table. `columns` are those that we keep, and `text` those of them that hold words.

    A copy is checked by its content, since one table comes in files of several kinds. `digest`
    covers whole numbers and text exactly. Editions round the last digit of a fraction
    differently, so each column of fractions is checked by its entry in `totals`.

    `renamed` gives our name for another edition's column, and `recoded` our codes in a column.
    """

    name: str
    title: str
    credit: str
    licence: str
    source: CasDatasets | OpenMl | RDatasets
    source_name: str
    file: str
    columns: str
    text: str = ""
    rows: int
    digest: str
    totals: Mapping[str, float]
    renamed: Mapping[str, str] = field(default_factory=dict)
    recoded: Mapping[str, dict[str, str]] = field(default_factory=dict)

    def typed(self, edition: pd.DataFrame) -> pd.DataFrame:
        """Return any edition with our columns, codes and types, or raise `ValueError`."""
        try:
            tidy = _EDITIONS[self.name](edition) if self.name in _EDITIONS else edition
            tidy = tidy.rename(columns=self.renamed)
            for name, codes in self.recoded.items():
                tidy[name] = tidy[name].astype(str).replace(codes)
            frame = tidy[self.columns.split()].reset_index(drop=True)
        except KeyError as error:
            raise ValueError(f"it lacks one of the columns {self.columns}") from error
        columns: dict[str, pd.Series[Any]] = {}
        for name in self.columns.split():
            if name in self.text.split():
                columns[name] = frame[name].astype(str)
                continue
            columns[name] = frame[name].astype("float64")
            if name not in self.totals:
                if (columns[name] % 1 != 0).any():
                    raise ValueError(f"its column {listed([name])} is not all whole numbers")
                columns[name] = columns[name].astype("int64")
        return pd.DataFrame(columns)

    def checked(self, edition: pd.DataFrame) -> pd.DataFrame:
        """Return the table in our form, or raise a `ValueError` that says how it differs."""
        frame = self.typed(edition)
        if len(frame) != self.rows:
            raise ValueError(f"it has {len(frame):,} rows, and should have {self.rows:,}")
        for name, total in self.totals.items():
            found = frame[name].sum(skipna=False)
            if not math.isclose(found, total, rel_tol=0, abs_tol=0.01):
                raise ValueError(f"its {name} totals {found:,.2f}, and should total {total:,.2f}")
        if digest(frame.drop(columns=list(self.totals))) != self.digest:
            raise ValueError("some of its counts or codes are not the published ones")
        return frame


def _dataset(name: str, fields: dict[str, Any]) -> Dataset:
    source: CasDatasets | OpenMl | RDatasets
    if "openml" in fields:
        source = OpenMl(**fields.pop("openml"))
    elif "rdatasets" in fields:
        source = RDatasets(**fields.pop("rdatasets"))
    else:
        source = CasDatasets(tuple(RFile(**file) for file in fields.pop("casdatasets")))
    return Dataset(name=name, source=source, **fields)


_LISTED = tomllib.loads(Path(__file__).with_name("tables.toml").read_text(encoding="utf-8"))
DATASETS = {name: _dataset(name, fields) for name, fields in _LISTED.items()}


def named(name: str) -> Dataset:
    """Find a table by our name for it, or by its publisher's, in any case."""
    for table in DATASETS.values():
        if str(name).casefold() in (table.name, table.source_name.casefold()):
            return table
    raise InputError(
        f"There is no data set {name!r}.{suggestion(str(name), DATASETS)} "
        f"The data sets are: {', '.join(DATASETS)}."
    )
