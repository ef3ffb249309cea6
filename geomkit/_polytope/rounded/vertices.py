"""The vertices and rays of rounded regions.

As in `dual`, they are the facets of a hull of the rows. Rounding has broken each of those into many
simplices, which are merged again: a simplex joins a neighbour if all its rows pass within the
tolerance of that neighbour's vertex.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

from geomkit._array import Array, Backend
from geomkit._array.batch import select
from geomkit._array.factoring import right_singular_vectors
from geomkit._array.sorting import distinct, histogram, ranks
from geomkit._engine import Engine
from geomkit._hull.build import triangulate
from geomkit._hull.facet_graph import Cloud, Triangulation
from geomkit._hull.fields import incidences, merging
from geomkit._hull.jobs import Job
from geomkit._polytope import cone_normals
from geomkit._polytope.generators import Boundary, Listed, Slots, Touching
from geomkit._polytope.systems import after_infinity, times
from geomkit._predicates.array import gather
from geomkit._predicates.array.lengths import lengths
from geomkit._predicates.array.normals import straightened
from geomkit._predicates.bounds import MAX_PLANE_MISS, SAFELY_FINITE, WIDEST_GAP_BITS

from . import probing, reduction
from .reduction import Regions, Systems
from .single import Reduced, Scaled, first_copies


class _Cones(NamedTuple):
    """A group of regions, with their own systems and the rows that still bound them."""

    systems: Systems
    regions: Regions
    slots: Slots
    rows: Array
    """`(n, r + 1)`: each as `(b, a)`."""

    def of_rows(self, ax: Backend, values: Array, at_infinity: Array) -> Array:
        """Return `values (k, m)` for the `rows`, with `at_infinity (1, 1)` for that plane."""
        first = ax.xp.broadcast_to(at_infinity, (values.shape[0], 1))
        return self.slots.gather(ax, ax.xp.concat([first, values], axis=1))

    def relative_tilts(self, ax: Backend) -> Array | None:
        """Return the tilts of the `rows`, in units of the rounding."""
        tilts = self.systems.tilts
        if tilts is None:
            return None
        return self.of_rows(ax, tilts / self.systems.rounding, ax.reals((1, 1), 1.0))


class _Nearness(NamedTuple):
    """Whether rows pass near vertices, or are parallel to rays. Its `test` is an `IsNear`."""

    ax: Backend
    rows: Array
    """`(r + 1, n)`"""
    generators: Array
    """`(r + 1, G)`: `(-1, vertex)` or `(0, ray)`, over the distance that counts as near."""
    relative_tilts: Array | None
    """`(n,)`: how many times farther than that each row may miss a ray."""

    def test(self, generators: Array, rows: Array) -> Array:
        ax = self.ax
        own = ax.take(self.generators, generators, 1)[:, :, None]
        misses = abs(ax.dot(own, ax.take(self.rows, rows, 1)))
        if self.relative_tilts is None:
            return misses <= 1
        is_ray = own[0, ...] == 0
        return misses <= ax.xp.where(is_ray, ax.take(self.relative_tilts, rows), 1.0)


class _Found(NamedTuple):
    points: Array
    """`(G, r)`: the vertices and rays, in the coordinates of the reduced region."""
    is_ray: Array
    owner: Array
    find_incidences: Callable[[], Array]
    """Gives those with the facets' rows, which are numbered as the used slots."""
    boundary: Boundary | None = None
    units: Array | None = None
    """`(G,)`: those of the vertices, unless each has its system's."""


def listed(
    engine: Engine, job: Job, systems: Systems, *, with_boundaries: bool
) -> Iterator[Listed]:
    """List the regions in groups. Only a batch of one can do without boundaries."""
    ax = engine.ax
    if with_boundaries:
        systems = _without_copies(ax, systems)
    for regions in reduction.reduce(engine.lp, systems):
        slots = Slots.of(ax, regions.b < math.inf)
        vectors = after_infinity(ax, ax.xp.concat([regions.b[:, :, None], regions.A], axis=2))
        cones = _Cones(systems.take(ax, regions.members), regions, slots, slots.gather(ax, vectors))
        found = None if with_boundaries else _by_probing(engine, job, cones)
        yield _placed(ax, cones, found or _by_merging(engine, job, cones))


