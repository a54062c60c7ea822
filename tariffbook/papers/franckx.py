"""Franckx (1964), on the essential properties of a tariff class."""

import math
from functools import reduce

import numpy as np
from scipy import stats

from tariffbook._core.arrays import Floats
from tariffbook.ledger.claim import Claim, equal, in_every_case, theorem
from tariffbook.tariff_class import TariffClass, check_rating, estimate_invariant

COUNTS = np.arange(60)
SEVERITY = 2000.0
CLASSES = [
    TariffClass(policies, frequency, severity=SEVERITY)
    for policies, frequency in [
        ([8, 2], [0.05, 0.3]),
        ([5, 5], [0.02, 0.18]),
        ([20], [0.05]),
        ([3, 4, 6], [0.1, 0.5, 0.25]),
        ([1, 12], [2.0, 0.01]),
    ]
]
BY_POLICY = "Against the policies' own laws, convolved one by one, in five small classes."


def _theory() -> list[Claim]:
    """Franckx prints no data, so each claim is a formula, tried on small classes.

    The other side of each comparison is built policy by policy, by convolution.
    """
    return [*_poisson(), *_endowment(), *_partitions(), *_estimator(), *_rating()]


def _policy(mean: float) -> Floats:
    return np.array([math.exp(-mean) * mean**n / math.factorial(n) for n in COUNTS.tolist()])


def _added(laws: list[Floats]) -> Floats:
    return reduce(lambda total, law: np.convolve(total, law)[: len(COUNTS)], laws)


def _total(group: TariffClass, years: float = 1.0) -> Floats:
    frequencies = np.repeat(group.frequency, group.policies.astype(int))
    return _added([_policy(years * frequency) for frequency in frequencies])


def _same(first: Floats, second: Floats) -> bool:
    return bool(equal(first[:25], second[:25]).all())


