"""Choose the tables and surcharges, and write them down as the terms of a specification."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from itertools import combinations

import numpy as np

from tariffbook._core.arrays import Floats
from tariffbook.experience.grouping import sum_by
from tariffbook.study.propose import surcharges, zones
from tariffbook.study.propose.evidence import ProfileLikelihood, penalties_to_try, trust
from tariffbook.study.propose.layouts import ClassSums, TableLayout, choose_layout, runs_in
from tariffbook.study.propose.shortlist import Shortlist
from tariffbook.study.propose.working_model import Segment, WorkingModel
from tariffbook.study.screen.geography import determines
from tariffbook.study.thresholds import (
    ENOUGH_EVIDENCE,
    EVIDENCE_FOR_ZONES,
    MOST_CANDIDATES,
    SURCHARGE_CREDIBILITY,
)
from tariffbook.terms.classes import Classing, classify
from tariffbook.terms.model import penalty_matrix
from tariffbook.terms.specification import Condition, Penalty, Surcharge, Table

Progress = Callable[[str], None]

_KINDS = {
    "smoothed": "Smoothed",
    "fused": "Fused, since the risk jumps between classes",
    "credibility": "Shrunk by credibility",
    "zones": "Grouped by credible risk",
}


class _Proposer:
    """A proposal under way: the candidates' fine classes, their layouts, and each part's model."""

    def __init__(self, shortlist: Shortlist) -> None:
        self.shortlist, self.options = shortlist, shortlist.options
        self.fine, self.many, self.seen = shortlist.fine, shortlist.many, shortlist.seen
        self.rejected: dict[str, str] = {}
        self.layouts: dict[str, TableLayout] = {}
        self.models: dict[str, WorkingModel] = {}
        self.exposures: dict[str, Floats] = {}

    def _rebuild(self) -> None:
        sizes = {
            name: len(fine.classes) for name, fine in self.fine.items() if name not in self.many
        }
        self.models = {
            p: WorkingModel(seen, sizes, (), self.models.get(p)) for p, seen in self.seen.items()
        }

    def drop_twins(self) -> None:
        """Of two columns of which one settles the other, keep the one with more evidence."""
        names = [name for name in self.fine if name not in self.many]
        alone = {
            name: np.inf if name in self.options.keep else self.shortlist.evidence_alone(name)
            for name in names
        }
        names.sort(key=lambda name: -round(alone[name], 3))
        for name in [name for name in names[MOST_CANDIDATES:] if name not in self.options.keep]:
            self.shortlist.drop(name, f"Not among the {MOST_CANDIDATES} strongest candidates.")
        self._rebuild()
        model = self.models["frequency"]
        for better, worse in combinations(names, 2):
            if {better, worse} <= self.fine.keys() and worse not in self.options.keep:
                table = model.at.information[model.spans[better], model.spans[worse]]
                if determines(table) or determines(table.T):
                    self.shortlist.drop(
                        worse, f"Overlaps {better!r}: one of the two settles the other."
                    )
        if model.sizes.keys() != self.fine.keys() - self.many.keys():
            self._rebuild()
        # Unlike a count's, a size's dispersion has no natural value to start from.
        if "severity" in self.models:
            self.models["severity"].measure_dispersion({})
        self.layouts = {
            name: TableLayout("", np.zeros(0, int), 0, np.zeros(0))
            for name in names
            if name in self.fine
        }

    def profiles(self, name: str) -> dict[str, ProfileLikelihood]:
        """Return what each part's data say of a column's fine classes, given all other terms."""
        others = {other: layout for other, layout in self.layouts.items() if other != name}
        return {p: m.profile(m.spans[name], others, m.segments) for p, m in self.models.items()}

    def sweep(self, *, refit: bool = True) -> None:
        """Choose each table's layout in turn, given the others, and refit."""
        model, seen = self.models["frequency"], self.seen["frequency"]
        for name in [name for name, layout in self.layouts.items() if layout.kind != "zones"]:
            span = model.spans[name]
            expected = model.at.information.diagonal()[span]
            others = expected * np.exp(-model.at.effects[span])
            if name not in self.exposures:
                self.exposures[name] = self.shortlist.sums(name, seen.weight)
            self.layouts[name] = choose_layout(
                self.fine[name],
                self.profiles(name),
                ClassSums(self.exposures[name], expected + model.at.score[span], expected, others),
                keep=name in self.options.keep,
                own_bands=name in self.options.bands,
            )
        for model in self.models.values() if refit else ():
            model.refit(self.layouts, model.segments)
            model.measure_dispersion(self.layouts)

    def zone(self, name: str) -> None:
        """Replace a factor with many levels by its zones, if its levels differ."""
        fine, logs, evidence = self.fine[name], dict[str, Floats](), dict[str, float]()
        for part, model in self.models.items():
            off, spread = (
                self.shortlist.sums(name, values, model.seen) for values in model.at.residuals
            )
            found, evidence[part] = zones.credible_logs(
                off, spread, model.dispersion, self.many[name]
            )
            spare, kept = evidence[part] - EVIDENCE_FOR_ZONES, name in self.options.keep
            if spare > 0 or (kept and not logs):
                logs[part] = found * (1 if kept else trust(part, spare))
        exposure = self.shortlist.sums(name, self.seen["frequency"].weight)
        zone_of = zones.zones_of(np.sum([0 * exposure, *logs.values()], axis=0), exposure)
        del self.many[name]
        if not zone_of.any():
            self.rejected[name] = no_evidence(evidence)
            del self.fine[name]
            return
        word = "Zone" if name == self.shortlist.geography.postcode else "Group"
        levels = np.array(fine.classes, dtype=object)
        groups = {f"{word} {z + 1}": tuple(levels[zone_of == z]) for z in range(zone_of.max() + 1)}
        # Postcodes that are near in number are near on the map, which is not so of other codes.
        ranges = word == "Zone" and zones.are_numbered(fine.classes)
        table = Table(name, {}, groups=groups, ranges=ranges, ordered=True)
        self.fine[name] = classify(table, (), self.shortlist.whole[name])
        for part, seen in self.seen.items():
            codes = {**seen.codes, name: zone_of.astype(np.int8).take(seen.codes[name])}
            self.seen[part] = replace(seen, codes=codes)
        self._rebuild()
        totals = sum_by(zone_of, exposure)
        layout = TableLayout(
            "zones", np.arange(len(groups)), len(groups), totals, evidence=evidence
        )
        profiles = self.profiles(name)
        penalties = {
            part: _matching(
                layout, profiles[part], np.bincount(zone_of, exposure * found) / (totals + 1e-12)
            )
            for part, found in logs.items()
        }
        self.layouts[name] = replace(layout, penalties=penalties)
        for model in self.models.values():
            model.refit(self.layouts, ())

    def add_surcharges(self) -> dict[str, dict[Segment, float]]:
        """Search each part in turn. Return the gains of those that stay once the tables adapt."""
        room, models = self.options.surcharges, self.models
        for part, model in models.items():
            models[part] = surcharges.search(model, self.fine, self.layouts, room, len(models))
            room -= len(models[part].segments)
        for model in models.values():
            model.refit(self.layouts, model.segments)
        self.sweep(refit=False)
        return {p: surcharges.still_earning(m, self.layouts, m.segments) for p, m in models.items()}


