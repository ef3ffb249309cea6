"""Batched small-dimensional linear programming and exact convex hulls on the Array API."""

from . import stored as stored
from ._api.halfspaces import chebyshev_ball, in_halfspaces, redundant_halfspaces
from ._api.heights import height_above_hull, lower_hull_mixture
from ._api.hulls import convex_hull, convex_hulls
from ._api.linear_programs import solve_lp
from ._api.nearest import nearest_in_halfspaces, nearest_in_hull
from ._api.point_sets import extreme_points, in_hull
from ._api.regions import intersect_halfspaces, polyhedra
from ._api.results.batch import HullBatch
from ._api.results.delaunay import Delaunay
from ._api.results.documentation import describe_fields as _describe_fields
from ._api.results.facets import Facets, PolyhedronFacets
from ._api.results.hull import Hull
from ._api.results.lp import LPResult, Status
from ._api.results.nearest import Mixture, Nearest
from ._api.results.region_batch import PolyhedronBatch, VoronoiCells
from ._api.results.regions import Ball, Polyhedron
from ._api.tessellations import delaunay, voronoi_cells
from ._api.warming import warm_up
from ._hull.fields.validate import InvalidHullError
from ._hull.jobs import HullTooLargeError

__version__ = "0.2.0"

__all__ = [
    "Ball",
    "Delaunay",
    "Facets",
    "Hull",
    "HullBatch",
    "HullTooLargeError",
    "InvalidHullError",
    "LPResult",
    "Mixture",
    "Nearest",
    "Polyhedron",
    "PolyhedronBatch",
    "PolyhedronFacets",
    "Status",
    "VoronoiCells",
    "chebyshev_ball",
    "convex_hull",
    "convex_hulls",
    "delaunay",
    "extreme_points",
    "height_above_hull",
    "in_halfspaces",
    "in_hull",
    "intersect_halfspaces",
    "lower_hull_mixture",
    "nearest_in_halfspaces",
    "nearest_in_hull",
    "polyhedra",
    "redundant_halfspaces",
    "solve_lp",
    "voronoi_cells",
    "warm_up",
]

# A pickle or a traceback then names these as the caller does, wherever their code lives. Results
# are pickled by `stored`, and keep the module in which documentation tools find their fields.
for _name in __all__:
    if hasattr(globals()[_name], "__dataclass_fields__"):
        _describe_fields(globals()[_name])
    else:
        globals()[_name].__module__ = __name__
