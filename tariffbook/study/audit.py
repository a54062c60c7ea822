"""Test what must be true of any portfolio. Each rule refuses it, or yields its findings."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from tariffbook._core.arrays import Flags, Floats, Ints
from tariffbook.errors import InputError, counted, listed
from tariffbook.experience import checks
from tariffbook.experience.columns import numbers, refuse_rows
from tariffbook.experience.grouping import sum_by
from tariffbook.experience.levels import MAX_LEVELS, Coding, label
from tariffbook.study.findings import Finding, note, warning
from tariffbook.study.prepare import Portfolio
from tariffbook.study.prepare.keys import (
    codes_of,
    combinations_of,
    is_identifier,
    policies_in,
    with_running_number,
)
from tariffbook.study.thresholds import FEWEST_CLAIMS

# For each of `checks.oddities`: the kind of finding, and what the study does with such rows.
_ODD_ROWS = {
    "no exposure": (
        "no-exposure",
        "They shape no relativity, but the delivered tariff collects what they cost.",
    ),
    "recovery": (
        "recoveries",
        "Recoveries shape no relativity, and lower all rates in proportion.",
    ),
    "no amount": ("claims-without-amount", "These count as claims that cost nothing."),
    "no claim": ("amounts-without-claim", "The delivered tariff collects these amounts too."),
}
_TWICE = (
    "as after a join or a double export. The study counts every row, so its exposure and claims "
    "may be too high. Remove the copies, or give single claims with --claims-file."
)


def audit(portfolio: Portfolio) -> tuple[Finding, ...]:
    """Apply every rule to the whole file."""
    _named_columns_can_serve(portfolio)
    _there_are_enough_claims(portfolio)
    stands_once = (
        _each_row_stands_once if portfolio.rows.policy is None else _each_policy_stands_once
    )
    rules = (_no_factor_is_a_key, stands_once, _measures_agree, _some_rows_are_claim_free)
    return tuple(finding for rule in rules for finding in rule(portfolio))


def _named_columns_can_serve(portfolio: Portfolio) -> None:
    rows = portfolio.rows
    for name, job in portfolio.jobs.items():
        if job == "current_premium":
            negative = numbers(rows.frame[name]) < 0
            refuse_rows(rows.frame[name], negative, "is negative", "Net it, or blank it.")
        elif job in ("factor", "period"):
            Coding().encode(rows.frame[name], MAX_LEVELS)
            if job == "factor" and is_identifier(rows.frame[name], rows):
                raise InputError(
                    f"Column {name!r} has a level for nearly every policy. If it identifies the "
                    "policy, leave it out; if it is a quantity, give it with --numeric."
                )


def _there_are_enough_claims(portfolio: Portfolio) -> None:
    rows = portfolio.rows
    if (usable := float(np.sum(rows.claims, where=rows.exposure > 0))) < FEWEST_CLAIMS:
        raise InputError(
            f"The rows with exposure hold {counted(usable, 'claim')}, and a study needs "
            f"{FEWEST_CLAIMS} to learn from and test on. Use `tariffbook fit` instead."
        )
    if rows.total.sum() <= 0:
        raise InputError(
            f"Column {rows.columns['amount']!r} does not add up to more than zero. Give the claims "
            "as positive amounts, or leave --amount out to study the frequency."
        )


def _no_factor_is_a_key(portfolio: Portfolio) -> Iterator[Finding]:
    rows, frame = portfolio.rows, portfolio.described
    hints = rows.hints or dict.fromkeys(frame.columns, frozenset())
    for name, job in portfolio.jobs.items():
        if job == "factor" and not rows.summed and policies_in(frame, name, portfolio.times, hints):
            yield warning(
                "key-as-factor",
                f"Column {name!r} behaves like a policy's number. If it is one, give it as --key: "
                "a rate for each policy only repeats that policy's claims.",
                name,
            )


def _later_copies(group: Ints) -> Flags:
    return pd.Series(group).duplicated().to_numpy()


def _each_policy_stands_once(portfolio: Portfolio) -> Iterator[Finding]:
    """Two halves of a year, parted by a change to the policy, are not copies."""
    rows, frame, key = portfolio.rows, portfolio.described, portfolio.column("key")
    if rows.policy is None or rows.policy.max() + 1 == len(rows):
        return
    times, exposure = with_running_number(frame, rows.policy, portfolio.times), rows.exposure
    columns = [rows.policy, codes_of(exposure), *(codes_of(frame[time]) for time in times)]
    if (copies := _later_copies(group := combinations_of(columns, len(rows)))).any():
        too_long = sum_by(group, exposure)[group] > 1.01 * np.quantile(exposure, 0.99)
        alike = combinations_of([group, *(codes_of(frame[name]) for name in frame)], len(rows))
        copies = (exposure > 0) & ((copies & too_long) | _later_copies(alike))
    if not copies.any():
        return
    totals = ", ".join(
        f"{role} {rows.measures[role][copies].sum():,.0f} of {rows.measures[role].sum():,.0f}"
        for role in ("exposure", "claims")
    )
    text = (
        f"Some policies stand twice or more with the same exposure{' and period' * bool(times)}, "
        f"{_TWICE} They are {key} {listed(sorted(set(map(label, frame[key][copies]))), 5)}, with "
        f"{counted(copies.sum(), 'extra row')} ({totals})."
        + ("" if times else " If the rows are different years, name their column with --period.")
    )
    yield rows.found(warning("repeated-policies", text, key), copies)


def _each_row_stands_once(portfolio: Portfolio) -> Iterator[Finding]:
    """Where no column names the policy, equal rows can be innocent."""
    frame, claimed = portfolio.described, portfolio.rows.claims > 0
    if claimed.sum() < 20:
        return
    rows = portfolio.rows.take(claimed)
    columns: list[pd.Series | Floats] = [frame[name][claimed] for name in frame]
    alike = combinations_of([*map(codes_of, [*columns, rows.exposure, rows.claims])], len(rows))
    size, several = np.bincount(alike), rows.claims > 1
    copies = np.zeros(len(alike), dtype=bool)
    if len(size) >= 20 and np.gcd.reduce(size) > 1:
        copies = _later_copies(alike)
    elif len(set(alike[several])) >= 10 and not (size[alike] % rows.claims)[several].any():
        copies = _later_copies(alike) & several  # a policy with n claims stands n times
    elif "amount" in rows.measures:
        amount = codes_of(rows.total)
        twins = _later_copies(combinations_of([alike, amount], len(alike)))
        # A standard amount recurs among unlike policies too, and proves nothing.
        copies = twins & (np.bincount(amount, ~twins)[amount] == 1)
        copies &= copies.sum() >= max(10, len(copies) / 50)
    if copies.any():
        text = (
            f"Among the rows with claims, {counted(copies.sum(), 'row')} repeat another "
            f"(claims {rows.claims[copies].sum():,.0f} of {rows.claims.sum():,.0f}). "
            f"Some policies seem to stand twice, {_TWICE}"
        )
        yield rows.found(warning("repeated-policies", text), copies)


def _measures_agree(portfolio: Portfolio) -> Iterator[Finding]:
    rows = portfolio.rows
    for oddity, odd in checks.oddities(rows.measures).items():
        if odd.any():
            what, (kind, rule) = checks.ODD_ROWS[oddity][0], _ODD_ROWS[oddity]
            sums = (
                f"{r} {v[odd].sum():,.10g}" for r, v in rows.measures.items() if r != "exposure"
            )
            text = f"{counted(odd.sum(), 'row')} with {what} ({', '.join(sums)}). {rule}"
            yield rows.found(note(kind, text), odd)


def _some_rows_are_claim_free(portfolio: Portfolio) -> Iterator[Finding]:
    if not portfolio.rows.summed and (portfolio.rows.claims > 0).all():
        yield warning(
            "only-claims",
            "Every row has a claim, as in a list of claims. Unless the rows are cells, add the "
            "policies without one: else the rates hold only for a policy that is sure to claim.",
        )