def _matching(layout: TableLayout, profile: ProfileLikelihood, credible: Floats) -> Penalty:
    """Return the penalty that gives the zones their credible relativities.

    The zones were sorted by their own claims, so their evidence would ask for too little.
    """
    profile, shares = profile.through(layout.basis), layout.exposure / layout.exposure.sum()

    def distance(penalty: Penalty) -> float:
        steps, _ = profile.estimate(penalty_matrix(penalty, layout.in_order, layout.in_order))
        return round(float(shares @ (layout.basis @ steps - credible + shares @ credible) ** 2), 10)

    return min(penalties_to_try(layout.in_order), key=distance)


def choose_terms(
    shortlist: Shortlist, progress: Progress
) -> tuple[list[Table], list[Surcharge], dict[str, str]]:
    """Return the tables, the surcharges, and why each other column on the shortlist has neither."""
    state = _Proposer(shortlist)
    state.drop_twins()
    state.sweep()
    state.sweep()
    for name in list(state.many):
        progress(f"Grouping the levels of {name!r}")
        state.zone(name)
    state.sweep()
    gains: dict[str, dict[Segment, float]] = {}
    if state.options.surcharges and len(state.layouts) > 1:
        progress("Searching for surcharges")
        gains = state.add_surcharges()
    segments = dict.fromkeys(segment for found in gains.values() for segment in found)
    in_surcharges = {name for segment in segments for name, _ in segment.classes}
    tables = []
    for name, fine in state.fine.items():
        if (layout := state.layouts[name]).penalties or name in in_surcharges:
            tables.append(table_of(fine, layout, state.profiles(name), name in state.options.keep))
        else:
            state.rejected[name] = no_evidence(layout.evidence)
    found = [
        surcharge_of(s, state.fine, {part: of[s] for part, of in gains.items() if s in of})
        for s in segments
    ]
    return tables, found, state.rejected


