"""Find the levels of the rows to be rated among those of a tariff, and name the ones at fault."""

import re
import warnings
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Self

import numpy as np
import pandas as pd

from tariffbook._core.arrays import Flags, Ints
from tariffbook.errors import DataWarning, InputError, counted, listed, suggestion, warn
from tariffbook.experience.columns import numbers
from tariffbook.experience.levels import Coding, natural_key
from tariffbook.experience.values import MISSING, label, respell

Wording = Callable[[int, Sequence[str]], str]

FALLBACK = 'choose a fallback with --unseen base, or unseen="base" in Python'
_RANGE = re.compile(rf"(.+?) to (.+?)(?:, {re.escape(MISSING)})?′*")
_UNKNOWN = re.compile(r"(-?\d+(?:\.\d+)?) \(unknown\)")
_FIGURE = re.compile(r"(?:^-)?\d+(?:\.\d+)?")


class Remark(str):
    """A warning's text, with its `topic`, its count of `rows` and the `names` at fault."""

    topic: str
    rows: int
    names: Sequence[str]
    wording: Wording

    def __new__(cls, topic: str, rows: int, names: Sequence[str], wording: Wording) -> Self:
        remark = super().__new__(cls, wording(rows, names))
        remark.topic, remark.rows, remark.names, remark.wording = topic, rows, names, wording
        return remark

    def __reduce__(self) -> tuple[type[str], tuple[str]]:
        return str, (str(self),)  # a worker process can send the text, but not the wording

    def plus(self, later: "Remark") -> "Remark":
        """Return the remark on these rows and the `later` ones together."""
        names = list(dict.fromkeys([*self.names, *later.names]))
        return Remark(self.topic, self.rows + later.rows, names, self.wording)


@contextmanager
def added_up() -> Iterator[None]:
    """Hold warnings back, and give each once at the end. An error drops them."""
    held: dict[str, str] = {}
    others = []

    def hold(message: Warning | str, category: type[Warning], *_: object) -> None:
        if category is not DataWarning or isinstance(message, str):
            others.append((message, category))
            return
        text = message.args[0]
        topic = text.topic if isinstance(text, Remark) else text
        earlier = held.get(topic)
        held[topic] = earlier.plus(text) if isinstance(earlier, Remark) else text

    with warnings.catch_warnings():
        warnings.simplefilter("always", DataWarning)
        warnings.showwarning = hold  # type: ignore[assignment]
        yield
    for text in held.values():
        warn(text)
    for message, category in others:
        warnings.warn(str(message), category, stacklevel=3)


def encode_to_rate(
    factor: str, column: pd.Series, coding: Coding, known: Sequence[str]
) -> tuple[Ints, Sequence[str]]:
    """Return each row's place among a column's labels or bands, before any merge.

    Numbers far outside those fitted get a warning.
    """
    if coding.cuts and coding.span:
        column = pd.Series(numbers(column), column.index, name=column.name, copy=False)
        _doubt_far_values(factor, column, coding)
    codes, labels = Coding(coding.cuts).encode(column)
    if isinstance(column.dtype, pd.DatetimeTZDtype):
        # Version 0.1 saved a midnight in any zone as its date.
        held = {*known, *coding.merges}
        if not any(level.endswith("+00:00") for level in held & set(labels)):
            local = {label(at): label(at.tz_localize(None)) for at in column.dropna().unique()}
            dates = {at: day for at, day in local.items() if day in held and " " not in day}
            return codes, [dates.get(level, level) for level in labels]
    return codes, labels


def _doubt_far_values(factor: str, column: pd.Series, coding: Coding) -> None:
    values = column.to_numpy()
    far = coding.far_outside(values)
    # A code that has a class of its own is rated as it should be.
    codes = (_UNKNOWN.fullmatch(name) for name in set(coding.merges.values()))
    far &= ~np.isin(values, [float(code[1]) for code in codes if code])
    if coding.span is None or not far.any():
        return
    low, high = map(label, coding.span)
    first = column.index[int(far.argmax())]

    def wording(rows: int, names: Sequence[str]) -> str:
        return (
            f"Column {factor!r} is far outside the values fitted ({low} to {high}) in "
            f"{counted(rows, 'row')}, from row {first} on: {', '.join(names[:5])}"
            f"{' and others' * (len(names) > 5)}. Its band's rate was given. Check for a "
            "mistake, or a code for unknown."
        )

    names = list(map(label, pd.unique(values[far])[:6]))
    warn(Remark(f"far {factor}", int(far.sum()), names, wording))


