"""Chapter III and the application's selection of variables."""

from collections.abc import Iterator
from itertools import product

import numpy as np
import pandas as pd
from scipy import stats

from tariffbook.experience import Experience
from tariffbook.ledger.claim import Claim, Rounded, derived, theorem, unverifiable
from tariffbook.papers.pitkanen import printed
from tariffbook.papers.registry import printed_table
from tariffbook.selection import (
    Influence,
    measure_influence,
    sample_claim_free,
    select_by_chi_square,
)

MEASURES = ("amount", "count")
NO_POLICIES = "The vehicles' records were not published."


def claims() -> list[Claim]:
    """Return this part of the ledger."""
    return [*_degree_of_influence(), *_choices(), *_text(), *_tables()]


def _choices() -> Iterator[Claim]:
    for step, measure in product((1, 2), MEASURES):
        ranked, choice = printed.ranking(step, measure), printed.chosen()[step - 1]
        method = (
            f"The printed statistics, ranked by log tail: {ranked['log_p'].iloc[0]:,.1f}, and "
            f"then {ranked['log_p'].iloc[1]:,.1f} for {ranked.index[1]}."
        )
        if (step, measure) == (2, "amount"):
            method += (
                " That order is reversed if the statistics are too large by a factor above "
                f"{printed.tipping_dispersion():.1f}, which the paper does not let us rule out."
            )
        yield theorem(
            f"selection.choice-{step}-{measure}",
            f"Application, selection {step}",
            f"The variable chosen at step {step}, on {measure}s",
            printed=choice,
            computed=ranked.index[0],
            holds=ranked.index[0] == choice,
            method=method,
            equation=f"selection.choice-{step}",
        )
    for step in (3, 4):
        yield unverifiable(
            f"selection.choice-{step}",
            f"Application, selection {step}",
            f"The variable chosen at step {step}",
            printed.chosen()[step - 1],
            missing="The table of this step is not printed.",
        )
    yield unverifiable(
        "selection.stop",
        "Application, selection 5",
        "The statistics on counts are small",
        "small enough to stop",
        missing="The degrees of freedom are not printed. No statistic exceeds "
        f"{printed.dispersion_at_step_5('count'):.2f} for each class used, but that is no test: "
        "once thin classes are left out, a strong influence can also score under 1.",
    )
    yield unverifiable(
        "selection.constant",
        "III 3",
        "C makes the statistic on amounts chi-square",
        "C not given",
        kind="bookkeeping",
        missing="Neither C nor the unit of the amounts is stated. At step 5 the statistics on "
        f"amounts are up to {printed.dispersion_at_step_5('amount'):.1f} times their numbers of "
        "classes, so either C was too large or the amounts called for a fifth variable. Each of "
        "them is a multiple of 5, as if summed in thousands of marks and multiplied by the 0.005 "
        "that Bailey and Simon used, by Jung's (1968) account. That is only our guess.",
    )


def _text() -> Iterator[Claim]:
    text = printed.text()
    claim_free = pd.DataFrame({"years": [1.0] * 1000, "claims": 0})
    kept = sample_claim_free(
        claim_free, exposure="years", claims="claims", one_in=int(text["one_in"]), seed=0
    )
    yield derived(
        "application.multiplier",
        "Application, sample",
        "Factor on a sampled vehicle's exposure",
        text["exposure_multiplier"],
        Rounded.exact(kept["years"].mean()),
        method="Exposure is unbiased if the factor is the reciprocal of the share sampled.",
        kind="bookkeeping",
    )
    choice = "This is a choice of the author's, and its effect needs the vehicles' records."
    for name, where, statement, missing in [
        ("period", "data", "The year of accidents observed", NO_POLICIES),
        ("one_in", "sample", "One claim-free vehicle was kept in this many", choice),
        ("vehicles_analysed", "sample", "Vehicles in the sample, roughly", NO_POLICIES),
        ("least_expected_claims", "selection 3", "Least expected claims in a class", choice),
        ("least_expected_marks", "selection 3", "Least expected amount in a class", choice),
    ]:
        id = f"application.{name.replace('_', '-')}"
        yield unverifiable(
            id, f"Application, {where}", statement, text[name], missing=missing, kind="bookkeeping"
        )


