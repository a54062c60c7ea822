"""The units that the labels of bands are written in, and their sizes."""

from collections.abc import Collection

# Each scale maps a size to its unaccented names. "m" is on three, and its company tells which.
_SCALES: tuple[dict[float, str], ...] = (
    {
        1e3: "k thousand thousands tsd tys",
        1e4: "万",
        1e5: "lakh lakhs lac",
        1e6: "m mm mn mln mio mill million millions millionen millones",
        1e7: "cr crore crores",
        1e9: "b bn mrd billion billions",
    },
    {
        1 / 24: "h hr hrs hour hours",
        1: "d day days tag tage tagen jour jours dia dias giorno giorni dag dagen dagar dage dni",
        7: "w wk wks week weeks woche wochen semaine semaines semana semanas settimana settimane "
        "weken vecka veckor uge uger uke uker",
        365 / 12: "m mo mos mth mths month months monat monate monaten mois mes meses mese mesi "
        "maand maanden manad manader maned maneder kk kuukautta",
        365 / 4: "quarter quarters",
        365: "y yr yrs year years jahr jahre jahren an ans annee annees ano anos anno anni jaar "
        "jaren ar v vuosi vuotta rok lat lata",
    },
    {1: "g", 1e3: "kg", 1e6: "t tonne tonnes"},
    {1: "cc ccm ml", 1e3: "l litre litres liter liters"},
    {0.01: "cm", 1: "m metre metres meter meters", 1e3: "km"},
    # Known for units, so that a mixture is refused: their sizes depend on the country.
    *({1.0: names} for names in ("hp bhp", "ps", "kw", "lb lbs", "ton tons", "mi mile miles")),
)
_SIZES = [
    {name: float(size) for size, names in scale.items() for name in names.split()}
    for scale in _SCALES
]


def is_unit(word: str) -> bool:
    """Tell whether an unaccented word is a known unit, or a multiple such as "k"."""
    return any(word in sizes for sizes in _SIZES)


def sizes_of(units: Collection[str]) -> dict[str, float] | None:
    """Return the size of each unit on a scale that has them all, or None if there is none.

    The size of "" is that of a bare number. It is left out where that could be in any of them.
    """
    multiples = _SIZES[0]
    if all(unit in multiples for unit in units):
        return {**multiples, "": 1.0}
    for sizes in _SIZES[1:]:
        if all(unit in sizes for unit in units):
            is_mixed = len({sizes[unit] for unit in units}) > 1
            return sizes if is_mixed else dict.fromkeys([*units, ""], 1.0)
    # "500 km" beside "5k km": the multiples scale the number, and one unit is left.
    others = [unit for unit in units if unit not in multiples]
    if len(others) == 1 and "m" not in units:
        return {**multiples, others[0]: 1.0, "": 1.0}
    return None
