"""Opening format 1, the pickles of the first release. This is the whole migration.

Those name classes and functions by the private modules that held them, and store each result's
`__dict__`. The modules are gone, so `install` puts stand-ins under their names. A public name
leads to what it is today. A private class leads to a record with the fields that it had then, and
a result's state is rewritten as format 2, which `format2` takes on from there.

No real module may take one of these names again.
"""

from __future__ import annotations

import functools
import sys
from collections.abc import Callable, Mapping
from importlib.machinery import ModuleSpec
from importlib.util import module_from_spec
from typing import NamedTuple, cast

from geomkit._api import halfspaces, heights, hulls, linear_programs, point_sets, regions
from geomkit._api.chunked.lp import ChunkTask, in_float32
from geomkit._api.results.batch import HullBatch
from geomkit._api.results.facets import Facets
from geomkit._api.results.hull import Hull
from geomkit._api.results.lp import LPResult, Status
from geomkit._api.results.regions import Ball, Polyhedron
from geomkit._api.solving import Options
from geomkit._array import Array
from geomkit._hull.fields.validate import InvalidHullError
from geomkit._hull.jobs import HullTooLargeError

from .format2 import upgraded
from .format4 import KINDS, Data


class _Call(NamedTuple):
    like: Array
    engine: str
    single: bool
    on_numpy: bool


class _Cloud(NamedTuple):
    coords: Array
    sets: Array
    rows: Array | None


class _Flat(NamedTuple):
    points: Array
    axes: Array


class _Triangulation(NamedTuple):
    simplices: Array
    neighbors: Array
    offsets: Array
    coplanar: Array | None


class _Graph(NamedTuple):
    cloud: _Cloud
    flat: _Flat | None
    mesh: _Triangulation


class _Geometry(NamedTuple):
    call: _Call
    graph: _Graph
    tol: float


class _Sets(NamedTuple):
    points: Array
    starts: Array
    counts: Array
    width: int


# For each result, the keys of format 2 that its state lacks


def _boundary(geometry: _Geometry) -> Data:
    """Not shared with `format4`, which reads today's records and must be free to follow them."""
    cloud, flat, mesh = geometry.graph
    return {
        "coords": cloud.coords,
        "coord_offsets": cloud.sets,
        "coord_rows": cloud.rows,
        "simplices": mesh.simplices,
        "neighbors": mesh.neighbors,
        "simplex_offsets": mesh.offsets,
        "coplanar": mesh.coplanar,
        "flat_points": None if flat is None else flat.points,
        "flat_axes": None if flat is None else flat.axes,
        "tol": geometry.tol,
    }


def _hull_keys(state: Data) -> Data:
    geometry = cast("_Geometry", state["_geometry"])
    source = cast("tuple[Array, int] | None", state["_source"])
    source_rows, source_total = source or (None, None)
    return {
        "float32": geometry.call.single,
        "max_simplices": state["_max_simplices"],
        "source_rows": source_rows,
        "source_total": source_total,
        "boundary": _boundary(geometry),
    }


def _batch_keys(state: Data) -> Data:
    parts = cast("tuple[tuple[Array, _Geometry], ...]", state["_parts"])
    return {
        **cast("_Sets", state["_sets"])._asdict(),
        "float32": cast("_Call", state["_call"]).single,
        "max_simplices": state["_max_simplices"],
        "members": [members for members, _ in parts],
        "boundaries": [_boundary(geometry) for _, geometry in parts],
    }


def _polyhedron_keys(state: Data) -> Data:
    return {"float32": cast("_Call", state["_call"]).single, "float64_vertices": state["_corners"]}


_MISSING_KEYS: dict[str, Callable[[Data], Data]] = {
    "Hull": _hull_keys,
    "HullBatch": _batch_keys,
    "Polyhedron": _polyhedron_keys,
}
"""The other results held nothing but the public fields that they hold today."""


def _set_state(result: object, kind: str, state: Data) -> None:
    """Fill a result that pickle has just made empty. Fields that had been read are kept."""
    if not any(isinstance(value, (_Call, _Geometry)) for value in state.values()):
        vars(result).update(state)  # not format 1, but a caller's subclass with today's state
        return
    restored = KINDS[kind].restore(upgraded(kind, {**state, **_MISSING_KEYS[kind](state)}))
    already_read = {name: value for name, value in state.items() if not name.startswith("_")}
    if "_vertex_mask" in state:
        already_read["vertex_mask"] = state["_vertex_mask"]
    if vars(restored)["_tape"] is not None:  # pickle has cut them from the points' gradient
        already_read = {}
    vars(result).update(vars(restored) | already_read)


# The tasks in the graph of a lazy `LPResult`


def _solve() -> None:
    """Never called: it only carries the options, as the first six arguments of a `partial`."""


def _solve_block(solve: functools.partial[None], names: list[str], *blocks: object) -> object:
    return ChunkTask(Options(*solve.args[:6]), tuple(names), single=False)(*blocks)


def _field(i: int, single: bool, fields: tuple[Array, ...]) -> Array:
    return in_float32(fields[i]) if single else fields[i]


# Such a graph, if it is stored again, keeps the old names.
_solve.__module__ = "geomkit._lp.api"
_solve_block.__module__ = "geomkit._lp.chunked"
_field.__module__ = "geomkit._lp.chunked"

MODULES: Mapping[str, Mapping[str, object]] = {
    "geomkit._array.call": {"_restore": _Call},
    "geomkit._hull.api": {"convex_hull": hulls.convex_hull, "convex_hulls": hulls.convex_hulls},
    "geomkit._hull.batch": {"HullBatch": HullBatch},
    "geomkit._hull.facets": {"Facets": Facets},
    "geomkit._hull.geometry": {"Geometry": _Geometry},
    "geomkit._hull.graph": {
        "Cloud": _Cloud,
        "Flat": _Flat,
        "Graph": _Graph,
        "Triangulation": _Triangulation,
    },
    "geomkit._hull.job": {"HullTooLargeError": HullTooLargeError},
    "geomkit._hull.result": {"Hull": Hull},
    "geomkit._hull.sets": {"Sets": _Sets},
    "geomkit._hull.validate": {"InvalidHullError": InvalidHullError},
    "geomkit._lp.api": {"solve_lp": linear_programs.solve_lp, "_solve": _solve},
    "geomkit._lp.chunked": {"_solve_block": _solve_block, "_field": _field},
    "geomkit._lp.problem": {"Status": Status},
    "geomkit._lp.result": {"LPResult": LPResult},
    "geomkit._polytope.halfspaces": {
        "Ball": Ball,
        "chebyshev_ball": halfspaces.chebyshev_ball,
        "in_halfspaces": halfspaces.in_halfspaces,
        "redundant_halfspaces": halfspaces.redundant_halfspaces,
    },
    "geomkit._polytope.points": {
        "extreme_points": point_sets.extreme_points,
        "height_above_hull": heights.height_above_hull,
        "in_hull": point_sets.in_hull,
    },
    "geomkit._polytope.polyhedron": {
        "Polyhedron": Polyhedron,
        "intersect_halfspaces": regions.intersect_halfspaces,
    },
}


def install() -> None:
    """Pickle imports `geomkit` on the way to any of these modules, so they are there in time."""
    for name, contents in MODULES.items():
        module = module_from_spec(ModuleSpec(name, loader=None))
        vars(module).update(contents)
        sys.modules[name] = module
    for kind in _MISSING_KEYS:
        setattr(KINDS[kind].cls, "__setstate__", functools.partialmethod(_set_state, kind))  # noqa: B010