def _tables() -> Iterator[Claim]:
    described = printed_table("pitkanen", "variables").set_index("variable")["classes"].to_dict()
    described[printed.chosen()[0]] = str(len(printed.tariff_table(1)))
    repeated = influence(example(), "x1", ["x1"]).statistic
    for step, measure in product((1, 2, 5), MEASURES):
        where, first = f"Application, selection {step}", printed.selection_table(1, measure)
        for row in printed_table("pitkanen", f"selection_{step}").to_dict("records"):
            name, statistic = row["variable"], row[f"{measure}_chi_square"]
            id, about = f"selection.{step}.{name}.{measure}", f"{name} on {measure}s"
            head = (id, where, f"Statistic of {about}", statistic)
            if name in printed.chosen()[: step - 1]:
                method = "A variable already chosen divides no class."
                yield derived(*head, Rounded.exact(repeated), method=method, kind="bookkeeping")
                continue
            yield unverifiable(*head, missing=NO_POLICIES)

            head = (f"{id}-classes", where, f"Classes of {about}", row[f"{measure}_classes"])
            if step == 1 and described[name]:
                classes = float(described[name])
                method = "The number of classes that the paper describes elsewhere."
            elif step == 2:
                classes = first["classes"][name] * first["classes"][printed.chosen()[0]]
                method = "The classes of step 1 times the bonus classes."
            else:
                yield unverifiable(*head, missing=NO_POLICIES, kind="bookkeeping")
                continue
            yield derived(
                *head,
                Rounded.exact(classes),
                method=method,
                kind="bookkeeping",
                equation=f"selection.{step}.{name}.classes",
            )


def _degree_of_influence() -> list[Claim]:
    """Chapter III: the degree of influence, its test, and the rules for choosing and stopping."""
    return [*_example(), *_degrees_of_freedom(), _fractile(), *_shortcut()]


def influence(experience: Experience, candidate: str, given: list[str]) -> Influence:
    """Test as the paper defines it: with C = 1, and every cell."""
    return measure_influence(experience, candidate, given=given, dispersion=1, min_expected=0)


def example() -> Experience:
    """Return his six cells."""
    table = printed_table("pitkanen", "influence_example")
    return Experience.from_frame(table, ["x1", "x2"], exposure="exposure", amount="expected")


def _counts(cells: pd.DataFrame, factors: list[str]) -> Experience:
    return Experience.from_frame(cells, factors, exposure="exposure", claims="claims")


def _example() -> Iterator[Claim]:
    table, experience = printed_table("pitkanen", "influence_example"), example()
    for factor in experience.factors:
        ratios = experience.observed().collapse([factor]).ratio
        texts = table.groupby(factor)[f"{factor}_ratio"].first()
        for (level, text), ratio in zip(texts.items(), ratios, strict=True):
            yield derived(
                f"influence.{factor}-{level}",
                "III 2, example",
                f"Expected loss ratio in class {level} of {factor}",
                text,
                Rounded.exact(ratio),
                kind="cross-check",
            )
    first, second = (influence(experience, "x1", given).statistic for given in ([], ["x2"]))
    method = "The statistic on the expected amounts, with C = 1, is zero only without influence."
    yield theorem(
        "influence.first-degree",
        "III 2, example",
        "x1 has an influence of the first degree",
        printed="it has",
        computed=first,
        holds=not np.isclose(first, 0),
        method=method,
    )
    yield theorem(
        "influence.second-degree",
        "III 2, example",
        "Given x2, x1 has no second-degree influence",
        printed="it has none",
        computed=second,
        holds=bool(np.isclose(second, 0)),
        method=method,
    )


