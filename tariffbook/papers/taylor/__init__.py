"""Taylor (1979), on the discount for an excess."""

from tariffbook.papers.taylor import bounds, rule

PARTS = {"bounds": bounds.claims, "rule": rule.claims}
