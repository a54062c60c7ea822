"""Fit a specification to a study's rows."""

from collections.abc import Mapping

from tariffbook._core.arrays import Ints
from tariffbook.experience.columns import column_of
from tariffbook.study.rows import Rows
from tariffbook.terms.classes import Classing
from tariffbook.terms.fit import Fit
from tariffbook.terms.likelihood import observe
from tariffbook.terms.specification import Specification


def atoms_of(classings: Mapping[str, Classing], rows: Rows) -> dict[str, Ints]:
    """Return each row's place among the atoms of each column."""
    return {name: each.codes(column_of(rows.frame, name)) for name, each in classings.items()}


def fit_rows(
    spec: Specification,
    classings: Mapping[str, Classing],
    rows: Rows,
    total: float,
    *,
    tested: Fit | None = None,
) -> Fit:
    """Fit the rows, whose claims are already capped, so that the tariff collects `total`.

    Once the fit to the learning rows is `tested`, this is the delivered one, and is strict.
    """
    seen = observe(atoms_of(classings, rows), rows.measures, rows.policy)
    return Fit(spec, classings, seen, total, strict=tested is not None, start=tested)
