"""Wüthrich and Merz (2023), and the later models that were scored on their French split."""

from collections.abc import Iterator

from tariffbook.ledger.claim import Claim, unverifiable
from tariffbook.papers.french_glms import (
    NOT_REFITTED,
    WUTHRICH_MERZ_GLM3,
    loss_claims,
    wuthrich_merz_split,
)
from tariffbook.papers.registry import printed_table


def _losses() -> Iterator[Claim]:
    """The losses on the French split, and those of a later article on the Belgian policies."""
    losses = printed_table("wuthrich-merz", "losses")
    yield from loss_claims(
        losses.iloc[:-1],
        where="Reprint, table 2",
        glms={"null": (), "GLM3": WUTHRICH_MERZ_GLM3},
        split=wuthrich_merz_split,
        method="The cleaning, the seed and the terms are our reconstruction, which we took as "
        "right because it gives these figures.",
        kind="reading",
    )
    yield unverifiable(
        "deep-credibility-transformer-ensemble.test",
        "arXiv:2409.16653",
        "Loss on the test rows, deep credibility transformer ensemble",
        losses["test"].iloc[-1],
        missing=NOT_REFITTED,
        provenance="Second-hand: seen in the README of the GitHub repository "
        "burning-cost/insurance-credibility-transformer.",
    )
    yield from loss_claims(
        printed_table("wuthrich-merz", "belgium"),
        prefix="belgium.",
        where="Reprint, table 4",
        glms={},
        missing="We did not find the seed that splits the Belgian policies.",
    )


PARTS = {"losses": _losses}
