"""Of one hull, the plane that a point lies highest over, and the vertex farthest in a direction."""

from __future__ import annotations

from geomkit._array import Array, Backend, spans
from geomkit._hull.facet_graph import Graph
from geomkit._predicates.array import tree
from geomkit._predicates.array.frame import exact_shift
from geomkit._predicates.bounds import LARGEST_IN_A_TREE
from geomkit._predicates.engine import Predicates
from geomkit._types import lazy


def farthest(ax: Backend, vectors: Array, directions: Array) -> Array:
    """For each direction, the vector that reaches farthest in it, by trying them all."""
    columns = ax.copy(vectors.mT)
    parts = spans(directions.shape[0], ax.block // vectors.shape[0])
    return ax.xp.concat([ax.xp.argmax(directions[part, :] @ columns, axis=1) for part in parts])


class Extremes:
    """By trees, for a large hull that is not flat. Each search starts from a guess."""

    def __init__(self, predicates: Predicates, graph: Graph, equations: Array) -> None:
        self.ax = predicates.ax
        self.predicates = predicates
        self.coords = graph.cloud.coords
        self.simplices = graph.mesh.simplices
        self.equations = equations

    @staticmethod
    def suit(ax: Backend, graph: Graph, queries: Array) -> bool:
        """Whether trees would be quicker for `queries (k, d)`, and can hold their numbers."""
        if graph.flat is not None or graph.cloud.set_count > 1:
            return False
        if not tree.is_worthwhile(graph.mesh.simplices.shape[0], *queries.shape):
            return False
        size = float(ax.xp.max(abs(graph.cloud.coords)))
        reach = max(size, float(ax.xp.max(abs(queries))))
        return size > 1 / LARGEST_IN_A_TREE and reach < LARGEST_IN_A_TREE

    @staticmethod
    def near_and_far(ax: Backend, queries: Array) -> tuple[Array, Array] | None:
        """Part the `queries (k, d)` that a tree can hold from the others, if there are both."""
        if queries.shape[0] < 2 or float(ax.xp.max(abs(queries))) < LARGEST_IN_A_TREE:
            return None
        near, far = ax.partition(ax.xp.max(abs(queries), axis=1) < LARGEST_IN_A_TREE)
        return (near, far) if near.shape[0] else None

    @lazy
    def _planes(self) -> tree.Tree:
        ax = self.ax
        planes = ax.copy(self.equations.mT)
        corners = ax.take(self.coords, self.simplices[:, 0]).mT
        return tree.tree_of(ax, planes, anchors=corners, directions=planes[:-1, :])

    def heights(self, queries: Array, planes: Array) -> Array:
        equations = self.ax.take(self.equations, planes)
        return self.ax.dot(equations[:, :-1].mT, queries.mT) + equations[:, -1]

    def highest_planes(self, queries: Array, guess: Array) -> Array:
        found = self.predicates.highest(self._planes, queries, self.heights(queries, guess))
        return self.ax.xp.where(found == tree.NONE, guess, found)

    @lazy
    def _vertices(self) -> tuple[tree.Tree, Array]:
        """And what was subtracted from them, so that a hull far away loses no digits."""
        ax = self.ax
        xp = ax.xp
        count, d = self.simplices.shape
        none = ax.ints(self.coords.shape[:1], count)
        simplex = ax.scatter_min(none, ax.flat(self.simplices), ax.repeat(ax.arange(count), d))
        vertices = ax.nonzero(simplex < count)
        normals = ax.copy(ax.take(self.equations, ax.take(simplex, vertices))[:, :-1].mT)
        columns = ax.copy(ax.take(self.coords, vertices).mT)
        shift = exact_shift(ax, xp.min(columns, axis=1), xp.max(columns, axis=1))
        reaches = xp.concat([columns - shift[:, None], ax.reals((1, vertices.shape[0]))])
        found = tree.tree_of(ax, reaches, anchors=normals, directions=normals)
        return found._replace(numbers=ax.take(vertices, found.numbers)), shift

    def beyond(self, directions: Array, points: Array, margins: Array) -> Array:
        """The farthest vertex in each unit direction; `NONE` unless it passes one of the cloud's
        `points (k,)` by its margin."""
        vertices, shift = self._vertices
        reaches = self.ax.dot(directions.mT, (self.ax.take(self.coords, points) - shift).mT)
        return self.predicates.highest(vertices, directions, reaches + margins)
