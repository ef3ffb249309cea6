"""Which rows of an exact region are its facets, and which vertices and rays each touches."""

from __future__ import annotations

from typing import NamedTuple

from geomkit._array import Array, Backend, spans
from geomkit._array.sorting import histogram, ranks
from geomkit._hull.array.corners import facet_labels
from geomkit._hull.facet_graph import Cloud, Triangulation
from geomkit._hull.fields.incidences import incidences_of, is_listed, without_lesser_points
from geomkit._predicates.array.frame import Frame

from .cones import first_multiples
from .generators import Touching


class Cone(NamedTuple):
    """The cone of a region's rows, as `dual` found it."""

    with_origin: Cloud
    """The rows as `(b, a)`: first `(1, 0)`, and last the origin."""
    facets: Array
    """`(G, d)`: rows that span each, which is a vertex or a ray of the region."""
    mesh: Triangulation | None
    """The hull of the rows around a point inside the region, if there was one."""


def touching(ax: Backend, cone: Cone, rows: Array, numbers: Array) -> Touching:
    """With the caller's numbers for the cone's `rows`, and the `numbers` that its facets got."""
    vectors = cone.with_origin.coords[:-1, :]
    n = vectors.shape[0]
    if cone.mesh is None:
        found = _by_testing_all(ax, cone)
        fewest = 0
    else:
        of_simplex = ranks(ax, facet_labels(ax, cone.mesh))
        found = incidences_of(ax, cone.mesh.simplices, of_simplex, n)
        fewest = cone.facets.shape[1]
    found = without_lesser_points(ax, found, n, fewest, is_listed(ax, found, n))
    first = ax.take(first_multiples(ax, vectors), found % n)
    finite = ax.nonzero(first > 0)
    return Touching(
        ax.take(rows, ax.take(first, finite)), ax.take(numbers, ax.take(found, finite) // n)
    )


def _by_testing_all(ax: Backend, cone: Cone) -> Array:
    """The incidences of all the rows but the equalities, which touch everything."""
    frame = Frame(ax, cone.with_origin.coords, cone.with_origin.sets)
    n = frame.coords.shape[0] - 1
    count = cone.facets.shape[0]
    rows = ax.xp.concat([frame.unit[:, :n], ax.reals((1, n), 1.0)])
    parts = []
    for part in spans(count, ax.block // n):
        facets = cone.facets[part, :]
        heights = frame.halfspaces(facets).mT @ rows  # in units of their error bounds
        unsure = ax.nonzero(~(heights < -1))
        is_on = frame.side(ax.take(facets, unsure // n), unsure % n) == 0
        parts.append(ax.take(unsure, ax.nonzero(is_on)) + part.start * n)
    found = ax.xp.concat(parts)
    return ax.take(found, ax.nonzero(ax.take(histogram(ax, found % n, n), found % n) < count))
