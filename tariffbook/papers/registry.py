"""The works of the ledger: their printed tables, their claims, and the verdicts on record.

A work is a module or a package here. Its `PARTS` maps the name of each part, in the order of the
paper, to the function that computes its claims. It may also have `MAIN` and `TABLES_AND_FITS`.
"""

from dataclasses import replace
from fnmatch import fnmatchcase
from functools import cache
from importlib import import_module
from pathlib import Path
from types import ModuleType

import pandas as pd

from tariffbook.errors import InputError, listed, suggestion
from tariffbook.ledger import Claim, MainClaim
from tariffbook.ledger.tally import COUNTED

_HERE = Path(__file__).parent
# Those whose printed figures can be recomputed from public data.
LATER_WORKS = {
    "bailey-simon": "Bailey and Simon (1960)",
    "frees": "Frees (2010)",
    "noll": "Noll, Salzmann and Wüthrich (2018)",
    "wuthrich-merz": "Wüthrich and Merz (2023)",
}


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


def _work(paper: str) -> ModuleType:
    return import_module(f"tariffbook.papers.{paper.replace('-', '_')}")


def parts(paper: str) -> list[str]:
    """Return the names of the parts of a paper's ledger, in the order of the paper."""
    return list(_work(paper).PARTS)


def wholes(paper: str) -> dict[str, list[str]]:
    """Return the name of each table or fit of a work, with the patterns of its cells' ids."""
    return dict(getattr(_work(paper), "TABLES_AND_FITS", {}))


def _part_of(claim: Claim, named: dict[str, list[str]]) -> str:
    """Return the first table or fit that has a pattern for this entry."""
    found = (name for name, ids in named.items() if any(fnmatchcase(claim.id, id) for id in ids))
    return next(found, "") if claim.kind in COUNTED else ""


@cache
def _part(paper: str, part: str) -> tuple[Claim, ...]:
    named = wholes(paper)
    return tuple(
        replace(claim, id=f"{paper}.{claim.id}", paper=paper, part_of=_part_of(claim, named))
        for claim in _work(paper).PARTS[part]()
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
    return tuple(getattr(_work(paper_key(paper)), "MAIN", ()))


def printed_table(paper: str, name: str) -> pd.DataFrame:
    """Read `data/<paper>/<name>.csv` as text, since trailing zeros tell the rounding.

    The lines that start with `#` give the table's source.
    """
    with (_HERE / "data" / paper.replace("_", "-") / f"{name}.csv").open(
        encoding="utf-8"
    ) as stream:
        return pd.read_csv(stream, dtype=str, comment="#", keep_default_na=False)


def _on_record(paper: str) -> list[list[str]]:
    """Return the part, the id and the verdict of each recorded claim."""
    path = _HERE / "verdicts" / f"{paper}.csv"
    lines = path.read_text(encoding="utf-8").splitlines() if path.exists() else []
    return [line.split(",") for line in lines[1:]]


def recorded(paper: str) -> dict[str, str]:
    """Return the recorded verdict of each claim of a paper."""
    return {id: verdict for _, id, verdict in _on_record(paper)}


def changes(paper: str) -> list[str]:
    """Describe each claim of a paper whose verdict is not the recorded one."""
    before, now = recorded(paper), {claim.id: claim.verdict for claim in claims(paper)}
    return [
        f"{id}: recorded as {before.get(id, 'absent')}, now {now.get(id, 'absent')}"
        for id in before | now
        if before.get(id) != now.get(id)
    ]


def record(paper: str | None = None, part: str | None = None) -> None:
    """Write today's verdicts: of all papers, of one, or of one part of one."""
    for key in [paper_key(paper)] if paper else PAPERS:
        fresh = {name: claims(key, name) for name in ([part] if part else parts(key))}
        rows = [["part", "id", "verdict"]]
        for name in parts(key):
            if name in fresh:
                rows += [[name, claim.id, claim.verdict] for claim in fresh[name]]
            else:
                rows += [row for row in _on_record(key) if row[0] == name]
        text = "".join(f"{','.join(row)}\n" for row in rows)
        (_HERE / "verdicts" / f"{key}.csv").write_text(text, encoding="utf-8")
