"""Regions in which floats find no point with room around it: flat, very thin, or barely empty.

The facets of such a region's cone are those through the origin of the hull of it and the rows. That
costs a dimension more than the way of `dual`, but needs no interior point.
"""

from __future__ import annotations

import functools
from collections.abc import Iterator
from typing import NamedTuple

from geomkit._array import Array, Backend
from geomkit._array.runs import Runs, holding_for_all
from geomkit._array.sorting import all_but_one, distinct, positions_in, tally
from geomkit._engine import Engine
from geomkit._hull.array import span
from geomkit._hull.array.corners import facet_labels, false_vertices
from geomkit._hull.array.insertion import swap_first_two
from geomkit._hull.build import triangulate
from geomkit._hull.facet_graph import Cloud, Triangulation
from geomkit._hull.jobs import Job
from geomkit._predicates.array.frame import Frame
from geomkit._predicates.array.normals import exact_normals

from .cone_normals import Normals, points_of
from .dual_facets import Cone, touching
from .generators import Boundary, Listed, Slots


class _Hulls(NamedTuple):
    """Each region's rows and then the origin, with their hull."""

    slots: Slots
    """They have one more than usual, for the origin."""
    cloud: Cloud
    mesh: Triangulation
    labels: Array
    through: Array
    """The first simplex of each facet that passes through the origin."""


def listed(engine: Engine, job: Job, vectors: Array, is_on: Array) -> Iterator[Listed]:
    """For cones `(k, m + 1, d + 1)` whose rows span the space."""
    ax = engine.ax
    xp = ax.xp
    k, _, width = vectors.shape
    slots = Slots.of(ax, xp.concat([is_on, ax.flags((k, 1), True)], axis=1))
    rows = slots.gather(ax, xp.concat([vectors, ax.reals((k, 1, width))], axis=1))
    cloud = Cloud(rows, slots.offsets)
    mesh = triangulate(engine.hulls, job, cloud)
    assert isinstance(mesh, Triangulation)
    frame = Frame(ax, rows, slots.offsets)
    labels = facet_labels(ax, mesh)
    firsts = distinct(ax, labels)
    facets = ax.take(mesh.simplices, firsts)
    origins = ax.take(slots.offsets[1:] - 1, slots.owners(ax, facets[:, 0]))
    through = ax.take(firsts, ax.nonzero(frame.side(facets, origins) == 0))
    if through.shape[0] == 0:
        return

    facets = ax.take(mesh.simplices, through)
    owner = slots.owners(ax, facets[:, 0])
    points, is_ray = points_of(ax, Normals(*exact_normals(ax, rows, facets)))
    has_vertex = ax.mark(k, ax.take(owner, ax.nonzero(~is_ray)))
    equalities = _on_every_facet(frame, slots, facets, owner, has_vertex)
    dim = width - 1 - _ranks_of(ax, cloud, equalities)
    is_equality = slots.scatter(ax, ax.mark(rows.shape[0], equalities))[:, :-1]

    hulls = _Hulls(slots, cloud, mesh, labels, through)
    for is_solid in (True, False):
        is_member = has_vertex & ((dim == width - 1) == is_solid)
        members = ax.nonzero(is_member)
        if members.shape[0] == 0:
            continue
        own = ax.nonzero(ax.take(is_member, owner))
        cone = Cone(cloud, ax.take(facets, own), None)
        yield Listed(
            members=members,
            dim=ax.take(dim, members),
            lines=ax.reals((members.shape[0], 0, width - 1)),
            points=ax.take(points, own),
            is_ray=ax.take(is_ray, own),
            owner=ax.take(positions_in(ax, members, k), ax.take(owner, own)),
            is_equality=ax.take(is_equality, members),
            boundary=_boundary(ax, hulls, members, own) if is_solid else None,
            touching=functools.partial(touching, ax, cone, slots.used - 1),
        )


def _on_every_facet(
    frame: Frame, slots: Slots, facets: Array, owner: Array, has_vertex: Array
) -> Array:
    """The rows that hold with equality all over their regions, and all the origins. Ascending."""
    ax = frame.ax
    region = slots.owners(ax, ax.arange(slots.used.shape[0]))
    rows = ax.nonzero(ax.take(has_vertex, region))
    of_region = Runs(ax.arange(facets.shape[0]), tally(ax, owner, slots.regions))

    def lies_on(some: Array, which: Array) -> Array:
        own = ax.repeat(ax.take(rows, some), which.shape[1])
        return ax.xp.reshape(frame.side(ax.take(facets, ax.flat(which)), own) == 0, which.shape)

    passed = ax.take(rows, holding_for_all(ax, of_region, ax.take(region, rows), lies_on))
    return distinct(ax, ax.xp.concat([passed, slots.offsets[1:] - 1]))


def _ranks_of(ax: Backend, cloud: Cloud, rows: Array) -> Array:
    """`(k,)`, of some rows of each set, among which is its origin."""
    return span.find(ax, cloud.keep(ax, rows)).dim


def _boundary(ax: Backend, hulls: _Hulls, members: Array, generators: Array) -> Boundary:
    """The origin is a vertex of these members' hulls. The simplices around it bound their cones."""
    slots, cloud, mesh, labels, through = hulls
    n, width = cloud.coords.shape
    count = mesh.simplices.shape[0]
    places = ax.nonzero(
        ax.take(ax.mark(n, ax.take(slots.offsets[1:] - 1, members)), mesh.simplices)
    )
    around = places // width
    others = ax.take(ax.table(all_but_one, width), places % width)
    if width > 2:  # leaving out an odd corner turns a simplex over
        others = ax.xp.where((places % width % 2 == 1)[:, None], swap_first_two(ax, others), others)

    def opposite_origin(table: Array) -> Array:
        return ax.pick(ax.take(table, around), others)

    link = Triangulation.single(
        ax,
        simplices=opposite_origin(mesh.simplices),
        neighbors=ax.take(positions_in(ax, around, count), opposite_origin(mesh.neighbors)),
        coplanar=None if mesh.coplanar is None else opposite_origin(mesh.coplanar),
    )

    def find_facets() -> Array:
        is_facet = ax.mark(n, link.simplices) & ~false_vertices(ax, link, n)
        return ax.take(slots.scatter(ax, is_facet), members)[:, :-1]

    # The slots are those of the members alone, without one for the origin.
    used = ax.take(slots.used, link.simplices)
    member = ax.take(positions_in(ax, members, slots.regions), used // slots.width)
    generator = ax.take(
        positions_in(ax, ax.take(through, generators), count), ax.take(labels, around)
    )
    own_slots = member * (slots.width - 1) + used % slots.width
    return Boundary(own_slots, link.neighbors, generator, find_facets)
