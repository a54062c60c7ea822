"""The losses on the French split, and those of a later article on the Belgian policies."""

from collections.abc import Iterator

from tariffbook.ledger import Claim, unverifiable
from tariffbook.papers.french.glm import WUTHRICH_MERZ_GLM3
from tariffbook.papers.french.losses import NOT_REFITTED, loss_claims
from tariffbook.papers.french.splits import wuthrich_merz_split
from tariffbook.papers.tables import printed_table

_PROVENANCE = (
    "Second-hand: seen in a transcription of Richman, Scognamiglio and Wüthrich, "
    "doi:10.1017/S1748499526100402."
)


def claims() -> Iterator[Claim]:
    """Yield the claims of this part."""
    losses = printed_table("wuthrich-merz", "losses")
    yield from loss_claims(
        losses.iloc[:-1],
        prefix="",
        where="Reprint, table 2",
        provenance=_PROVENANCE,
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
        provenance=_PROVENANCE,
        glms={},
        missing="We did not find the seed that splits the Belgian policies.",
    )
