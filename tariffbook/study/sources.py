"""Where a study's exposure, claims and amounts come from: columns, dates or a claims file."""

from collections.abc import Mapping

import pandas as pd

from tariffbook._core.arrays import Floats
from tariffbook.errors import InputError
from tariffbook.experience import checks
from tariffbook.study.claims_file import Joined, join_claims
from tariffbook.study.cover import read_cover

MEASURES: tuple[str, ...] = ("exposure", "claims", "amount")


def check_sources(
    roles: Mapping[str, str | None], has_claims_file: bool, key: str | None, dates: int
) -> None:
    """Refuse a study with no source of exposure or of claims, or with two of exposure."""
    if dates == 1:
        raise InputError("Give --cover-start and --cover-end together.")
    if dates and roles.get("exposure") is not None:
        raise InputError("Give either --exposure or --cover-start and --cover-end, not both.")
    if has_claims_file and key is None:
        raise InputError(
            "A claims file needs --key, the column that names the policy in both files."
        )
    if not dates and roles.get("exposure") is None:
        raise InputError(
            "A study needs a column of exposure. Name it with --exposure, or give the dates of "
            "cover with --cover-start and --cover-end."
        )
    if not has_claims_file and roles.get("claims") is None:
        raise InputError(
            "A study needs a column of claim counts. Name it with --claims, or give the single "
            "claims with --claims-file and --key."
        )


def read_measures(
    frame: pd.DataFrame,
    column_for: Mapping[str, str],
    claims: pd.DataFrame | None,
    size: str | None,
) -> tuple[dict[str, Floats], Joined | None, list[str]]:
    """Return each row's exposure, claims and amount, from its columns, its dates or `claims`."""
    own = {role: column_for[f"the {role}"] for role in MEASURES if f"the {role}" in column_for}
    measures, notes = checks.checked_values(frame, own), []
    cover = joined = None
    if "the start of cover" in column_for:
        cover = read_cover(
            frame[column_for["the start of cover"]], frame[column_for["the end of cover"]]
        )
        measures["exposure"] = cover.exposure
        notes.append(cover.note)
    if claims is not None:
        joined = join_claims(
            frame[column_for["the key"]],
            claims,
            amount=size,
            stated=measures.get("claims"),
            period=frame[column_for["the period"]] if "the period" in column_for else None,
            cover=cover,
        )
        measures |= joined.measures
        notes += joined.notes
    return {role: measures[role] for role in MEASURES if role in measures}, joined, notes
