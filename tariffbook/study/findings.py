"""What a signer wants to know of the delivered tariff, beyond its rates."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from tariffbook._core.arrays import Ints
from tariffbook.experience.grouping import sum_by
from tariffbook.study.rows import Rows
from tariffbook.study.shapes import clarity, runs_of
from tariffbook.terms.fit import Fit
from tariffbook.terms.specification import Table


def term_tables(
    fit: Fit, rows: Rows, codes: Mapping[str, Ints], cap: float | None
) -> dict[str, pd.DataFrame]:
    """Return the evidence behind each term, with the large claims of each class."""
    large = {}
    if "amount" in rows.measures:
        large["amount"] = rows.total
    if cap is not None:
        above = np.maximum(rows.total, 0) - rows.capped(cap)
        large |= {"large_claims": (above > 1e-9 * cap).astype(float), "above_cap": above}
        if (single := rows.single_claims) is not None:
            large["large_claims"] = sum_by(single.row, (single.size > cap).astype(float), len(rows))
    return {
        term.name: fit.evidence(number).assign(
            **{name: term._sums(codes, values) for name, values in large.items()}
        )
        for number, term in enumerate(fit.tariff.terms)
    }


def reversals(fit: Fit) -> pd.DataFrame:
    """List each stretch of an ordered table that goes back on the stretch before it."""
    found = []
    for number, term in enumerate(fit.tariff.terms):
        if term.is_surcharge or not (classing := fit.classings[term.name]).in_order:
            continue
        apart = len(classing.classes) - classing.in_order
        logs = np.log(term.multipliers[: len(term.classes) - apart])
        for run in runs_of(logs)[1:]:
            change = np.expm1(logs[run.last] - logs[run.first])
            clear = clarity(logs, fit.covariance(number), run)
            found.append(
                (term.name, term.classes[run.first], term.classes[run.last], change, clear)
            )
    return pd.DataFrame(found, columns=["column", "from", "to", "change", "errors"])


def constraint_costs(fit: Fit) -> pd.DataFrame:
    """Return the deviance that each constraint costs on the rows fitted."""
    found = []
    for number, block in enumerate(fit.model.blocks):
        name, source = fit.tariff.terms[number].name, block.source
        if block.pinned:
            found.append((name, "fixed", fit.cost(number, "fixed")))
        if isinstance(source, Table) and block.signs.any():
            shape = ", ".join(f"{w:g}" if isinstance(w, float) else w for w in source.shape)
            described = f"monotone {source.monotone}" if source.monotone else f"shape {shape}"
            found.append((name, described, fit.cost(number, "direction")))
    return pd.DataFrame(found, columns=["term", "constraint", "cost"])
