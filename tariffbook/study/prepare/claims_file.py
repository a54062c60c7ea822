"""Join a file of single claims to the policies, and reconcile the two."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from tariffbook._core.arrays import Flags, Floats, Ints
from tariffbook.errors import InputError, counted, listed
from tariffbook.experience.columns import column_of, distinct_values, folded, numbers, refuse_rows
from tariffbook.experience.grouping import sum_by
from tariffbook.experience.levels import label
from tariffbook.experience.values import labels_of, number_labels
from tariffbook.study.findings import Finding, note, warning
from tariffbook.study.prepare.cover import Cover, calendar_of, days_of
from tariffbook.study.prepare.names import hints_of
from tariffbook.study.rows import SingleClaims


@dataclass(frozen=True, eq=False)
class Joined:
    """Each row's claims and perhaps amount, the claims one by one, and how the files agree."""

    measures: Mapping[str, Floats]
    single_claims: SingleClaims | None
    reconciliation: pd.DataFrame
    findings: tuple[Finding, ...]


def _in_claims_file(claims: pd.DataFrame, name: str) -> pd.Series:
    try:
        return column_of(claims, name)
    except InputError as error:
        raise InputError(f"In the claims file: {error}") from None


def _shared_codes(ours: pd.Series, theirs: pd.Series) -> tuple[Ints, Ints]:
    """Number the policies' values, and give each claim's the same number, or else -1.

    One file may hold as the number 123 what the other holds as the text "00123".
    """
    (our_codes, known), (their_codes, sought) = map(distinct_values, (ours, theirs))
    if ours.dtype.kind in "iuf" and theirs.dtype.kind in "iuf" and not (known >= 2**53).any():
        found = known.astype(float).get_indexer(sought.astype(float))
        return our_codes, np.append(found, -1)[their_codes]
    merged, known = number_labels(known)
    sought = pd.Index(labels_of(sought), dtype=object)
    claimed = np.flatnonzero(known.isin(sought))  # so that only these few need be indexed
    found = np.append(claimed, -1)[known[claimed].get_indexer(sought)]
    if (found < 0).any() and (ours.dtype.kind in "iuf") != (theirs.dtype.kind in "iuf"):
        values, wanted = (
            pd.Index(pd.to_numeric(keys.to_series(), errors="coerce")) for keys in (known, sought)
        )
        sure = np.flatnonzero(~values.duplicated(keep=False) & (abs(values) < 2**53))
        found = np.where(found < 0, np.append(sure, -1)[values[sure].get_indexer(wanted)], found)
    return np.append(merged, -1)[our_codes], np.append(found, -1)[their_codes]


def _date_column(claims: pd.DataFrame, *, needed: bool) -> pd.Series | None:
    """Find the date of the accident by its name. If one is `needed`, a sole date will do."""
    dates = [
        name
        for name in claims.columns
        if (claims[name].dtype.kind == "M" or "date" in hints_of(name))
        and "later" not in hints_of(name)
    ]
    found = [name for name in dates if "event" in hints_of(name)] or dates * needed
    return claims[found[0]] if len(found) == 1 else None


def _rows_of_claims(
    keys: tuple[pd.Series, Ints, Ints],
    claims: pd.DataFrame,
    period: pd.Series | None,
    cover: Cover | None,
) -> tuple[Ints, str]:
    """Return each claim's row, or -1, and the words for what placed it there."""
    key, policy, claimant = keys
    pairs = pd.merge(
        pd.DataFrame({"policy": claimant, "claim": np.arange(len(claimant))})[claimant >= 0],
        pd.DataFrame({"policy": policy, "row": np.arange(len(policy))}),
    )
    claim, row = pairs["claim"].to_numpy(np.intp), pairs["row"].to_numpy(np.intp)
    in_doubt = bool(pairs["claim"].duplicated().any())
    date = _date_column(claims, needed=in_doubt)
    fits, by = np.ones(len(pairs), dtype=bool), ""
    if cover is not None and date is not None:
        day = days_of(date)[0][claim]
        fits, by = (cover.start[row] <= day) & (day < cover.stop[row]), str(date.name)
        # A claim on an end date that is not counted belongs there, unless a renewal takes it.
        if not cover.counts_end:
            fits |= (day == cover.stop[row]) & ~np.isin(claim, claim[fits])
    elif period is not None and folded(period.name) in map(folded, claims.columns):
        ours, theirs = _shared_codes(period, _in_claims_file(claims, str(period.name)))
        fits, by = (ours[row] == theirs[claim]) & (ours[row] >= 0), str(period.name)
    elif in_doubt and period is not None and date is not None and _holds_years(period):
        fits = numbers(period)[row] == calendar_of(days_of(date)[0]).year[claim]
        by = f"{date.name} (its calendar year)"
    claim, row = claim[fits], row[fits]
    if (twice := pd.Series(claim).duplicated(keep=False).to_numpy()).any():
        names = list(dict.fromkeys(map(label, key.iloc[row[twice]])))
        remedy = (
            f"Even {by!r} fits more than one. Remove the rows that repeat or overlap."
            if by
            else "Give --period a column that both files have, or give --cover-start and "
            "--cover-end and call the claims' date 'accident_date'."
        )
        raise InputError(
            f"Some policies have claims and several rows ({key.name} {listed(names, 3)}), and "
            f"nothing shows which row a claim belongs to. {remedy}"
        )
    rows = np.full(len(claimant), -1, dtype=np.intp)
    rows[claim] = row
    return rows, by


def _holds_years(period: pd.Series) -> bool:
    return all(text.isdecimal() and len(text) == 4 for text in map(label, period.dropna().unique()))


