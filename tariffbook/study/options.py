"""What the actuary asks of a study: one record for Python, the command and the estimator."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from numbers import Integral
from typing import Self

import numpy as np
import pandas as pd

from tariffbook._core.arrays import floats
from tariffbook.errors import InputError, listed
from tariffbook.experience.checks import names_of
from tariffbook.experience.columns import find_column, numbers
from tariffbook.experience.levels import MAX_LEVELS, MISSING, Coding, has_order
from tariffbook.experience.ordering import given_order, read_order
from tariffbook.study.thresholds import MOST_SURCHARGES
from tariffbook.tariff import Tariff
from tariffbook.terms.specification import DIRECTIONS, ROLES, Specification


@dataclass(frozen=True)
class Options:
    """`run_study` describes each field but the last. None leaves a setting to the specification.

    Without `guess_roles`, a column that no option names is a rating factor, whatever its name.
    """

    exposure: str | None = None
    claims: str | None = None
    amount: str | None = None
    period: str | None = None
    current_premium: str | None = None
    key: str | None = None
    cover_start: str | None = None
    cover_end: str | None = None
    factors: Sequence[str] = ()
    numeric: Sequence[str] = ()
    excesses: Sequence[float] = ()
    cap: float | None = None
    summed: bool | None = None
    seed: int | None = None
    keep: Sequence[str] = ()
    monotone: Mapping[str, str] = field(default_factory=dict)
    bands: Mapping[str, Sequence[float]] = field(default_factory=dict)
    order: Mapping[str, Sequence[object]] = field(default_factory=dict)
    postcode: str | None = None
    coordinates: Sequence[str] = ()
    surcharges: int = MOST_SURCHARGES
    spec: Specification | None = None
    against: Tariff | None = None
    guess_roles: bool = True

    @classmethod
    def given(cls, values: Mapping[str, object]) -> Self:
        """Pick the options from among some values, by name. None stands for the default."""
        known = values.keys() & cls.__dataclass_fields__.keys()
        return cls(**{n: values[n] for n in known if values[n] is not None})  # type: ignore[arg-type]

    @property
    def roles(self) -> dict[str, str]:
        """The column of each role: the specification's, unless another is given."""
        given = {role: str(name) for role in ROLES if (name := getattr(self, role)) is not None}
        return {**(self.spec.roles if self.spec else {}), **given}

    @property
    def constrained(self) -> tuple[str, ...]:
        """The columns that the actuary's constraints name."""
        postcode = () if self.postcode is None else (self.postcode,)
        named = (*self.keep, *self.monotone, *self.bands, *self.order, *postcode, *self.coordinates)
        return tuple(dict.fromkeys(named))

    def settings(self, *, claims_file: bool) -> Specification:
        """Return the specification, or an empty one, with these settings in place of its own."""
        spec = self.spec or Specification({})
        return replace(
            spec,
            roles=self.roles,
            excesses=tuple(self.excesses) or spec.excesses,
            cap=spec.cap if self.cap is None else float(self.cap),
            summed=spec.summed if self.summed is None else self.summed,
            seed=spec.seed if self.seed is None else int(self.seed),
            claims_file=claims_file,
        )

    def checked(self, frame: pd.DataFrame) -> Self:
        """Refuse what cannot be done. Return the options, with the frame's own names."""

        def found(name: str) -> str:
            return find_column(frame.columns, name)

        _check_values(self)
        own = [frame[found(name)] for name in self.monotone]
        order = {str(c.name): Coding().encode(c.dropna())[1] for c in own if has_order(c)}
        for name, levels in ((found(name), levels) for name, levels in self.order.items()):
            order[name] = given_order(name, _levels(frame[name]), levels)
        checked = replace(
            self,
            factors=names_of(self.factors),
            numeric=names_of(self.numeric),
            excesses=_excesses(self.excesses),
            keep=tuple(map(found, names_of(self.keep))),
            monotone={found(name): way for name, way in self.monotone.items()},
            bands={found(name): _cuts(name, cuts) for name, cuts in self.bands.items()},
            order=order,
            postcode=None if self.postcode is None else found(self.postcode),
            coordinates=tuple(map(found, names_of(self.coordinates))),
        )
        for name in (*checked.bands, *checked.coordinates):
            numbers(frame[name])  # refuses text
        _check_together(checked, [found(name) for name in self.order])
        return checked


