"""Sequential Quickhull on the exact predicates, as a kernel that can be paused and resumed.

The rules are those of `insertion` and `rounds`, a point at a time. The state, all in arguments:

- `links (capacity, 2d + 3)`: each facet's vertices, its neighbours, and the fields below.
- `planes (capacity, d + 3)`: its normal, offset, error bound, and its farthest point's height.
- `unit (n, d)`: the current set in its `Frame`. `chain (n,)` links the points outside a facet.
- `lists (2, capacity)`: the facets visible from the current point, and the new ones.
"""

from __future__ import annotations

from typing import NamedTuple

from geomkit._jit.intrinsics import call_at
from geomkit._jit.kernel import Dims, Flags, Ints, Links, Reals, dimension, helper, inline, kernel
from geomkit._predicates.exact_kernels import POINTS, UNIT
from geomkit._predicates.kernels import NORMAL, plane

from .start_kernels import guess_base, normalise

HEAD, MARK, NEXT = range(3)
"""After the neighbours: the farthest outside point, the last visit, and the queue's link."""
DEAD, IDLE = -1, -2
SET, PHASE, USED, LIVE, FREE, FIRST, LAST, STAMP, TIED, WRITTEN, SETTLED, DROPPED, NEEDED, STATE = (
    range(14)
)
START, RESUME, GROW = range(3)
DONE, PAUSED, FLAT, NEEDS_ROOM, NEEDS_OUTPUT, TOO_LARGE = range(6)


class Exact(NamedTuple):
    """What the exact test needs. `true` has no rows unless the points are homogeneous."""

    coords: Reals
    true: Reals
    sets: Ints
    orientation: int
    table: Links
    primes: Reals
    work: Reals
    cube: Reals


@helper
def _exact_side(
    d: int, ex: Exact, state: Ints, unit: Reals, links: Links, f: int, point: int
) -> int:
    first, cube, homogeneous = ex.sets[state[SET]], ex.cube, ex.true.shape[0] > 0
    for i in range(d + 1):
        v = point if i == 1 else links[f, max(i - 1, 0)]
        if homogeneous:
            for j in range(d + 1):
                cube[POINTS, 0, j], cube[POINTS, i + 1, j] = 0.0, ex.true[first + v, j]
        else:
            for j in range(d):
                cube[POINTS, i, j], cube[UNIT, i, j] = ex.coords[first + v, j], unit[v, j]
    side = call_at(
        ex.orientation, (d + homogeneous, not homogeneous, cube, ex.table, ex.primes, ex.work)
    )
    state[TIED] |= side == 0
    return side


@inline
def _height(d: int, unit: Reals, planes: Reals, f: int, point: int) -> float:
    height: float = planes[f, d]
    for j in range(d):
        height += planes[f, j] * unit[point, j]
    return height


@helper
def _set_plane(
    dims: Dims,
    unit: Reals,
    links: Links,
    planes: Reals,
    f: int,
    blur: float,
    table: Links,
    work: Reals,
) -> None:
    d = dimension(dims, unit)
    planes[f, d], planes[f, d + 1] = plane(dims, unit, links, f, blur, table, work)
    for j in range(d):
        planes[f, j] = work[NORMAL + j]


@inline
def _attach(
    d: int,
    state: Ints,
    chain: Links,
    links: Links,
    planes: Reals,
    f: int,
    point: int,
    height: float,
) -> None:
    """Add a point to a facet's outside set, whose farthest (the first of equals) stays in front."""
    head = links[f, 2 * d + HEAD]
    if head >= 0 and (height < planes[f, d + 2] or (height == planes[f, d + 2] and head < point)):
        chain[point], chain[head] = chain[head], point
        return
    chain[point], links[f, 2 * d + HEAD], planes[f, d + 2] = head, point, height
    if links[f, 2 * d + NEXT] == IDLE:
        # Breadth first makes the fewest short-lived vertices. Where nearly every point is a
        # vertex anyway, depth first keeps the work in the cache.
        if state[FIRST] < 0 or state[DROPPED] < state[STAMP] // 8:
            state[LAST] = f if state[FIRST] < 0 else state[LAST]
            links[f, 2 * d + NEXT], state[FIRST] = state[FIRST], f
        else:
            links[f, 2 * d + NEXT], links[state[LAST], 2 * d + NEXT], state[LAST] = -1, f, f


