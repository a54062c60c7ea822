"""Sections 2 and 3: the claims tabulated by one variable at a time, and the text around them."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy import optimize

from tariffbook.ledger.claim import (
    Claim,
    Kind,
    Rounded,
    Why,
    carry,
    derived,
    printed,
    theorem,
    unverifiable,
)
from tariffbook.one_way import equal_means_test
from tariffbook.papers.lemaire import printed as paper
from tariffbook.papers.lemaire.text import NO_POLICIES, follows, with_the_rest

_SECTION_2 = "Section 2"
_COLUMNS = {"policies": "Policies", "mean": "Mean cost", "variance": "Variance of the mean cost"}

_Groups = tuple[list[float], list[str], list[str]]


def _log_p(groups: _Groups, method: str) -> Rounded:
    counts, means, variances = groups

    def log_p(*inputs: float) -> float:
        test = equal_means_test(counts, inputs[: len(counts)], inputs[len(counts) :], method=method)
        return float(np.log(test.p))

    return carry(log_p, *map(printed, [*means, *variances]))


def _welch(id: str, statement: str, groups: _Groups, level: float) -> Claim:
    log_p = _log_p(groups, "welch")
    return theorem(
        f"independence.{id}",
        _SECTION_2,
        statement,
        printed="rejected",
        computed=f"p = {np.exp(log_p.value):.2g}",
        holds=log_p.low < np.log(level),
        method="The paper does not name its test. This one lets each group have its own variance, "
        f"and we apply it at a level of {level}. Its nominal p-value overstates the evidence on "
        "claims this skewed.",
        kind="reading",
    )


def _pooled(groups: _Groups) -> Claim:
    claim = unverifiable(
        "independence.pooled",
        _SECTION_2,
        "Equal mean costs, by the pooled test",
        "no test named",
        missing="The paper speaks only of a classical test. The analysis of variance, which pools "
        "the variances, does not reject, so he presumably used another.",
        kind="reading",
    )
    return replace(claim, computed=f"p = {np.exp(_log_p(groups, 'pooled').value):.2g}")


def _two_claims(heading: tuple[str, str, str, str]) -> Claim:
    others = paper.table("claim_counts").astype(float).query("claims != 2")
    rest = float(others["claims"] @ others["policies"])
    implied = carry(lambda f: (f * paper.number("policies") - rest) / 2, paper.rounded("frequency"))
    return derived(
        *heading,
        implied,
        method="The count at which the table gives the printed frequency.",
        why=Why(
            f"Two digits have changed places: {paper.TWO_CLAIMS} gives that frequency, with which "
            "the one-way tables agree. No other change of one digit, or exchange of two "
            f"neighbours, anywhere in the column does. We compute with {paper.TWO_CLAIMS}.",
            "A scan seldom exchanges digits, so this is probably a misprint.",
        ),
        kind="cross-check",
    )


def _cells() -> Iterator[Claim]:
    for row in paper.table("claim_counts").to_dict("records"):
        for column, name in _COLUMNS.items():
            id = f"independence.claims-{row['claims']}.{column}"
            heading = (id, _SECTION_2, f"{name}, for a claim count of {row['claims']}", row[column])
            if (row["claims"], column) == ("2", "policies"):
                yield _two_claims(heading)
            else:
                yield unverifiable(*heading, missing=NO_POLICIES)


def independence_claims() -> list[Claim]:
    """Section 2: whether the size of a claim depends on the number of claims."""
    table, counts = paper.table("claim_counts"), paper.claim_counts()["policies"].tolist()
    groups = (counts, table["mean"].tolist(), table["variance"].tolist())
    first_claims = (
        [counts[0], sum(counts[2:])],
        [groups[1][0], paper.text("first-claim-mean")],
        [groups[2][0], paper.text("first-claim-variance")],
    )
    tests = [
        _pooled(groups),
        # He rejects the first at every usual level, and calls the second only significant.
        _welch("welch", "Equal mean costs, by Welch's test", groups, 0.001),
        _welch("first-claims", "Equal first claims, by Welch's test", first_claims, 0.05),
    ]
    return with_the_rest([*tests, *_cells()], "2")


# The tables that print no shares, each with the variable whose mean and deviation stand below it.
_MOMENTS = {
    "age": "x9",
    "class": "class",
    "power": "x12",
    "cylinder": "x13",
    "price": "x11",
    "car-age": "x14",
    "premium": "x21",
}
_OLDEST = 100
_WITH_SHARES = ("type", "use", "sex", "territory", "cover")
_WHY = {
    "age": Why(
        f"With no driver over {_OLDEST}, the table cannot cover quite the whole portfolio. The "
        "paper says so: company cars have no driver's age, and it warns of small discrepancies.",
        "The scan need not be to blame.",
    ),
    "car-age": Why(
        "The table cannot cover the whole portfolio. The paper says that the age of a car bought "
        "during the year is missing, though it expects only small discrepancies. The policies "
        "left out must be many, and much the better risks.",
        "The scan is not to blame: 14 of the 15 rows lie above the portfolio's frequency.",
    ),
    "price": Why(
        "The table cannot cover the whole portfolio, and the paper does not say that it does. It "
        "warns of small discrepancies from missing data, though this one is a tenth.",
        "Column (3) confirms the frequencies, but the scan may have the mean price wrong.",
    ),
    "cover": Why(
        "With the printed share of full cover, the two groups average 5% below the portfolio. "
        "The other four tables with printed shares do average to it.",
        "The scan may be to blame, though no one misread digit mends this and the 48.7% together.",
    ),
}


def weighted_mean(table: str) -> Rounded:
    """Return the mean of a table's frequencies, weighted by the printed shares."""
    levels = paper.table("one_way").query("table == @table")["level"].tolist()
    variable = {row[1]: name for name, row in paper.ROWS.items() if row[0] == table}
    # One level takes what the others leave: the one with no printed share, if there is one.
    rest, *others = sorted(levels, key=lambda level: level in variable)

    def mean(of_rest: float, *pairs: float) -> float:
        return of_rest + float(np.dot(pairs[::2], np.subtract(pairs[1::2], of_rest))) / 100

    inputs = [paper.frequency(table, rest)]
    for level in others:
        inputs += [paper.rounded(f"share-{variable[level]}"), paper.frequency(table, level)]
    return carry(mean, *inputs)


