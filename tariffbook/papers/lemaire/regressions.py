"""Sections 4 and 5: the selections for the number and for the amount of claims."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import special, stats

from tariffbook.ledger.claim import (
    Claim,
    Kind,
    Rounded,
    carry,
    derived,
    equal,
    in_every_case,
    printed,
    theorem,
    unverifiable,
)
from tariffbook.papers.lemaire import printed as paper
from tariffbook.papers.lemaire.text import NO_POLICIES, repeats, with_the_rest
from tariffbook.selection import CrossProducts


def label(variable: str) -> str:
    """Write a variable with its meaning."""
    return f"{variable} ({paper.NAMES[variable]})" if variable in paper.NAMES else "the constant"


def kind_of(significance: str) -> Kind:
    """Any large F gives a significance of 0.000, so to find one again shows next to nothing."""
    return "cross-check" if float(significance) else "bookkeeping"


def f_of_correlations(before: float, after: float, variables: int, policies: float) -> float:
    """Return the partial F of the last of `variables`, by the paper's formula."""
    return max(after**2 - before**2, 0.0) / (1 - after**2) * (policies - variables - 1)


def f_of_interval(coefficient: float, first: float, second: float) -> float:
    """Return the partial F that a coefficient and its confidence interval imply."""
    quantile = special.ndtri(1 - paper.number("confidence-alpha") / 200)
    return float((coefficient * quantile / (abs(second - first) / 2)) ** 2)


def _p(f: float) -> float:
    # With 100,000 degrees of freedom, a few thousand more or less do not show in three decimals.
    return float(special.fdtrc(1, paper.number("policies"), f))


def p_of_correlations(before: Rounded, after: Rounded, variables: int, size: Rounded) -> Rounded:
    """Return the significance of the variable that takes R from `before` to `after`."""
    # The tail can be flat at 0 or 1, so the range is taken from its two corners directly.
    corners = [
        (before.value, after.value, variables, size.value),
        (before.low, after.high, variables, size.high),
        (before.high, after.low, variables, size.low),
    ]
    return Rounded(*(_p(f_of_correlations(*corner)) for corner in corners))


def interval(response: str, variable: str) -> list[Rounded]:
    """Return a printed coefficient and the two ends of its interval."""
    row = paper.table(f"{response}_coefficients").set_index("variable").loc[variable]
    return [printed(str(row[column])) for column in ("coefficient", "first", "second")]


def p_of_interval(response: str, variable: str) -> Rounded:
    """Return the significance that a coefficient's interval implies."""
    f = carry(f_of_interval, *interval(response, variable))
    return Rounded(_p(f.value), _p(f.high), _p(f.low))


def implied_policies(response: str, variable: str, before: str, after: str) -> Rounded:
    """Return the number of policies at which the last variable's two values of F agree."""
    variables = len(paper.chosen(response))

    def policies(low: float, high: float, *printed_row: float) -> float:
        rest = f_of_interval(*printed_row) * (1 - high**2) / (high**2 - low**2)
        return rest + variables + 1

    found = carry(policies, printed(before), printed(after), *interval(response, variable))
    return Rounded(found.value, math.floor(found.low), math.ceil(found.high))


def policies_claim(response: str, where: str, size: Rounded) -> Claim:
    """The size of a regression's sample, which the paper does not print."""
    claim = unverifiable(
        f"{response}.policies",
        where,
        f"Policies in the regression for the {response}",
        "no sample size",
        missing="Ours is the number at which the last variable's interval and its gain in R give "
        "one F. Both regressions imply some 6% fewer policies than the portfolio has, as they "
        "would if those with missing values were left out.",
        kind="reading",
    )
    return replace(claim, computed=float(round(size.value)), low=size.low, high=size.high)


