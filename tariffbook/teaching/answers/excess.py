"""Answers to the exercises on the discount for an excess."""

import numpy as np
import pandas as pd

from tariffbook.teaching.answers import Answer
from tariffbook.teaching.vans import van_claims, van_policies


def _by_hand() -> Answer:
    sizes, chances = np.array([80, 200, 600, 3000]), np.array([0.4, 0.3, 0.2, 0.1])
    frequency, excess = 0.15, 250
    saved = np.minimum(sizes, excess)
    return Answer(
        right=frequency * chances @ saved,
        mistakes={
            "That prices a franchise. Under an excess the insurer also saves the first 250 of "
            "each larger claim.": frequency * chances @ (sizes * (sizes <= excess)),
            "A claim below the excess saves only its own amount.": frequency * excess,
            "You have left out the claims below the excess, which are saved in full.": (
                frequency * excess * chances[sizes > excess].sum()
            ),
            "That is the saving on one claim. Multiply by the frequency.": chances @ saved,
            "The four sizes are not equally likely. Weight them.": frequency * saved.mean(),
            "That is the premium that remains, not the discount.": (
                frequency * chances @ (sizes - saved)
            ),
        },
        nudge="Find min(claim, 250) for each size, average it, and multiply by the frequency.",
        within=0.006,
    )


def _four_steps() -> Answer:
    base, step, beta, score, excess, mean = 240, 0.04, 0.25, 15, 300, 2000
    above_half, above_excess = 0.9, 0.78
    gamma, rise = excess / mean * above_half, 1 + step
    return Answer(
        right=gamma * base * rise ** (score / (1 + beta)),
        mistakes={
            "That scales the discount with the premium. Divide the score by 1 + β first.": (
                gamma * base * rise**score
            ),
            "That is the discount of the standard class. Allow for the points.": gamma * base,
            "That takes the whole excess as saved. The midpoint form has a factor H(d/2).": (
                excess / mean * base * rise ** (score / (1 + beta))
            ),
            "The midpoint form needs the share of claims above half the excess.": (
                excess / mean * above_excess * base * rise ** (score / (1 + beta))
            ),
            "Step 4 uses the premium of the standard class, not this class's own.": (
                gamma * base * rise ** (score + score / (1 + beta))
            ),
        },
        nudge="Find γ = (d/μ₀) H(d/2), then multiply it by 240 and by 1.04 to the adjusted score.",
        within=0.006,
    )


def _inflation() -> Answer:
    mean, excess, rise = 1000, 500, 1.1
    right = 100 * (rise * np.exp(excess / mean - excess / (rise * mean)) - 1)
    return Answer(
        right=right,
        mistakes={
            "That would be so if the excess rose too. It stays at 500.": 100 * (rise - 1),
            "You have counted the extra claims that pass the excess, but not their larger size.": (
                100 * (np.exp(excess / mean - excess / (rise * mean)) - 1)
            ),
            "Give the rise in per cent, not as a fraction.": right / 100,
        },
        nudge="The mean payment is the area under H beyond 500. Find it for both means.",
        within=0.06,
    )


def _raise() -> Answer:
    paid = np.array([30.0, 120, 260, 480, 900, 4200])
    return Answer(
        right=lambda paid, old, new: np.minimum(paid, new - old).sum() / paid.sum(),
        mistakes={
            "The old excess has already been taken off these payments. Only the rise is saved.": (
                lambda paid, old, new: np.minimum(paid, new).sum() / paid.sum()
            ),
            "That prices a franchise: the larger claims lose the rise in the excess too.": (
                lambda paid, old, new: paid[paid <= new - old].sum() / paid.sum()
            ),
            "A payment smaller than the rise saves only itself.": (
                lambda paid, old, new: (new - old) / paid.mean()
            ),
            "That is the saving on one claim. Divide by the mean payment.": (
                lambda paid, old, new: np.minimum(paid, new - old).mean()
            ),
        },
        nudge="Work out what each payment would have been under the new excess.",
        trials=[(paid, 100, 250), (paid, 250, 750)],
    )


def _vans() -> Answer:
    excess, losses, policies = 500, van_claims(), van_policies()

    def share(rows: pd.DataFrame, saved: pd.Series) -> list[float]:
        shares = saved.groupby(rows["size"]).sum() / rows.groupby("size")["amount"].sum()
        return [float(shares[size]) for size in ("light", "medium", "heavy")]

    amount = losses["amount"]
    right = share(losses, amount.clip(upper=excess))
    return Answer(
        right=right,
        mistakes={
            "You took the excess once from each policy's total. It applies to each claim.": share(
                policies, policies["amount"].clip(upper=excess)
            ),
            "That prices a franchise. The larger claims save 500 each too.": share(
                losses, amount.where(amount <= excess, 0)
            ),
            "Put them in the order light, medium, heavy.": [right[2], *right[:2]],
        },
        nudge="For each size, add up min(claim, 500) and divide by the total of the claims.",
        within=0.0006,
    )


ANSWERS = {
    "ex-excess-by-hand": _by_hand(),
    "ex-excess-four-steps": _four_steps(),
    "ex-excess-inflation": _inflation(),
    "ex-excess-raise": _raise(),
    "ex-excess-vans": _vans,
}