def _check_values(options: Options) -> None:
    for name, direction in options.monotone.items():
        if direction not in DIRECTIONS:
            raise InputError(f"Column {name!r} can be monotone 'up' or 'down', not {direction!r}.")
    if not isinstance(most := options.surcharges, Integral) or most < 0:
        raise InputError(f"Give the most surcharges as a whole number, not {most!r}.")
    if (cap := options.cap) is not None and not cap > 0:
        raise InputError(f"The cap must be above zero, not {cap}. To cap nothing, give inf.")
    if (seed := options.seed) is not None and (not isinstance(seed, Integral) or seed < 0):
        raise InputError(f"The seed must be a whole number, 0 or more, not {seed}.")
    if not isinstance(spec := options.spec, Specification | None):
        raise InputError(f"Give spec a Specification, not {spec!r}. Use load_specification.")
    if not isinstance(earlier := options.against, Tariff | None):
        raise InputError(f"The earlier tariff must be a Tariff, not {earlier!r}. Use load_tariff.")


def _check_together(options: Options, ordered: Sequence[str]) -> None:
    bands, postcode = options.bands, options.postcode
    if options.coordinates and len(set(options.coordinates)) != 2:
        raise InputError("Give two coordinates, such as a longitude and a latitude.")
    if both := [name for name in ordered if name in (*bands, postcode)]:
        raise InputError(f"Give {listed(both)} either --order, or --bands or --postcode.")
    if postcode in bands:
        raise InputError(f"Give {postcode!r} either --postcode or --bands, not both.")
    rated = replace(options, coordinates=()).constrained
    if both := [name for name in options.coordinates if name in rated]:
        raise InputError(
            f"{listed(both)} cannot both place the postcodes and have a table, since geography "
            "enters once. Give it once."
        )
    asked = options.factors or options.numeric or options.constrained
    if options.spec and (asked or options.surcharges != MOST_SURCHARGES):
        raise InputError(
            "A specification is fitted just as it stands. Write the candidates, --keep, "
            "--monotone, --bands, --order (as groups), the geography and the surcharges in it, or "
            "leave --spec out."
        )
    if "amount" not in options.roles and (options.excesses or options.cap is not None):
        raise InputError("An excess or a cap needs the claims' amounts. Name them with --amount.")


def _excesses(given: Sequence[float]) -> tuple[float, ...]:
    try:
        values = np.unique(floats(given, "excesses").values)
    except (TypeError, ValueError):
        raise InputError(f"Give the excesses as numbers, not {given!r}.") from None
    if not (np.isfinite(values) & (values > 0)).all():
        raise InputError(f"An excess must be a number above zero, not {values.tolist()}.")
    return tuple(values.tolist())


def _cuts(name: str, cuts: Sequence[float]) -> tuple[float, ...]:
    try:
        values = tuple(floats(cuts, "cuts").values.tolist())
    except (TypeError, ValueError):
        values = ()
    if not values:
        raise InputError(f"Give the cuts of {name!r} as a list of numbers, not {cuts!r}.")
    return Coding(values).cuts


def _levels(column: pd.Series) -> tuple[str, ...]:
    """Return the levels that occur, in the order of the column if it has one."""
    codes, levels = Coding().encode(column.dropna(), MAX_LEVELS)
    return tuple(levels[code] for code in np.unique(codes) if levels[code] != MISSING)


def own_order(column: pd.Series) -> tuple[str, ...]:
    """Return the order of an ordered Categorical, where its labels do not say as much."""
    if not has_order(column):
        return ()
    read = read_order(levels := _levels(column))
    return levels if read.doubt or read.levels != levels else ()
