"""Give each column its job, and each row its exposure, claims and amount."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from tariffbook._core.arrays import Floats
from tariffbook.errors import InputError
from tariffbook.experience import checks
from tariffbook.experience.columns import find_column, folded, to_pandas
from tariffbook.study.findings import Finding, note
from tariffbook.study.options import Options
from tariffbook.study.prepare.claims_file import Joined, join_claims
from tariffbook.study.prepare.cover import read_cover
from tariffbook.study.prepare.keys import find_key, number_policies, time_columns
from tariffbook.study.prepare.names import hints_of
from tariffbook.study.rows import Rows, is_quantity
from tariffbook.terms.specification import Specification, SpecificationError

MEASURES = ("exposure", "claims", "amount")
MOST_COLUMNS = 200
# How a message speaks of each job.
_WORDING = {role: f"the {role}" for role in (*MEASURES, "period", "key")} | {
    "current_premium": "the current premium",
    "cover_start": "the start of cover",
    "cover_end": "the end of cover",
    "factor": "a factor",
    "numeric": "a numeric candidate",
}
_NOT_RATED = (*MEASURES, "key", "cover_start", "cover_end")


@dataclass(frozen=True, eq=False)
class Portfolio:
    """A whole file, with each column under the name that the `frame` gives it.

    `jobs` has the role of each column that has one, or "factor" or "numeric" for a candidate that
    was named. The other candidates are `unjudged`. `rows` holds the candidates, the period and the
    current premium. `times` are the columns that may tell a policy's rows apart. `settings` is
    the specification so far: the one given, or else one with no terms, under these `options`.
    """

    frame: pd.DataFrame
    options: Options
    settings: Specification
    jobs: Mapping[str, str]
    unjudged: tuple[str, ...]
    times: tuple[str, ...]
    rows: Rows
    reconciliation: pd.DataFrame | None
    findings: tuple[Finding, ...]

    def column(self, role: str) -> str | None:
        """Return the column that has a role, if one does."""
        return next((name for name, job in self.jobs.items() if job == role), None)

    @property
    def described(self) -> pd.DataFrame:
        """Every column but the measures."""
        return _without_measures(self.frame, self.jobs)


def prepare(table: Any, claims_table: Any, options: Options) -> Portfolio:
    """Take in the policies, and the single claims if they lie in a table of their own."""
    frame = to_pandas(table)
    claims = None if claims_table is None else to_pandas(claims_table)
    options = options.checked(frame)
    _check_sources(options, has_claims_file=claims is not None)
    settings = options.settings(claims_file=claims is not None)
    wanted = _columns_of(settings, frame) if options.spec else list(frame.columns)
    checks.require_rows(len(frame))
    jobs = _jobs(frame, options, settings)
    measures, joined, findings = _measures(frame, jobs, claims, settings.roles.get("amount"))
    summed = _are_cells(settings, measures)

    hints = {name: hints_of(name if options.guess_roles else "") for name in frame.columns}
    described = _without_measures(frame, jobs)
    dated = [name for name, job in jobs.items() if job in ("period", "cover_start")]
    times = time_columns(described, dated, hints)
    free = [name for name in wanted if name not in jobs]
    if not (has_named := bool({"factor", "numeric"} & {*jobs.values()})):
        free = [find_column(frame.columns, name) for name in free]  # refuses two of one name
    key = next((name for name, job in jobs.items() if job == "key"), None)
    possible = [] if key or summed else _possible_keys(described, free, options)
    if found := find_key(described, possible, times, hints):
        key, jobs[found] = found, "key"
    unjudged = () if has_named else tuple(name for name in free if name != key)

    rated = _rating_columns(frame, jobs, unjudged)
    rows = Rows(
        rated,
        measures,
        _names_of_measures(measures, jobs, rated.columns, settings),
        summed,
        policy=None if key is None else number_policies(frame[key]),
        single_claims=joined.single_claims if joined else None,
        hints=hints if options.guess_roles else None,
    )
    reconciliation = joined.reconciliation if joined else None
    return Portfolio(
        frame, options, settings, jobs, unjudged, times, rows, reconciliation, findings
    )


def _check_sources(options: Options, *, has_claims_file: bool) -> None:
    """Refuse a study with no source of exposure or of claims, or with two of exposure."""
    roles = options.roles
    dates = len(roles.keys() & {"cover_start", "cover_end"})
    if options.spec and options.spec.claims_file and not has_claims_file:
        raise SpecificationError(
            "settings.claims_file", "says that the claims lie in a second file. Give --claims-file."
        )
    if dates == 1:
        raise InputError("Give --cover-start and --cover-end together.")
    if dates and "exposure" in roles:
        raise InputError("Give either --exposure or --cover-start and --cover-end, not both.")
    if has_claims_file and "key" not in roles:
        raise InputError(
            "A claims file needs --key, the column that names the policy in both files."
        )
    if not dates and "exposure" not in roles:
        raise InputError(
            "A study needs a column of exposure. Name it with --exposure, or give the dates of "
            "cover with --cover-start and --cover-end."
        )
    if not has_claims_file and "claims" not in roles:
        raise InputError(
            "A study needs a column of claim counts. Name it with --claims, or give the single "
            "claims with --claims-file and --key."
        )


def _roles_in_policy_file(settings: Specification) -> dict[str, str]:
    return {r: n for r, n in settings.roles.items() if r != "amount" or not settings.claims_file}


def _columns_of(spec: Specification, frame: pd.DataFrame) -> list[str]:
    """Return the file's columns that a specification names, and refuse one that it needs."""
    keys = {name: f"columns.{role}" for role, name in _roles_in_policy_file(spec).items()}
    for number, surcharge in enumerate(spec.surcharges, 1):
        keys |= {c.column: f"surcharges[{number}].when" for c in surcharge.conditions}
    keys |= {table.column: table.key for table in spec.tables}
    found = []
    for name, key in keys.items():
        try:
            found.append(find_column(frame.columns, name))
        except InputError as error:
            fault = f"does not match the file. {error} Correct the name, or remove the entry."
            raise SpecificationError(key, fault) from None
    for name in {*map(folded, spec.roles.values())} & {*map(folded, spec.columns)}:
        raise SpecificationError(
            f"tables.{name}", "reads a column that has a role under [columns]. Give it one job."
        )
    others = {*map(folded, spec.studied), *map(folded, spec.left_out)}
    return [name for name in frame.columns if name in found or folded(name) in others]


