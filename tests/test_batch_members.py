"""Empty sets in a batch, and picking some of a batch's members."""

import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest
from cases import SQUARE, assert_exact_hull, grid, integer_lps, rng, rotation
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial import ConvexHull

import geomkit as gk

COUNTS = np.array([9, 0, 2, 1, 9, 3, 0, 7])
KEYS = [
    slice(1, 6),
    slice(None, None, -3),
    slice(5, 2),
    slice(1, 2),
    COUNTS > 2,
    COUNTS < 0,
    np.array([7, 0, -1, 2, 7, 1]),
]
HULL_FIELDS = ["volume", "area", "measure", "centroid", "dim", "vertex_mask"]
REGION_FIELDS = ["volume", "area", "centroid", "dim", "bounded", "facet_areas"]


def ragged():
    return rng(0).integers(-1, 2, (8, 9, 3)) * 1.0


def picked(lib, batch, key):
    return batch[key if isinstance(key, slice) else lib.put(key)]


def assert_same_runs(some, whole, rows, name):
    """For a field that `offsets` cuts into one run for each member."""
    runs = np.split(getattr(whole, name), whole.offsets[1:-1])
    wanted = np.concatenate([runs[0][:0], *(runs[i] for i in rows)])
    assert_allclose(getattr(some, name), wanted, atol=1e-13)
    assert_array_equal(np.diff(some.offsets), np.diff(whole.offsets)[rows])


def test_empty_sets_among_others(lib):
    square = grid(2, 2) * 2
    listed = [[], lib.put(square), lib.put(square[:0])]
    for batch in (
        lib.convex_hulls(np.stack([square * np.nan, square, square]), counts=[0, 4, 0]),
        lib.wrap(gk.convex_hulls(listed, engine=lib.engine)),
    ):
        assert batch.dim.tolist() == [-1, 2, -1]
        assert_array_equal([batch.volume, batch.measure, batch.area / 2], [[0, 4, 0]] * 3)
        assert_array_equal(batch.centroid, [[np.nan] * 2, [1, 1], [np.nan] * 2])
        assert batch.vertex_mask.sum(1).tolist() == [0, 4, 0]
        assert batch.offsets.tolist() == [0, 0, 4, 4]
        assert batch.contains([[1.0, 1]], tol=9.0).tolist() == [[False], [True], [False]]
        assert_exact_hull(batch[1], square)


@pytest.mark.parametrize("width", [0, 3])
def test_nothing_but_empty_sets(lib, width):
    batch = lib.convex_hulls(np.ones((2, width, 3)), counts=[0, 0] if width else None)
    assert (batch.dim.tolist(), batch.volume.tolist()) == ([-1, -1], [0, 0])
    assert (batch.simplices.shape, batch.vertex_mask.shape) == ((0, 3), (2, width))
    assert batch[::-1][0].dim == -1


def test_an_empty_member_is_a_hull_in_full(lib):
    empty = lib.convex_hulls(np.ones((1, 0, 3), "f4"), tol=1e-5)[0]
    assert isinstance(empty.raw, gk.Hull)
    assert (empty.dim, empty.volume, empty.area, empty.measure) == (-1, 0, 0, 0)
    assert (empty.points.shape, empty.equations.shape) == ((0, 3), (0, 4))
    assert len(empty.vertices) == len(empty.simplices) == len(empty.facets) == 0
    assert np.isnan(empty.centroid).all()
    origin = np.zeros((2, 3))
    assert empty.contains(origin, tol="auto").tolist() == [False] * 2
    assert empty.signed_distance(origin).tolist() == [np.inf] * 2
    assert empty.visible(origin).tolist() == [-1] * 2
    assert empty.simplify().add_points(origin[:0]).dim == -1

    square = (np.c_[grid(2, 2), np.ones(4)] @ rotation(0, 3)).astype("f4")
    grown = empty.add_points(square)
    grown.validate()
    assert (grown.dim, grown.measure.dtype) == (2, np.float32)  # flat within the batch's `tol`
    assert grown.measure == pytest.approx(1)


def test_sets_without_a_dimension_are_refused():
    with pytest.raises(ValueError, match="d is unknown"):
        gk.convex_hulls([[], []])
    with pytest.raises(ValueError, match=r"points\[2\] has shape \(0, 3\)"):
        gk.convex_hulls([[], SQUARE, np.zeros((0, 3))])


@pytest.mark.parametrize("key", KEYS, ids=str)
def test_some_hulls(lib, key):
    points = ragged()
    whole = lib.convex_hulls(points, counts=COUNTS)
    some = picked(lib, whole, key)
    rows = np.arange(8)[key]
    assert (type(some.raw), len(some)) == (gk.HullBatch, len(rows))
    for name in HULL_FIELDS:
        assert_allclose(getattr(some, name), getattr(whole, name)[rows], atol=1e-13)
    assert_same_runs(some, whole, rows, "simplices")
    assert_same_runs(some, whole, rows, "equations")
    queries = grid(3, 3) - 1
    assert_array_equal(some.contains(queries), whole.contains(queries)[rows])
    for hull, i in zip(some[::-1], rows[::-1], strict=True):
        assert_array_equal(hull.points, points[i, : COUNTS[i]])
        hull.validate()


