"""Results of every kind to store, and everything that can be asked of one afterwards.

Run as a script, this writes the files of `tests/stored/` with whichever geomkit is imported:

    PYTHONPATH=<a checkout> python tests/stored_cases.py tests/stored/format-<its format>

Files that are there stand for what users have stored, and are never written again.
"""

import copyreg
import lzma
import pickle
import sys
from pathlib import Path

import dask
import dask.array as da
import numpy as np
from cases import SQUARE, grid, integer_lps, rng, rotation
from numpy.testing import assert_allclose, assert_array_equal

import geomkit as gk

STORED = Path(__file__).with_name("stored")
FORMATS = ["format-1", "format-2", "format-3", "format-4"]
ENGINES = ("array", "compiled")
MEASURES = ["volume", "area", "measure", "centroid"]
MESH = ["dim", "simplices", "equations"]
REGIONS = ["volume", "area", "centroid", "dim", "bounded", "facet_areas", "vertices", "offsets"]
SINCE_FORMAT_3 = "region."
"""Begins the names of what could not be asked when the earlier formats were written."""
SINCE_FORMAT_4 = ["slack", "marginals", "eq_marginals", "lower_marginals", "upper_marginals"]
"""A result that was stored earlier did not keep what these need."""
FIELDS = {
    "LPResult": ["status", "success", "x", "fun", "ray", "basis", "multipliers"],
    "Ball": ["center", "radius", "status"],
    "Polyhedron": ["vertices", "rays", "lines", "dim", "bounded", "volume"],
    "PolyhedronFacets": ["equations", "indices", "offsets", "rows", "ray_indices", "ray_offsets"],
    "Nearest": ["point", "distance", "status", "indices", "weights"],
    "Mixture": ["height", "indices", "weights"],
    "Facets": ["equations", "indices", "offsets", "of_simplex"],
    "Hull": ["points", "vertices", "neighbors", "equalities", "source_rows", *MESH, *MEASURES],
    "HullBatch": ["vertex_mask", "offsets", *MESH, *MEASURES],
    "Delaunay": ["points", "dim", "simplices", "neighbors", "volumes", "circumcenters"],
    "PolyhedronBatch": REGIONS,
    "VoronoiCells": [*REGIONS, "neighbors"],
}