def _poisson() -> list[Claim]:
    means = (0.1, 0.7, 3.0)
    moments = 10**12
    rare = [np.asarray(stats.binom.pmf(COUNTS, moments, mean / moments)) for mean in means]
    pairs = [(0.1, 0.3, 1.0), (0.05, 2.0, 0.5), (1.0, 1.0, 3.0)]
    sums = [
        _same(_added([_policy(a * t), _policy(b * t)]), _policy((a + b) * t)) for a, b, t in pairs
    ]
    # Two policies that share half of the events of the less exposed are each still Poisson.
    shared = []
    for a, b, t in pairs:
        common = min(a, b) * t / 2
        doubled = np.where(COUNTS % 2, 0, _policy(common)[COUNTS // 2])
        total = _added([_policy(a * t - common), _policy(b * t - common), doubled])
        shared.append(_same(total, _policy((a + b) * t)))
    return [
        in_every_case(
            "probabilities",
            "Before (1a)",
            "The probabilities of 0, 1, 2, … claims sum to 1",
            "equal",
            [equal(_policy(mean).sum(), 1) for mean in means],
            method="The Poisson formula, summed.",
            kind="bookkeeping",
        ),
        in_every_case(
            "poisson-law",
            "(1a), (1b)",
            "Independent, rare claims have a Poisson law",
            "always",
            [_same(law, _policy(mean)) for law, mean in zip(rare, means, strict=True)],
            method="Against a trillion independent moments, each with the same small chance of a "
            "claim. That the chance is the same is a third hypothesis, which is not stated.",
        ),
        in_every_case(
            "poisson-mean",
            "Before (1a)",
            "The Poisson parameter is the mean count",
            "equal",
            equal([COUNTS @ _policy(mean) for mean in means], means),
            method="The mean summed term by term.",
            equation="mean",
        ),
        in_every_case(
            "sum",
            "(2)",
            "Two independent Poisson counts add to a Poisson count",
            "always",
            sums,
            method="The two laws convolved. The paper leaves the independence of the policies "
            "understood.",
        ),
        in_every_case(
            "grouped-claims",
            "Hypothesis 2",
            "Claims that come in groups fall outside the model",
            "excluded",
            np.logical_not(shared),
            method="Two policies, each Poisson, that some events strike together. Their total "
            "is not Poisson. He speaks only of claims in groups, and the example is ours.",
            kind="reading",
        ),
    ]


def _endowment() -> list[Claim]:
    periods = [(group, years) for group in CLASSES for years in (1.0, 2.5)]
    laws = [_same(g.endowment(t).pmf(SEVERITY * COUNTS), _total(g, t)) for g, t in periods]
    sizes = np.array([0.0, 0.5, 0, 0.5])  # Claims of 1 or 3 units, so the mean is 2.
    costs = [
        sum(
            chance * (COUNTS @ _added([np.eye(1, 60)[0], *[sizes] * n])) * SEVERITY / 2
            for n, chance in enumerate(_total(group)[:20])
        )
        for group in CLASSES[:3]
    ]
    return [
        in_every_case(
            "endowment",
            "(3)",
            "The endowment is the mean claim times one Poisson count",
            "always",
            laws,
            method=f"{BY_POLICY} The paper calls the endowment itself Poisson, which it is when "
            "counted in mean claims.",
        ),
        in_every_case(
            "budget",
            "The definition",
            "Endowing each claim with the mean balances on average",
            "always",
            equal(costs, [group.endowment().mean() for group in CLASSES[:3]]),
            method="Against the mean cost of claims of two sizes, found by convolution.",
        ),
    ]


def _partitions() -> list[Claim]:
    pairs = [(a, b) for n, a in enumerate(CLASSES) for b in CLASSES[n + 1 :]]
    same_law = [_same(_total(a), _total(b)) for a, b in pairs]
    same_size = [
        (a, b, same)
        for (a, b), same in zip(pairs, same_law, strict=True)
        if a.policies.sum() == b.policies.sum()
    ]
    heavier = TariffClass([2, 8], [0.05, 0.3], severity=SEVERITY)
    same_size.append((CLASSES[0], heavier, _same(_total(CLASSES[0]), _total(heavier))))

    def matches(group: TariffClass, frequency: float) -> bool:
        return _same(_total(TariffClass(group.policies.sum(), frequency)), _total(group))

    return [
        in_every_case(
            "equivalence",
            "(4a), (4b)",
            "Equal expected claims give the same law, at any size",
            "if and only if",
            [a.is_equivalent(b) == same for (a, b), same in zip(pairs, same_law, strict=True)],
            method=f"{BY_POLICY} Of the {len(pairs)} pairs, {sum(same_law)} have the same law.",
        ),
        in_every_case(
            "homogeneous",
            "(5)",
            "The equivalent homogeneous class has the mean frequency",
            "if and only if",
            [matches(g, g.invariant) and not matches(g, 1.001 * g.invariant) for g in CLASSES],
            method=BY_POLICY,
            equation="invariant",
        ),
        in_every_case(
            "invariant",
            "(6)",
            "Equivalent partitions of one population share the invariant",
            "if and only if",
            [equal(a.invariant, b.invariant) == same for a, b, same in same_size],
            method="Pairs of classes of ten policies, their laws found by convolution.",
            equation="invariant",
        ),
    ]


def _estimator() -> list[Claim]:
    weighted, pooled, unbiased, variances = [], [], [], []
    for group in CLASSES:
        size, law = group.policies.sum(), _total(group)
        observed = np.arange(1, len(group.policies) + 1)
        weighted.append(TariffClass(group.policies, observed / group.policies).invariant)
        pooled.append(estimate_invariant(group.policies, observed).frequency)
        estimates = np.array([estimate_invariant(size, count).frequency for count in COUNTS])
        unbiased.append(equal(law @ estimates, group.invariant))
        variances.append(equal(law @ (estimates - group.invariant) ** 2, group.invariant / size))
    sizes = 10 ** np.arange(2, 7)
    laws = [(size, TariffClass(size, 0.1).endowment()) for size in sizes]
    misses = np.array([law.cdf(0.09 * size) + 1 - law.cdf(0.11 * size) for size, law in laws])
    return [
        theorem(
            "large-numbers",
            "Before (7)",
            "A subclass's observed frequency tends to its parameter",
            printed="in probability",
            computed=f"from {misses[0]:.2f} to {misses[-1]:.2f}",
            holds=bool(np.all(np.diff(misses) <= 0) and equal(1 - misses[-1], 1)),
            method="The chance of missing a frequency of 0.1 by a tenth, from 100 policies to a "
            "million.",
        ),
        in_every_case(
            "estimator",
            "(7)",
            "The estimate of the invariant is the observed frequency",
            "equal",
            equal(weighted, pooled),
            method="Subclass estimates put into (5), against the totals.",
        ),
        in_every_case(
            "heterogeneity",
            "After (7)",
            "Heterogeneity has no influence on the estimate",
            "none",
            np.array(unbiased) & np.array(variances),
            method="Its exact mean and variance, by convolution, against those of a homogeneous "
            "class. This needs the composition to be fixed.",
        ),
    ]


def _rating() -> list[Claim]:
    frequencies = (0.05, 0.3, 2.0)
    premiums = [_policy(frequency) @ (SEVERITY * COUNTS) for frequency in frequencies]
    policies, observed = np.array([800, 200]), np.array([36, 64])
    frequency = estimate_invariant(policies, observed).frequency
    ratings = [[200, 200], [90, 640], [225, 100], [100, 400], [200, 201]]
    checks = [check_rating(policies, r, frequency=frequency, severity=SEVERITY) for r in ratings]
    collected = [np.repeat(rating, policies.astype(np.intp)).sum() for rating in ratings]
    balanced = equal(collected, SEVERITY * observed.sum())
    own = SEVERITY * observed / policies
    natural = [own, np.full(2, SEVERITY * frequency)]
    return [
        in_every_case(
            "premium",
            "(8)",
            "The pure premium is the mean claim times the frequency",
            "equal",
            equal(
                premiums,
                [TariffClass(1, f, severity=SEVERITY).endowment().mean() for f in frequencies],
            ),
            method="The series summed.",
            equation="mean",
        ),
        in_every_case(
            "compatibility",
            "Before (9)",
            "Subclass premiums, or one mean premium, are admissible",
            "always",
            [
                check_rating(policies, r, frequency=frequency, severity=SEVERITY).admissible
                for r in natural
            ],
            method="Both ratings put to the test of (9). Its coefficients of credibility are "
            "shares of exposure.",
            equation="balance",
        ),
        in_every_case(
            "admissible",
            "(9)",
            "A rating is admissible when premiums balance claims",
            "if and only if",
            np.array([check.admissible for check in checks]) == balanced,
            method=f"Five ratings, of which {balanced.sum()} balance when added policy by policy.",
            equation="balance",
        ),
    ]


PARTS = {"theory": _theory}
