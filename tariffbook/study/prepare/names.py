"""What a column's name hints at. Nothing else in the study reads a name."""

import re

_PERIODS = {"year", "yr", "period", "quarter", "month"}
_PERIOD_KINDS = {"accident", "calendar", "policy", "underwriting", "uw"}
_NUMBERING = {"id", "key", "no", "nr", "num", "number", "ref", "reference"}
_HOLDERS = {
    "policy",
    "pol",
    "police",
    "polis",
    "poliza",
    "contract",
    "member",
    "customer",
    "client",
}
_GLUED = {holder + numbering for holder in _HOLDERS for numbering in _NUMBERING}
_POSTCODE = re.compile(r"post(al)?_?(code|nr|num)|postleitzahl|code_?postal|codigo_?postal|zipcode")
# The hint that each word gives, whatever stands beside it.
_WORDS = {
    "claim": "accident bonus claim claims incurred loss ncb ncd paid",
    "premium": "premium premiums prem",
    "postcode": "zip plz npa cep pc4 outcode postal",
    "place": "postcode postal post zip zipcode plz commune district",
    "longitude": "lon long lng longitude easting eastings",
    "latitude": "lat latitude northing northings",
    "export": "export exported extract extracted load loaded batch",
    "date": "date datum day dt fecha on",
    "event": "accident incident loss occurred occurrence event",
    "later": "report reported notified paid payment settled closed",
    "numbering": " ".join([*_NUMBERING, "policy"]),
}


def hints_of(name: object) -> frozenset[str]:
    """Say what a column of this name may hold.

    >>> sorted(hints_of("IDpol")), sorted(hints_of("uw_year"))
    (['numbering', 'policy'], ['period'])
    """
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=^ID)", " ", str(name))
    words = set(in_order := re.findall(r"pc4|[a-z]+", spaced.casefold()))
    hints = {hint for hint, known in _WORDS.items() if words & set(known.split())}
    if _POSTCODE.search("_".join(in_order)):
        hints.add("postcode")
    if words & _PERIODS and words <= _PERIODS | _PERIOD_KINDS:
        hints.add("period")
    # Such a name can only be that of the policy's number, or of its holder's.
    if words == {"id"} or (words - _NUMBERING and words <= _HOLDERS | _NUMBERING | _GLUED):
        hints |= {"policy", "numbering"}
    return frozenset(hints)
