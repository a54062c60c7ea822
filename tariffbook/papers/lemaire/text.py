"""Make claims of the numbers in the running text, so that none of them is missed."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from tariffbook.ledger.claim import (
    Claim,
    Kind,
    Rounded,
    Why,
    carry,
    derived,
    unverifiable,
)
from tariffbook.papers.lemaire import printed as paper

NO_POLICIES = "It needs the policy file, which was not published."
# Why a number of the text cannot be recomputed, by its `nature` in text.csv.
_MISSING = {
    "finding": NO_POLICIES,
    "outside": "It is a fact from outside the data, and the paper gives no source to check it "
    "against.",
    "setting": "It is a definition or a setting of an example, with nothing to compute.",
}


def _heading(name: str) -> tuple[str, str, str]:
    row = paper.table("text").set_index("name").loc[name]
    where = "Abstract" if str(row["section"]) == "abstract" else f"Section {row['section']}"
    return f"text.{name}", where, str(row["meaning"])


def follows(
    name: str,
    computed: Rounded,
    method: str,
    why: Why | None = None,
    *,
    kind: Kind = "cross-check",
    equation: str = "",
) -> Claim:
    """A number of the text that should follow from others."""
    heading = (*_heading(name), paper.text(name))
    return derived(*heading, computed, method=method, why=why, kind=kind, equation=equation)


def repeats(name: str, tabulated: Rounded) -> Claim:
    """A number of the text that a table also gives."""
    return follows(name, tabulated, "It repeats the table.", kind="bookkeeping")


def just_exceeded(name: str, computed: float, method: str, *, within: float, kind: Kind) -> Claim:
    """A number of the text that another is said to exceed, and so should exceed only a little."""
    bound, agrees = paper.number(name), 0 < computed - paper.number(name) < within
    claim = Claim(*_heading(name), "check", bound, computed, agrees=agrees, kind=kind)
    return replace(claim, text=f"over {paper.text(name)}", method=method)


def with_the_rest(
    claims: list[Claim], *sections: str, checked_by: Mapping[str, Sequence[str]] | None = None
) -> list[Claim]:
    """Add, as unverifiable, each number of these sections' text that has no claim yet."""
    text, done = paper.table("text"), {claim.id for claim in claims}
    rest = [
        unverifiable(
            *_heading(name),
            paper.text(name),
            missing=_MISSING[nature],
            checked_by=(checked_by or {}).get(name, ()),
            kind="result" if nature == "finding" else "bookkeeping",
        )
        for name, nature in text.loc[text["section"].isin(sections), ["name", "nature"]].to_numpy()
        if f"text.{name}" not in done
    ]
    return [_as_printed(claim) for claim in claims + rest]


def _as_printed(claim: Claim) -> Claim:
    """Show a round figure, which the data file writes as 374e2, with its zeros."""
    if claim.basis != "check" and "e" in claim.text and claim.text.replace("e", "").isdigit():
        return replace(claim, text=f"{claim.printed:.0f}")
    return claim


# x1, x3 and x4 describe the claims, and so are not among the named variables.
_RESPONSES = ("x1", "x3", "x4")
# Each set of shares that must add up to the portfolio, under its last member.
_COMPLETES = {"x7": ("x5", "x6"), "x19": ("x17", "x18"), "x24": ("x23", "x25")}


def _completes(last: str, others: tuple[str, ...]) -> Claim:
    rest = carry(lambda *shares: 100 - sum(shares), *(paper.rounded(f"share-{x}") for x in others))
    # This sum is what told us how to read the scan's share of company cars.
    return follows(
        f"share-{last}",
        rest,
        f"100 less the shares of {' and '.join(others)}.",
        kind="bookkeeping" if last == "x19" else "cross-check",
    )


def data_claims() -> list[Claim]:
    """The abstract and section 1: the portfolio and its shares."""
    checked = [
        just_exceeded(
            "policies-over",
            paper.number("policies"),
            "Against the count in section 1.",
            within=10_000,
            kind="bookkeeping",
        ),
        follows(
            "variables",
            Rounded.exact(len(paper.NAMES) + len(_RESPONSES)),
            "By counting the definitions: they run to x25, and there is no x15.",
            kind="bookkeeping",
        ),
        just_exceeded(
            "frequency-over",
            100 * paper.number("frequency"),
            "Against the printed frequency.",
            within=1,
            kind="bookkeeping",
        ),
        *(_completes(last, others) for last, others in _COMPLETES.items()),
    ]
    checked_by = {
        f"share-{x}": [f"text.share-{last}"] for last, others in _COMPLETES.items() for x in others
    }
    checked_by["frequency"] = [f"one-way.{t}.mean" for t in ("type", "use", "sex", "territory")]
    return with_the_rest(checked, "abstract", "1", checked_by=checked_by)