def _reconciliation(
    claimant: pd.Series, kinds: Mapping[str, Flags], is_claim: Floats, size: Floats | None
) -> dict[str, tuple[float, float, float]]:
    return {
        line: (
            claimant[chosen].nunique(),
            is_claim[chosen].sum(),
            np.nan if size is None else size[chosen].sum(),
        )
        for line, chosen in kinds.items()
    }


def _disagreements(stated: Floats, found: Floats) -> dict[str, tuple[float, float, float]]:
    """Bridge the policy file's own count to the number of claims that were matched."""
    gap = found - stated
    kinds = {
        "Less: a count, but no claim in the claims file": (gap < 0) & (found == 0),
        "Less: a count above the claims file's": (gap < 0) & (found > 0),
        "Plus: a count below the claims file's": gap > 0,
    }
    lines = {"Counted in the policy file": (float((stated > 0).sum()), stated.sum(), np.nan)}
    return lines | {line: (rows.sum(), gap[rows].sum(), np.nan) for line, rows in kinds.items()}


def join_claims(
    key: pd.Series,
    claims: pd.DataFrame,
    *,
    amount: str | None,
    stated: Floats | None = None,
    period: pd.Series | None = None,
    cover: Cover | None = None,
) -> Joined:
    """Give each claim to the row of its policy. `stated` is the policy file's own count.

    With amounts, the claims file decides the count too, so that frequency times severity is the
    pure premium. A negative amount is a recovery: it is netted, and is not counted as a claim.
    """
    claimant, size = _in_claims_file(claims, str(key.name)), None
    if amount is not None:
        column = _in_claims_file(claims, amount)
        size = numbers(column)
        remedy = "Write the claim's amount in the claims file, or 0 if nothing was paid."
        refuse_rows(column, np.isnan(size), "is blank", remedy)
    policy, claimant_code = _shared_codes(key, claimant)
    row, by = _rows_of_claims((key, policy, claimant_code), claims, period, cover)
    matched = row >= 0
    if not matched.any():
        raise InputError(
            f"No claim matches a policy by {listed(filter(None, [key.name, by]))}. The policies "
            f"begin {listed(map(label, key.iloc[:3]))}, and the claims "
            f"{listed(map(label, claimant.iloc[:3])) or 'are none'}. Check --key."
        )
    is_claim = np.ones(len(row)) if size is None else (size >= 0).astype(float)
    found = sum_by(row[matched], is_claim[matched], len(key))
    kinds = {
        "In the claims file": np.ones(len(row), dtype=bool),
        "Orphans: no such policy": claimant_code < 0,
    }
    if by:
        kinds["Orphans: outside the policy's cover"] = ~matched & (claimant_code >= 0)
    lines = _reconciliation(claimant, kinds | {"Matched": matched}, is_claim, size)
    lines |= {} if stated is None else _disagreements(stated, found)
    table = pd.DataFrame(
        list(lines.values()), pd.Index(list(lines), name="line"), ["policies", "claims", "amount"]
    )

    placed = note("claims-placed", f"Claims were given to their policy's rows by {by!r}.")
    findings = [placed] if by else []
    money = {"claims": is_claim} | ({} if size is None else {"amount": size})
    findings += [*_orphans(claimant, ~matched, money), *_twins(claims, money)]
    findings += [] if stated is None else _counts(key.index, stated, found, size is not None)
    if size is None:
        return Joined({"claims": found if stated is None else stated}, None, table, tuple(findings))
    # In order of size, so that no sum depends on the order of the claims file.
    kept = np.flatnonzero(matched)[np.argsort(size[matched], kind="stable")]
    single = SingleClaims(row[kept], size[kept])
    measures = {"claims": found, "amount": sum_by(single.row, single.size, len(key))}
    return Joined(measures, single, table, tuple(findings))


def _orphans(claimant: pd.Series, orphan: Flags, money: Mapping[str, Floats]) -> Iterator[Finding]:
    if orphan.any():
        cost = ""
        if (size := money.get("amount")) is not None:
            cost = f" The amount is {size[orphan].sum():,.0f}, of {size.sum():,.0f} in the file."
        names = listed(sorted(set(map(label, claimant[orphan]))), 3)
        yield warning(
            "orphan-claims",
            f"Left out: {counted(orphan.sum(), 'claim')} that no row of the policy file covers "
            f"({claimant.name} {names}).{cost} The rates do not pay for such claims.",
            of_claims=True,
        )._on(claimant.index, money, orphan)


def _twins(claims: pd.DataFrame, money: Mapping[str, Floats]) -> Iterator[Finding]:
    """A policy can have two claims of one standard amount, so only a wider match is noted."""
    twins = claims.duplicated().to_numpy()
    if "amount" in money and twins.any() and (claims.shape[1] > 2 or twins.mean() >= 0.1):
        yield warning(
            "repeated-claims",
            f"The claims file has {counted(twins.sum(), 'row')} that repeat another in every "
            f"column (amount {money['amount'][twins].sum():,.0f}). Each counts as a claim: remove "
            "any that stands twice.",
            of_claims=True,
        )._on(claims.index, money, twins)


def _counts(index: pd.Index, stated: Floats, found: Floats, priced: bool) -> Iterator[Finding]:
    rule = (
        "The study counts only those in the claims file, so that every claim has an amount. If "
        "the others are still to be paid, the rates are too low."
        if priced
        else "With no amounts to price, the study keeps the policy file's count."
    )
    if (differ := stated != found).any():
        yield warning(
            "counts-disagree",
            f"The policy file counts {counted(stated.sum(), 'claim')}, and the claims file has "
            f"{found.sum():,.0f} for those policies. They disagree in "
            f"{counted(differ.sum(), 'row')}, of which {(differ & (found == 0)).sum():,} have a "
            f"count but no claim on file. {rule}",
        )._on(index, {"claims": stated}, differ)