def _without_copies(ax: Backend, systems: Systems) -> Systems:
    """Otherwise two rows that differ only by rounding would share one facet's area."""
    on = ax.nonzero(systems.b < math.inf)
    copies = ax.take(on, ax.nonzero(first_copies(ax, systems, on) != on))
    is_copy = ax.xp.reshape(ax.mark(math.prod(systems.b.shape), copies), systems.b.shape)
    return systems._replace(
        A=ax.xp.where(is_copy[:, :, None], 0.0, systems.A),
        b=ax.xp.where(is_copy, math.inf, systems.b),
    )


def _placed(ax: Backend, cones: _Cones, found: _Found) -> Listed:
    """In the caller's coordinates and units."""
    regions = cones.regions
    k, d, r = regions.basis.shape
    dim = r + regions.lines.shape[1]
    directions = times(select(ax, regions.basis, found.owner), found.points)
    unit = select(ax, cones.systems.unit, found.owner)[:, None]
    vertices = directions * (unit if found.units is None else found.units[:, None])
    vertices = vertices + select(ax, regions.origin, found.owner) * unit
    return Listed(
        members=regions.members,
        dim=ax.ints((k,), dim),
        lines=regions.lines,
        points=ax.xp.where(found.is_ray[:, None], directions, vertices),
        is_ray=found.is_ray,
        owner=found.owner,
        is_equality=regions.is_equality,
        boundary=found.boundary if dim == d else None,
        touching=functools.partial(_touching, ax, cones, found.find_incidences),
    )


def _by_probing(engine: Engine, job: Job, cones: _Cones) -> _Found | None:
    ax = engine.ax
    if cones.systems.drawn_in is not None or cones.systems.tilts is not None:
        return None  # a probe would take a stand-in for the true vertex, or miss a ray
    region = Reduced.of(ax, cones.regions)
    probed = probing.few_vertices(engine, job, Scaled(cones.systems), region)
    if probed is None:
        return None
    m, r = region.A.shape
    count = probed.vertices.shape[:1]
    corners = functools.partial(_listed_corners, ax, probed.incidences, m + 1, r)
    return _Found(probed.vertices, ax.flags(count), ax.ints(count), corners)


def _by_merging(engine: Engine, job: Job, cones: _Cones) -> _Found:
    ax = engine.ax
    systems, regions, slots, rows = cones
    k, _, r = regions.A.shape
    n = rows.shape[0]
    if r == 0:
        no_incidences = functools.partial(ax.ints, (0,))
        return _Found(ax.reals((k, 0)), ax.flags((k,)), ax.arange(k), no_incidences)
    mesh, seeds, normals = _merged_dual(engine, job, cones)
    meeting_rows = ax.take(mesh.simplices, distinct(ax, seeds))
    owner = slots.owners(ax, meeting_rows[:, 0])
    # In a region hardly thicker than the tolerance, too few vertices may be left to span it.
    is_crushed = (histogram(ax, owner, k) <= r) & (systems.distance > systems.rounding)
    if ax.count(is_crushed):
        finer = ax.xp.where(is_crushed, systems.distance / 2, systems.distance)
        return _by_merging(engine, job, cones._replace(systems=systems._replace(distance=finer)))

    is_near = _nearness(ax, cones, normals, owner)
    corners = functools.partial(_merged_corners, mesh.simplices, seeds, is_near)

    def find_facets() -> Array:
        return slots.scatter(ax, ax.mark(n, corners() % n))

    own_slots = ax.take(slots.used, mesh.simplices)
    boundary = Boundary(own_slots, mesh.neighbors, ranks(ax, seeds), find_facets)
    found = _Found(*_points_of(ax, normals), owner, corners, boundary)
    if systems.drawn_in is None:
        return found
    drawn_in = cones.of_rows(ax, systems.drawn_in, ax.ints((1, 1)))
    return _on_true_planes(engine, cones, found, meeting_rows, drawn_in)


