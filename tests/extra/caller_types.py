"""What a caller's type checker sees. Checked by mypy and pyright against the wheel; never run."""

from typing import assert_type

import cupy
import numpy as np
import torch
from numpy.typing import ArrayLike, NDArray

import geomkit as gk
from geomkit import typing as gkt

F32 = NDArray[np.float32]
F64 = NDArray[np.float64]
I64 = NDArray[np.int64]
Bool = NDArray[np.bool_]


def with_numpy(x: F64, single: F32, whole: I64) -> None:
    result = gk.solve_lp(x, x, [1.0], lower=0, engine="array")
    assert_type(result, gk.LPResult[F64, I64])
    assert_type(result.x, F64)
    assert_type(result.basis, I64)
    assert_type(result.success, Bool)
    assert_type(gk.solve_lp(single, single, single).fun, F32)
    assert_type(gk.solve_lp([1], [[1]], [1]).status, I64)
    hull = gk.convex_hull(x, tol=1e-9)
    assert_type(hull.volume, F64)
    assert_type(hull.vertices, I64)
    assert_type(hull.dim, int)
    assert_type(hull.facets[0], I64)
    assert_type(hull.contains(x), Bool)
    assert_type(hull.visible([0.0]), I64)
    assert_type(hull.add_points(x), gk.Hull[F64, I64])
    assert_type(gk.convex_hull(single).equations, F32)
    assert_type(gk.convex_hull(whole).equations, F64)
    assert_type(gk.convex_hull([[0, 1]]).simplices, I64)
    assert_type(gk.convex_hulls([x, x])[0], gk.Hull[F64, I64])
    assert_type(gk.convex_hulls(x, counts=whole).vertex_mask, Bool)
    assert_type(gk.in_hull(x, x), Bool)
    assert_type(gk.in_halfspaces(x, x, x), Bool)
    assert_type(gk.extreme_points(x), I64)
    assert_type(gk.height_above_hull(x), F64)
    assert_type(gk.redundant_halfspaces(x, x), Bool)
    assert_type(gk.chebyshev_ball(x, x).status, I64)
    assert_type(gk.intersect_halfspaces(x, x).volume, F64)
    region = gk.intersect_halfspaces(single, single, A_eq=single, b_eq=[1.0], tol="auto")
    assert_type(region.centroid, F32)
    assert_type(region.simplices, I64)
    assert_type(region.facets, gk.PolyhedronFacets[F32, I64])
    assert_type(region.contains(x), Bool)
    assert_type(hull.simplify(max_vertices=8), gk.Hull[F64, I64])
    assert_type(hull.signed_distance(x), F64)
    assert_type(gk.nearest_in_halfspaces(x, x, x, lower=0), gk.Nearest[F64, I64])
    assert_type(gk.nearest_in_hull(single, single).point, F32)
    assert_type(gk.lower_hull_mixture(x), gk.Mixture[F64, I64])
    assert_type(gk.polyhedra(single, single).volume, F32)
    assert_type(gk.polyhedra(x, x).bounded, Bool)
    assert_type(gk.polyhedra(x, x)[0], gk.Polyhedron[F64])
    assert_type(gk.delaunay(x, weights=x), gk.Delaunay[F64, I64])
    assert_type(gk.delaunay(single).barycentric(x), F32)
    assert_type(gk.delaunay(x).find_simplex([0.0]), I64)
    assert_type(gk.voronoi_cells(x, lower=0, upper=x).neighbors, I64)
    gk.convex_hull(x, tol="tight")  # type: ignore[call-overload]
    gk.convex_hull(x, engine="gpu")  # type: ignore[call-overload]


