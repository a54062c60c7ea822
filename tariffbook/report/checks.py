"""Pick out what the actuary should look at before signing."""

import numpy as np
import pandas as pd
from scipy.special import bdtrc, ndtr

from tariffbook.study import Study
from tariffbook.study.evaluate.changes import Movement

# A tariff has some hundred classes, so two standard errors would raise several false alarms.
CLEAR = 3.0
# Below these, a class's departure is not worth a signer's time.
FEWEST_CLAIMS, _LEAST_GAP = 10, 0.05
# About what a step between two classes gains when it is three standard errors.
COSTLY = 10.0
# Claims that vary this many times as much as those of the other policies.
_CLUSTERED = 2.5


def notes_on_excesses(study: Study) -> list[str]:
    """Return the study's warnings about the discounts."""
    return [note for note in study.notes if "excess" in note and "discount" in note]


def share_moving(movement: Movement, column: str = "stand") -> float:
    """Return the share of the exposure whose rate moves by over 10%."""
    return float(movement.shares[column].iloc[[0, 1, -2, -1]].sum())


def _every_class(study: Study) -> pd.DataFrame:
    return pd.concat(study.tables, names=["term", "level"]).reset_index()


def misfits(study: Study) -> pd.DataFrame:
    """List the classes whose own claims lie clearly off their relativity, the clearest first."""
    if not study.tables:
        return pd.DataFrame()
    table, dispersion = _every_class(study), sum(study._workings.delivered.dispersions.values())
    table = table[(table["claims"] >= FEWEST_CLAIMS) & (table["observed"] > 0)]
    gap = np.abs(np.log(table["observed"] / table["relativity"]))
    table = table.assign(errors=gap * np.sqrt(table["claims"] / dispersion))
    found: pd.DataFrame = table[(table["errors"] > CLEAR) & (gap > _LEAST_GAP)]
    return found.sort_values("errors", ascending=False)


def large_claims(study: Study) -> tuple[float, float]:
    """Return how many claims of the file exceed the cap, and the share of the cost above it."""
    rows, cap = study._workings.rows, study.cap
    assert cap is not None
    paid = np.maximum(rows.total, 0).sum()
    return float((rows.claim_sizes() > cap).sum()), float(1 - rows.capped(cap).sum() / paid)


def heavy_tails(study: Study) -> pd.DataFrame:
    """List the classes with clearly more large claims than their share of the capped cost."""
    if study.cap is None or not study.tables:
        return pd.DataFrame()
    table, count = _every_class(study), large_claims(study)[0]
    capped = study._workings.rows.capped(study.cap).sum()
    share = ((table["amount"] - table["above_cap"]) / capped).clip(0, 1)
    chance = bdtrc(table["large_claims"].round().astype(int) - 1, int(count), share)
    found: pd.DataFrame = table.assign(expected=share * count)[chance < ndtr(-CLEAR)]
    return found


def clustered(study: Study) -> list[str]:
    """Name the surcharges whose claims come from a few policies that each have many."""
    done = study._workings
    if done.rows.summed or not study.tariff.surcharges:
        return []
    claims, codes = done.rows.claims, done.delivered.level_codes(done.atoms)
    expected = done.delivered.frequency._rates(codes, len(claims)) * done.rows.exposure
    squares = (claims - expected) ** 2
    found = []
    for term in study.tariff.surcharges:
        inside = np.all([term._class_of[c][codes[c]] == 0 for c in term.columns], axis=0)
        ours, others = (squares[of].sum() / max(claims[of].sum(), 1) for of in (inside, ~inside))
        if ours > _CLUSTERED * max(others, 1):
            found.append(term.name)
    return found


def beaten(study: Study) -> pd.DataFrame:
    """List each contest that a challenger won: the `winner`, its `lead` and the lead's `error`."""
    found = []
    for name, choice in study.choices.items():
        ours = choice.options.loc[choice.chosen]
        if ours["behind"] > 0.05:  # less is printed as nothing
            found.append((name, choice.options["gain"].idxmax(), ours["behind"], ours["error"]))
    table = pd.DataFrame(found, columns=["contest", "winner", "lead", "error"]).set_index("contest")
    return table.assign(clear=table["lead"] > 2 * table["error"])
