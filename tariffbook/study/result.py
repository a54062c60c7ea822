"""What a study returns."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from tariffbook._core.arrays import Floats, Ints
from tariffbook._core.display import Displayed
from tariffbook._core.tables import Exhibit, Panel
from tariffbook.errors import InputError, counted, listed
from tariffbook.study import exhibits, findings
from tariffbook.study.candidates import Column
from tariffbook.study.capping import Cap, spread
from tariffbook.study.contest import Choice
from tariffbook.study.excesses import ClaimShape
from tariffbook.study.fitting import atoms_of
from tariffbook.study.impact import Impact
from tariffbook.study.movement import Movement, measure_movement
from tariffbook.study.rows import Rows
from tariffbook.study.scoring import Score
from tariffbook.study.split import Split
from tariffbook.terms import Specification, TermTariff
from tariffbook.terms.fit import Fit


@dataclass(frozen=True, eq=False)
class Workings:
    """What a study keeps, so that the evidence can be worked out when it is asked for.

    `rows` are those with exposure, uncapped. `proposed` is False if the specification was given.
    """

    rows: Rows
    split: Split
    columns: tuple[Column, ...]
    cap: Cap | None
    tested: Fit
    delivered: Fit
    proposed: bool
    claim_shape: ClaimShape | None = None

    @cached_property
    def atoms(self) -> dict[str, Ints]:
        """Each row's place among the atoms of each column."""
        return atoms_of(self.delivered.classings, self.rows)

    @cached_property
    def rates(self) -> Floats:
        """Each row's delivered rate."""
        return self.delivered.rates(self.atoms, len(self.rows))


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
    notes : tuple of str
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
    notes: tuple[str, ...]
    specification: Specification = field(kw_only=True)
    against: Movement | None = field(kw_only=True)
    reconciliation: pd.DataFrame | None = field(kw_only=True)
    _workings: Workings = field(kw_only=True)

    @property
    def columns(self) -> pd.DataFrame:
        """Each candidate column's `use` ("factor", "numeric" or "left out") and the `reason`."""
        rows = [(column.name, column.use, column.reason) for column in self._workings.columns]
        return pd.DataFrame(rows, columns=["column", "use", "reason"]).set_index("column")

    @property
    def cap(self) -> float | None:
        """The limit on one claim, or None where nothing is capped."""
        cap = self._workings.cap
        return None if cap is None or cap.limit == float("inf") else cap.limit

    @cached_property
    def tables(self) -> Mapping[str, pd.DataFrame]:
        """The evidence behind each term of the tariff, by the term's name.

        Each class has its `exposure` and `claims`; its `relativity`, with the `lower` and `upper`
        ends of a 95% interval; the `frequency` and `severity` whose product that is; and the
        relativity that its own claims would give, `observed`. With amounts it also has its
        `amount`, its `large_claims` and what they cost `above_cap`.
        """
        done = self._workings
        codes = done.delivered.level_codes(done.atoms)
        return findings.term_tables(done.delivered, done.rows, codes, self.cap)

    @cached_property
    def reversals(self) -> pd.DataFrame:
        """Where an ordered table turns back: the `change`, and how many standard `errors` it is."""
        return findings.reversals(self._workings.delivered)

    @cached_property
    def constraints(self) -> pd.DataFrame:
        """The `cost` in deviance of each shape, monotone table and fixed relativity."""
        return findings.constraint_costs(self._workings.delivered)

    @cached_property
    def stability(self) -> Movement:
        """How far the rates moved when the test set was added to the rows fitted."""
        done = self._workings
        before = done.tested.rates(done.atoms, len(done.rows))
        return measure_movement(done.delivered, done.atoms, done.rows.exposure, before)

    @cached_property
    def choices(self) -> Mapping[str, Choice]:
        """The study's decisions beside the papers' methods, scored on the test set.

        They are of the variables for the "frequency" and, with amounts, for the "severity"; of
        the "merging"; and of the kind of "tariff".
        """
        from tariffbook.study.challengers import challenge  # only a report needs its imports

        done, split = self._workings, self._workings.split
        learning = spread(split.training.joined(split.validation), done.cap)
        test = spread(split.test, done.cap, done.cap.loading if done.cap else None)
        candidates = [column for column in done.columns if column.use != "left out"]
        return challenge(done.tested, learning, test, candidates, self.specification.seed)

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
        split = self._workings.split
        parts = {"training": split.training, "validation": split.validation, "test": split.test}
        if part not in parts:
            raise InputError(f"There is no part {part!r}. Choose among {listed(parts)}.")
        frame = parts[part].to_frame()
        # The study's narrow integers would overflow in the user's arithmetic.
        narrow = [n for n, kind in frame.dtypes.items() if kind in (np.int8, np.int16, np.int32)]
        return frame.astype(dict.fromkeys(narrow, np.int64)).copy()

    def _exhibit(self) -> Exhibit:
        return exhibits.study_exhibit(self.tariff, self.tables, self.test)

    def _panels(self) -> tuple[list[Panel], Panel | None]:
        if not self.tariff.terms:
            return self.tariff._panels()
        return exhibits.study_panels(self.tariff, self.tables, self._workings.delivered)

    def __repr__(self) -> str:
        rows = counted(self.parts["rows"].iloc[-1], "row")
        return f"<Study of {rows}: a tariff by {listed(self.tariff.factors) or 'nothing'}>"