def classes_by_range(strangers: Iterable[str], merges: Mapping[str, str]) -> dict[str, str]:
    """Place new levels in the classes that are printed as ranges: 1331 in "1300 to 2000"."""
    members = defaultdict(list)
    for raw, merged in merges.items():
        if raw != MISSING:
            members[merged].append(natural_key(raw))
    ranges = []
    for merged, keys in members.items():
        if ends := _RANGE.fullmatch(merged):
            low, high = map(natural_key, ends.groups())
            if all(low <= key <= high for key in keys):
                ranges.append((low, high, {_FIGURE.sub("0", end) for end in ends.groups()}, merged))
    placed = {}
    for level in strangers if ranges else ():
        # Only a level of the same form: "13x1" is a slip, though it sorts among the postcodes.
        key, form = natural_key(level), _FIGURE.sub("0", level)
        homes = [name for low, high, forms, name in ranges if form in forms and low <= key <= high]
        if len(homes) == 1:
            placed[level] = homes[0]
    return placed


def match_levels(
    factor: str,
    codes: Ints,
    labels: Sequence[str],
    known: Sequence[str],
    merges: Mapping[str, str],
    fallback: str | None,
) -> Ints:
    """Turn positions among `labels` into positions among the `known` levels, merging them."""
    position = {level: place for place, level in enumerate(known)}
    places = {**position, **{raw: position.get(level, -1) for raw, level in merges.items()}}
    # The name of a class is no value, and would hide that the levels are numbers.
    classes = {name for name in merges.values() if " " in name} - merges.keys()
    spelt = respell(set(labels) - classes, places.keys() - classes)
    found = [spelt.get(level, level) for level in labels]
    for level, merged in classes_by_range(set(found) - places.keys(), merges).items():
        places[level] = position.get(merged, -1)
    moves = np.array([places.get(level, -1) for level in found], dtype=np.intp)
    matched = moves.take(codes)
    unseen = matched < 0
    if not unseen.any():
        return matched
    names = [labels[code] for code in np.unique(codes[unseen])]
    count = int(unseen.sum())

    def fault(rows: int, names: Sequence[str]) -> str:
        return (
            f"Column {factor!r} has {counted(len(names), 'level')} for which the tariff has no "
            f"experience, in {counted(rows, 'row')}: {listed(names)}."
        )

    if fallback is None:
        rated = [level for level, place in places.items() if place >= 0]
        raise InputError(
            f"{fault(count, names)}{suggestion(names[0], rated)} "
            f"The tariff knows {listed(rated)}. Correct the column, or {FALLBACK}."
        )
    done = f"Rated as the base level, {fallback!r}."
    warn(Remark(f"unseen {factor}", count, names, lambda *facts: f"{fault(*facts)} {done}"))
    matched[unseen] = position[fallback]
    return matched


def merges_left(factor: str, done: Mapping[str, str], wanted: Mapping[str, str]) -> dict[str, str]:
    """Return the merges that lead from those already `done` to those `wanted`."""
    classes: dict[str, str] = {}
    for raw, level in done.items():
        merged = wanted.get(raw, raw)
        if classes.setdefault(level, merged) != merged:
            raise InputError(
                f"The experience merges levels of {factor!r} into {level!r} that the tariff "
                "keeps apart. Rate the experience from before that merge."
            )
    return {**wanted, **classes}


def name_cells(
    levels: Mapping[str, Sequence[str]], codes: Mapping[str, Ints], chosen: Flags, most: int = 3
) -> str:
    """Write out the first few distinct cells among the chosen rows."""
    names: dict[str, None] = {}
    for row in np.flatnonzero(chosen)[:1000]:
        cell = ", ".join(f"{factor}={levels[factor][codes[factor][row]]!r}" for factor in levels)
        names[f"({cell})"] = None
        if len(names) > most:
            return ", ".join(list(names)[:most]) + " and others"
    return ", ".join(names)