def coefficient_claims(response: str, where: str) -> Iterator[Claim]:
    """Each coefficient is the middle of its interval; the ends themselves need the data."""
    for row in paper.table(f"{response}_coefficients").to_dict("records"):
        id, name = f"{response}.coefficient.{row['variable']}", label(row["variable"])
        yield derived(
            id,
            where,
            f"Coefficient of {name}",
            row["coefficient"],
            carry(lambda a, b: (a + b) / 2, printed(row["first"]), printed(row["second"])),
            method="Only as the middle of its printed interval: the fit itself needs the policies.",
            kind="bookkeeping",
        )
        for end in ("first", "second"):
            heading = (f"{id}.{end}", where, f"Interval of {name}, {end} end", row[end])
            yield unverifiable(*heading, missing=NO_POLICIES, checked_by=[id])


_SECTION_4 = "Section 4"


def _random_regressions() -> Iterator[tuple[pd.DataFrame, CrossProducts]]:
    rng = np.random.default_rng(1977)
    for rows in (8, 20, 50, 200, 1000):
        values = 100 + rng.normal(size=(rows, 3)) @ rng.normal(size=(3, 3))
        frame = pd.DataFrame(values, columns=["y", "j", "i"])
        yield frame, CrossProducts.from_frame(frame, numeric=["i", "j"], amount="y")


def _recursion() -> Claim:
    holds = []
    for frame, products in _random_regressions():
        (_, yj, yi), (_, _, ji), _ = frame.corr().to_numpy().tolist()
        formula = (yj - yi * ji) / math.sqrt((1 - yi**2) * (1 - ji**2))
        holds.append(equal(formula, products.partial_correlation("j", given=["i"])))
    return in_every_case(
        "formula.partial-correlation",
        _SECTION_4,
        "The formula gives the partial correlation",
        "always",
        holds,
        method="Against the correlation of the residuals, in regressions on random data.",
    )


def _gives_the_packages_f(products: CrossProducts) -> bool:
    before, after = map(products.multiple_correlation, (["i"], ["i", "j"]))
    formula = f_of_correlations(before, after, 2, products.rows)
    return bool(equal(formula, products.partial_f("j", given=["i"]).f))


def _f_law() -> Claim:
    rng, runs, n, q = np.random.default_rng(1977), 20_000, 8, 3
    basis = np.linalg.qr(np.column_stack([np.ones(n), rng.normal(size=(n, q))]))[0]
    y = rng.normal(size=(runs, n)) + 3 * basis[:, 1]
    shares = (y @ basis[:, 1:]) ** 2 / (n * y.var(axis=1, keepdims=True))
    correlations = np.sqrt(shares.cumsum(axis=1)[:, -2:]).tolist()
    f = [f_of_correlations(before, after, q, n) for before, after in correlations]
    p = stats.kstest(f, stats.f(1, n - q - 1).cdf).pvalue
    same = all(_gives_the_packages_f(products) for _, products in _random_regressions())
    return theorem(
        "formula.partial-f",
        _SECTION_4,
        "The partial F of a useless variable has the F law",
        printed="always",
        computed=f"no departure (p = {p:.2f})" if p > 0.001 and same else "it departs",
        holds=p > 0.001 and same,
        method=f"A Kolmogorov-Smirnov test of his formula, which must also give the package's F, "
        f"on {runs:,} regressions of {n} observations with normal errors.",
    )


def _policies() -> Rounded:
    entered = paper.table("count_steps").query("entered != ''")
    before, after = entered["correlation"].iloc[-2:]
    return implied_policies("count", entered["variable"].iloc[-1], before, after)


def _significances(size: Rounded) -> dict[str, Rounded]:
    steps = paper.table("count_steps")
    correlations = [Rounded.exact(0), *map(printed, steps["correlation"])]
    return {
        variable: p_of_correlations(correlations[count - 1], correlations[count], count, size)
        for count, variable in enumerate(steps["variable"], 1)
    }


