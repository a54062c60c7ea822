"""The works of the ledger: their printed tables, their claims, and the verdicts on record.

A work is a module or a package here. Its `PARTS` maps the name of each part, in the order of the
paper, to the function that computes its claims. What needs no computing is in
`data/<work>/ledger.toml`, beside the printed tables:

- `main`: what the work chiefly asserts, each with the fields of a `MainClaim`.
- `tables_and_fits`: the name of each table or fit, with the patterns of its cells' ids.
- `stated.<part>`: entries that are only words, with the arguments of `scan_fault` if they have
  `evidence`, and else those of `unverifiable`. Each stands `before` the computed entry that it
  names, or else at the end of its part. A part with nothing computed comes after the others.
- `provenance`: where we saw the figures, for each entry that does not say so itself.
"""

import tomllib
from collections.abc import Callable, Iterable
from dataclasses import replace
from fnmatch import fnmatchcase
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any

import pandas as pd

from tariffbook.errors import InputError, listed, suggestion
from tariffbook.ledger.claim import Claim, scan_fault, unverifiable
from tariffbook.ledger.tally import COUNTED, MainClaim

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


def _computed(paper: str) -> dict[str, Callable[[], Iterable[Claim]]]:
    return dict(import_module(f"tariffbook.papers.{paper.replace('-', '_')}").PARTS)


@cache
def _words(paper: str) -> dict[str, Any]:
    text = (_HERE / "data" / paper / "ledger.toml").read_text(encoding="utf-8")
    return {"tables_and_fits": {}, "stated": {}, "provenance": ""} | tomllib.loads(text)


def parts(paper: str) -> list[str]:
    """Return the names of the parts of a paper's ledger, in the order of the paper."""
    return list(_computed(paper) | _words(paper)["stated"])


def wholes(paper: str) -> dict[str, list[str]]:
    """Return the name of each table or fit of a work, with the patterns of its cells' ids."""
    return dict(_words(paper)["tables_and_fits"])


def _entries(paper: str, part: str) -> list[Claim]:
    """Compute a part's entries, and put the stated ones in their places."""
    entries = list(_computed(paper).get(part, list)())
    for fields in map(dict, _words(paper)["stated"].get(part, [])):
        ids, before = [*(entry.id for entry in entries), None], fields.pop("before", None)
        if before not in ids:
            raise LookupError(f"{fields['id']} stands before {before!r}, which is not in {part}.")
        stated = scan_fault(**fields) if "evidence" in fields else unverifiable(**fields)
        entries.insert(ids.index(before), stated)
    return entries


def _part_of(claim: Claim, named: dict[str, list[str]]) -> str:
    """Return the first table or fit that has a pattern for this entry."""
    found = (name for name, ids in named.items() if any(fnmatchcase(claim.id, id) for id in ids))
    return next(found, "") if claim.kind in COUNTED else ""


@cache
def _part(paper: str, part: str) -> dict[str, Claim]:
    """Return a part's entries, each under the id that its work knows it by."""
    named, entries = wholes(paper), {}
    for claim in _entries(paper, part):
        if claim.id in entries:
            raise LookupError(f"{paper} has two entries {claim.id!r}.")
        entries[claim.id] = replace(
            claim,
            id=f"{paper}.{claim.id}",
            paper=paper,
            part_of=_part_of(claim, named),
            provenance=claim.provenance or _words(paper)["provenance"],
        )
    return entries


def _with_passed_checks(claim: Claim, part: str) -> Claim:
    """Keep in `checked_by` only the checks that hold, under their full ids."""

    def find(id: str) -> Claim:
        # The claim's own part comes first, so that the others are computed only if needed.
        for name in [part, *parts(claim.paper)]:
            if check := _part(claim.paper, name).get(id):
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
    return [_with_passed_checks(c, name) for name in names for c in _part(key, name).values()]


def main_claims(paper: str) -> tuple[MainClaim, ...]:
    """Return what a work chiefly asserts, in words."""
    return tuple(MainClaim(**fields) for fields in _words(paper_key(paper))["main"])


def printed_table(paper: str, name: str) -> pd.DataFrame:
    """Read `data/<paper>/<name>.csv` as text, since trailing zeros tell the rounding.

    The lines that start with `#` give the table's source.
    """
    path = _HERE / "data" / paper.replace("_", "-") / f"{name}.csv"
    with path.open(encoding="utf-8") as stream:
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
