"""The compiled engine's predicates: memory for the kernels, and their calls over the cores."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from geomkit._array import Array, as_array, as_ints, as_reals, spans
from geomkit._jit import Dims, Ints, Links, Reals
from geomkit._jit.dispatch import prepare
from geomkit._jit.kernel import dims_for, ints_for_kernel, reals_for_kernel, unnamed
from geomkit._jit.threads import run_all

from .array.core import Core
from .array.frame import Frame
from .array.normals import Estimate
from .array.screen import Decide, pairs_at_once
from .array.sight import Boundary, Walks
from .array.tree import Tree
from .array.walk import Atlas
from .engine import Item, Out, Predicates
from .expansion import terms_for_kernels
from .kernels import core, normals, planes, screen, sight, tree, walk
from .kernels.cofactors import LARGEST_UNROLLED_HULL, WORK
from .kernels.exact import allocate_layers, exact_test

_TESTS_PER_TASK = 1 << 22
"""Point-plane tests in one kernel call: a few milliseconds."""
_FEWEST_QUERIES = 16
_MOST_QUERIES = 1 << 15
_USUAL_DOUBTS = 1 << 12
"""A task with more settles them itself, which bounds the memory for them."""
_POINTS_PER_TASK = 1 << 17
_WALKS_PER_TASK = 1 << 14
_STEPS_PER_WALK = 4
_STEPS_PER_SEARCH = 2000
_SIGHTS_PER_TASK = 1 << 9
_FACET_WORK = 1 << 18
"""Facets times `2**d` that make a kernel call worth handing to another thread."""
_MOST_FACET_TASKS = 8


def _facet_parts(count: int, d: int) -> list[slice]:
    return list(spans(count, max(_FACET_WORK >> d, count // _MOST_FACET_TASKS)))


def _facet_steps(count: int, d: int) -> int:
    return count * d * (4 * d + (1 << d))


def _expansion_tables(d: int) -> tuple[Links, Reals]:
    """The terms, and scratch for one thread."""
    return terms_for_kernels(d), np.empty(WORK)


def _screen_part(dims: Dims, job: screen.Screening, part: slice) -> Ints:
    """The part's doubts `(2, r)`: queries and planes."""
    room = _USUAL_DOUBTS
    while True:
        doubts = np.empty((2, room), np.int64)
        count = screen.screen(dims, job, (part.start, part.stop), screen.Doubts(*doubts))
        if count <= room:
            return doubts[:, :count].copy()
        room = count