def _by_part(numbers: Mapping[str, float]) -> str:
    return " and ".join(f"{max(n, 0):,.1f} for the {part}" for part, n in numbers.items())


def no_evidence(evidence: Mapping[str, float]) -> str:
    """Say why a column has no table."""
    return f"Too little evidence, given the other terms: {_by_part(evidence)}."


def _named(table: Table, fine: Classing, layout: TableLayout, place: int) -> str | float:
    """Name a class. A band is named by a number in it, which outlasts a change of the bands."""
    if table.bands and place < layout.in_order:
        if place:
            return table.bands[place - 1]
        if fine.span and fine.span[0] < table.bands[0]:
            return fine.span[0]
        return table.bands[0] - 1
    return fine.classes[int(np.argmax(layout.class_of == place))]


def table_of(
    fine: Classing, layout: TableLayout, profiles: Mapping[str, ProfileLikelihood], kept: bool
) -> Table:
    """Return the table of this layout. Without penalties it only tells a surcharge how to read."""
    if not layout.penalties:
        return replace(fine.table, bands=(), why="Read by surcharges only.")
    why = f"{_KINDS[layout.kind]}. Evidence: {_by_part(layout.evidence)}."
    if kept and layout.evidence["frequency"] <= ENOUGH_EVIDENCE:
        why = f"Kept by you. {why}"
    starts = np.flatnonzero(np.diff(layout.class_of[: fine.in_order]))
    bands = tuple(fine.table.bands[start] for start in starts) if fine.table.bands else ()
    ordered = bool(layout.in_order) and not bands
    table = replace(fine.table, penalties=layout.penalties, bands=bands, ordered=ordered, why=why)
    shape: list[str | float] = ["up"] if layout.kind == "zones" else []
    if layout.in_order > 2 and not shape and not table.monotone:
        for run in runs_in(layout, profiles):
            shape += [_named(table, fine, layout, run.first), "up" if run.sign > 0 else "down"]
        shape = shape[1:]
    sizes = np.bincount(layout.class_of, layout.exposure)[: layout.in_order or None]
    base = int(sizes.round(6).argmax())
    return replace(table, shape=tuple(shape), base=_named(table, fine, layout, base))


def surcharge_of(
    segment: Segment, fine: Mapping[str, Classing], gains: Mapping[str, float]
) -> Surcharge:
    """Return the surcharge on a segment, for the parts in which it has these gains."""
    conditions = []
    for column, places in segment.classes:
        if bands := fine[column].table.bands:
            ends = (-np.inf, *bands, np.inf)
            conditions.append(Condition(column, (), ends[places[0]], ends[places[-1] + 1]))
        else:
            conditions.append(Condition(column, tuple(fine[column].classes[p] for p in places)))
    penalties = dict.fromkeys(gains, Penalty(SURCHARGE_CREDIBILITY))
    return Surcharge(tuple(conditions), penalties, why=f"Gain in deviance: {_by_part(gains)}.")