def possible_means(table: str) -> Rounded:
    """Return the range of a table's mean, over every law with the printed mean and deviation.

    This is a linear programme in the shares of a grid of values. Its `value` is the least mean.
    """
    rows = paper.table("one_way").query("table == @table")
    mean, deviation = (paper.rounded(f"{name}-{_MOMENTS[table]}") for name in ("mean", "sd"))
    unit, points = 1000 if table == "price" else 1, 41
    grids = []
    for level in rows["level"]:
        ends = [unit * float(end) for end in level.strip("+").split("-")]
        top = ends[0] + 30 * deviation.value if level.endswith("+") else ends[-1]
        grids.append(np.linspace(ends[0], min(top, _OLDEST) if table == "age" else top, points))
    scores = (np.concatenate(grids) - mean.value) / deviation.value
    shift = (mean.high - mean.value) / deviation.value
    least, most = (np.array([deviation.low, deviation.high]) / deviation.value) ** 2
    moments = optimize.LinearConstraint(
        [scores**0, scores, scores**2], [1, -shift, least], [1, shift, most + shift**2]
    )

    def extreme(frequencies: list[float]) -> float:
        return float(optimize.milp(np.repeat(frequencies, points), constraints=moments).fun)

    frequencies = [printed(text) for text in rows["frequency"]]
    low = extreme([frequency.low for frequency in frequencies])
    high = -extreme([-frequency.high for frequency in frequencies])
    return Rounded(low, low, high)


