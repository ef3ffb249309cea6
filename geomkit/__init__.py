"""Batched small-dimensional linear programming and exact convex hulls on the Array API."""

from ._hull.api import convex_hull, convex_hulls
from ._hull.batch import HullBatch
from ._hull.facets import Facets
from ._hull.job import HullTooLargeError
from ._hull.result import Hull
from ._hull.validate import InvalidHullError
from ._lp.api import solve_lp
from ._lp.problem import Status
from ._lp.result import LPResult
from ._polytope.halfspaces import Ball, chebyshev_ball, in_halfspaces, redundant_halfspaces
from ._polytope.points import extreme_points, height_above_hull, in_hull
from ._polytope.polyhedron import Polyhedron, intersect_halfspaces

__version__ = "0.1.0"

__all__ = [
    "Ball",
    "Facets",
    "Hull",
    "HullBatch",
    "HullTooLargeError",
    "InvalidHullError",
    "LPResult",
    "Polyhedron",
    "Status",
    "chebyshev_ball",
    "convex_hull",
    "convex_hulls",
    "extreme_points",
    "height_above_hull",
    "in_halfspaces",
    "in_hull",
    "intersect_halfspaces",
    "redundant_halfspaces",
    "solve_lp",
]
