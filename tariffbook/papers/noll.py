"""Noll, Salzmann and Wüthrich (2018), and Schelldorfer and Wüthrich (2019) on their split."""

from collections.abc import Iterator

from tariffbook.ledger.claim import Claim, Rounded, derived
from tariffbook.papers.french_glms import (
    NOLL_GLM1,
    SCHELLDORFER_GLM2,
    fit_glm,
    loss_claims,
    noll_split,
)
from tariffbook.papers.registry import printed_table

_GLMS = {
    "homogeneous": (),
    "GLM1": NOLL_GLM1,
    "GLM2": tuple(term for term in NOLL_GLM1 if term != "Area"),
    "GLM3": tuple(term for term in NOLL_GLM1 if term not in ("Area", "VehBrand")),
}


def _losses() -> Iterator[Claim]:
    """The split, and the losses of the flat rate, three GLMs, trees, boosting and a network."""
    for rows, printed in printed_table("noll", "frequencies").itertuples(index=False):
        policies = getattr(noll_split(), rows)
        yield derived(
            f"frequency.{rows}",
            "Table 3",
            f"Claims for 100 years of exposure in the {rows} rows",
            printed,
            Rounded.exact(100 * policies["ClaimNb"].sum() / policies["Exposure"].sum()),
            kind="bookkeeping",
        )
    yield from loss_claims(
        printed_table("noll", "losses"), where="Tables 5 to 11", glms=_GLMS, split=noll_split
    )


def _listings() -> Iterator[Claim]:
    """R's output for GLM1: its first coefficients, and its analysis of deviance."""
    split = noll_split()
    coefficients = fit_glm(split, NOLL_GLM1).coefficients
    for term, printed in printed_table("noll", "coefficients").itertuples(index=False):
        yield derived(
            f"coefficient.{term.lower()}",
            "Listing 4",
            f"Coefficient of {term} in GLM1",
            printed,
            Rounded.exact(coefficients[term]),
        )
    for term, printed in printed_table("noll", "deviances").itertuples(index=False):
        at = NOLL_GLM1.index(term)
        before, after = (fit_glm(split, NOLL_GLM1[:end]).learning for end in (at, at + 1))
        yield derived(
            f"deviance.{term.lower()}",
            "Listing 5",
            f"Fall in deviance on adding {term}",
            printed,
            Rounded.exact((before - after) * len(split.learning) / 100),
            # Adding the area is the step from GLM2 to GLM1, whose losses are counted already.
            equation="glm2.learning" if term == "Area" else "",
        )


def _schelldorfer() -> Iterator[Claim]:
    """Schelldorfer and Wüthrich's models on the same split. Their GLM2 is not Noll's."""
    return loss_claims(
        printed_table("noll", "schelldorfer"),
        prefix="schelldorfer.",
        where="Schelldorfer and Wüthrich (2019), table 6",
        glms={"GLM2": SCHELLDORFER_GLM2},
        split=noll_split,
    )


PARTS = {"losses": _losses, "listings": _listings, "schelldorfer": _schelldorfer}
