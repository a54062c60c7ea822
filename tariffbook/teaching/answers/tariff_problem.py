"""Answers to the exercises of "The tariff problem"."""

import numpy as np
import pandas as pd

from tariffbook._core.arrays import Floats
from tariffbook.teaching.answers import Answer
from tariffbook.teaching.vans import van_policies


def _rates() -> Answer:
    years = np.array([12, 6, 3, 12, 9, 6]) / 12
    claims, amounts = np.array([0, 1, 0, 2, 0, 0]), np.array([0, 900, 0, 3300, 0, 0])
    frequency, severity = claims.sum() / years.sum(), amounts.sum() / claims.sum()
    pure_premium = amounts.sum() / years.sum()
    return Answer(
        right=[frequency, severity, pure_premium],
        mistakes={
            "You divided by the number of policies. Divide by the years in force.": [
                claims.mean(),
                severity,
                amounts.mean(),
            ],
            "Your exposure is in months. Turn it into years.": [
                frequency / 12,
                severity,
                pure_premium / 12,
            ],
            "You averaged the policies' own ratios. Divide the totals instead.": [
                (claims / years).mean(),
                severity,
                (amounts / years).mean(),
            ],
            "The second of the policies that claimed did so twice. Count claims, not policies.": [
                (claims > 0).sum() / years.sum(),
                amounts.sum() / (claims > 0).sum(),
                pure_premium,
            ],
        },
        nudge="Add up the years, the claims and the amounts first, and then take three ratios.",
        within=0.005,
    )


def _twice() -> Answer:
    # Rows: ordinary and sports cars. Columns: modest and powerful engines.
    years = np.array([[8000, 1000], [100, 900]])
    claims = years * np.array([0.06, 0.12])
    by_type, by_power = (claims.sum(axis) / years.sum(axis) for axis in (1, 0))
    sports, power = by_type[1] / by_type[0], by_power[1] / by_power[0]
    plain = (claims / years).mean(1)
    return Answer(
        right=[sports, sports * power],
        mistakes={
            "Those are the true relativities. The question asks what one-way tables give.": [
                plain[1] / plain[0],
                power,
            ],
            "You added the surcharges. This tariff multiplies the relativities.": [
                sports,
                sports + power - 1,
            ],
            "You compared numbers of claims. Divide each by its exposure first.": [
                claims[1].sum() / claims[0].sum(),
                claims[1].sum() / claims[0].sum() * power,
            ],
        },
        nudge="Work out the claims in each of the four cells, and sum them by type of car.",
        within=0.005,
    )


def _share() -> Answer:
    french, dutch, everyone = 0.1058, 0.0915, 0.1011
    share = (everyone - dutch) / (french - dutch)
    return Answer(
        right=share,
        mistakes={
            "That is the share who speak Dutch.": 1 - share,
            "That is the French share of the claims, not of the policies.": share
            * french
            / everyone,
        },
        nudge="Write the overall frequency as a weighted mean, and give the share as a decimal.",
        within=0.005,
    )


def _over_first(rates: Floats) -> Floats:
    return np.asarray(rates / rates[0])


def _vans() -> Answer:
    def three(vans: pd.DataFrame) -> list[float]:
        relativities = []
        for rows in (vans, vans[vans["zone"].isin(["G", "H"])]):
            totals = rows.groupby("parking")[["claims", "exposure"]].sum()
            rates = totals["claims"] / totals["exposure"]
            relativities.append(rates["street"] / rates["yard"])
        return [vans["claims"].sum() / vans["exposure"].sum(), *relativities]

    vans = van_policies()
    frequency, everywhere, in_cities = three(vans)
    return Answer(
        right=[frequency, everywhere, in_cities],
        mistakes={
            "You divided by the number of policies. Divide by the exposure.": three(
                vans.assign(exposure=1)
            ),
            "Those relativities are upside down. The yard is the base level.": [
                frequency,
                1 / everywhere,
                1 / in_cities,
            ],
        },
        nudge="Sum the claims and the exposure for each kind of parking, and only then divide.",
        within=0.0006,
    )


_YEARS = np.array([[900.0, 300, 50], [200, 400, 700]])
_CLAIMS = np.array([[41.0, 25, 9], [22, 51, 160]])

ANSWERS = {
    "ex-problem-rates": _rates(),
    "ex-problem-twice": _twice(),
    "ex-problem-share": _share(),
    "ex-problem-adjust": Answer(
        right=lambda years, claims, known: _over_first(claims.sum(1) / (years @ known)),
        mistakes={
            "Those are the one-way relativities: the known ones play no part in them.": (
                lambda years, claims, known: _over_first(claims.sum(1) / years.sum(1))
            ),
            "You took a plain mean over the cells. Divide the row's totals instead.": (
                lambda years, claims, known: _over_first((claims / years / known).mean(1))
            ),
            "Those are rates. Divide by the first, so that the base level has 1.": (
                lambda years, claims, known: claims.sum(1) / (years @ known)
            ),
            "Scale the exposure up, not the claims down, so that every claim counts alike.": (
                lambda years, claims, known: _over_first((claims / known).sum(1) / years.sum(1))
            ),
        },
        nudge="Multiply each cell's exposure by its known relativity before you sum the row.",
        trials=[(_YEARS, _CLAIMS, np.array([1.0, 1.5, 2.5]))],
    ),
    "ex-problem-vans": _vans,
}
