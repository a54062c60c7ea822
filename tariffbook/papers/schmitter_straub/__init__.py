"""Schmitter and Straub (1975), with Grünig's example: the right subdivision into classes."""

from tariffbook.papers.schmitter_straub import example, theory

PARTS = {
    "introduction": theory.introduction_claims,
    "moments": theory.moments_claims,
    "theorem": theory.theorem_claims,
    "example": example.claims,
}
