"""Fit the papers' methods to the study's own classes, and score them beside it on the test set."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

from tariffbook._core.arrays import Floats, Ints
from tariffbook.errors import InputError, counted, without_notes
from tariffbook.experience import Experience
from tariffbook.experience.grouping import sum_by
from tariffbook.experience.levels import quantile_cuts
from tariffbook.selection import select_by_chi_square, select_by_regression
from tariffbook.study.fit import Fits
from tariffbook.study.options import Options
from tariffbook.study.propose.shortlist import fine_classes
from tariffbook.study.rows import Rows
from tariffbook.study.screen.candidates import Candidate
from tariffbook.study.screen.cap import capped_and_loaded
from tariffbook.study.split import parted
from tariffbook.study.thresholds import CHALLENGERS_LEVEL, FEWEST_IN_A_CLASS
from tariffbook.subdivision import subdivide
from tariffbook.tariff import Tariff, fit_tariff
from tariffbook.terms.fit import Fit
from tariffbook.validation import deviance_gain

STUDY = "The study"
STEPWISE, CHI_SQUARE = "Lemaire's stepwise regression", "Pitkänen's chi-square test"
# Each challenger's method, structure and description.
KINDS = {
    "Frequency × severity": (
        "frequency-severity",
        "multiplicative",
        "One table for the number of claims and one for their size, multiplied",
    ),
    "Marginal totals": (
        "marginal-totals",
        "multiplicative",
        "Relativities that charge each class what it cost (the Poisson GLM)",
    ),
    "Least squares": ("least-squares", "multiplicative", "Relativities by least squares"),
    "Minimum chi-square": ("chi-square", "multiplicative", "Bailey and Simon's relativities"),
    "One-way": ("one-way", "multiplicative", "Each variable's own table, blind to the others"),
    "Additive": ("marginal-totals", "additive", "Each class adds an amount to the base rate"),
    "Sequential": ("sequential", "multiplicative", "Pitkänen's line for each variable in turn"),
}
# Pitkänen's test needs thick cells, so it sees an ordered variable in this many bands.
_COARSE_BANDS, _BANDS, _FOLDS, _MOST_CLASSES = 5, 10, 8, 100


@dataclass(frozen=True, eq=False)
class Rival:
    """A rival, with its `rates` for the test rows, or None if `detail` says why not."""

    name: str
    detail: str
    rates: Floats | None


@dataclass(frozen=True, eq=False)
class Contest:
    """A decision of the study, beside the challengers, all scored on the test set.

    Attributes
    ----------
    chosen : str
        The option taken. It was settled beforehand, so a challenger can score better.
    options : pandas.DataFrame
        For each option, the study's first: its `detail`, its `gain` in deviance over a flat
        rate, how far it lies `behind` the best, and the standard `error` of that gap.
    """

    chosen: str
    options: pd.DataFrame


def scored(options: Sequence[Rival], rows: Rows, target: str, flat: float) -> Contest:
    """Score the options, of which the first is the study's.

    Deviances of the pure premium are given in units of the average claim, so that they are of
    the size of those for claim counts, whatever the currency.
    """
    total, weight = rows.observed(target)
    power, unit = (2, 1.0) if target == "severity" else (1, total.sum() / rows.claims.sum())
    able = {option.name: option.rates for option in options if option.rates is not None}

    def gain(rates: Floats, rival: Floats | float) -> tuple[float, float]:
        estimate = deviance_gain(total, weight, rates, rival, power=power)
        return estimate.value / unit, estimate.error / unit

    gains = {name: gain(rates, flat)[0] for name, rates in able.items()}
    best = able[max(gains, key=gains.__getitem__)]
    table = pd.DataFrame(
        [
            (o.name, o.detail, gains[o.name], *gain(best, able[o.name]))
            if o.name in able
            else (o.name, o.detail, np.nan, np.nan, np.nan)
            for o in options
        ],
        columns=["option", "detail", "gain", "behind", "error"],
    ).set_index("option")
    return Contest(options[0].name, table)


def pooled(claims: Floats, in_order: int) -> Ints:
    """Renumber the classes, with thin ones joined to a neighbour, each other or the largest."""
    fewest = max(FEWEST_IN_A_CLASS, np.sort(claims)[:-_MOST_CLASSES].max(initial=0) + 1)
    group, held = np.arange(len(claims)), np.inf
    for place in range(in_order):
        joins = held < fewest or (place > 0 and claims[place:in_order].sum() < fewest)
        group[place], held = (group[place - 1], held) if joins else (place, 0)
        held += claims[place]
    for pool_together in (True, False):
        sums = sum_by(group, claims, len(claims))[group]
        if (thin := sums < fewest).any():
            group[thin] = group[thin][0] if pool_together else group[sums.argmax()]
    return np.unique(group, return_inverse=True)[1]


def _measures(rows: Rows) -> dict[str, Any]:
    return dict(rows.columns)


class Challengers:
    """The learning and test rows, with each candidate as the numbers of its classes."""

    def __init__(self, fit: Fit, learning: Rows, test: Rows, columns: Sequence[Candidate]) -> None:
        self.fit, self.tariff = fit, fit.tariff
        self.ours = [term.columns[0] for term in self.tariff.terms if not term.is_surcharge]
        self.ordered: set[str] = set()
        self._fitted: dict[tuple[str, str], Tariff] = {}
        both = pd.concat([learning.frame, test.frame], ignore_index=True)
        codes = {}
        for column in columns:
            code, in_order = self._classes(column, both[column.name], learning)
            paid = np.where(learning.total > 0, learning.claims, 0)
            size = max(int(code.max()) + 1, in_order)  # the last bands may be empty
            group = pooled(sum_by(code[: len(learning)], paid, size), in_order)
            if group.any():
                codes[column.name] = pd.Categorical.from_codes(
                    group[code], pd.RangeIndex(group.max() + 1)
                )
                self.ordered |= {column.name} if in_order else set()
        self.ours = [name for name in self.ours if name in codes]
        coded = pd.DataFrame(codes, both.index)
        self.learning = replace(learning, frame=coded[: len(learning)])
        self.test, self._raw_test = replace(test, frame=coded[len(learning) :]), test.frame
        rows = self.learning.to_frame()
        self._cells = Experience.from_frame(rows, list(codes), **_measures(learning))

    def _classes(self, column: Candidate, values: pd.Series, learning: Rows) -> tuple[Ints, int]:
        if column.name in self.ours:
            classing = self.fit.classings[column.name]
            return classing.class_codes(values), classing.in_order
        exposure = np.resize(learning.exposure.mean(), len(values))
        unknown = column.codes if column.use == "numeric" else None
        fine = fine_classes(values, exposure, unknown, Options())
        code = fine.class_codes(values)
        if fine.table.bands:
            places = np.arange(len(fine.classes))
            cuts = quantile_cuts(places, np.bincount(code, minlength=len(places)), _BANDS)
            starts = sorted({*cuts, *range(fine.in_order, len(places))})
            bands = np.searchsorted(starts, places, side="right")
            return bands[code], int(bands[fine.in_order - 1]) + 1
        return code, fine.in_order

    def _option(self, name: str, detail: str, fitted: Callable[[], Tariff]) -> Rival:
        try:
            tariff = replace(fitted(), aliasing={})
            # Least squares and chi-square do not collect the total, and are not to lose by that.
            cells = self._cells.observed(tariff.target)
            balance = cells.total.sum() / (cells.weight @ tariff.rate_cells(cells, unseen="base"))
            rates = balance * tariff.rate(self.test.frame, unseen="base")
        except InputError as error:
            return Rival(name, f"Ruled out. {error}", None)
        if not tariff.converged:
            return Rival(name, "Ruled out: the fit does not converge", None)
        if rates.min() <= 0:
            return Rival(name, "Ruled out: some policies would get a rate of zero or less", None)
        return Rival(name, detail, rates)

    def _scored(self, options: Sequence[Rival], target: str) -> Contest:
        total, weight = self.learning.observed(target)
        return scored(options, self.test, target, total.sum() / weight.sum())

    def _stepwise(self, target: str) -> Sequence[str]:
        rows = (
            self.learning.take(self.learning.claims > 0) if target == "severity" else self.learning
        )
        return select_by_regression(
            rows.to_frame(),
            list(rows.frame.columns),
            **_measures(rows),
            target=target,
            significance=CHALLENGERS_LEVEL,
        ).selected

    def _chi_square(self, target: str) -> Sequence[str]:
        cells = self._cells
        for name in (name for name in cells.factors if name in self.ordered):
            if len(levels := cells.levels[name]) > _COARSE_BANDS:
                exposure = sum_by(cells.codes[name], cells.exposure, len(levels))
                cuts = quantile_cuts(np.arange(len(levels)), exposure, _COARSE_BANDS)
                bands = np.searchsorted(cuts, np.arange(len(levels)), side="right")
                merges = dict(zip(levels, (f"b{b}" for b in bands), strict=True))
                cells = cells._relabelled(name, merges)
        return select_by_chi_square(cells.collapse(cells.factors), target, shortcut=True).selected

    def variables(self, target: str) -> Contest:
        """Score the sets of variables that the papers' rules select for one part."""
        ours = self.fit.frequency.rate(self._raw_test)
        if target == "severity":
            ours = self.tariff.rate(self._raw_test) / ours
        blocks = [block for block in self.fit.model.blocks if target in block.penalties]
        read = dict.fromkeys(column for block in blocks for column in block.class_of)
        options = [Rival(STUDY, ", ".join(read) or "None", ours)]
        rules: dict[str, Callable[[str], Sequence[str]]] = {
            STEPWISE: self._stepwise,
            CHI_SQUARE: self._chi_square,
            "Every candidate": lambda _: list(self.learning.frame.columns),
        }
        total, weight = self.learning.observed(target)
        ratios = total[weight > 0] / weight[weight > 0]
        # Where every claim is a fixed benefit, or is capped, the severity needs no variable.
        if not self.learning.frame.shape[1] or np.ptp(ratios) <= 1e-9 * ratios.max():
            rules = {}
        method, tried = "gamma" if target == "severity" else "marginal-totals", {}
        rules["No variable"] = lambda _: ()
        for name, rule in rules.items():
            try:
                factors = list(rule(target))
            except InputError as error:
                options.append(Rival(name, f"Ruled out. {error}", None))
                continue
            if frozenset(factors) not in tried:
                fitted = partial(fit_tariff, self._cells.collapse(factors), target, method=method)
                tried[frozenset(factors)] = self._option(name, ", ".join(factors) or "None", fitted)
            options.append(replace(tried[frozenset(factors)], name=name))
        return self._scored(options, target)

    @cached_property
    def _our_cells(self) -> Experience:
        return self._cells.collapse(self.ours)

    def _on_our_cells(self, method: str, structure: str = "multiplicative") -> Tariff:
        if (kind := (method, structure)) not in self._fitted:
            self._fitted[kind] = fit_tariff(self._our_cells, method=method, structure=structure)
        return self._fitted[kind]

    @cached_property
    def _study(self) -> Rival:
        numbers = sum(len(term.classes) for term in self.tariff.terms)
        detail = f"{counted(numbers, 'multiplier')}, fitted with penalties"
        return Rival(STUDY, detail, self.tariff.rate(self._raw_test))

    def _subdivided(self, seed: int) -> Experience:
        """Apply Schmitter and Straub's rule to each variable, with random folds for their years."""
        cells, tariff = self._our_cells, self._on_our_cells("marginal-totals")
        folds = parted(self.learning, [1] * _FOLDS, seed)
        charged = [replace(tariff, aliasing={}).rate(f.frame) * f.exposure for f in folds]
        relativities = tariff.to_frame().set_index(["factor", "level"])["relativity"]
        for name in self.ours:
            own, pieces = relativities[name].to_numpy(), []
            for number, (fold, expected) in enumerate(zip(folds, charged, strict=True)):
                code = fold.frame[name].array.codes
                sums = {"expected": expected / own[code], "actual": fold.total}
                piece = pd.DataFrame({k: sum_by(code, v, len(own)) for k, v in sums.items()})
                pieces.append(piece.assign(fold=number))
            panel = Experience.from_frame(
                pd.concat(pieces).reset_index(names="class"),
                ["class", "fold"],
                exposure="expected",
                amount="actual",
            )
            ordered = ["class"] if name in self.ordered else []
            found = subdivide(panel, period="fold", ordered=ordered, resamples=199, seed=seed)
            groups = found.chosen.groups["class"]
            merges = {level: group[0] for group in groups for level in group}
            cells = cells._relabelled(name, merges)
        return cells.collapse(cells.factors)

    def merging(self, seed: int) -> Contest:
        """Score the study's penalties against merging its classes, and against leaving them."""
        method = "frequency-severity" if "amount" in self.learning.measures else "marginal-totals"
        options = [self._study]
        ways: dict[str, Callable[[], Experience]] = {
            "Schmitter and Straub's rule": lambda: self._subdivided(seed),
            "No merging": lambda: self._our_cells,
        }
        for name, summed in ways.items():
            try:
                cells = summed()
            except InputError as error:
                options.append(Rival(name, f"Ruled out. {error}", None))
                continue
            detail = f"{sum(map(len, cells.levels.values()))} classes, without penalty or surcharge"
            fit = self._on_our_cells if cells is self._our_cells else partial(fit_tariff, cells)
            options.append(self._option(name, detail, partial(fit, method=method)))
        return self._scored(options, self.learning.target)

    def kinds(self) -> Contest:
        """Score the papers' kinds of tariff, on the study's variables."""
        options = [self._study]
        for name, (method, structure, detail) in KINDS.items() if self.ours else ():
            if method != "frequency-severity" or "amount" in self.learning.measures:
                fitted = partial(self._on_our_cells, method, structure)
                options.append(self._option(name, detail, fitted))
        return self._scored(options, self.learning.target)


def challenge(fits: Fits) -> dict[str, Contest]:
    """Score every challenger beside the study's fit to the learning rows."""
    proposal = fits.proposal
    columns = [column for column in proposal.columns if column.use != "left out"]
    with without_notes():
        learning = capped_and_loaded(fits.split.learning, proposal.cap)
        field = Challengers(fits.tested, learning, fits.test, columns)
        contests = {target: field.variables(target) for target in fits.tested.seen}
        merging = field.merging(proposal.specification.seed)
        return contests | {"merging": merging, "tariff": field.kinds()}
