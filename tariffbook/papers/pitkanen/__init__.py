"""Pitkänen (1975), on the theory of tariffs."""

from tariffbook.papers.pitkanen import construction, principles, selection, sequential

PARTS = {
    "principles": principles.claims,
    "construction": construction.claims,
    "selection": selection.claims,
    "sequential": sequential.claims,
}