@pytest.mark.parametrize("key", KEYS, ids=str)
@pytest.mark.parametrize("kind", ["regions", "shared rows", "cells"])
def test_some_regions(lib, kind, key):
    _, A, b = integer_lps(0, 8, 5, 2)
    if kind == "cells":
        sites = rng(0).random((8, 2))[[0, 1, 2, 3, 4, 5, 6, 1]]  # the last has no cell
        whole = lib.voronoi_cells(sites, lower=0, upper=[1, None], tol="auto")
    else:
        whole = lib.polyhedra(A if kind == "regions" else A[0], b)
    some = picked(lib, whole, key)
    rows = np.arange(8)[key]
    assert (type(some.raw), len(some)) == (type(whole.raw), len(rows))
    for name in REGION_FIELDS + ["neighbors"] * (kind == "cells"):
        assert_allclose(getattr(some, name), getattr(whole, name)[rows], atol=1e-13)
    assert_same_runs(some, whole, rows, "vertices")
    for region, i in zip(some[-2:], rows[-2:], strict=True):
        assert_array_equal(region.vertices, whole[i].vertices)


def test_an_index_on_the_host_serves_any_library(lib):
    batch = lib.convex_hulls(ragged(), counts=COUNTS)
    mask = COUNTS > 2
    for key in (
        mask,
        mask.tolist(),
        pd.Series(mask),
        pl.Series(mask),
        [0, 4, 5, -1],
        np.nonzero(mask),
    ):
        assert_array_equal(batch[key].dim, batch.dim[mask])
    assert (len(batch[[]]), len(batch[[3]]), len(batch[range(2)])) == (0, 1, 2)
    for key in (np.int64(3), np.array(3), lib.put(3)):
        assert batch[key].dim == 0


@pytest.mark.parametrize(
    ("key", "error", "message"),
    [
        ([True, False], IndexError, "2 entries, for 8"),
        ([0, 8], IndexError, "8 was asked for"),
        ([-9], IndexError, "-9 was asked for"),
        ([0.5], TypeError, "booleans or ints"),
        (0.5, TypeError, "booleans or ints"),
        ([[0]], TypeError, "one axis"),
        ((0, 1), TypeError, "tuple"),
        ("a", TypeError, "an int, a slice"),
        (None, TypeError, "an int, a slice"),
    ],
)
def test_a_bad_index(key, error, message):
    for batch in (gk.convex_hulls(ragged()), gk.polyhedra(SQUARE, np.ones((8, 4)))):
        with pytest.raises(error, match=message):
            batch[key]


def test_a_selection_is_stored_without_the_rest():
    batch = gk.convex_hulls(rng(0).random((500, 9, 2)))
    assert len(pickle.dumps(batch[:5])) < len(pickle.dumps(batch)) / 20


def observations():
    random = rng(0)
    frame = pd.DataFrame({"x": random.random(60), "y": random.integers(0, 50, 60)})
    frame["kind"] = random.choice(["c", "a", "b", None], 60)
    frame.loc[frame["kind"].isna(), "x"] = np.nan  # in no group, so it does no harm
    return frame.set_axis(random.integers(0, 9, 60))


@pytest.mark.parametrize("sort", [True, False])
@pytest.mark.parametrize("as_index", [True, False])
def test_a_groupby(sort, as_index):
    frame = observations()
    grouped = frame.groupby("kind", sort=sort, as_index=as_index)
    sets = [part[["x", "y"]].to_numpy() for _, part in grouped]
    batch = gk.convex_hulls(grouped)
    assert_allclose(batch.volume, [ConvexHull(points).volume for points in sets])
    for hull, points in zip(batch, sets, strict=True):
        assert_exact_hull(hull, points)
    assert_array_equal(gk.convex_hulls(grouped[["y", "x"]])[1].points, sets[1][:, ::-1])


@pytest.mark.parametrize("sort", [True, False])
@pytest.mark.parametrize("observed", [True, False])
def test_hulls_line_up_with_the_sizes_of_the_groups(sort, observed):
    frame = observations().fillna({"x": 0.5})
    frame["kind"] = pd.Categorical(frame["kind"], ["b", "unseen", "c", "a"])
    frame["high"] = frame["y"] > 40
    for keys in (["kind"], ["high", "kind"]):
        grouped = frame.groupby(keys, sort=sort, observed=observed, dropna=sort)[["x", "y"]]
        batch = gk.convex_hulls(grouped)
        assert [len(hull.points) for hull in batch] == grouped.size().tolist()
        assert_allclose([hull.points.sum(0) for hull in batch], grouped.sum())


def test_what_is_wrong_with_a_groupby():
    frame = observations()
    with pytest.raises(TypeError, match=r"points\['label'\]"):
        gk.convex_hulls(frame.assign(label="p").groupby("kind"))
    with pytest.raises(ValueError, match=rf"points\[{frame['x'].isna().argmax()}, 0\] is NaN"):
        gk.convex_hulls(frame.groupby("kind", dropna=False))
    with pytest.raises(TypeError, match="one series"):
        gk.convex_hulls(frame.groupby("kind")["x"])
    with pytest.raises(TypeError, match="Only convex_hulls"):
        gk.convex_hull(frame.groupby("kind"))
    assert len(gk.convex_hulls(frame[:0].groupby("kind"))) == 0

    other = pl.DataFrame({"kind": [1, 1, 2], "x": [0, 3, 5]})
    with pytest.raises(TypeError, match="partition_by"):
        gk.convex_hulls(other.group_by("kind"))
    assert gk.convex_hulls(other.partition_by("kind", include_key=False)).volume.tolist() == [3, 0]