def _on_true_planes(
    engine: Engine, cones: _Cones, found: _Found, meeting_rows: Array, drawn_in: Array
) -> _Found:
    """Solve again for the vertices whose `meeting_rows (G, r)` include one that was drawn in."""
    ax = engine.ax
    xp = ax.xp
    far = ax.nonzero(xp.any(ax.take(drawn_in, meeting_rows) > 0, axis=1) & ~found.is_ray)
    if far.shape[0] == 0:
        return found
    # A unit in which every plane is a float, with room for a vertex far beyond them.
    far_unit = ax.reals(far.shape, 2.0**WIDEST_GAP_BITS)
    units = ax.take(cones.systems.unit, cones.slots.owners(ax, ax.arange(cones.rows.shape[0])))
    sides = ax.ldexp(cones.rows[:, 0], drawn_in + ax.exponent(units) - ax.exponent(far_unit[:1]))
    cone = cone_normals.with_origin(ax, xp.concat([sides[:, None], cones.rows[:, 1:]], axis=1))
    normals = cone_normals.normals_of(engine.predicates, cone, ax.take(meeting_rows, far))
    vertices, _ = cone_normals.points_of(ax, normals)
    return found._replace(
        points=ax.put(ax.copy(found.points), far, vertices),
        units=ax.put(ax.take(cones.systems.unit, found.owner), far, far_unit),
    )


def _points_of(ax: Backend, normals: Array) -> tuple[Array, Array]:
    """The vertices and unit rays that `normals (r + 1, G)` stand for, and which are rays."""
    is_ray = normals[0, :] >= 0
    x = normals[1:, :]
    return (x / ax.xp.where(is_ray, ax.xp.sqrt(ax.dot(x, x)), -normals[0, :])).mT, is_ray


def _nearness(ax: Backend, cones: _Cones, normals: Array, owner: Array) -> _Nearness:
    xp = ax.xp
    points, is_ray = _points_of(ax, normals)
    reach = xp.where(is_ray, cones.systems.rounding, cones.systems.reach(ax, points, owner))
    reach = ax.at_least(reach, 1 / SAFELY_FINITE)  # the apex of a cone at the origin has no size
    own = xp.concat([-ax.real(~is_ray)[None, :], points.mT]) / reach
    rows = ax.copy(cones.rows.mT)
    infinity = cones.slots.offsets[:-1]  # no vertex is near it
    rows = ax.put(rows, infinity, SAFELY_FINITE * ax.take(rows, infinity, 1), -1)
    return _Nearness(ax, rows, own, cones.relative_tilts(ax))


def _merged_dual(engine: Engine, job: Job, cones: _Cones) -> tuple[Triangulation, Array, Array]:
    """The hull of the rows; each simplex's seed; and the seeds' normals `(r + 1, G)`, ascending."""
    ax = engine.ax
    _, regions, slots, rows = cones
    n, width = rows.shape
    r = width - 1
    centres = select(ax, regions.centre, slots.owners(ax, ax.arange(n)))
    slacks = rows[:, 0] - ax.xp.vecdot(rows[:, 1:], centres)
    mesh = triangulate(engine.hulls, job, Cloud(rows[:, 1:] / slacks[:, None], slots.offsets))
    assert isinstance(mesh, Triangulation)
    count = mesh.simplices.shape[0]
    owner = slots.owners(ax, mesh.simplices[:, 0])

    # A far row is scaled down, so that the simplices' areas say how well their rows meet.
    vectors = ax.ldexp(rows, -ax.exponent(ax.at_least(abs(rows[:, :1]), 1.0)))
    cone = cone_normals.with_origin(ax, vectors)
    estimate = cone_normals.estimate_normals(engine.predicates, cone, mesh.simplices)
    # In one dimension the simplices have no orientation, and the lower end comes first.
    flips = ax.reals((count,), 1.0) if r > 1 else ax.real(2 * (ax.arange(count) % 2) - 1)
    normals = ax.copy(estimate.planes[:, :-1].mT) * (cone_normals.outward_sign(r) * flips)

    def merged(seeds: Array, normals: Array) -> Array:
        is_near = _nearness(ax, cones, normals, owner)
        return merging.merge(ax, mesh, seeds, estimate.area, is_near.test)

    # Float normals are good enough to take in the slivers, whose exact ones would be costly.
    seeds = merged(ax.arange(count), normals)
    survivors = distinct(ax, seeds)
    their_rows = ax.take(mesh.simplices, survivors)
    accurate = _accurate_normals(engine, cone, their_rows) * ax.take(flips, survivors)
    normals = ax.put(normals, survivors, _with_rays(ax, cones, their_rows, accurate), -1)
    seeds = merged(seeds, normals)
    return mesh, seeds, ax.take(normals, distinct(ax, seeds), 1)