def _jobs(frame: pd.DataFrame, options: Options, settings: Specification) -> dict[str, str]:
    """Give each column that the options name its one job."""
    uses = {"factor": [*options.factors], "numeric": [*options.numeric]}
    if listed := {folded(name) for name in (*options.factors, *options.numeric)}:
        for name in (name for name in options.constrained if folded(name) not in listed):
            uses["numeric" if is_quantity(frame[name]) else "factor"].append(name)
    asked = [(name, role) for role, name in _roles_in_policy_file(settings).items()]
    asked += [(name, use) for use, names in uses.items() for name in names]
    taken = checks.one_job_each(frame, [(name, _WORDING[job]) for name, job in asked])
    return dict(zip(taken, (job for _, job in asked), strict=True))


def _measures(
    frame: pd.DataFrame, jobs: Mapping[str, str], claims: pd.DataFrame | None, size: str | None
) -> tuple[dict[str, Floats], Joined | None, tuple[Finding, ...]]:
    """Return each row's exposure, claims and amount, from its columns, its dates or `claims`."""
    named = {job: name for name, job in jobs.items()}
    measures = checks.checked_values(frame, {r: named[r] for r in MEASURES if r in named})
    cover, joined, findings = None, None, []
    if "cover_start" in named:
        cover = read_cover(frame[named["cover_start"]], frame[named["cover_end"]])
        measures["exposure"] = cover.exposure
        findings.append(note("exposure-from-dates", cover.rule))
    if claims is not None:
        joined = join_claims(
            frame[named["key"]],
            claims,
            amount=size,
            stated=measures.get("claims"),
            period=frame[named["period"]] if "period" in named else None,
            cover=cover,
        )
        measures |= joined.measures
        findings += joined.findings
    return {role: measures[role] for role in MEASURES if role in measures}, joined, tuple(findings)


def _are_cells(settings: Specification, measures: Mapping[str, Floats]) -> bool:
    if settings.summed and settings.claims_file:
        raise InputError("A claims file is joined to single policies, so the rows cannot be cells.")
    if settings.summed is not None:
        return settings.summed
    are_policies = settings.roles.keys() & {"key", "cover_start"}
    return not are_policies and checks.rows_are_cells(checks.sums_of_rows(measures))


def _without_measures(frame: pd.DataFrame, jobs: Mapping[str, str]) -> pd.DataFrame:
    own = [name for name, job in jobs.items() if job in MEASURES]
    return frame.loc[:, ~frame.columns.duplicated()].drop(columns=own)


def _possible_keys(frame: pd.DataFrame, free: list[str], options: Options) -> list[str]:
    if spec := options.spec:
        # The study that wrote it left its key out, without studying it.
        rated = {*map(folded, spec.studied), *map(folded, spec.columns)}
        return [name for name in free if folded(name) not in rated]
    return [name for name in free if options.guess_roles or frame[name].dtype.kind == "O"]


def _rating_columns(
    frame: pd.DataFrame, jobs: Mapping[str, str], unjudged: Collection[str]
) -> pd.DataFrame:
    if len(unjudged) + sum(job in ("factor", "numeric") for job in jobs.values()) > MOST_COLUMNS:
        raise InputError(
            f"A study takes at most {MOST_COLUMNS} candidates. Name those to try with --factors "
            "and --numeric."
        )
    kept = [name for name in (*jobs, *unjudged) if jobs.get(name) not in _NOT_RATED]
    compact = {name: _compact(frame[name], jobs.get(name) == "period").array for name in kept}
    return pd.DataFrame(compact, index=frame.index)


def _compact(column: pd.Series, keep_order: bool) -> pd.Series:
    """Hold text as categories and integers in few bytes, since the rows are copied often."""
    if isinstance(column.dtype, pd.CategoricalDtype):
        # A grouping lists its classes in natural order, and the tariff's levels must match it.
        return column if keep_order else column.cat.as_unordered()
    if isinstance(column.dtype, np.dtype) and column.dtype.kind == "i":
        return pd.to_numeric(column, downcast="integer")
    if column.dtype.kind in "biufmMc":
        return column
    codes, distinct = pd.factorize(column)
    categories = pd.Categorical.from_codes(codes, pd.Index(distinct, dtype=object))
    return pd.Series(categories, column.index, name=column.name)


def _names_of_measures(
    roles: Collection[str], jobs: Mapping[str, str], taken: Collection[str], settings: Specification
) -> dict[str, str]:
    """Name each measure's column. One that the policy file lacks gets a name that is free."""
    names = {job: name for name, job in jobs.items() if job in MEASURES}
    used = {*map(folded, taken), *map(folded, names.values())}
    for role in (role for role in roles if role not in names):
        names[role] = settings.roles.get(role, role)
        while folded(names[role]) in used:
            names[role] += "_"
    return {role: names[role] for role in roles}