def mean_claims() -> Iterator[Claim]:
    """Set each table's mean against the portfolio's frequency. Language has no printed share."""
    for table in (*_WITH_SHARES, *_MOMENTS):
        if table in _WITH_SHARES:
            mean = weighted_mean(table)
            method = "The table's frequencies, weighted by the shares of section 1."
        else:
            mean = possible_means(table)
            method = (
                "No shares are printed, so this is only a bound: the least and the most that the "
                "table can average, given the variable's printed mean and deviation. That it "
                "covers every policy is our assumption, since section 1 says that data are missing."
            )
        kind: Kind = "cross-check" if table in _WITH_SHARES else "reading"
        number, subject = paper.TABLES[table]
        yield derived(
            f"one-way.{table}.mean",
            f"Section 3, table {number}",
            f"Frequency of all policies, by {subject}",
            paper.text("frequency"),
            mean,
            method=method,
            why=_WHY.get(table),
            kind=kind,
        )


def _large_amount_share() -> Rounded:
    """Return the least and the most that the large claims can be of the amount, in per cent."""
    groups, large = paper.claim_counts(), paper.number("large-claims")
    counts = (groups["claims"] * groups["policies"]).to_numpy()
    means, variances = (
        np.array([printed(text).high for text in paper.table("claim_counts")[column]])
        for column in ("mean", "variance")
    )
    # The squares of a policy's claims add up to no more than the square of their total.
    squares = float(counts * groups["claims"].to_numpy() @ (variances + means**2))
    least, most = large * paper.number("large-over"), math.sqrt(large * squares)
    low, high = (100 * amount / float(counts @ means) for amount in (least, most))
    return Rounded(high, low, high)


def cost_claims() -> list[Claim]:
    """Return the claims about the mean cost and the large claims."""
    groups = paper.claim_counts()
    counts = groups["claims"] * groups["policies"]
    mean_cost = carry(
        lambda *means: float(np.average(means, weights=counts)),
        *map(printed, paper.table("claim_counts")["mean"]),
    )
    return [
        follows(
            "mean-cost",
            mean_cost,
            "The table of section 2, weighted by the number of claims.",
            Why(
                "That table gives a mean about 1.5% lower, whichever count of two claims is used. "
                "The text's figure may include the new drivers, whom the study leaves out.",
                "A misread digit in the table could also cause this.",
            ),
        ),
        follows(
            "pure-premium",
            carry(lambda a, b: a * b, paper.rounded("frequency"), paper.rounded("mean-cost")),
            "The frequency times the mean cost.",
        ),
        follows(
            "large-share",
            Rounded.exact(100 * paper.number("large-claims") / counts.sum()),
            "The large claims over all the claims of section 2.",
            Why(
                "The printed share is ten times too large. The count is the one to believe: so "
                "many claims of a million would use up the whole amount.",
                "The scan may well have read a sign for per mille as per cent.",
            ),
        ),
        follows(
            "large-amount-share",
            _large_amount_share(),
            "A bound, which the printed share only just meets. The square of the large claims' sum "
            "is at most their number times their sum of squares, and the means and variances of "
            "section 2 limit that. Ours is the most that they can be.",
        ),
    ]


_COVER = Why(
    "The text's rise and the table's column (3) agree with each other, and both need a ratio of "
    "1.487 between the two frequencies: 0.1380 for 0.1387 would give it, or 0.0933 for 0.0928.",
    "One misread digit in a frequency would explain both, so the scan may be to blame.",
)
_ROW = Why(
    "Column (3) misses the product by just more than rounding can explain.",
    "A misread digit in the scan could cause this.",
)
# The scan sets the cost and the premium of classes 11 to 18 in this row.
_SHARED_ROW = ("class", "14")


def _id(table: str, level: str) -> str:
    return f"one-way.{table}.{level.lower().replace(' ', '-').replace('+', '-up')}"


