"""Berquist's three rounds of Bailey's iteration, which balances each level in turn."""

from collections.abc import Iterator

import numpy as np

from tariffbook._core.arrays import Floats
from tariffbook.ledger import Claim, derived
from tariffbook.papers.bailey_simon.printed import LEVELS, PROVENANCE, carried
from tariffbook.papers.tables import printed_table


def _one_round(years: Floats, ratios: Floats, merits: Floats) -> Floats:
    losses = years * ratios
    classes = losses.sum(axis=1) / (years @ merits)
    return np.append(classes, losses.sum(axis=0) / (classes @ years))


def claims() -> Iterator[Claim]:
    """Yield the claims of this part."""
    before = printed_table("bailey-simon", "methods").to_dict("records")[0]
    for row in printed_table("bailey-simon", "iterations").to_dict("records"):
        ours = carried(_one_round, [before[level] for level in LEVELS[5:]])
        for level, relativity in zip(LEVELS, ours, strict=True):
            yield derived(
                f"iteration.{row['round']}.{level.replace('_', '-').lower()}",
                "Berquist's table 1",
                f"Relativity of {level.replace('_', ' ')} after round {row['round']}",
                row[level],
                relativity,
                method="From the merit relativities printed before it; at first, the one-way ones.",
                provenance=PROVENANCE,
            )
        before = row
