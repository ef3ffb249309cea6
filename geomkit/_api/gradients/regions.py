"""Formulas for regions, from the arrays that their rows are made of.

The measures of a solid region are linear in the rows, with slopes that the engine has found. A
vertex follows the rows that pin it. A flat region is measured as the hull of its vertices.
"""

from __future__ import annotations

from typing import TypeAlias, cast

from geomkit._api.autodiff import Tape
from geomkit._array import Array, Backend
from geomkit._polytope.layout import GivenRows, Inputs, Layout
from geomkit._polytope.pins import Pins, within_range
from geomkit._polytope.region import Region
from geomkit._polytope.region_batch import RegionBatch
from geomkit._polytope.solids import Measure, Slopes

from .hull import HullFormulas
from .spans import Span, length, reciprocal

Regions: TypeAlias = RegionBatch | Region


def _inputs_of(tape: Tape) -> Inputs:
    return Inputs(tape, {name: tape.real(x) for name, x in tape.arrays.items()}, tape.carry)


def _linear(tape: Tape, layout: Layout, regions: Regions, name: Measure) -> Array:
    """`(B, q)`. It has the measure's first derivatives in the solid regions, but not its value."""
    xp = tape.xp
    ax = regions.ax
    slopes = regions.slopes(name)
    places, weights = tape.places(ax, slopes.row.shape[0])
    slopes = Slopes(*(ax.take(field, places) for field in slopes))

    A, b = layout.rows(_inputs_of(tape), slopes.member, slopes.row)
    # A slope or a term that overflowed would make the sum NaN, and so lose all its other slopes.
    of_b = tape.carry(within_range(ax, slopes.of_b))
    of_A = tape.carry(within_range(ax, slopes.of_A))
    terms = of_b * tape.change(b)[:, None] + xp.sum(of_A * tape.change(A)[:, None, :], axis=2)
    facets = layout.width if name == "facet_areas" else 1
    entries = tape.carry(slopes.member * facets + slopes.facet)
    sums = tape.sum_by(entries, terms.mT * weights, layout.count * facets).mT
    return tape.first_order_only(xp.reshape(sums, (layout.count, facets * terms.shape[1])))


def _rows_at(tape: Tape, ax: Backend, layout: Layout, pins: Pins) -> tuple[Array, Array]:
    """`A (V, d, d)` and `b (V, d)`, which are zero where a pin has fewer rows."""
    xp = tape.xp
    count, d = pins.rows.shape
    rows = ax.flat(ax.at_least(pins.rows, 0))
    A, b = layout.rows(_inputs_of(tape), ax.repeat(pins.member, d), rows)
    is_used = tape.carry(pins.rows >= 0)
    A = xp.where(is_used[:, :, None], xp.reshape(A, (count, d, d)), 0.0)
    return A, xp.where(is_used, xp.reshape(b, (count, d)), 0.0)


def _vertices(tape: Tape, layout: Layout, regions: Regions) -> Array:
    ax = regions.ax
    pins = regions.pins()
    # A vertex past the range of floats is constant, and must put no NaN into the others' rows.
    is_finite = ax.xp.all(ax.xp.isfinite(pins.points), axis=1)[:, None]
    pins = pins._replace(
        points=ax.xp.where(is_finite, pins.points, 0.0), rows=ax.xp.where(is_finite, pins.rows, -1)
    )
    points = tape.carry(pins.points)
    if layout.width == 0:
        return points + tape.still(tape.xp.sum(tape.arrays["b"]))
    A, b = _rows_at(tape, ax, layout, pins)
    span = Span(tape, A)
    moves = span.solve(tape.change(b - tape.vecmat(points, A.mT)))
    if layout.origins is not None:
        points = points + tape.carry(ax.take(layout.origins, pins.member))
    # Where there are lines, a vertex is the point of its face that is nearest to the origin.
    has_lines = tape.carry(pins.rows[:, -1:] < 0)
    slides = tape.xp.where(has_lines, tape.change(span.across(points[:, None, :])[:, 0, :]), 0.0)
    return points + moves - slides


def _with_flat_ones(tape: Tape, layout: Layout, regions: Regions, name: str, rest: Array) -> Array:
    """The formulas `rest (B, q)`, with those of the regions that are measured as hulls."""
    flat_hulls = regions.flat_hulls()
    if not flat_hulls:
        return rest
    on_vertices = tape.holding({"points": _vertices(tape, layout, regions)})
    for members, geometry in flat_hulls:
        formula = HullFormulas(on_vertices, geometry).field(name)
        formula = tape.xp.reshape(formula, (members.shape[0], rest.shape[1]))
        rest = tape.put(rest, tape.carry(members), formula)
    return rest


def _field(tape: Tape, layout: Layout, regions: Regions, name: str) -> Array:
    if name == "vertices":
        return _vertices(tape, layout, regions)
    of_solids = _linear(tape, layout, regions, cast("Measure", name))
    if name == "volume":  # that of a flat region stays 0
        return of_solids
    return _with_flat_ones(tape, layout, regions, name, of_solids)


def _facet_areas(tape: Tape, regions: RegionBatch) -> Array:
    layout = regions.layout
    of_solids = _linear(tape, layout, regions, "facet_areas")
    both_sides = _with_flat_ones(tape, layout, regions, "area", tape.reals((layout.count, 1)))
    return of_solids + tape.xp.where(tape.carry(regions.facet_areas() > 0), both_sides / 2, 0.0)


def of_batch(tape: Tape, regions: RegionBatch, name: str) -> Array:
    if name == "facet_areas":
        return _facet_areas(tape, regions)
    source = regions if name == "vertices" else regions.as_measured
    return _field(tape, regions.layout, source, name)


def tape_of_member(tape: Tape | None, regions: RegionBatch, member: int) -> Tape | None:
    """Of one region's rows, as a batch of one in the caller's coordinates."""
    if tape is None or not tape.is_running:
        return None
    ax = regions.ax
    layout = regions.layout
    A, b = layout.rows(_inputs_of(tape), ax.ints((layout.width,), member), ax.arange(layout.width))
    if layout.origins is not None:
        b = b + A @ tape.carry(layout.origins[member, :])
    return tape.holding({"A": A[None, ...], "b": b[None, :]})


def tape_of_members(tape: Tape | None, regions: RegionBatch, members: Array) -> Tape | None:
    """For `regions.take(members)`."""
    if tape is None or not tape.is_running:
        return None
    return tape.holding(regions.layout.arrays_of(_inputs_of(tape), members))


def _layout_of_one(tape: Tape) -> GivenRows:
    """The tape holds `A (1, m, d)` and `b (1, m)`."""
    _, width, d = tape.arrays["A"].shape
    return GivenRows(count=1, width=width, d=d)


def of_one(tape: Tape, region: Region, name: str) -> Array:
    return _field(tape, _layout_of_one(tape), region, name)


def facet_equations(tape: Tape, region: Region, rows: Array) -> Array:
    """`(F, d + 1)`: the planes of these rows, turned to lie within the region's flat."""
    normals = tape.take(tape.arrays["A"][0, ...], rows)
    sides = tape.take(tape.arrays["b"][0, :], rows)
    if 0 <= region.dim < region.d:
        A, b = _rows_at(tape, region.ax, _layout_of_one(tape), region.equalities())
        off_flat = Span(tape, A)
        sides = sides - tape.xp.sum(normals * off_flat.solve(b), axis=1)
        normals = off_flat.across(normals[None, ...])[0, ...]
    planes = tape.xp.concat([normals, -sides[:, None]], axis=1)
    return planes * reciprocal(tape, length(tape, normals))[:, None]