@inline
def _farthest_waiting(d: int, links: Links, planes: Reals, f: int) -> int:
    """The best of the queue's front. In many dimensions each wasted vertex costs far more."""
    best, farthest = f, 0.0
    for _ in range(512):
        if links[f, 2 * d + HEAD] >= 0:
            square = 0.0
            for j in range(d):
                square += planes[f, j] ** 2
            if planes[f, d + 2] ** 2 > farthest * square:
                best, farthest = f, planes[f, d + 2] ** 2 / square
        f = links[f, 2 * d + NEXT]
        if f < 0:
            break
    return best


@helper
def _adopt(
    dims: Dims,
    ex: Exact,
    state: Ints,
    unit: Reals,
    chain: Links,
    links: Links,
    planes: Reals,
    facets: Links,
    count: int,
    point: int,
) -> int:
    """Hand each point of a chain to the first of `facets` that sees it. Returns the work done."""
    d, work = dimension(dims, unit), 0
    while point >= 0:
        following, home, height, doubt = chain[point], -1, 0.0, False
        for i in range(count):
            height = _height(d, unit, planes, facets[i], point)
            if height >= -planes[facets[i], d + 1]:
                if height > planes[facets[i], d + 1]:
                    home = facets[i]
                    break
                doubt = True
        if home < 0 and doubt:
            for i in range(count):
                height = _height(d, unit, planes, facets[i], point)
                if height >= -planes[facets[i], d + 1]:
                    work += 8
                    if _exact_side(d, ex, state, unit, links, facets[i], point) > 0:
                        home = facets[i]
                        break
        if home >= 0:
            _attach(d, state, chain, links, planes, home, point, height)
        else:
            state[SETTLED] += 1
            state[DROPPED] += 1
        point, work = following, work + 1
    return work


@helper
def _visible_region(
    dims: Dims,
    ex: Exact,
    state: Ints,
    unit: Reals,
    links: Links,
    planes: Reals,
    visible: Links,
    blur: float,
) -> tuple[int, int]:
    """Search from `visible[0]`. Returns the numbers of visible facets and of horizon ridges."""
    d, stamp = dimension(dims, unit), state[STAMP]
    apex, count, done, ridges = links[visible[0], 2 * d + HEAD], 1, 0, 0
    links[visible[0], 2 * d + MARK] = stamp
    while done < count:
        for k in range(d):
            g = links[visible[done], d + k]
            if links[g, 2 * d + MARK] < stamp:
                if planes[g, d + 1] == 0:  # an inherited facet, met for the first time
                    _set_plane(dims, unit, links, planes, g, blur, ex.table, ex.work)
                height, error = _height(d, unit, planes, g, apex), planes[g, d + 1]
                if height > error or (
                    height >= -error and _exact_side(d, ex, state, unit, links, g, apex) > 0
                ):
                    links[g, 2 * d + MARK], visible[count] = stamp, g
                    count += 1
                else:
                    links[g, 2 * d + MARK] = stamp + 1
            ridges += links[g, 2 * d + MARK] - stamp
        done += 1
    return count, ridges


@inline
def _slot_of(d: int, links: Links, f: int, start: int, value: int) -> int:
    slot = 0
    for j in range(1, d):
        slot += j * (links[f, start + j] == value)
    return slot


