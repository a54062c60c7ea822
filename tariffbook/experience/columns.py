"""Bring any frame into pandas, find a column by the name typed, and read it as numbers."""

from __future__ import annotations

import math
import re
from collections.abc import Hashable, Iterable, Sequence
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np
import pandas as pd

from tariffbook._core.arrays import Flags, Floats, Ints
from tariffbook.errors import InputError, counted, listed, suggestion
from tariffbook.experience.values import NO_NUMBER, TRUTH, floats

if TYPE_CHECKING:  # a pandas frame does not need it, so each function imports it
    import narwhals.stable.v2 as nw

Name = TypeVar("Name", bound=Hashable)

NUMBER = r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?"
_NUMBER = re.compile(rf"{NUMBER}|[-+]?inf(inity)?", re.ASCII | re.IGNORECASE)
IF_TEXT = "Write a number there, or leave it blank."
IF_INFINITE = "Write a finite number there."


class MissingColumn(InputError):
    """None of the `columns` has this `name`."""

    def __init__(self, name: str, columns: list[str]) -> None:
        super().__init__(name, columns)
        self.name, self.columns = name, columns

    def __str__(self) -> str:
        return (
            f"There is no column {self.name!r}.{suggestion(self.name, self.columns)} "
            f"The columns are {listed(self.columns, 30)}."
        )


def folded(name: object) -> str:
    """Write a column's name without regard to letter case and stray spaces."""
    return " ".join(str(name).split()).casefold()


def find_column(columns: Iterable[Name], name: str) -> Name:
    """Return the one column called `name`, forgiving letter case and stray spaces."""
    columns = list(columns)
    matches = [column for column in columns if str(column) == str(name)] or [
        column for column in columns if folded(column) == folded(name)
    ]
    if len(matches) > 1:
        raise InputError(
            f"More than one column is called {name!r}: {listed(matches)}. Rename all but one."
        )
    if not matches:
        raise MissingColumn(str(name), [str(column) for column in columns])
    return matches[0]


def column_of(frame: pd.DataFrame, name: str) -> pd.Series:
    """Return the column of `frame` that `find_column` finds."""
    return frame[find_column(frame.columns.tolist(), name)]


def refuse_rows(column: pd.Series, faulty: Flags, fault: str, remedy: str) -> None:
    """Raise an error that names the column and its first faulty row, if there is one."""
    if not faulty.any():
        return
    first, others = int(faulty.argmax()), int(faulty.sum()) - 1
    value = column.iloc[first]
    shown = "" if pd.isna(value) else f" ({str(value)!r})"
    more = f", and in {counted(others, 'more row')}" if others else ""
    raise InputError(
        f"Column {str(column.name)!r} {fault} in row {column.index[first]}{shown}{more}. {remedy}"
    )


def not_numbers(column: object, kind: object) -> InputError:
    """Return the error for a column of dates or the like, where numbers belong."""
    return InputError(
        f"Column {str(column)!r} holds {kind} values, not plain numbers. "
        "Convert it first, for example to years."
    )


def distinct_values(column: pd.Series) -> tuple[Ints, pd.Index[Any]]:
    """Return which of its distinct values each row has (-1 for none), and those values."""
    if column.dtype == np.float16:  # which pandas cannot index
        column = pd.Series(floats(column))
    codes, distinct = pd.factorize(column)
    if isinstance(distinct, pd.CategoricalIndex):
        distinct = distinct.categories.take(distinct.codes)
    return codes, distinct


def _number(value: object) -> float | None:
    """Read one value of a column of objects. None is text."""
    text = str(value).strip()
    if not text or text in NO_NUMBER:
        return math.nan
    return float(text) if _NUMBER.fullmatch(text) else TRUTH.get(text.casefold())


def numbers(column: pd.Series) -> Floats:
    """Read a column as floats, with NaN for a blank. Text and infinities are errors."""
    if column.dtype.kind in "mMc":
        raise not_numbers(column.name, column.dtype)
    if column.dtype.kind in "biuf":
        values = floats(column)
    else:
        codes, distinct = distinct_values(column)
        read = [*map(_number, floats(distinct) if distinct.dtype.kind == "f" else distinct), np.nan]
        unreadable = np.array([number is None for number in read])
        refuse_rows(column, unreadable[codes], "is not a number", IF_TEXT)
        values = np.array(read, dtype=np.float64)[codes]
    if column.dtype.kind not in "biu":
        refuse_rows(column, np.isinf(values), "is infinite", IF_INFINITE)
    return values


