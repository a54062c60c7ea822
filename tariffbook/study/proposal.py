"""Propose the terms of a specification. This module is never given the test set's claims."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np
import pandas as pd

from tariffbook._core.arrays import Floats
from tariffbook.experience.grouping import sum_by
from tariffbook.study import geography, surcharges, zones
from tariffbook.study.candidates import Column
from tariffbook.study.draft import Draft, Segment
from tariffbook.study.evidence import Testimony, penalties_to_try, trust
from tariffbook.study.forms import Form, Sums, choose_form
from tariffbook.study.rows import Rows
from tariffbook.study.shortlist import Shortlist
from tariffbook.study.wishes import Wishes
from tariffbook.study.writing import no_evidence, surcharge_of, table_of
from tariffbook.terms.classes import classify
from tariffbook.terms.model import penalty_matrix
from tariffbook.terms.specification import Penalty, Surcharge, Table

Progress = Callable[[str], None]

# The evidence that zones need. It is more than a table's, as several variances are fitted.
_EVIDENCE_FOR_ZONES = 6.0
_MOST_CANDIDATES = 40


@dataclass(frozen=True, eq=False)
class Proposal:
    """The terms, and for each other candidate why it is `unfit` to try or was `rejected`."""

    tables: tuple[Table, ...]
    surcharges: tuple[Surcharge, ...]
    unfit: Mapping[str, str]
    rejected: Mapping[str, str]


class _Proposer:
    """The state of a proposal: the candidates' fine classes, their forms, and each part's draft."""

    def __init__(self, shortlist: Shortlist) -> None:
        self.shortlist, self.wishes = shortlist, shortlist.wishes
        self.fine, self.many, self.seen = shortlist.fine, shortlist.many, shortlist.seen
        self.rejected: dict[str, str] = {}
        self.forms: dict[str, Form] = {}
        self.drafts: dict[str, Draft] = {}
        self.exposures: dict[str, Floats] = {}

    def _draft(self) -> None:
        sizes = {
            name: len(fine.classes) for name, fine in self.fine.items() if name not in self.many
        }
        self.drafts = {
            p: Draft(seen, sizes, (), self.drafts.get(p)) for p, seen in self.seen.items()
        }

    def drop_twins(self) -> None:
        """Of two columns of which one settles the other, keep the one with more evidence."""
        names = [name for name in self.fine if name not in self.many]
        alone = {
            name: np.inf if name in self.wishes.keep else self.shortlist.evidence_alone(name)
            for name in names
        }
        names.sort(key=lambda name: -round(alone[name], 3))
        for name in [name for name in names[_MOST_CANDIDATES:] if name not in self.wishes.keep]:
            self.shortlist.drop(name, f"Not among the {_MOST_CANDIDATES} strongest candidates.")
        self._draft()
        draft = self.drafts["frequency"]
        for better, worse in combinations(names, 2):
            if {better, worse} <= self.fine.keys() and worse not in self.wishes.keep:
                table = draft.information[draft.spans[better], draft.spans[worse]]
                if geography.determines(table) or geography.determines(table.T):
                    self.shortlist.drop(
                        worse, f"Overlaps {better!r}: one of the two settles the other."
                    )
        if draft.sizes.keys() != self.fine.keys() - self.many.keys():
            self._draft()
        # Unlike a count's, a size's dispersion has no natural value to start from.
        if "severity" in self.drafts:
            self.drafts["severity"].measure_dispersion({})
        self.forms = {
            name: Form("", np.zeros(0, int), 0, np.zeros(0)) for name in names if name in self.fine
        }

    def said(self, name: str) -> dict[str, Testimony]:
        """Return what each part's data say of a column's fine classes, given all other terms."""
        others = {other: form for other, form in self.forms.items() if other != name}
        return {p: d.testimony(d.spans[name], others, d.segments) for p, d in self.drafts.items()}

    def sweep(self, *, refit: bool = True) -> None:
        """Choose each table's form in turn, given the others, and refit."""
        draft, seen = self.drafts["frequency"], self.seen["frequency"]
        for name in [name for name, form in self.forms.items() if form.kind != "zones"]:
            span = draft.spans[name]
            expected = draft.information.diagonal()[span]
            others = expected * np.exp(-draft.effects[span])
            if name not in self.exposures:
                self.exposures[name] = self.shortlist.sums(name, seen.weight)
            self.forms[name] = choose_form(
                self.fine[name],
                self.said(name),
                Sums(self.exposures[name], expected + draft.score[span], expected, others),
                keep=name in self.wishes.keep,
                own_bands=name in self.wishes.bands,
            )
        for draft in self.drafts.values() if refit else ():
            draft.refit(self.forms, draft.segments)
            draft.measure_dispersion(self.forms)

    def zone(self, name: str) -> None:
        """Replace a factor with many levels by its zones, if its levels differ."""
        fine, logs, evidence = self.fine[name], dict[str, Floats](), dict[str, float]()
        for part, draft in self.drafts.items():
            off, spread = (
                self.shortlist.sums(name, values, draft.seen) for values in draft.residuals
            )
            found, evidence[part] = zones.credible_logs(
                off, spread, draft.dispersion, self.many[name]
            )
            if evidence[part] > _EVIDENCE_FOR_ZONES or (name in self.wishes.keep and not logs):
                logs[part] = found * (
                    1
                    if name in self.wishes.keep
                    else trust(part, evidence[part] - _EVIDENCE_FOR_ZONES)
                )
        exposure = self.shortlist.sums(name, self.seen["frequency"].weight)
        zone_of = zones.zones_of(np.sum([0 * exposure, *logs.values()], axis=0), exposure)
        del self.many[name]
        if not zone_of.any():
            self.rejected[name] = no_evidence(evidence)
            del self.fine[name]
            return
        word = "Zone" if name == self.wishes.postcode else "Group"
        levels = np.array(fine.classes, dtype=object)
        groups = {f"{word} {z + 1}": tuple(levels[zone_of == z]) for z in range(zone_of.max() + 1)}
        # Postcodes that are near in number are near on the map, which is not so of other codes.
        ranges = word == "Zone" and geography.are_numbered(fine.classes)
        table = Table(name, {}, groups=groups, ranges=ranges, ordered=True)
        self.fine[name] = classify(table, (), self.shortlist.whole[name])
        for part, seen in self.seen.items():
            codes = {**seen.codes, name: zone_of.astype(np.int8).take(seen.codes[name])}
            self.seen[part] = replace(seen, codes=codes)
        self._draft()
        totals = sum_by(zone_of, exposure)
        form = Form("zones", np.arange(len(groups)), len(groups), totals, evidence=evidence)
        said = self.said(name)
        penalties = {
            part: _matching(
                form, said[part], np.bincount(zone_of, exposure * found) / (totals + 1e-12)
            )
            for part, found in logs.items()
        }
        self.forms[name] = replace(form, penalties=penalties)
        for draft in self.drafts.values():
            draft.refit(self.forms, ())