def _degrees_of_freedom() -> Iterator[Claim]:
    """Average the statistic exactly, over every way in which two claims a class can fall."""
    for step, shares in enumerate([[0.2, 0.3, 0.5], [0.2, 0.3, 0.5], [0.3, 0.7]], start=1):
        given, classes = [*"ab"[: step - 1]], 2 ** (step - 1)
        levels = [*[range(2)] * len(given), range(len(shares))]
        cells = pd.DataFrame(product(*levels), columns=[*given, "candidate"])
        cells["exposure"] = shares * classes
        falls = [fall for fall in product(range(3), repeat=len(shares)) if sum(fall) == 2]
        chances = stats.multinomial.pmf(falls, 2, shares)
        mean, df = 0.0, len(cells) - classes
        for case in product(range(len(falls)), repeat=classes):
            cells["claims"] = np.ravel([falls[place] for place in case])
            test = influence(_counts(cells, [*given, "candidate"]), "candidate", given)
            mean += chances[list(case)].prod() * test.statistic
        yield theorem(
            f"influence.df-{step}",
            "III 3",
            f"Degrees of freedom of the test at step {step}",
            printed=f"cells less earlier classes: {df}",
            computed=float(mean),
            holds=bool(np.isclose(mean, df)) and test.df == df,
            method="The exact mean of the statistic without influence, for Poisson counts in "
            f"{len(cells)} cells.",
            equation="influence.df",
        )


def _fractile(fractile: float = 0.95, claims: int = 200, share: float = 0.3) -> Claim:
    """Run the selection on every likely way in which the claims can fall into two cells."""
    law = stats.binom(claims, share)
    falls = np.arange(law.ppf(1e-4), law.isf(1e-4) + 1)
    cells = pd.DataFrame({"candidate": [1, 2], "exposure": [share, 1 - share]})
    enters = []
    for fall in falls:
        experience = _counts(cells.assign(claims=[fall, claims - fall]), ["candidate"])
        selection = select_by_chi_square(experience, fractile=fractile, dispersion=1)
        enters.append(bool(selection.selected))
    chance = float(law.pmf(falls) @ enters)
    # Counts are whole, so no rule can come nearer than the chance of one borderline outcome.
    grain = law.pmf(np.round(law.mean() + law.std() * stats.norm.isf((1 - fractile) / 2)))
    return theorem(
        "influence.chi-square",
        "III 3",
        "Without influence the statistic is roughly chi-square",
        printed=f"{1 - fractile:.0%} lie beyond the fractile {fractile}",
        computed=f"{chance:.1%}",
        holds=abs(chance - (1 - fractile)) < grain,
        method=f"The exact chance that his stopping rule admits a candidate without influence, "
        f"with {claims} Poisson claims in two cells. The fractile is our choice.",
    )


def _admits_proxy(stands_for: str) -> bool:
    """Tell whether the shortcut admits a candidate that only follows some chosen variables."""
    factors = [*"abc", "proxy"]
    cells = pd.DataFrame(product(range(2), repeat=4), columns=factors)
    follows = cells[list(stands_for)].sum(axis=1) % 2 == cells["proxy"]
    cells["exposure"] = np.where(follows, 800, 200)
    cells["claims"] = cells["exposure"] * 4 ** cells["a"] * 3 ** cells["b"] * 2 ** cells["c"] / 100
    selection = select_by_chi_square(
        _counts(cells, factors), shortcut=True, dispersion=1, min_expected=0
    )
    return "proxy" in selection.selected


def _shortcut() -> Iterator[Claim]:
    of_two, of_three = _admits_proxy("ab"), _admits_proxy("abc")
    words = {True: "admits", False: "keeps out"}
    yield theorem(
        "influence.shortcut",
        "III 3",
        "The shortcut allows for three variables together",
        printed="three, but not four",
        computed=f"{words[of_two]} a proxy for two, {words[of_three]} one for three",
        holds=of_three and not of_two,
        method="A candidate with no effect of its own is made to follow two of the chosen "
        "variables, and then all three. It is judged by its weakest test given a pair.",
        kind="reading",
    )
