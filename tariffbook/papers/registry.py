"""Gather the ledger from the modules in each paper's `claims` folder."""

from dataclasses import replace
from fnmatch import fnmatchcase
from functools import cache
from importlib import import_module

from tariffbook.errors import InputError, listed, suggestion
from tariffbook.ledger import Claim, MainClaim
from tariffbook.ledger.tally import COUNTED
from tariffbook.papers.later_works import LATER_WORKS

PAPERS = {
    "franckx": "Franckx (1964)",
    "pitkanen": "Pitkänen (1975)",
    "schmitter-straub": "Schmitter, Straub and Grünig (1975)",
    "lemaire": "Lemaire (1977)",
    "taylor": "Taylor (1979)",
}
TITLES = PAPERS | LATER_WORKS
_OTHER_NAMES = {
    "pitkänen": "pitkanen",
    **dict.fromkeys(
        ["schmitter", "straub", "grunig", "grünig", "schmitter-straub-grunig"], "schmitter-straub"
    ),
}


def paper_key(name: str) -> str:
    """Return the key in `TITLES` of a work, given that key or the name of an author."""
    key = name.strip().casefold().replace("_", "-")
    key = _OTHER_NAMES.get(key, key)
    if key not in TITLES:
        raise InputError(
            f"There is no paper {name!r}.{suggestion(key, TITLES)} Choose among {listed(TITLES)}."
        )
    return key


def package_of(paper: str) -> str:
    """Return the name of the package that holds a paper."""
    return f"tariffbook.papers.{paper.replace('-', '_')}"


def parts(paper: str) -> list[str]:
    """Return the names of the parts of a paper's ledger, in the order of the paper."""
    return list(import_module(f"{package_of(paper)}.claims").PARTS)


def wholes(paper: str) -> dict[str, list[str]]:
    """Return the name of each table or fit of a work, with the patterns of its cells' ids."""
    return dict(getattr(import_module(f"{package_of(paper)}.claims"), "TABLES_AND_FITS", {}))


def _part_of(claim: Claim, named: dict[str, list[str]]) -> str:
    """Return the first table or fit that has a pattern for this entry."""
    found = (name for name, ids in named.items() if any(fnmatchcase(claim.id, id) for id in ids))
    return next(found, "") if claim.kind in COUNTED else ""


@cache
def _part(paper: str, part: str) -> tuple[Claim, ...]:
    module, named = import_module(f"{package_of(paper)}.claims.{part}"), wholes(paper)
    return tuple(
        replace(claim, id=f"{paper}.{claim.id}", paper=paper, part_of=_part_of(claim, named))
        for claim in module.claims()
    )


@cache
def _by_id(paper: str, part: str) -> dict[str, Claim]:
    return {claim.id: claim for claim in _part(paper, part)}


def _with_passed_checks(claim: Claim, part: str) -> Claim:
    """Keep in `checked_by` only the checks that hold, under their full ids."""

    def find(id: str) -> Claim:
        # The claim's own part comes first, so that the others are computed only if needed.
        for name in [part, *parts(claim.paper)]:
            if check := _by_id(claim.paper, name).get(f"{claim.paper}.{id}"):
                return check
        raise LookupError(f"{claim.id} is checked by {id!r}, which is not in the ledger.")

    checks = map(find, claim.checked_by)
    return replace(claim, checked_by=tuple(check.id for check in checks if check.agrees))


def claims(paper: str | None = None, part: str | None = None) -> list[Claim]:
    """Compute the ledger: of the five papers, of one work, or of one part of one.

    >>> {claim.paper for claim in claims("taylor")}
    {'taylor'}
    """
    if paper is None:
        if part is not None:
            raise InputError(f"Name the paper that the part {part!r} belongs to.")
        return [claim for key in PAPERS for claim in claims(key)]
    key = paper_key(paper)
    if part is not None and part not in parts(key):
        raise InputError(f"{TITLES[key]} has no part {part!r}. Choose among {listed(parts(key))}.")
    names = [part] if part else parts(key)
    return [_with_passed_checks(claim, name) for name in names for claim in _part(key, name)]


def main_claims(paper: str) -> tuple[MainClaim, ...]:
    """Return what a work chiefly asserts, in words."""
    return tuple(getattr(import_module(f"{package_of(paper_key(paper))}.claims"), "MAIN", ()))