class CompiledPredicates(Predicates):
    def each(self, task: Callable[[Item], Out], items: Sequence[Item]) -> list[Out]:
        return run_all(task, items)

    def halfspaces(self, frame: Frame, simplices: Array) -> Array:
        count, d = simplices.shape
        dims = dims_for(d, LARGEST_UNROLLED_HULL)
        if not prepare(planes.halfspaces, dims, _facet_steps(count, d)):
            return super().halfspaces(frame, simplices)
        unit = reals_for_kernel(frame.unit_rows)
        corners = ints_for_kernel(simplices)
        out = np.empty((d + 1, count))

        def task(part: slice) -> None:
            planes.halfspaces(
                dims, unit, corners, (part.start, part.stop), _expansion_tables(d), out
            )

        run_all(task, _facet_parts(count, d))
        return as_array(out)

    def screen(self, planes: Array, offsets: Array, queries: Array, decide: Decide | None) -> Array:
        sets, k, d = queries.shape
        dims = dims_for(d, screen.LARGEST_UNROLLED_SCREEN)
        if not prepare(screen.screen, dims, steps=k * planes.shape[1] * (d + 3)):
            return super().screen(planes, offsets, queries, decide)
        hit = np.full(sets * k, -1, np.int64)
        job = screen.Screening(
            planes=reals_for_kernel(planes),
            offsets=ints_for_kernel(offsets),
            queries=reals_for_kernel(queries).reshape(sets * k, d),
            per_set=k,
            hit=hit,
            stops_at_doubt=decide is None,
        )

        def settle(doubts: Ints) -> None:
            for some in spans(doubts.shape[1], pairs_at_once(self.ax, d)):
                query, plane = doubts[:, some][:, hit[doubts[0, some]] < 0]
                if decide is not None and len(query):
                    outside = as_ints(decide(*map(as_array, (query // k, query % k, plane))))
                    np.maximum.at(hit, query[outside], plane[outside])

        def task(part: slice) -> Ints:
            doubts = _screen_part(dims, job, part)
            if doubts.shape[1] <= _USUAL_DOUBTS:
                return doubts
            settle(doubts)
            return doubts[:, :0].copy()

        size = _TESTS_PER_TASK * sets // max(planes.shape[1], 1)
        parts = list(spans(sets * k, max(min(size, _MOST_QUERIES), _FEWEST_QUERIES)))
        if parts:
            settle(np.concatenate(run_all(task, parts), axis=1))
        return as_array(hit.reshape(sets, k))

    def highest(self, of: Tree, queries: Array, floor: Array) -> Array:
        k, size = queries.shape
        dims = dims_for(size, LARGEST_UNROLLED_HULL)
        if not prepare(tree.search_tree, dims, k * _STEPS_PER_SEARCH):
            return super().highest(of, queries, floor)
        own = tree.Tree(
            reals_for_kernel(of.leaves),
            reals_for_kernel(of.nodes),
            np.array(of.starts),
            ints_for_kernel(of.numbers),
        )
        found = np.empty(k, np.int64)
        searches = tree.Searches(reals_for_kernel(queries), reals_for_kernel(floor), found)

        def task(part: slice) -> None:
            tree.search_tree(dims, own, searches, (part.start, part.stop), tree.allocate_stack(own))

        run_all(task, list(spans(k, _WALKS_PER_TASK // 4)))
        return as_array(found)

    def seeing(self, frame: Frame, boundary: Boundary, walks: Walks) -> Array:
        count, d = walks.queries.shape
        dims, terms, primes = exact_test(d)
        if not prepare(sight.walk_to_sight, dims, _facet_steps(_STEPS_PER_WALK * d * count, d)):
            return super().seeing(frame, boundary, walks)
        points = sight.Points(reals_for_kernel(frame.coords), reals_for_kernel(frame.unit_rows))
        hulls = sight.Hulls(
            points,
            ints_for_kernel(boundary.simplices),
            ints_for_kernel(boundary.neighbors),
            ints_for_kernel(boundary.offsets),
            boundary.centre,
        )
        given = reals_for_kernel(walks.queries)
        placed = reals_for_kernel(frame.place_each(walks.queries, walks.owner))
        owner = ints_for_kernel(walks.owner)
        start = ints_for_kernel(walks.start)
        found = np.empty(count, np.int64)

        def task(part: slice) -> None:
            own = sight.Walks(sight.Points(given[part], placed[part]), owner[part], start[part])
            corners = np.empty((1, d), np.int64)
            scratch = sight.Scratch(corners, terms, primes, np.empty(WORK), allocate_layers(d))
            sight.walk_to_sight(dims, hulls, own, scratch, found[part])

        run_all(task, list(spans(count, max(_SIGHTS_PER_TASK, min(count // 8, _WALKS_PER_TASK)))))
        return as_array(found)

    def estimate(self, coords: Array, sets: Array, simplices: Array, offsets: Array) -> Estimate:
        count, d = simplices.shape
        hull_count = sets.shape[0] - 1
        dims = dims_for(d, LARGEST_UNROLLED_HULL)
        if not prepare(normals.estimate, dims, 2 * _facet_steps(count, d) + coords.shape[0] * d):
            return super().estimate(coords, sets, simplices, offsets)
        hulls = normals.Hulls(
            reals_for_kernel(coords),
            ints_for_kernel(sets),
            ints_for_kernel(simplices),
            ints_for_kernel(offsets),
        )
        out = normals.Estimates(
            planes=np.empty((count, d + 1)),
            area=np.empty(count),
            error=np.empty(count),
            cone=np.empty(count),
            cone_error=np.empty(count),
            size=np.empty(hull_count, np.int64),
            volume=np.empty(hull_count),
        )

        def task(part: slice) -> tuple[float, float, int]:
            ends = part.start, part.stop
            return normals.estimate(dims, unnamed(hulls), ends, _expansion_tables(d), unnamed(out))

        if count << d <= _FACET_WORK:
            worst, roundness, measured = task(slice(0, count))
        else:
            errors, roundnesses, _ = zip(*run_all(task, _facet_parts(count, d)), strict=True)
            worst = max(errors)
            roundness = min(roundnesses)
            measured = 0  # a hull may span several parts, so the caller sums the volumes
        *fields, volumes = out  # in the order of an `Estimate`
        volume = volumes if measured == hull_count else None
        return Estimate._make((*fields, volume, worst, roundness))

    def outside_core(self, inner: Core, points: Array) -> Array:
        rows = as_reals(points)
        dims = dims_for(points.shape[1], LARGEST_UNROLLED_HULL)
        if not prepare(core.mark_outside_core, dims, steps=3 * rows.size):
            return super().outside_core(inner, points)
        centre = reals_for_kernel(inner.centre)
        shape = core.Core(centre, reals_for_kernel(inner.scale), inner.ball, inner.box)

        def task(part: slice) -> Ints:
            outside = np.empty(part.stop - part.start, np.bool_)
            core.mark_outside_core(dims, reals_for_kernel(rows[part]).ravel(), shape, outside)
            return np.flatnonzero(outside) + np.int64(part.start)

        return as_array(np.concatenate(run_all(task, list(spans(len(rows), _POINTS_PER_TASK)))))

    def walk(self, atlas: Atlas, queries: Array) -> Array:
        k, d = queries.shape
        dims, terms, primes = exact_test(d + 1)
        if not prepare(walk.find_simplices, dims, _facet_steps(_STEPS_PER_WALK * k, d + 1)):
            return super().walk(atlas, queries)
        own = walk.Atlas(
            coords=reals_for_kernel(atlas.coords),
            simplices=ints_for_kernel(atlas.simplices),
            neighbors=ints_for_kernel(atlas.neighbors),
            scales=reals_for_kernel(atlas.scales),
            cuts=reals_for_kernel(atlas.cuts),
            starts=ints_for_kernel(atlas.starts),
            bits=atlas.bits,
        )
        found = np.empty(k, np.int64)

        def task(part: slice) -> None:
            scratch = walk.Scratch(
                terms, terms_for_kernels(d), np.empty(WORK), primes, allocate_layers(d)
            )
            walk.find_simplices(dims, own, reals_for_kernel(queries[part, :]), scratch, found[part])

        run_all(task, list(spans(k, _WALKS_PER_TASK >> max(d - 3, 0))))
        return as_array(found)