@helper
def _build_cone(
    dims: Dims, state: Ints, unit: Reals, links: Links, lists: Links, count: int, apex: int
) -> None:
    """A new facet on each horizon ridge, noted (negated) in the visible facet it borders."""
    d, stamp, made = dimension(dims, unit), state[STAMP], 0
    for i in range(count):
        f = lists[0, i]
        for k in range(d):
            outer = links[f, d + k]
            if links[outer, 2 * d + MARK] != stamp:
                new = state[FREE]
                if new >= 0:
                    state[FREE] = links[new, 0]
                else:
                    new, state[USED] = state[USED], state[USED] + 1
                    links[new, 2 * d + NEXT] = IDLE
                for j in range(d):
                    links[new, j], links[new, d + j] = links[f, j], -1
                links[new, k], links[new, d + k] = apex, outer
                links[new, 2 * d + HEAD], links[new, 2 * d + MARK] = -1, 0
                links[outer, d + _slot_of(d, links, outer, d, f)] = new
                links[f, d + k], lists[1, made] = ~new, new
                made += 1
    for i in range(count):
        for k in range(d):
            new = ~links[lists[0, i], d + k]
            for j in range(d if new >= 0 else 0):
                if links[new, d + j] >= 0:
                    continue
                # Turn about the face without vertices j and k, until the horizon is met again.
                f, out, kept = lists[0, i], j, k
                g = links[f, d + out]
                while g >= 0:
                    out, kept = (
                        _slot_of(d, links, g, 0, links[f, kept]),
                        _slot_of(d, links, g, d, f),
                    )
                    f, g = g, links[g, d + out]
                links[new, d + j], links[~g, d + kept] = ~g, new


@helper
def _first_simplex(
    dims: Dims, ex: Exact, state: Ints, unit: Reals, n: int, chain: Links, links: Links, base: Links
) -> int:
    """Make the facets of `base`, and chain the other points. `DEAD - 1` if it is flat."""
    d = dimension(dims, unit)
    for j in range(d):
        links[0, j] = base[j + 1]
    side = _exact_side(d, ex, state, unit, links, 0, base[0])
    if side == 0:
        return DEAD - 1
    for f in range(d + 1):
        for j in range(d):
            slot = 1 - j if j < 2 and (side > 0) != (f % 2 == 1) else j
            links[f, slot], links[f, d + slot] = base[j + (j >= f)], j + (j >= f)
        links[f, 2 * d + HEAD], links[f, 2 * d + MARK], links[f, 2 * d + NEXT] = -1, 0, IDLE
    head = -1
    for point in range(n - 1, -1, -1):
        other = True
        for j in range(d + 1):
            other &= base[j] != point
        if other:
            chain[point], head = head, point
    return head


@helper
def _write(
    dims: Dims,
    ex: Exact,
    state: Ints,
    unit: Reals,
    links: Links,
    planes: Reals,
    blur: float,
    simplices: Ints,
    neighbors: Ints,
    coplanar: Flags,
) -> None:
    d, at, first = dimension(dims, unit), state[WRITTEN], ex.sets[state[SET]]
    for f in range(state[USED]):
        if links[f, 2 * d + MARK] != DEAD:
            links[f, 2 * d + MARK] = at
            at += 1
    state[WRITTEN] = at
    for f in range(state[USED]):
        at = links[f, 2 * d + MARK]
        for k in range(d if at != DEAD else 0):
            g = links[f, d + k]
            simplices[at, k], neighbors[at, k] = first + links[f, k], links[g, 2 * d + MARK]
            if state[TIED] and f < g:
                if planes[f, d + 1] == 0:
                    _set_plane(dims, unit, links, planes, f, blur, ex.table, ex.work)
                back = _slot_of(d, links, g, d, f)
                near = _height(d, unit, planes, f, links[g, back]) >= -planes[f, d + 1]
                if near and _exact_side(d, ex, state, unit, links, f, links[g, back]) == 0:
                    coplanar[at, k] = coplanar[neighbors[at, k], back] = True


