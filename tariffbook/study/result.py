"""What a study returns."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from tariffbook._core.display import Displayed, tariff_exhibit
from tariffbook._core.tables import Exhibit, Panel
from tariffbook.errors import InputError, counted, listed
from tariffbook.study.evaluate.challengers import Contest, challenge
from tariffbook.study.evaluate.changes import Impact, Movement, measure_movement
from tariffbook.study.evaluate.diagnostics import (
    Diagnostics,
    constraint_costs,
    diagnose,
    reversals,
    term_tables,
)
from tariffbook.study.evaluate.excesses import ClaimShape
from tariffbook.study.evaluate.scores import Score
from tariffbook.study.findings import Finding
from tariffbook.study.fit import Fits
from tariffbook.terms import Specification, TermTariff
from tariffbook.terms.tariff import surcharges_panel


@dataclass(frozen=True, eq=False, repr=False)
class Study(Displayed):
    """A finished tariff, how it tested, and the decisions that led to it.

    `run_study` makes one, and `tariffbook.report.write_report` writes it out.

    Attributes
    ----------
    tariff : TermTariff
        The tariff to use. It is fitted to all the rows, rates the raw file and collects its total.
    tested_tariff : TermTariff
        The same specification, fitted without the test set.
    test : Score
        How `tested_tariff` did on the test set.
    parts : pandas.DataFrame
        The rows, exposure, claims and amount of the training, validation and test data, of the
        rows without exposure, and of the file. The first two together are the learning rows.
    excesses : pandas.DataFrame or None
        Each excess's `discount`, and its `share` of the average `rate`, for each `group`: the
        fifths of the exposure from the cheapest upwards, and "all".
    impact : Impact or None
        The comparison with the current premium.
    findings : tuple of Finding
        What was odd, and what was done about it. Each was also issued as a `DataWarning`.
    specification : Specification
        Every decision. Given back to `run_study` as `spec`, it yields the same tariff.
    against : Movement or None
        What moves from the earlier tariff, if one was given.
    reconciliation : pandas.DataFrame or None
        How the file of claims met the file of policies, if there were two.
    """

    tariff: TermTariff
    tested_tariff: TermTariff
    test: Score
    parts: pd.DataFrame
    excesses: pd.DataFrame | None
    impact: Impact | None
    findings: tuple[Finding, ...]
    specification: Specification = field(kw_only=True)
    against: Movement | None = field(kw_only=True)
    reconciliation: pd.DataFrame | None = field(kw_only=True)
    _fits: Fits = field(kw_only=True)
    _claim_shape: ClaimShape | None = field(kw_only=True)

    @property
    def notes(self) -> tuple[str, ...]:
        """The text of each finding."""
        return tuple(finding.text for finding in self.findings)

    @property
    def columns(self) -> pd.DataFrame:
        """Each candidate column's `use` ("factor", "numeric" or "left out") and the `reason`."""
        rows = [(column.name, column.use, column.reason) for column in self._fits.proposal.columns]
        return pd.DataFrame(rows, columns=["column", "use", "reason"]).set_index("column")

    @property
    def cap(self) -> float | None:
        """The limit on one claim, or None where nothing is capped."""
        cap = self._fits.proposal.cap
        return None if cap is None or cap.limit == float("inf") else cap.limit

    @cached_property
    def tables(self) -> Mapping[str, pd.DataFrame]:
        """The evidence behind each term of the tariff, by the term's name.

        Each class has its `exposure` and `claims`; its `relativity`, with the `lower` and `upper`
        ends of a 95% interval; the `frequency` and `severity` whose product that is; and the
        relativity that its own claims would give, `observed`. With amounts it also has its
        `amount`, its `large_claims` and what they cost `above_cap`.
        """
        return term_tables(self._fits, self.cap)

    @cached_property
    def reversals(self) -> pd.DataFrame:
        """Where an ordered table turns back: the `change`, and how many standard `errors` it is."""
        return reversals(self._fits.delivered)

    @cached_property
    def constraints(self) -> pd.DataFrame:
        """The `cost` in deviance of each shape, monotone table and fixed relativity."""
        return constraint_costs(self._fits.delivered)

    @cached_property
    def stability(self) -> Movement:
        """How far the rates moved when the test set was added to the rows fitted."""
        fits, rows = self._fits, self._fits.split.rows
        before = fits.tested.rates(fits.atoms, len(rows))
        return measure_movement(fits.delivered, fits.atoms, rows.exposure, before)

    @cached_property
    def choices(self) -> Mapping[str, Contest]:
        """The study's decisions beside the papers' methods, scored on the test set.

        They are of the variables for the "frequency" and, with amounts, for the "severity"; of
        the "merging"; and of the kind of "tariff".
        """
        return challenge(self._fits)

    @cached_property
    def diagnostics(self) -> Diagnostics:
        """Where the tariff needs a second look, as the report prints it. Its fields may change."""
        return diagnose(self._fits, self.tables, self.cap, self._claim_shape)

    def rows(self, part: str) -> pd.DataFrame:
        """Return the rows of the "training", "validation" or "test" data, under their own index.

        Where the file holds cells, each part has every cell, with its share of the experience.

        Examples
        --------
        >>> from tariffbook.study import run_study, simulate_portfolio
        >>> policies = simulate_portfolio(20_000, seed=1).policies
        >>> study = run_study(policies, exposure="exposure", claims="claims", factors=["region"])
        >>> study.rows("test").shape
        (4000, 3)
        """
        split = self._fits.split
        parts = {"training": split.training, "validation": split.validation, "test": split.test}
        if part not in parts:
            raise InputError(f"There is no part {part!r}. Choose among {listed(parts)}.")
        frame = parts[part].to_frame()
        # The study's narrow integers would overflow in the user's arithmetic.
        narrow = [n for n, kind in frame.dtypes.items() if kind in (np.int8, np.int16, np.int32)]
        return frame.astype(dict.fromkeys(narrow, np.int64)).copy()

    def _exhibit(self) -> Exhibit:
        """Return the tariff's table with the evidence behind each class, and how it tested."""
        tariff, tables, test = self.tariff, self.tables, self.test
        frame = tariff.to_frame().drop(columns="weight")
        parts = ["frequency", "severity"] if tariff.target == "pure-premium" else []
        if tables:
            evidence = pd.concat([tables[t.name] for t in tariff.terms], ignore_index=True)
            frame = frame.join(evidence[["lower", "upper", *parts, "exposure", "claims"]])
        formats = {n: ",.0f" if n in ("exposure", "claims") else ".3f" for n in frame.columns[2:]}
        caption = (
            f"{tariff._caption()} The intervals are of 95%. On the test set the deviance falls by "
            f"{test.gain.value:z,.0f} ± {2 * test.gain.error:,.0f} from a flat rate's, and actual "
            f"against expected is {test.actual_to_expected.value:.0%}."
        )
        return tariff_exhibit(frame, caption, formats)

    def _panels(self) -> tuple[list[Panel], Panel | None]:
        """Return the same panels as for the tariff, with the evidence behind each class."""
        if not self.tariff.terms:
            return self.tariff._panels()
        panels, surcharges = [], []
        for term in self.tariff.terms:
            table = self.tables[term.name]
            if term.is_surcharge:
                surcharges.append(table)
                continue
            classing = self._fits.delivered.classings[term.name]
            apart = len(classing.classes) - classing.in_order
            panels.append(Panel(term.name, table, len(table) - apart if classing.in_order else 0))
        return panels, surcharges_panel(surcharges)

    def __repr__(self) -> str:
        rows = counted(self.parts["rows"].iloc[-1], "row")
        return f"<Study of {rows}: a tariff by {listed(self.tariff.factors) or 'nothing'}>"