def _table(table: str) -> Iterator[Claim]:
    """Columns (2) and (3) of a base class are 1,000 by definition, and make no claim."""
    rows = paper.table("one_way").query("table == @table").to_dict("records")
    base = next(printed(row["frequency"]) for row in rows if row["base"])
    products = {
        row["level"]: f"{_id(table, row['level'])}.premium"
        for row in rows
        if row["cost"] and not row["base"] and (table, row["level"]) != _SHARED_ROW
    }
    number, subject = paper.TABLES[table]
    where = f"Section 3, table {number}"
    for row in rows:
        level = row["level"]
        id, name = _id(table, level), f"{subject}: {level}"
        checks = [product for at, product in products.items() if row["base"] or at == level]
        heading = (f"{id}.frequency", where, f"Frequency, {name}", row["frequency"])
        yield unverifiable(*heading, missing=NO_POLICIES, checked_by=checks)
        if row["base"] or not row["cost"]:
            continue
        if (table, level) == _SHARED_ROW:
            id, name = "one-way.class.11-18", "merit-rating classes 11 to 18"
        heading = (f"{id}.cost", where, f"Mean cost, {name}", row["cost"])
        yield unverifiable(*heading, missing=NO_POLICIES, checked_by=checks)
        heading = (f"{id}.premium", where, f"Pure premium, {name}", row["premium"])
        if not checks:
            yield unverifiable(*heading, missing="It needs the sizes of the eight classes.")
            continue
        inputs = (printed(row["frequency"]), printed(row["cost"]), base)
        yield derived(
            *heading,
            carry(lambda frequency, cost, base: frequency * cost / base, *inputs),
            method="Column (1) times column (2), over the base class's column (1).",
            why=_COVER if table == "cover" else _ROW,
            kind="cross-check",
            equation="cover-ratio" if table == "cover" else "",
        )


def _rise(table: str, level: str, base: str) -> Rounded:
    frequencies = (paper.frequency(table, level), paper.frequency(table, base))
    return carry(lambda high, low: 100 * (high / low - 1), *frequencies)


def _rises() -> Iterator[Claim]:
    business = _rise("use", "Non-sedentaries", "Sedentaries")
    yield follows("small-rise", business, "From table 6, for non-sedentaries.", equation="use")
    for table, level, base, whom in [
        ("sex", "Females", "Males", "women"),
        ("type", "Mixed", "Tourism and business", "mixed use"),
    ]:
        yield derived(
            f"text.small-rise.{table}",
            "Section 3",
            f"Rise in frequency for {whom} (%)",
            paper.text("small-rise"),
            _rise(table, level, base),
            method="From table 6.",
            kind="cross-check",
        )
    cover = _rise("cover", "Full coverage", "Third party liability")
    yield follows("cover-rise", cover, "From table 7.", _COVER, equation="cover-ratio")


def _remarks() -> Iterator[Claim]:
    mean = paper.rounded("mean-x21")
    yield follows("premium-round", mean, "The mean under table 5.", kind="bookkeeping")
    rows = paper.table("one_way").query("table == 'territory'")
    frequencies, costs = (rows[column].astype(float) for column in ("frequency", "cost"))
    holds = frequencies.is_monotonic_decreasing and costs.is_monotonic_increasing
    yield theorem(
        "text.towns",
        "Section 3",
        "From village to town, claims grow more frequent and cheaper",
        printed="they do",
        computed="they do" if holds else "they do not",
        holds=holds,
        method="The order of columns (1) and (2) in table 7.",
        kind="cross-check",
    )


def one_way_claims() -> list[Claim]:
    """Section 3: the one-way tables, and the text around them."""
    tables = [claim for table in paper.TABLES for claim in _table(table)]
    checked = [*tables, *mean_claims(), *cost_claims(), *_rises(), *_remarks()]
    return with_the_rest(checked, "3")