def _accurate_normals(engine: Engine, cone: Cloud, simplices: Array) -> Array:
    ax = engine.ax
    value, exponent = cone_normals.normals_of(engine.predicates, cone, simplices)
    normals = ax.ldexp(value, exponent - ax.xp.max(exponent, axis=0))
    normals = normals / ax.xp.sqrt(ax.dot(normals, normals))
    rows = gather.from_rows(ax, cone.coords, simplices)
    products = ax.dot(ax.xp.permute_dims(rows, (1, 0, 2)), normals[:, None, :])
    # Rows of length 1 are held to a quarter of what points are. An exact ray must stay one.
    is_bent = ax.xp.max(abs(products), axis=0) > MAX_PLANE_MISS / 4
    bent = ax.nonzero(is_bent & (normals[0, :] != 0))
    if bent.shape[0] == 0:
        return normals
    mended = straightened(ax, ax.take(normals, bent, 1), ax.take(rows, bent, 2))
    return ax.put(normals, bent, mended, -1)


def _with_rays(ax: Backend, cones: _Cones, simplices: Array, normals: Array) -> Array:
    """Rows that share a direction but for rounding meet far out. That vertex is really a ray."""
    xp = ax.xp
    regions = cones.regions
    rounding = cones.systems.rounding
    owner = cones.slots.owners(ax, simplices[:, 0])
    t = -normals[0, :]
    away = normals[1:, :].mT - t[:, None] * select(ax, regions.centre, owner)
    depth = select(ax, regions.depth, owner)
    tilt: Array | float = rounding
    if (relative_tilts := cones.relative_tilts(ax)) is not None:
        tilt = rounding * xp.max(ax.take(relative_tilts, simplices), axis=1)
    far = ax.nonzero((t != 0) & (tilt**0.5 * lengths(ax, away) > depth * t))
    if far.shape[0] == 0:
        return normals

    weighted = cones.systems.weighted(regions.A)
    own_rows = ax.take(cones.rows[:, 1:], ax.take(simplices, far))
    if relative_tilts is not None:
        own_rows = own_rows / ax.take(relative_tilts, ax.take(simplices, far))[:, :, None]
    direction = right_singular_vectors(ax, own_rows)[:, -1, :]
    direction = direction * ax.sign(xp.vecdot(direction, ax.take(away, far)))[:, None]
    shared = ax.nonzero(xp.max(abs(ax.vecmat(direction, own_rows.mT)), axis=1) <= rounding)
    direction = ax.take(direction, shared)
    all_rows = select(ax, weighted, ax.take(owner, ax.take(far, shared)))
    open_ways = ax.nonzero(xp.max(times(all_rows, direction), axis=1) <= rounding)
    rays = xp.concat([ax.reals((1, open_ways.shape[0])), ax.take(direction, open_ways).mT])
    return ax.put(normals, ax.take(far, ax.take(shared, open_ways)), rays, -1)


# Which rows are facets, and what each touches. These are called only if the caller asks.


def _merged_corners(simplices: Array, seeds: Array, is_near: _Nearness) -> Array:
    ax = is_near.ax
    n = is_near.rows.shape[1]
    found = incidences.incidences_of(ax, simplices, ranks(ax, seeds), n)
    r = simplices.shape[1]
    found = incidences.corners(ax, found, n, r, is_near.test)
    # On a curved surface, a row may be left with too few vertices to be a facet.
    return ax.take(found, ax.nonzero(ax.take(histogram(ax, found % n, n), found % n) >= r))


def _listed_corners(ax: Backend, found: Array, n: int, r: int) -> Array:
    return incidences.without_lesser_points(ax, found, n, r, incidences.is_listed(ax, found, n))


def _touching(
    ax: Backend, cones: _Cones, find_incidences: Callable[[], Array], numbers: Array
) -> Touching:
    n = cones.rows.shape[0]
    found = find_incidences()
    found = ax.take(found, ax.nonzero(found % n > 0))
    own = ax.take(cones.slots.used, found % n) - 1
    first = ax.take(first_copies(ax, cones.systems, distinct(ax, own)), ranks(ax, own))
    return Touching(first, ax.take(numbers, found // n))