def results(put, engine):
    """Each result under a name. `put` turns a NumPy array into one of the library under test."""

    def hull(points, **options):
        return gk.convex_hull(put(points), engine=engine, **options)

    def region(A, b, **options):
        return gk.intersect_halfspaces(put(A), put(np.array(b, A.dtype)), engine=engine, **options)

    cloud = rng(0).standard_normal((12, 3))
    plane = np.c_[grid(3, 2), np.zeros(9)]
    ragged = rng(0).integers(-1, 2, (5, 7, 3)) * 1.0
    counts = [1, 2, 3, 7, 6]
    problems = integer_lps(0, 12, 4, 2)
    single = [x.astype("f4") for x in problems]
    with_empty_sets = gk.convex_hulls(put(ragged), counts=[2, 0, 0, 7, 1], tol=1e-5, engine=engine)
    return {
        "solid": hull(cloud),
        "lattice": hull(grid(3, 3)),
        "polygon": hull(grid(3, 2)),
        "float32": hull(cloud.astype("f4")),
        "plane": hull(grid(3, 2) @ [[1, 0, 1], [0, 1, 2]]),
        "segment": hull(np.outer([0, 3, 1.0], [1, 2])),
        "point": hull(np.ones((2, 3))),
        "merged by tol": hull(grid(2, 3) @ rotation(0, 3), tol=1e-5),
        "flat within tol": hull(plane @ rotation(0, 3), tol=1e-5),
        "grown": hull(cloud[:6], max_simplices=50).add_points(put(cloud[6:])),
        "facets": hull(grid(2, 3)).facets,
        "batch": gk.convex_hulls(put(ragged), counts=counts, engine=engine),
        "batch member": gk.convex_hulls(put(ragged), counts=counts, engine=engine)[3],
        "listed batch": gk.convex_hulls([put(cloud), put(plane)], tol=1e-5, engine=engine),
        "float32 batch": gk.convex_hulls(put(ragged.astype("f4")), engine=engine),
        "empty batch": gk.convex_hulls(put(np.zeros((0, 4, 2))), engine=engine),
        "programs": gk.solve_lp(*map(put, problems), engine=engine),
        "float32 program": gk.solve_lp(*(put(x[0]) for x in single), engine=engine),
        "balls": gk.chebyshev_ball(*map(put, problems[1:]), engine=engine),
        "bounded": region(SQUARE, [1, 2, 3, 4]),
        "float32 region": region(SQUARE.astype("f4") * 3, [1, 2, 1, 1]),
        "unbounded": region(SQUARE[:1], [1]),
        "empty": region(SQUARE, [-1] * 4),
        "auto": hull((grid(3, 3) @ rotation(0, 3)).astype("f4"), tol="auto"),
        "simplified": hull(grid(3, 3) @ rotation(0, 3)).simplify(),
        "rounded region": region(np.r_[SQUARE, 3 * SQUARE] @ rotation(0, 2), [1] * 8, tol="auto"),
        "region's facets": region(SQUARE[:3], [1, 2, 3]).facets,
        "nearest": gk.nearest_in_hull(put(cloud), put(2 * cloud), engine=engine),
        "mixture": gk.lower_hull_mixture(put(cloud), engine=engine),
        "triangulation": gk.delaunay(put(cloud), weights=put(cloud[:, 0] / 4), engine=engine),
        "flat triangulation": gk.delaunay(put(plane @ rotation(0, 3)), tol=1e-5, engine=engine),
        "regions": gk.polyhedra(*(put(x[:4]) for x in problems[1:]), engine=engine),
        "float32 regions": gk.polyhedra(
            *(put(x[4:8]) for x in single[1:]), tol="auto", engine=engine
        ),
        "cells": gk.voronoi_cells(put(grid(2, 2)[[0, 1, 2, 0]]), lower=-1, upper=2, engine=engine),
        "shared rows": gk.solve_lp(
            put(problems[0]),
            put(SQUARE),
            [1, 2, 3, 4],
            A_eq=[[1, 1]],
            b_eq=[1],
            lower=[None, 0.5],
            maximize=True,
            engine=engine,
        ),
        "some hulls": with_empty_sets[[3, 1, 0, 3]],
        "empty hull": with_empty_sets[1],
        "some cells": gk.voronoi_cells(put(cloud[:, :2]), lower=-3, upper=3, engine=engine)[5:1:-2],
    }


def on_host(x):
    return np.asarray(x.detach() if hasattr(x, "detach") else x)


def observe(result):
    """Every field, and the answers of every method, as NumPy arrays."""
    kind = type(result).__name__.removeprefix("Empty").removeprefix("Chunked")
    assert isinstance(result, getattr(gk, kind))
    seen = {"repr": np.array(repr(result))}
    for name in FIELDS[kind] + [name for name in SINCE_FORMAT_4 if hasattr(result, name)]:
        value = getattr(result, name)
        seen[name] = on_host(value)
        seen[f"library of {name}"] = np.array(type(value).__module__.split(".")[0])
        seen[f"gradient of {name}"] = np.array(getattr(value, "requires_grad", False))
    if kind in ("Hull", "HullBatch"):
        d = result.centroid.shape[-1]
        queries = (rng(1).integers(-2, 5, (16, d)) / 2).tolist()
        seen["contains"] = on_host(result.contains(queries))
        seen["contains within tol"] = on_host(result.contains(queries, tol=0.3))
    if kind == "Hull":
        result.validate()
        grown = result.add_points(queries[:3])
        grown.validate()
        seen["visible"] = on_host(result.visible(queries)) >= 0
        for name in ("points", "vertices", "source_rows", "measure"):
            seen[f"grown.{name}"] = on_host(getattr(grown, name))
        seen |= {f"facets.{name}": x for name, x in observe(result.facets).items()}
    if kind == "Polyhedron":
        queries = (rng(1).integers(-8, 8, (16, 2)) / 2).tolist()
        fields = {name: getattr(result, name) for name in ("area", "centroid", "simplices")}
        fields |= {"contains": result.contains(queries), **observe(result.facets)}
        seen |= {f"{SINCE_FORMAT_3}{name}": on_host(x) for name, x in fields.items()}
    if kind == "Delaunay":
        result.validate()
        queries = on_host(result.points)[on_host(result.simplices)].mean(1).tolist()
        seen["find_simplex"] = on_host(result.find_simplex(queries))
        seen["barycentric"] = on_host(result.barycentric(queries))
    if kind in ("HullBatch", "PolyhedronBatch", "VoronoiCells"):
        for i, member in enumerate(result):
            seen |= {f"[{i}].{name}": x for name, x in observe(member).items()}
    return seen


