"""Read dates, and work out each row's exposure from the first and last day of its cover."""

import datetime
from dataclasses import dataclass

import numpy as np
import pandas as pd

from tariffbook._core.arrays import Floats, Ints
from tariffbook.errors import InputError
from tariffbook.experience.columns import refuse_rows
from tariffbook.experience.levels import MISSING, label
from tariffbook.experience.periods import Moment, likely_readings

DAYS_IN_A_YEAR = 365.25
_AS_ISO = "Write dates as 2024-12-31."
_EPOCH = datetime.date(1970, 1, 1)


def _day(moment: Moment) -> float:
    try:
        return (datetime.date(*moment[:3]) - _EPOCH).days
    except (TypeError, ValueError, OverflowError):
        return np.nan


def _factorised(column: pd.Series) -> tuple[Ints, list[str]]:
    if column.dtype.kind == "M":  # the day in the dates' own zone, whatever the hour
        column = pd.to_datetime(column).dt.tz_localize(None).dt.normalize()
    codes, distinct = pd.factorize(column)
    return codes, [*map(label, distinct), MISSING]


def days_of(*columns: pd.Series) -> list[Floats]:
    """Read columns of dates, all written in one way, as days from 1970. A blank is refused."""
    factorised = [_factorised(column) for column in columns]
    every = sorted({text for _, labels in factorised for text in labels})
    reading, *others = likely_readings(every) or [{}]
    days = []
    for column, (codes, labels) in zip(columns, factorised, strict=True):
        blank = np.array([text == MISSING for text in labels])
        refuse_rows(column, blank[codes], "is blank", "Fill in the date, or remove the row.")
        days.append(np.array([_day(reading.get(text, ())) for text in labels], dtype=float)[codes])
        refuse_rows(column, np.isnan(days[-1]), "is not a date", _AS_ISO)
    if others:
        example = next(text for text in reading if reading[text] != others[0].get(text))
        raise InputError(
            f"The dates in {str(columns[0].name)!r}, such as {example!r}, do not show which "
            f"number is the day and which the month. {_AS_ISO}"
        )
    return days


def calendar_of(days: Floats) -> pd.DatetimeIndex:
    """Turn what `days_of` gives back into dates."""
    return pd.DatetimeIndex(days.astype("datetime64[D]"))


@dataclass(frozen=True, eq=False)
class Cover:
    """Each row's first day of cover and its first day without, and the rule that gave them."""

    start: Floats
    stop: Floats
    counts_end: bool
    rule: str

    @property
    def exposure(self) -> Floats:
        return (self.stop - self.start) / DAYS_IN_A_YEAR


def read_cover(start_column: pd.Series, end_column: pd.Series) -> Cover:
    """Read the dates of cover. The last day counts, unless covers end on their anniversary."""
    start, end = days_of(start_column, end_column)
    remedy = "Swap the two columns, or mend or remove the row."
    refuse_rows(end_column, end < start, f"is before {str(start_column.name)!r}", remedy)
    first = calendar_of(start).day
    on_the_day, the_day_before = (
        ((calendar_of(end + shift).day == first) & (end > start)).sum() for shift in (0, 1)
    )
    exclusive = on_the_day > max(2 * the_day_before, len(start) / 10)
    ending = (
        "The end date is not counted, since covers mostly end on the day of the month on which "
        "they began."
        if exclusive
        else "Both dates are counted."
    )
    rule = (
        f"The exposure is the number of days from {str(start_column.name)!r} to "
        f"{str(end_column.name)!r}, over {DAYS_IN_A_YEAR}. {ending} Cover that had not run out "
        "when the claims were extracted must be cut off at that date."
    )
    return Cover(start, end + (not exclusive), not exclusive, rule)
