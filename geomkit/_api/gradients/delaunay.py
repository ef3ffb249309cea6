"""Formulas for the simplices of a triangulation, from the tape's `points` and `weights`."""

from __future__ import annotations

from geomkit._api.autodiff import Tape
from geomkit._array import Array
from geomkit._polytope.delaunay.mesh import Mesh

from .simplices import contents, edges_of, shares
from .spans import Span


def _at(tape: Tape, mesh: Mesh, name: str, indices: Array) -> Array:
    """The points or the weights at the engine's indices. They are constant unless on the tape."""
    return tape.rows_of(name, mesh.ax.take(getattr(mesh, name), indices), indices)


def volumes(tape: Tape, mesh: Mesh) -> Array:
    corners = _at(tape, mesh, "points", mesh.simplices)
    return contents(tape, edges_of(corners)) if mesh.dim else tape.still(corners[:, 0, 0])


def circumcenters(tape: Tape, mesh: Mesh) -> Array:
    """From the first corner, the centre c has `2 edge . c = |edge|**2 - gain in weight`."""
    corners = _at(tape, mesh, "points", mesh.simplices)
    weights = _at(tape, mesh, "weights", mesh.simplices)
    edges = edges_of(corners)
    products = (tape.xp.sum(edges * edges, axis=2) - (weights[:, 1:] - weights[:, :1])) / 2
    return corners[:, 0, :] + Span(tape, edges).solve(products)


def barycentric(tape: Tape, mesh: Mesh, found: Array) -> Array:
    """For the tape's queries `q`, which lie in the simplices `found (k,)`."""
    ax = mesh.ax
    corners = _at(tape, mesh, "points", ax.take(mesh.simplices, ax.at_least(found, 0)))
    k, size, d = corners.shape
    queries = tape.xp.reshape(tape.real(tape.arrays["q"]), (k, d))
    return shares(tape, corners, tape.flags((k, size), True), queries)