def assert_same(found, wanted, case):
    assert found.keys() == wanted.keys(), case
    for name, x in wanted.items():
        where = f"{case}: {name}"
        assert (found[name].dtype, found[name].shape) == (x.dtype, x.shape), where
        if "gradient of" in name:  # a field may have gained one since
            assert found[name] >= x, where
        elif x.dtype.kind == "f":
            close = 100 * np.finfo(x.dtype).eps
            assert_allclose(found[name], x, rtol=close, atol=close, err_msg=where)
        else:
            assert_array_equal(found[name], x, err_msg=where)


def reduced(result):
    """The function that pickle is to call, and its arguments."""
    return copyreg.dispatch_table[type(result)](result)


def pickles_in(path):
    """For each name: the result's pickles before and after its fields were read; its answers."""
    return pickle.loads(lzma.decompress(path.read_bytes()))


def assert_file_opens(path):
    """Each result in the file gives the answers that it gave when it was stored."""
    cases = pickles_in(path)
    assert cases
    for case, (pickles, wanted) in cases.items():
        for stored in pickles:
            found = observe(pickle.loads(stored))
            if path.parent.name in ("format-1", "format-2"):
                found = {k: x for k, x in found.items() if not k.startswith(SINCE_FORMAT_3)}
            assert_same(found, wanted, case)


def _write(path, named):
    cases = {}
    for name, result in named.items():
        unread = pickle.dumps(result)
        seen = observe(result)
        if isinstance(result, gk.Polyhedron | gk.PolyhedronBatch):  # stored without gradients
            seen |= {key: np.array(False) for key in seen if "gradient of" in key}
        cases[name] = [unread, pickle.dumps(result)], seen
    path.write_bytes(lzma.compress(pickle.dumps(cases)))


def _write_references(path):
    """What a pickle holds besides results: public names, errors, and the tasks of a Dask graph."""
    costs = da.from_array(np.array([[1, 1], [-1, 2]], "f4"), chunks=1)
    lazy = gk.solve_lp(costs, SQUARE.tolist(), [1, 2, 3, 4], maximize=True)
    layers = lazy.x.dask.layers.values()
    tasks = [layer.task.func for layer in layers if hasattr(layer, "task")]
    references = {
        "names": {name: getattr(gk, name) for name in gk.__all__},
        "status": gk.Status.UNBOUNDED,
        "errors": [gk.HullTooLargeError("large"), gk.InvalidHullError("invalid")],
        "tasks for x": tasks,
    }
    hull = gk.convex_hull(grid(2, 3))
    references["protocols"] = [pickle.dumps(hull, p) for p in range(pickle.HIGHEST_PROTOCOL + 1)]
    path.write_bytes(pickle.dumps(references))


def _write_all(folder):
    import jax.numpy as jnp  # noqa: PLC0415
    import torch  # noqa: PLC0415

    libraries = {
        "numpy": np.array,
        "torch": torch.tensor,
        "torch-gradient": lambda x: torch.tensor(x, requires_grad=True),
        "jax": jnp.asarray,
    }
    folder.mkdir(parents=True, exist_ok=True)
    for engine in ENGINES:
        for library, put in libraries.items():
            _write(folder / f"{library}-{engine}.xz", results(put, engine))
    crowd = np.r_[np.ones((20000, 2)), grid(3, 2)]
    special = {
        "culled": gk.convex_hull(crowd),
        "from Dask": gk.convex_hull(da.from_array(grid(4, 2), chunks=5)),
        "computed by Dask": dask.compute(gk.solve_lp([1, 2], SQUARE, da.ones((3, 4), chunks=2)))[0],
        "by the paper's method": gk.convex_hull(grid(2, 3), method="seidel"),
    }
    _write(folder / "special.xz", special)
    _write_references(folder / "references.pickle")


if __name__ == "__main__":
    _write_all(Path(sys.argv[1]))