@kernel
def build_hulls(
    dims: Dims,
    coords: Reals,
    true: Reals,
    sets: Ints,
    orientation: int,
    table: Links,
    primes: Reals,
    work: Reals,
    cube: Reals,
    given: Ints,
    blur: float,
    limit: int,
    budget: int,
    state: Ints,
    unit: Reals,
    chain: Links,
    links: Links,
    planes: Reals,
    lists: Links,
    simplices: Ints,
    neighbors: Ints,
    coplanar: Flags,
    offsets: Ints,
) -> int:
    """Work on the sets from `state[SET]` on, until all are done or the caller is needed.

    `given` holds each set's first simplex, or nothing; in the phase `RESUME`, where `links` is
    filled already, it holds pairs of a point and a facet that sees it.
    """
    d, ex = dimension(dims, unit), Exact(coords, true, sets, orientation, table, primes, work, cube)
    visible, new = lists[0], lists[1]
    while state[SET] < sets.shape[0] - 1:
        if state[PHASE] != GROW:
            first, n = sets[state[SET]], sets[state[SET] + 1] - sets[state[SET]]
            normalise(dims, coords, first, n, true.shape[0] == 0, unit)
            state[FREE], state[FIRST], state[STAMP], state[DROPPED] = -1, -1, 0, 0
            if state[PHASE] == START:
                if given.shape[0] == 0:
                    guess_base(dims, unit, n, cube[0], visible)
                for j in range(d + 1 if given.shape[0] else 0):
                    visible[j] = given[state[SET], j] - first
                state[TIED], state[USED], state[LIVE] = 0, d + 1, d + 1
                head = _first_simplex(dims, ex, state, unit, n, chain, links, visible)
                if head < DEAD:
                    return FLAT
                for f in range(d + 1):
                    new[f] = f
                    _set_plane(dims, unit, links, planes, f, blur, table, work)
                state[SETTLED] += d + 1
                budget -= _adopt(dims, ex, state, unit, chain, links, planes, new, d + 1, head)
            for i in range(given.shape[0] if state[PHASE] == RESUME else 0):
                point, f = given[i, 0], given[i, 1]
                _set_plane(dims, unit, links, planes, f, blur, table, work)
                _attach(
                    d, state, chain, links, planes, f, point, _height(d, unit, planes, f, point)
                )
            state[PHASE] = GROW
        while state[FIRST] >= 0:
            if budget <= 0:
                return PAUSED
            f = state[FIRST]
            if links[f, 2 * d + HEAD] >= 0:
                f = _farthest_waiting(d, links, planes, f) if d > 4 else f
                apex = links[f, 2 * d + HEAD]
                visible[0], state[STAMP] = f, state[STAMP] + 2
                count, ridges = _visible_region(dims, ex, state, unit, links, planes, visible, blur)
                state[NEEDED] = state[LIVE] + ridges
                if state[NEEDED] - count > limit:
                    state[NEEDED] -= count
                    return TOO_LARGE
                if state[NEEDED] > links.shape[0]:
                    return NEEDS_ROOM
                if f == state[FIRST]:
                    state[FIRST], links[f, 2 * d + NEXT] = links[f, 2 * d + NEXT], IDLE
                _build_cone(dims, state, unit, links, lists, count, apex)
                for i in range(ridges):
                    _set_plane(dims, unit, links, planes, new[i], blur, table, work)
                links[f, 2 * d + HEAD] = chain[apex]
                for i in range(count):
                    g = visible[i]
                    head = links[g, 2 * d + HEAD]
                    if head >= 0:
                        budget -= _adopt(
                            dims, ex, state, unit, chain, links, planes, new, ridges, head
                        )
                    links[g, 2 * d + HEAD], links[g, 2 * d + MARK] = -1, DEAD
                    links[g, 0], state[FREE] = state[FREE], g
                state[LIVE] += ridges - count
                state[SETTLED] += 1
                budget -= 4 * ridges
            else:
                state[FIRST], links[f, 2 * d + NEXT] = links[f, 2 * d + NEXT], IDLE
        state[NEEDED] = state[WRITTEN] + state[LIVE]
        if state[NEEDED] > simplices.shape[0]:
            return NEEDS_OUTPUT
        _write(dims, ex, state, unit, links, planes, blur, simplices, neighbors, coplanar)
        state[SET], state[PHASE] = state[SET] + 1, START
        offsets[state[SET]] = state[WRITTEN]
    return DONE