def with_habits(x: F64, mask: Bool, rows: I64) -> None:
    result = gk.solve_lp(x, A_eq=x, b_eq=[1], lower=[0, None], upper=(None, 1.5))
    assert_type(result.slack, F64)
    assert_type(gk.solve_lp(x, None, None, lower=0).marginals, F64)
    batch = gk.convex_hulls(x)
    assert_type(batch[1:], gk.HullBatch[F64, I64])
    assert_type(batch[mask], gk.HullBatch[F64, I64])
    assert_type(batch[batch.volume > 1], gk.HullBatch[F64, I64])
    assert_type(batch[rows], gk.HullBatch[F64, I64])
    assert_type(batch[[0, 1]], gk.HullBatch[F64, I64])
    assert_type(batch[np.argmax(x)], gk.Hull[F64, I64])
    assert_type(gk.voronoi_cells(x)[mask], gk.VoronoiCells[F64, I64])
    gk.solve_lp(x, bounds=[])  # type: ignore[call-overload]


def area_of(hull: gk.Hull) -> float:
    assert_type(hull.volume, gkt.Floats)
    assert_type(hull.contains([0.0]), Bool)
    return float(hull.volume)


def without_parameters(
    result: gk.LPResult, region: gk.Polyhedron, cells: gk.VoronoiCells, hull: gk.Hull[F32]
) -> None:
    assert_type(result.basis, I64)
    assert_type(region.simplices, I64)
    assert_type(cells[0], gk.Polyhedron)
    assert_type(hull.vertices, I64)
    area_of(hull)


def with_vague_arrays(like: ArrayLike, bare: np.ndarray, x: F64, own: gkt.ArrayLike) -> None:
    area_of(gk.convex_hull(like))
    area_of(gk.convex_hull(own))
    area_of(gk.convex_hulls(like)[0])
    assert_type(gk.solve_lp(like, like, like, lower=like).x, gkt.Floats)
    assert_type(gk.convex_hull(x).contains(like), Bool)
    assert_type(gk.in_hull(like, x), Bool)
    # Where the dtype is unknown, the results may be taken for anything but float32.
    from_bare: F64 = gk.convex_hull(bare).volume
    from_stacked: F64 = gk.convex_hull(np.c_[x, x]).volume
    from_both: F64 = gk.solve_lp(bare, np.c_[x, x], bare).x
    print(from_bare, from_stacked, from_both)


def passing_options(x: F64, tol: gkt.Tol, engine: gkt.EngineOption, seed: gkt.Seed) -> None:
    assert_type(gk.convex_hull(x, tol=tol, engine=engine, seed=seed).engine, gkt.EngineName)


def with_cupy(x: cupy.ndarray) -> None:
    assert_type(gk.solve_lp([1.0], x, x), gk.LPResult[cupy.ndarray, cupy.ndarray])
    assert_type(gk.solve_lp(x, x, x).success, cupy.ndarray)
    assert_type(gk.convex_hull(x).volume, cupy.ndarray)
    assert_type(gk.convex_hull(x).contains(x), cupy.ndarray)
    assert_type(gk.convex_hulls([x, x]).vertex_mask, cupy.ndarray)
    assert_type(gk.intersect_halfspaces(x, x).vertices, cupy.ndarray)


def with_torch(x: torch.Tensor) -> None:
    assert_type(gk.solve_lp(x, x, x, upper=x).x, torch.Tensor)
    assert_type(gk.convex_hull(x).facets.equations, torch.Tensor)
    assert_type(gk.convex_hull(x).vertices, torch.Tensor)
    assert_type(gk.convex_hulls(x).contains(x), torch.Tensor)
    assert_type(gk.extreme_points(x), torch.Tensor)
    assert_type(gk.chebyshev_ball(x, x).radius, torch.Tensor)
    assert_type(gk.nearest_in_hull(x, x).indices, torch.Tensor)
    assert_type(gk.intersect_halfspaces(x, x).facets.rows, torch.Tensor)
    assert_type(gk.intersect_halfspaces(x, x).contains(x), torch.Tensor)
    assert_type(gk.polyhedra(x, x).bounded, torch.Tensor)
    assert_type(gk.delaunay(x).find_simplex(x), torch.Tensor)
    assert_type(gk.voronoi_cells(x, weights=x).centroid, torch.Tensor)
    assert_type(gk.solve_lp(x, lower=[0, None]).slack, torch.Tensor)
    assert_type(gk.convex_hulls(x)[x > 0].volume, torch.Tensor)