def _count_steps() -> Iterator[Claim]:
    rows, found = paper.table("count_steps").to_dict("records"), _significances(_policies())
    for place, row in enumerate(rows):
        id, name = f"count.step.{row['variable']}", label(row["variable"])
        yield derived(
            f"{id}.significance",
            _SECTION_4,
            f"Significance of {name}",
            row["significance"],
            found[row["variable"]],
            method="The partial F from this row's multiple correlation and the one above, at the "
            "sample size that the ninth variable's interval implies.",
            kind=kind_of(row["significance"]),
        )
        yield unverifiable(
            f"{id}.correlation",
            _SECTION_4,
            f"Multiple correlation with {name}",
            row["correlation"],
            missing=NO_POLICIES,
            checked_by=[
                f"count.step.{step['variable']}.significance"
                for step in rows[place : place + 2]
                if float(step["significance"])
            ],
        )


def _choice() -> Claim:
    level, everyone = paper.number("confidence-alpha") / 100, paper.number("policies")
    found = _significances(Rounded(everyone, everyone / 2, everyone))
    significant = tuple(variable for variable, p in found.items() if p.high < level)
    doubtful = any(p.low < level <= p.high for p in found.values())
    return theorem(
        "count.nine",
        _SECTION_4,
        "Variables whose step is significant",
        printed="the first 9",
        computed=f"the first {len(significant)}",
        holds=significant == paper.chosen("count") and not doubtful,
        method="His test applied to his multiple correlations, at the 5% of his intervals, for any "
        "sample from half the portfolio to all of it.",
    )


def selection_claims() -> list[Claim]:
    """Section 4: the selection for the number of claims, and the formulas behind it."""
    size = policies_claim("count", _SECTION_4, _policies())
    tables = [*_count_steps(), _choice(), size, *coefficient_claims("count", _SECTION_4)]
    return [_recursion(), _f_law(), *tables]


_SECTION_5 = "Section 5"


def _amount_significance(
    step: str, variable: str, correlations: list[str], size: Rounded
) -> tuple[Rounded, str] | None:
    """Return a significance and its method, if the printed numbers fix or bound it."""
    # As a candidate at step 2 and as a member at step 3, x20 has one and the same test.
    if (step == "3" and variable in paper.chosen("amount")) or (step, variable) == ("2", "x20"):
        return p_of_interval("amount", variable), "From its coefficient and interval."
    if variable == "x2":
        # Step 1 has x8 and step 2 has not, so the gain from x2 is at least their difference.
        bound = p_of_correlations(printed(correlations[0]), printed(correlations[1]), 4, size)
        return Rounded(bound.value, 0, bound.high), "Bounded by the gain from step 1 to step 2."
    return None


def _amount_steps(correlations: list[str], size: Rounded) -> Iterator[Claim]:
    for row in paper.table("amount_steps").to_dict("records"):
        step, variable = row["step"], row["variable"]
        heading = (
            f"amount.step-{step}.{variable}",
            _SECTION_5,
            f"Significance of {label(variable)} at step {step}",
            row["significance"],
        )
        if found := _amount_significance(step, variable, correlations, size):
            kind, test = kind_of(row["significance"]), f"amount-{variable}"
            yield derived(*heading, found[0], method=found[1], kind=kind, equation=test)
        else:
            yield unverifiable(*heading, missing=NO_POLICIES)
    for step, correlation in enumerate(correlations, 1):
        id, statement = f"amount.step-{step}.correlation", f"Multiple correlation at step {step}"
        yield unverifiable(id, _SECTION_5, statement, correlation, missing=NO_POLICIES)


def total_amount_claims() -> list[Claim]:
    """Section 5: the selection for the total amount of claims."""
    correlations = paper.table("amount_steps").drop_duplicates("step")["correlation"].tolist()
    size, last = implied_policies("amount", "x20", *correlations[1:]), correlations[-1]
    checked = [
        *_amount_steps(correlations, size),
        policies_claim("amount", _SECTION_5, size),
        *coefficient_claims("amount", _SECTION_5),
        repeats("amount-correlation-x12", printed(last)),
    ]
    return with_the_rest(checked, "5")
