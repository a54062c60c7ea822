"""From experience to a tariff: choose the cells, fit the structure, and report what happened."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from tariffbook._core.arrays import Flags, Floats
from tariffbook.errors import InputError, counted, listed, require_choice, warn
from tariffbook.experience import Experience, Observed
from tariffbook.experience.cells import TARGETS
from tariffbook.tariff import screening
from tariffbook.tariff.base import Common, Tariff, level_sums
from tariffbook.tariff.criteria import OF_RATES
from tariffbook.tariff.design import check_size
from tariffbook.tariff.general import fit_general
from tariffbook.tariff.main_effects import AdditiveTariff, MultiplicativeTariff, product_of
from tariffbook.tariff.matching import name_cells
from tariffbook.tariff.minimum_bias import MainEffectsModel
from tariffbook.tariff.mixed import fit_mixed
from tariffbook.tariff.sequential import fit_sequential

METHODS = (*OF_RATES, "log-least-squares", "frequency-severity", "one-way", "sequential")
STRUCTURES = ("multiplicative", "additive", "mixed", "general")


def fit_tariff(
    experience: Experience,
    target: str | None = None,
    *,
    method: str = "marginal-totals",
    structure: str = "multiplicative",
    base_levels: Mapping[str, object] | None = None,
    max_iterations: int = 200,
) -> Tariff:
    """Fit a tariff to a portfolio's experience.

    Parameters
    ----------
    experience : Experience
        The cells to fit. Every factor in it enters the tariff.
    target : {"frequency", "severity", "pure-premium"}, optional
        By default the pure premium where there is an amount, else the frequency.
    method : str
        A criterion, for any structure: "marginal-totals", "least-squares", "chi-square",
        "modified-chi-square" or "gamma". Or a recipe with a structure of its own:
        "log-least-squares" (least squares on the logarithms of the ratios),
        "frequency-severity" (marginal totals for the frequency times gamma for the severity),
        "one-way" (the product of the one-way relativities) or "sequential" (one factor at a
        time, in the order of the factors).
    structure : {"multiplicative", "additive", "mixed", "general"}
        The form of the rate: a product of one number for each factor, a sum of them, a sum of
        products of every order, or a separate rate for each cell.
    base_levels : mapping of factor to level, optional
        The levels that the others are measured from. No identified rate depends on them. The
        default is the level with the most weight, since a thin base level would widen every
        interval of its factor.
    max_iterations : int
        After this many steps the fit stops, warns, and sets `converged` to False.

    Returns
    -------
    Tariff
        A `MultiplicativeTariff` by default. Its `notes` repeat the warnings of the fit.

    Warns
    -----
    DataWarning
        For cells left out, levels without claims or weight, aliased factors, a factor with one
        level, a zero or negative rate, and a fit that has not converged.

    Notes
    -----
    Multiplicative marginal totals give the Poisson GLM with a log link, and charge every level
    exactly its observed total. In the other structures they give the least-squares fit, which
    does so too.

    References
    ----------
    Pitkänen, P. (1975). Tariff theory. ASTIN Bulletin 8, chapter II.

    Examples
    --------
    >>> import pandas as pd
    >>> from tariffbook import Experience, fit_tariff
    >>> rows = pd.DataFrame({
    ...     "age": ["young", "young", "old", "old"],
    ...     "area": ["town", "country", "town", "country"],
    ...     "years": [300, 100, 200, 400],
    ...     "claims": [90, 20, 30, 40],
    ... })
    >>> experience = Experience.from_frame(rows, ["age", "area"], exposure="years", claims="claims")
    >>> print(fit_tariff(experience))
    Multiplicative tariff for frequency, method marginal-totals
    Base rate: 0.1 per unit of exposure
    <BLANKLINE>
    factor  level    relativity  exposure
    age     old          1.0000       600  base
            young        2.0000       400
    area    country      1.0000       500  base
            town         1.5000       500
    """
    _check_choices(experience, target, method, structure, max_iterations)
    base_levels = {str(factor): level for factor, level in (base_levels or {}).items()}
    job = _Job(experience, method, structure, base_levels, max_iterations)
    tariff = job.frequency_severity() if method == "frequency-severity" else job.run(target)
    for note in tariff.notes:
        warn(note)
    return tariff


def _check_choices(
    experience: Experience, target: str | None, method: str, structure: str, max_iterations: int
) -> None:
    if not isinstance(experience, Experience):
        raise InputError(
            f"A tariff is fitted to an Experience, not to a {type(experience).__name__}. "
            "Make one with Experience.from_frame."
        )
    require_choice("method", method, METHODS)
    require_choice("structure", structure, STRUCTURES)
    if method not in OF_RATES and structure != "multiplicative":
        raise InputError(
            f"The method {method!r} has a structure of its own. Leave the structure out, or fit "
            f"the {structure} one by {listed(OF_RATES)}."
        )
    if method == "frequency-severity" and target not in (None, "pure-premium"):
        raise InputError(f"The method {method!r} fits the pure premium. Leave the target out.")
    if max_iterations < 1:
        raise InputError(f"max_iterations must be at least 1, not {max_iterations}.")


@dataclass(frozen=True)
class _Job:
    experience: Experience
    method: str
    structure: str
    base_levels: Mapping[str, object]
    max_iterations: int

    def frequency_severity(self) -> Tariff:
        self.experience.observed("severity", keep_weightless=True)  # names a missing column
        frequency = replace(self, method="marginal-totals").run("frequency")
        sums = self.experience.sums
        claimed = self.experience.where((sums["claims"] != 0) | (sums["amount"] != 0))
        severity = replace(
            self, experience=claimed, method="gamma", base_levels=frequency.base_levels
        ).run("severity")
        assert isinstance(frequency, MultiplicativeTariff)
        assert isinstance(severity, MultiplicativeTariff)
        return product_of(frequency, severity)

    def run(self, target: str | None) -> Tariff:
        cells = self.experience.observed(target, keep_weightless=True)
        notes: list[str] = []
        main_effects = self.structure in ("multiplicative", "additive")
        # These need only totals, so claims without exposure can count, if a solution then exists.
        if self.method in ("marginal-totals", "one-way") and main_effects:
            if cells.weight.min() > 0:
                return self._fit(cells, notes)
            if self._has_weight_wherever_claims(cells):
                tariff = self._fit(cells, [])
                if tariff.converged and not _unidentified(tariff, cells):
                    return tariff
        reason = f"with no {TARGETS[cells.target][1]}"
        return self._fit(screening.leave_out(cells, cells.weight <= 0, reason, notes), notes)

    @staticmethod
    def _has_weight_wherever_claims(cells: Observed) -> bool:
        """Whether every level of a weightless cell has weight elsewhere, in levels with claims."""
        turnover = level_sums(cells, np.abs(cells.total))
        live = np.ones(len(cells), dtype=bool)
        for factor, codes in cells.codes.items():
            live &= turnover[factor][codes] > 0
        weights = level_sums(cells, cells.weight * live)
        return all((weights[f][turnover[f] > 0] > 0).all() for f in cells.factors)

    def _fit(self, cells: Observed, notes: list[str]) -> Tariff:
        product = self.structure == "multiplicative" and self.method != "sequential"
        if self.structure in ("additive", "mixed"):
            cells = screening.without_empty(cells, self.method, notes)
            screening.refuse_gamma_of_zero(cells, self.method)
        cells, weights = screening.without_unweighted_levels(cells, self.experience, notes)
        if self.structure != "general":
            check_size(cells.levels)
        with_claims = screening.levels_with_claims(cells, notes, positive=product)
        common = screening.common_fields(cells, self.method, weights, with_claims, self.base_levels)
        if product:
            tariff = self._multiplicative(cells, common, with_claims, notes)
        else:
            tariff = self._other(cells, common, notes)
            free = tariff._rates(cells.codes, len(cells)) <= 0
            if free.any():
                in_turn = self.method == "sequential"
                safer = "method marginal-totals" if in_turn else "multiplicative structure"
                notes.append(
                    f"The rate is zero or negative in {counted(int(free.sum()), 'cell')}, with "
                    f"{cells.weight[free].sum() / cells.weight.sum():.2%} of the "
                    f"{tariff._weight_name}: {name_cells(cells.levels, cells.codes, free)}. "
                    f"Choose the {safer}, merge levels, or set a minimum premium."
                )
        return replace(tariff, notes=tuple(notes))

    def _multiplicative(
        self, cells: Observed, common: Common, with_claims: Mapping[str, Flags], notes: list[str]
    ) -> Tariff:
        if self.method == "one-way":
            return _one_way(cells, common, notes)
        # A level without claims has the relativity 0, and its cells then say nothing of the others.
        cells = screening.keep_levels(cells, with_claims)
        cells = screening.without_empty(cells, self.method, notes)
        model = MainEffectsModel.of(cells, common["base_levels"], notes)
        effects = model.multiplicative(self.method, self.max_iterations)
        if not effects.converged:
            notes.append(self._not_converged(cells, effects.vanishing))

        def with_zeros(values: Floats, factor: str) -> Floats:
            spread = np.zeros(len(with_claims[factor]))
            spread[with_claims[factor]] = values
            return spread

        return MultiplicativeTariff(
            **common,
            base_rate=float(np.exp(effects.base)),
            relativities={f: with_zeros(np.exp(logs), f) for f, logs in effects.by_level.items()},
            aliasing={f: with_zeros(values, f) for f, values in model.aliasing.items()},
            converged=effects.converged,
        )

    def _other(self, cells: Observed, common: Common, notes: list[str]) -> Tariff:
        if self.structure == "general":
            return fit_general(cells, common)
        model = MainEffectsModel.of(cells, common["base_levels"], notes)
        tariff: Tariff
        vanishing: Flags | None
        if self.method == "sequential":
            return replace(fit_sequential(cells, common), aliasing=model.aliasing)
        if self.structure == "mixed":
            tariff, vanishing = fit_mixed(model, common, self.max_iterations, notes)
        else:
            effects = model.additive(self.method, self.max_iterations)
            vanishing = effects.vanishing
            tariff = AdditiveTariff(
                **common,
                base_rate=effects.base,
                differences=effects.by_level,
                converged=effects.converged,
            )
        if not tariff.converged:
            notes.append(self._not_converged(cells, vanishing))
        return replace(tariff, aliasing=model.aliasing)

    def _not_converged(self, cells: Observed, vanishing: Flags | None) -> str:
        if vanishing is not None and vanishing.any():
            return (
                f"The fit has not converged: {self.method} found no solution with every rate "
                f"positive. It drives the rate towards zero in "
                f"{counted(int(vanishing.sum()), 'cell')}: "
                f"{name_cells(cells.levels, cells.codes, vanishing)}. Merge the thin levels."
            )
        return (
            f"The fit has not converged within {counted(self.max_iterations, 'iteration')}, and "
            "its rates are the last ones tried. Raise max_iterations, merge thin levels, or "
            "choose a simpler structure."
        )


def _unidentified(tariff: Tariff, cells: Observed) -> bool:
    """Whether the cells with weight leave the rate of a weightless cell open."""
    if not tariff.aliasing:
        return False
    kept = {f: np.isin(cells.levels[f], tariff.levels[f]) for f in cells.factors}
    cells = screening.keep_levels(cells, kept)
    return bool(tariff._unidentified(cells.codes, tariff._rates(cells.codes, len(cells))).any())


def _one_way(cells: Observed, common: Common, notes: list[str]) -> Tariff:
    """Multiply the one-way relativities, and scale the product to collect the observed total."""
    totals, weights = level_sums(cells, cells.total), level_sums(cells, cells.weight)
    relativities = {}
    for factor, levels in cells.levels.items():
        ratios = totals[factor] / weights[factor]
        relativities[factor] = ratios / ratios[levels.index(common["base_levels"][factor])]
    aliasing = MainEffectsModel.of(cells, common["base_levels"], notes).aliasing
    unit = MultiplicativeTariff(
        **common, base_rate=1.0, relativities=relativities, aliasing=aliasing
    )
    collected = cells.weight @ unit._rates(cells.codes, len(cells))
    return replace(unit, base_rate=float(cells.total.sum() / collected))


def poisson_rates(cells: Observed, max_iterations: int = 200) -> Floats:
    """Return each cell's rate under main effects, or raise `InputError` if the fit fails.

    Every cell must have a weight. The rate is zero in a level whose total is not positive, and
    in a cell that the likelihood drives towards zero.
    """
    rates, live = np.zeros(len(cells)), np.ones(len(cells), dtype=bool)
    while cells.total[live].sum() > 0:
        left = cells.where(live)
        paid = {factor: sums > 0 for factor, sums in level_sums(left, left.total).items()}
        left = screening.keep_levels(left, paid)
        if len(left) < live.sum():
            live &= np.all([paid[factor][codes] for factor, codes in cells.codes.items()], axis=0)
            continue
        check_size(left.levels)
        model = MainEffectsModel.of(
            left, {factor: levels[0] for factor, levels in left.levels.items()}, []
        )
        effects = model.multiplicative("marginal-totals", max_iterations)
        if effects.converged:
            logs = sum(effects.by_level[factor][codes] for factor, codes in left.codes.items())
            rates[live] = np.exp(effects.base + logs)
            break
        if effects.vanishing is None or not effects.vanishing.any():
            raise InputError("The Poisson fit has not converged. Merge the thin levels.")
        live[live] = ~effects.vanishing
    return rates