def _matching(form: Form, said: Testimony, credible: Floats) -> Penalty:
    """Return the penalty that gives the zones their credible relativities.

    The zones were sorted by their own claims, so their evidence would ask for too little.
    """
    said, shares = said.through(form.basis), form.exposure / form.exposure.sum()

    def distance(penalty: Penalty) -> float:
        steps, _ = said.estimate(penalty_matrix(penalty, form.in_order, form.in_order))
        return round(float(shares @ (form.basis @ steps - credible + shares @ credible) ** 2), 10)

    return min(penalties_to_try(form.in_order), key=distance)


def propose(
    rows: Rows, whole: pd.DataFrame, columns: Sequence[Column], wishes: Wishes, progress: Progress
) -> Proposal:
    """Propose terms from the learning `rows`. `whole` has the rating columns of the whole file."""
    progress("Choosing the tables and their penalties")
    shortlist = Shortlist(rows, whole, columns, wishes)
    shortlist.drop_thin()
    shortlist.place_postcodes()
    state = _Proposer(shortlist)
    state.drop_twins()
    state.sweep()
    state.sweep()
    for name in list(state.many):
        progress(f"Grouping the levels of {name!r}")
        state.zone(name)
    state.sweep()
    gains: dict[str, dict[Segment, float]] = {}
    if wishes.surcharges and len(state.forms) > 1:
        progress("Searching for surcharges")
        room = wishes.surcharges
        for part, draft in state.drafts.items():
            state.drafts[part] = surcharges.search(
                draft, state.fine, state.forms, room, len(state.drafts)
            )
            room -= len(state.drafts[part].segments)
        for draft in state.drafts.values():
            draft.refit(state.forms, draft.segments)
        state.sweep(refit=False)
        for part, draft in state.drafts.items():
            gains[part] = surcharges.still_earning(draft, state.forms, draft.segments)
    segments = dict.fromkeys(segment for found in gains.values() for segment in found)
    in_surcharges = {name for segment in segments for name, _ in segment.classes}
    tables = []
    for name in (column.name for column in columns if column.name in state.forms):
        form = state.forms[name]
        if form.penalties or name in in_surcharges:
            tables.append(table_of(state.fine[name], form, state.said(name), name in wishes.keep))
        else:
            state.rejected[name] = no_evidence(form.evidence)
    found = [
        surcharge_of(s, state.fine, {part: of[s] for part, of in gains.items() if s in of})
        for s in segments
    ]
    return Proposal(tuple(tables), tuple(found), shortlist.unfit, state.rejected)
