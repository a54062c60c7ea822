"""A control for each verdict: data like the real ones, on which that verdict would be wrong.

A test catches its control when it passes a finding that we made true, or does not pass one that
we made untrue. The runs take some minutes, so `controls.csv` keeps them, and the tests recompute
the first of each. To write it again: `python -m tariffbook.papers.retests.controls`.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.random import Generator
from scipy import optimize

from tariffbook import datasets
from tariffbook._core.arrays import Floats
from tariffbook.errors import without_notes
from tariffbook.papers.registry import printed_table
from tariffbook.papers.retests import franckx, lemaire, pitkanen, schmitter_straub, taylor
from tariffbook.papers.retests.outcome import SEED, Outcome, floored
from tariffbook.tariff import fit_tariff

RUNS = 200
_KILOWATTS_IN_A_HORSEPOWER = 0.7355


@dataclass(frozen=True)
class Control:
    """Data on which some findings are known to be true or untrue, and a run of their tests."""

    findings: str
    is_true: bool
    words: str
    run: Callable[[Generator], Outcome | Iterable[Outcome]]

    def outcomes(self, number: int) -> list[Outcome]:
        """Draw the data of one run, and judge the findings on them."""
        with without_notes():
            found = self.run(np.random.default_rng([SEED, number]))
            every = [found] if isinstance(found, Outcome) else list(found)
        return [each for each in every if each.finding in self.findings.split()]


def _amounts(claims: Iterable[int], sizes: Floats, rng: Generator) -> Floats:
    """Give each claim a size drawn from the real ones, and sum them by row."""
    counts = np.asarray(claims)
    rows = np.repeat(np.arange(len(counts)), counts)
    return np.bincount(rows, rng.choice(sizes, len(rows)), len(counts)).astype(float)


def _of_lemaire(belgium: pd.DataFrame) -> Iterator[Control]:
    policies = lemaire.candidates(belgium)
    claims, sizes = policies["nclaims"], policies.query("nclaims == 1")["amount"].to_numpy()
    centred = (policies - policies.mean()).drop(columns=["nclaims", "amount"])
    ours = dict(lemaire.slopes(lemaire.select(policies, "nclaims")).drop("(constant)"))
    his, his_amount = (
        printed_table("lemaire", name).set_index("variable")["coefficient"].astype(float)
        for name in ("count_coefficients", "amount_coefficients")
    )

    def drawn(slopes: dict[str, float], rng: Generator) -> pd.DataFrame:
        mean = claims.mean() + centred[list(slopes)].to_numpy() @ list(slopes.values())
        counts = rng.poisson(floored(mean, claims.mean()))
        return policies.assign(nclaims=counts, amount=_amounts(counts, sizes, rng))

    def by_count(slopes: dict[str, float]) -> Callable[[Generator], Iterable[Outcome]]:
        return lambda rng: lemaire.count_outcomes(lemaire.select(drawn(slopes, rng), "nclaims"))

    weaker = ours | {"bonus-malus": ours["bonus-malus"] / 4}
    yield Control("L1", False, "A quarter of the bonus-malus effect.", by_count(weaker))
    yield Control("L2", False, "Power has no effect.", by_count(ours | {"power": 0}))
    planted = ours | {"car's age": his["x14"], "full cover": his["x22"]}
    yield Control("L3", True, "Both have his slopes.", by_count(planted))
    yield Control("L4", False, "Flanders has no effect.", by_count(ours | {"Flanders": 0}))
    yield _in_his_order(policies)
    yield Control("L6", True, "Use has no effect of its own.", by_count(ours))
    women = {"bonus-malus": ours["bonus-malus"], "woman": 0.06 * claims.mean()}
    yield Control("L7", False, "Women claim 6% more at each level.", by_count(women))

    # His slopes are in francs, and he gives the mean pure premium as nearly 4,000.
    per_franc = claims.mean() / 4000
    three = {
        "bonus-malus": ours["bonus-malus"],
        "power": his_amount["x12"] * per_franc / _KILOWATTS_IN_A_HORSEPOWER,
        "Flanders": his_amount["x20"] * per_franc,
    }
    yield Control(
        "L8",
        True,
        "Only those three matter, the last two as much as he found.",
        lambda rng: lemaire.amount_outcome(lemaire.select(drawn(three, rng), "amount")),
    )

    numbers = belgium.loc[belgium["nclaims"] > 0, "nclaims"]

    def smaller_when_many(rng: Generator) -> Iterable[Outcome]:
        amount = _amounts(numbers, sizes, rng) * np.where(numbers >= 3, lemaire.HIS_RATIO, 1)
        by_number = lemaire.sizes_by_number(numbers, pd.Series(amount, numbers.index))
        return lemaire.dependence_outcomes(by_number, amount[numbers == 1])

    yield Control("L9 L10", True, "His ratio of 0.40 is planted.", smaller_when_many)
    yield Control(
        "L11",
        False,
        "Claim sizes are drawn from one pool.",
        lambda rng: lemaire.town_outcome(policies.assign(amount=_amounts(claims, sizes, rng))),
    )

    def with_twins(rng: Generator) -> Outcome:
        noise = rng.normal(scale=50 * centred["diesel"].std(), size=len(policies))
        twins = policies.assign(diesel=policies["diesel"] + noise, twin=noise)
        return lemaire.agreement_outcome(lemaire.select(twins, "nclaims"))

    yield Control("L12", False, "Diesel is split into two that matter only together.", with_twins)


def _in_his_order(policies: pd.DataFrame) -> Control:
    """Let his variables in turn add as much to R squared as his steps did, largest first."""
    steps = printed_table("lemaire", "count_steps").query("entered != ''").set_index("variable")
    gains = np.diff(steps["correlation"].astype(float) ** 2, prepend=0)
    gains = np.sort(gains[~steps.index.isin(["x2", "x24"])])[::-1]  # the file has neither
    # Made uncorrelated, the variables are sure to have the planted order in the long run.
    names, claims = list(lemaire.HIS_ORDER), policies["nclaims"]
    apart = np.linalg.qr(policies[names] - policies[names].mean())[0] * np.sqrt(len(policies))
    rows = policies.assign(**dict(zip(names, apart.T, strict=True)))
    mean = floored(claims.mean() + apart @ np.sqrt(gains) * claims.std(), claims.mean())

    def run(rng: Generator) -> Iterable[Outcome]:
        drawn = rows.assign(nclaims=rng.poisson(mean))
        return lemaire.count_outcomes(lemaire.select(drawn, "nclaims"))

    return Control("L5", True, "His order, with steps as strong as his.", run)


def _flattened(rated: pd.DataFrame, tariff: str, share: float) -> Floats:
    """Draw a tariff towards the flat rate until it has lost a share of its gain."""
    wanted = (1 - share) * pitkanen.gain(rated, tariff).value

    def drawn_in(by: float) -> "pd.Series[float]":
        return rated[tariff] + by * (rated["flat"] - rated[tariff])

    def surplus(by: float) -> float:
        return pitkanen.gain(rated.assign(drawn=drawn_in(by)), "drawn").value - wanted

    return np.asarray(drawn_in(optimize.brentq(surplus, 0, 1)))


def _of_pitkanen(portfolio: pitkanen.SwedishPortfolio) -> Iterator[Control]:
    name, rows = portfolio.name, portfolio.rows
    rated = pitkanen.out_of_sample(portfolio).reset_index(drop=True)
    mean = rows["claims"].sum() / rows["exposure"].sum()
    with without_notes():
        tariff = fit_tariff(pitkanen.experience_of(rows, portfolio.factors))
    without_bonus = tariff.rate(rows.assign(bonus=rows["bonus"].iloc[0]))
    sizes = rows.query("claims == 1")["amount"].to_numpy()

    def first_under(rates: Floats, rng: Generator) -> Outcome:
        expected = rows["exposure"] * rates
        counts = rng.poisson(expected * rows["claims"].sum() / expected.sum())
        drawn = rows.assign(claims=counts, amount=_amounts(counts, sizes, rng))
        return pitkanen.first_outcome(replace(portfolio, rows=drawn))

    def right_to_stop(finding: str, rng: Generator) -> Outcome:
        rates = floored(rated[pitkanen.STOPPED[finding]].to_numpy(), mean)
        drawn = rated.assign(claims=rng.poisson(rated["exposure"] * rates))
        return pitkanen.stopping_outcome(name, drawn, finding)

    def shuffled(rng: Generator) -> Outcome:
        drawn = rated.assign(claims=rng.permutation(rated["claims"]))
        return pitkanen.stopping_outcome(name, drawn, "P2")

    if portfolio.are_cells:
        weaker = without_bonus * (tariff.rate(rows) / without_bonus) ** 0.25
        words = "A quarter of the bonus effect."
        yield Control("P1", False, words, partial(first_under, weaker))
        yield Control("P2", False, "The claims that score it are shuffled.", shuffled)
    else:
        stronger = without_bonus**0.25 * 0.25 ** ((rows["bonus"].astype(int).to_numpy() - 1) / 6)
        words = "Bonus spans 4 to 1; the others keep a quarter of their effects."
        yield Control("P1", True, words, partial(first_under, stronger))
        for finding in pitkanen.STOPPED:
            words = "Claims follow the selected variables alone."
            yield Control(finding, True, words, partial(right_to_stop, finding))

    # Resampling the rows keeps their real scatter, which is wider than Poisson's.
    worse = rated.assign(sequential=_flattened(rated, "multiplicative", 1 / 20))
    yield Control(
        "P3",
        False,
        "It loses a twentieth of the gain.",
        lambda rng: pitkanen.structure_outcome(
            name, worse.sample(frac=1, replace=True, random_state=rng, ignore_index=True)
        ),
    )
    turned = rated.assign(reversed=_flattened(rated, "sequential", 1 / 10))
    yield Control(
        "P4",
        False,
        "Reversing loses a tenth.",
        lambda rng: pitkanen.order_outcome(
            name, turned.sample(frac=1, replace=True, random_state=rng, ignore_index=True)
        ),
    )


def _of_taylor(portfolio: taylor.ClaimsPortfolio, *, beta: float) -> Iterator[Control]:
    name, policies, excess = portfolio.name, portfolio.policies, portfolio.excess
    claims, rated = taylor.claims_and_savings(portfolio), taylor.out_of_sample(portfolio)
    sizes, by_class = claims["severity"].to_numpy(), policies.groupby(taylor.CLASS)
    frequency = by_class["claims"].transform("sum") / by_class["exposure"].transform("sum")

    def with_beta(rng: Generator) -> Outcome:
        amount = _amounts(policies["claims"], sizes, rng) * frequency**beta
        return taylor.beta_outcome(replace(portfolio, policies=policies.assign(amount=amount)))

    words = f"Beta is set to {beta:g}." if beta else "Claim sizes are drawn from one pool."
    yield Control("T1", beta > 0, words, with_beta)

    def distorted(rng: Generator) -> Outcome:
        shuffled = claims.sample(frac=1, random_state=rng).set_axis(claims.index)
        odd = claims.groupby(taylor.CLASS).ngroup().to_numpy() % 2 == 1
        shuffled["saving"] *= np.where(odd, 1.05, 0.95)
        return taylor.bounds_outcome(name, shuffled)

    yield Control("T2", False, "Every class is put 5% outside the bounds.", distorted)

    def rival_is_right(finding: str, rng: Generator) -> Outcome:
        savings = claims["saving"].to_numpy() / excess
        counts = rng.poisson(rated["exposure"] * rated[taylor.RIVALS[finding]] / savings.mean())
        return taylor.rule_outcome(
            name, rated.assign(saved=_amounts(counts, savings, rng)), finding
        )

    yield Control("T3", False, "One amount is right.", partial(rival_is_right, "T3"))
    yield Control("T6", False, "One percentage is right.", partial(rival_is_right, "T6"))

    # The midpoint form counts in full a claim just above half of the excess.
    def padded(count: float) -> Floats:
        return np.append(sizes, np.full(round(count), 0.55 * excess))

    count = optimize.brentq(
        lambda n: taylor.midpoint_error(padded(n), excess) - 0.15, 0, len(sizes)
    )
    yield Control(
        "T4",
        False,
        "Small claims are added until it is out by 15%.",
        lambda rng: taylor.midpoint_outcome(name, rng.choice(padded(count), len(sizes)), excess),
    )
    scales = claims["severity"].groupby(taylor.CLASS).transform("mean") / sizes.mean()
    yield Control(
        "T5",
        True,
        "Claims are shuffled and scaled to their class, above any floor.",
        lambda rng: taylor.shape_outcome(name, (scales * rng.permutation(sizes)).clip(sizes.min())),
    )


def _of_schmitter_straub(name: str, panel: pd.DataFrame) -> Iterator[Control]:
    factors = schmitter_straub.SUBDIVIDED[name]
    cells = schmitter_straub.ClassYears(panel, factors)
    rated, merges = schmitter_straub.later_years(panel, factors)[0], cells.merges()
    passed = {found.finding: found.holds for found in schmitter_straub.outcomes(name, rated)}

    def at_random(rng: Generator) -> Iterable[Outcome]:
        return schmitter_straub.outcomes(name, rated.assign(merged=cells.at_random(merges, rng)))

    def merged_is_right(rng: Generator) -> Iterable[Outcome]:
        expected = rated["Expo"] * rated["merged"]
        scatter = (rated["NbClaim"] - expected) * rng.choice([-1, 1], len(rated))
        return schmitter_straub.outcomes(name, rated.assign(NbClaim=expected + scatter))

    for finding, holds in passed.items():
        if holds:
            yield Control(finding, False, "A random merge.", at_random)
        else:
            yield Control(finding, True, "Claims scatter about the merged rates.", merged_is_right)


def _of_counts(belgium: pd.DataFrame, panel: pd.DataFrame) -> Iterator[Control]:
    policies = belgium.query("expo == 1")[["expo", "ageph", "bm", "nclaims"]]
    classes = [np.digitize(policies["ageph"], taylor.BELGIAN_AGES), policies["bm"]]
    means, totals = (
        policies.groupby(classes)["nclaims"].transform("mean"),
        franckx.yearly_totals(panel),
    )

    def of_policies(rng: Generator) -> Outcome:
        drawn = policies.assign(nclaims=rng.poisson(means))
        return franckx.poisson_outcome("F1", franckx.belgian_policies(drawn))

    def of_totals(rng: Generator) -> Outcome:
        drawn = franckx.yearly_totals(totals.assign(NbClaim=rng.poisson(totals["expected"])))
        return franckx.poisson_outcome("F2", franckx.of_yearly_totals(drawn))

    yield Control("F1", True, "Poisson counts.", of_policies)
    yield Control("F2", True, "Poisson totals.", of_totals)


def controls() -> Iterator[Control]:
    """Yield every control, made from the public portfolios."""
    belgium, panel = datasets.load("belgium"), datasets.load("france-panel")
    yield from _of_lemaire(belgium)
    yield from _of_pitkanen(pitkanen.sweden(datasets.load("sweden")))
    yield from _of_pitkanen(pitkanen.wasa(datasets.load("wasa")))
    # Australia cannot tell the sign of beta, so its control asks if it would see Belgium's.
    yield from _of_taylor(taylor.australia(datasets.load("australia")), beta=0.18)
    yield from _of_taylor(taylor.belgium(belgium), beta=0)
    for name in schmitter_straub.SUBDIVIDED:
        yield from _of_schmitter_straub(name, panel)
    yield from _of_counts(belgium, panel)


def record(some: Iterable[Control], runs: int = RUNS) -> pd.DataFrame:
    """Run controls, and count how often each test catches its own."""
    rows = []
    for control in some:
        for found in zip(*(control.outcomes(number) for number in range(runs)), strict=True):
            caught = sum(bool(each.holds) == control.is_true for each in found)
            about = (found[0].finding, found[0].portfolio, control.is_true, control.words)
            rows.append((*about, caught, runs, found[0].evidence))
    columns = ["finding", "portfolio", "is_true", "control", "caught", "runs", "first_run"]
    return pd.DataFrame(rows, columns=columns)


if __name__ == "__main__":
    record(controls()).to_csv(Path(__file__).with_suffix(".csv"), index=False, lineterminator="\n")
