"""Check the columns and settings given to a study, and set them over a specification's own."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from numbers import Integral

import numpy as np

from tariffbook._core.arrays import floats
from tariffbook.errors import InputError
from tariffbook.terms import Specification


def settled(
    spec: Specification,
    roles: Mapping[str, str | None],
    excesses: Sequence[float],
    cap: float | None,
    summed: bool | None,
    seed: int,
    claims_file: bool,
) -> Specification:
    """Return a specification with the columns and settings that were given in place of its own."""
    named = {**spec.roles, **{role: str(name) for role, name in roles.items() if name is not None}}
    return replace(
        spec,
        roles=named,
        excesses=tuple(_checked_options(named.get("amount"), excesses, cap, seed)) or spec.excesses,
        cap=spec.cap if cap is None else float(cap),
        summed=spec.summed if summed is None else summed,
        seed=int(seed) or spec.seed,
        claims_file=claims_file,
    )


def _checked_options(
    amount: str | None, excesses: Sequence[float], cap: float | None, seed: int
) -> list[float]:
    try:
        values = np.unique(floats(excesses, "excesses").values)
    except (TypeError, ValueError):
        raise InputError(f"Give the excesses as numbers, not {excesses!r}.") from None
    if not (np.isfinite(values) & (values > 0)).all():
        raise InputError(f"An excess must be a number above zero, not {values.tolist()}.")
    if cap is not None and not cap > 0:
        raise InputError(f"The cap must be above zero, not {cap}. To cap nothing, give inf.")
    if amount is None and (len(values) or cap is not None):
        raise InputError("An excess or a cap needs the claims' amounts. Name them with --amount.")
    if not isinstance(seed, Integral) or seed < 0:
        raise InputError(f"The seed must be a whole number, 0 or more, not {seed}.")
    return [float(value) for value in values]
