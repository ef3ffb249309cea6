import dataclasses
import inspect
import pickle
from pathlib import Path

import numpy as np
import pytest
from cases import SQUARE, grid
from numpy.testing import assert_array_equal

import geomkit as gk

STORED = Path(__file__).with_name("results-0.1.pickle")
MAKERS = {
    "x": lambda lib: lib.solve_lp([1.0, 1], SQUARE, np.ones(4)),
    "equations": lambda lib: lib.convex_hull(grid(3, 3)),
    "volume": lambda lib: lib.convex_hulls(grid(3, 2)[None]),
    "radius": lambda lib: lib.chebyshev_ball(SQUARE, np.ones((2, 4))),
    "point": lambda lib: lib.nearest_in_hull(SQUARE, np.ones(2)),
    "height": lambda lib: lib.lower_hull_mixture(SQUARE),
    "vertices": lambda lib: lib.intersect_halfspaces(SQUARE, np.ones(4)),
    "facet_areas": lambda lib: lib.polyhedra(SQUARE, np.ones((2, 4))),
    "circumcenters": lambda lib: lib.delaunay(SQUARE),
    "neighbors": lambda lib: lib.voronoi_cells(SQUARE, lower=-2, upper=2),
}


@pytest.mark.parametrize("field", MAKERS)
def test_results_are_frozen_brief_and_pickle(lib, field):
    result = MAKERS[field](lib)
    assert result.engine == lib.engine
    assert len(repr(result.raw)) < 100
    with pytest.raises(dataclasses.FrozenInstanceError):
        result.raw.engine = "other"
    before = pickle.dumps(result.raw)
    wanted = getattr(result, field)
    for stored in (before, pickle.dumps(result.raw)):
        assert_array_equal(getattr(lib.wrap(pickle.loads(stored)), field), wanted)


def test_an_unpickled_hull_still_works(lib):
    hull = lib.convex_hull(grid(2, 3))
    assert hull.contains([0.5] * 3)
    again = lib.wrap(pickle.loads(pickle.dumps(hull.raw))).add_points([2.0] * 3)
    assert len(again.vertices) == 8
    again.validate()


def test_results_stored_by_version_0_1_still_open():
    hull, flat, batch, result, ball, region = pickle.loads(STORED.read_bytes())
    hull.add_points([3.0] * 3).validate()
    assert [hull.volume, flat.measure, batch.volume[0], result.fun] == pytest.approx(
        [8, 2**0.5, 4, -2]
    )
    assert (len(hull.facets), len(batch[0].vertices), ball.radius, region.volume) == (6, 4, 1, 4)


def test_scalars_are_arrays_of_the_input_s_precision(lib):
    hull, result = lib.convex_hull(grid(2, 2).astype("f4")), MAKERS["x"](lib)
    assert (hull.volume.shape, result.fun.shape, result.status.shape, result.success.shape) == (
        (),
    ) * 4
    assert {
        x.dtype for x in (hull.volume, hull.equations, hull.centroid, hull.facets.equations)
    } == {np.dtype("f4")}
    assert {x.dtype for x in (hull.vertices, hull.simplices, hull.neighbors, hull.facets[0])} == {
        np.dtype("i8")
    }
    assert type(hull.dim) is int
    assert "OPTIMAL" in repr(result.raw)


def test_all_lists_the_public_names():
    names = {n for n, v in vars(gk).items() if n[0] != "_" and not inspect.ismodule(v)}
    assert sorted(names) == sorted(gk.__all__)
    assert all(getattr(gk, name).__doc__ for name in names)