def lazy(frame: Any) -> nw.LazyFrame[Any]:
    """Wrap an engine's frame, or refuse what is none."""
    import narwhals.stable.v2 as nw

    try:
        wrapped: nw.LazyFrame[Any] = nw.from_native(frame).lazy()
    except TypeError:
        raise InputError(
            f"A {type(frame).__name__} is not a table. Pass a pandas, Polars, DuckDB or PySpark "
            "frame, or read a file with tariffbook.read_table."
        ) from None
    return wrapped


def plainly_named(frame: nw.LazyFrame[Any], columns: Sequence[str]) -> nw.LazyFrame[Any]:
    """Select columns as `c0`, `c1` and so on: each engine reads dots and quotes in its own way."""
    import narwhals.stable.v2 as nw

    source = {column: f"s{place}" for place, column in enumerate(frame.collect_schema())}
    native = frame.to_native()
    if frame.implementation.is_duckdb():
        terms = (f"#{place} AS {name}" for place, name in enumerate(source.values(), 1))
        frame = lazy(native.project(", ".join(terms)))
    elif frame.implementation.is_spark_like():
        frame = lazy(native.toDF(*source.values()))
    else:
        frame = frame.rename(source)
    return frame.select(nw.col(source[name]).alias(f"c{at}") for at, name in enumerate(columns))


def fetch(frame: nw.LazyFrame[Any]) -> pd.DataFrame:
    """Collect a frame whose columns are plainly named."""
    import narwhals.stable.v2 as nw

    schema, is_spark = frame.collect_schema(), frame.implementation.is_spark_like()
    # Blanks travel apart, or they would turn integers into floats, which merge above 2^53.
    exact = [name for name, kind in schema.items() if kind.is_integer() or kind == nw.Boolean]
    zoned = [name for name, kind in schema.items() if getattr(kind, "time_zone", None)]
    terms = {name: nw.col(name) for name in schema}
    for name, kind in schema.items():
        if kind in (nw.Int128, nw.UInt128):
            exact.remove(name)
            terms[name] = terms[name].cast(nw.String)
        elif name in exact:
            terms[f"{name}_blank"] = terms[name].is_null()
            terms[name] = terms[name].fill_null(False if kind == nw.Boolean else 0)
        elif kind == nw.Decimal:
            terms[name] = terms[name].cast(nw.String)
        elif name in zoned and is_spark:  # which would give the machine's local time, unmarked
            terms[name] = terms[name].cast(nw.Float64)
    frame = frame.select(**terms)
    table: pd.DataFrame
    if frame.implementation.is_polars():  # Its own way to pandas needs pyarrow.
        table = pd.DataFrame({c.name: _from_polars(c) for c in frame.collect().iter_columns()})
    else:
        table = frame.collect(backend="pandas").to_native()
    for name, kind in schema.items():
        if name in exact:
            if (blank := table.pop(f"{name}_blank").to_numpy(bool)).any():
                table[name] = table[name].convert_dtypes().mask(blank)
        elif kind in (nw.Decimal, nw.Int128, nw.UInt128):
            table[name] = _from_digits(table[name])
        elif name in zoned and is_spark:
            table[name] = pd.to_datetime((table[name] * 1e6).round(), unit="us", utc=True)
        elif name in zoned:
            table[name] = pd.to_datetime(table[name], utc=True)
    return table


def _from_polars(column: Any) -> Any:
    import narwhals.stable.v2 as nw

    if column.dtype.is_numeric() or column.dtype in (nw.Boolean, nw.Datetime, nw.Date):
        return column.to_native().to_numpy()
    return pd.Series(column.to_list(), dtype=object)


def _from_digits(digits: pd.Series) -> pd.Series:
    """Read decimals as doubles, but keep the digits of whole numbers too long for one."""
    values = digits.astype(object).fillna("nan").astype(float)
    return digits.astype(object) if (values.abs() >= 2**53).any() else values


def to_pandas(frame: Any, columns: Iterable[str] | None = None) -> pd.DataFrame:
    """Return any frame that `Experience.from_frame` takes as pandas, with names that are text.

    Only the `columns`, if they are given, are fetched from an engine.
    """
    if isinstance(frame, pd.DataFrame):
        return frame.set_axis([str(name) for name in frame.columns], axis=1)
    wrapped = lazy(frame)
    names = list(wrapped.collect_schema())
    # With no column at all, the rows could not be counted.
    if wanted := [find_column(names, name) for name in columns or ()]:
        names = list(dict.fromkeys(wanted))
    return fetch(plainly_named(wrapped, names)).set_axis(names, axis=1) if names else pd.DataFrame()
