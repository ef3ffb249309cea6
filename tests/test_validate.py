import dataclasses

import numpy as np
import pytest
from cases import grid, sphere

import geomkit as gk

POINTS = np.r_[sphere(0, 12, 3), [[0.0, 0, 0]]]


def assert_rejected(lib, hull, why, **changes):
    changes = {k: lib.put(v) if isinstance(v, np.ndarray) else v for k, v in changes.items()}
    with pytest.raises(gk.InvalidHullError, match=why):
        dataclasses.replace(hull.raw, **changes).validate()


def changed(x, index, value):
    x = x.copy()
    x[index] = value
    return x


def test_corrupted_fields_are_rejected(lib):
    hull = lib.convex_hull(POINTS)
    simplices, neighbors = hull.simplices, hull.neighbors
    hull.validate()
    assert_rejected(lib, hull, "dim", dim=2)
    assert_rejected(lib, hull, "vertices are not those", vertices=hull.vertices[1:])
    assert_rejected(lib, hull, "ascending", vertices=hull.vertices[::-1])
    assert_rejected(lib, hull, "out of range", simplices=changed(simplices, (0, 0), 99))
    assert_rejected(lib, hull, "out of range", simplices=simplices[:-1], neighbors=neighbors[:-1])
    assert_rejected(lib, hull, "name each other", neighbors=changed(neighbors, (0, 0), 0))
    assert_rejected(lib, hull, "opposite", neighbors=np.roll(neighbors, 1, axis=1))
    flipped = {
        k: changed(x, 0, x[0, ::-1])
        for k, x in (("simplices", simplices), ("neighbors", neighbors))
    }
    assert_rejected(lib, hull, "inward", **flipped)
    assert_rejected(lib, hull, "inward", points=changed(POINTS, 0, POINTS[0] * 0.01))
    assert_rejected(lib, hull, "outside", points=changed(POINTS, 12, POINTS[0] * (1 + 2.0**-51)))
    twice = {
        "simplices": np.r_[simplices, simplices],
        "neighbors": np.r_[neighbors, neighbors + 20],
    }
    assert_rejected(lib, hull, "more than two", **twice)


@pytest.mark.parametrize("name", ["volume", "area", "equations", "centroid"])
def test_corrupted_derived_fields_are_rejected(lib, name):
    hull = lib.convex_hull(POINTS)
    vars(hull.raw)[name] = lib.put(getattr(hull, name) + 1e-6)
    with pytest.raises(gk.InvalidHullError, match=name):
        hull.validate()


def test_false_and_late_vertices_are_rejected(lib):
    points = np.r_[grid(2, 3), [[0.5, 0.5, 1.5]]]
    assert_rejected(lib, lib.convex_hull(points), "extreme", points=changed(points, (8, 2), 1))
    points = np.array([[0.25, 0.25], [0, 0], [1, 0], [0, 1]])
    hull = lib.convex_hull(points)
    assert_rejected(lib, hull, "duplicates", points=changed(points, 0, 0))
    assert_rejected(lib, hull, "counter-clockwise", vertices=hull.vertices[::-1])


def test_a_boundary_that_winds_twice_is_rejected(lib):
    angles = np.arange(6) * np.pi / 3
    hull = lib.convex_hull(np.c_[np.cos(angles), np.sin(angles)])
    star = np.arange(5) * 4 * np.pi / 5
    pentagon = lib.convex_hull(np.c_[np.cos(star / 2), np.sin(star / 2)])
    assert_rejected(lib, pentagon, "outside", points=np.c_[np.cos(star), np.sin(star)])
    assert_rejected(lib, hull, "duplicates", points=np.array([[0, 0], [1, 0], [0, 1.0]] * 2))


def test_a_point_off_a_flat_hull_is_rejected(lib):
    points = np.c_[grid(3, 2), np.zeros(9)]
    assert_rejected(lib, lib.convex_hull(points), "outside", points=changed(points, (4, 2), 1e-300))


def assert_edges_rejected(lib, why, points, edges):
    """For a polygon's boundary in which every point lies in two of the edges."""
    neighbors = [
        [next(j for j, other in enumerate(edges) if j != i and end in other) for end in edge[::-1]]
        for i, edge in enumerate(edges)
    ]
    fields = {"points": points, "simplices": edges, "neighbors": neighbors}
    fields = {name: np.array(x) for name, x in fields.items()}
    fields |= {"points": fields["points"] * 1.0, "vertices": np.arange(len(points))}
    assert_rejected(lib, lib.convex_hull(grid(2, 2)), why, **fields)


def test_boundaries_that_are_not_one_simple_loop_are_rejected(lib):
    triangle = [[0, 0], [4, 0], [2, 3]]
    larger = [[-1, 0], [5, 0], [2, 4]]
    apart = [[0, 1], [1, 2], [2, 0], [3, 4], [4, 5], [5, 3]]
    assert_edges_rejected(lib, "not connected", triangle + larger, apart)
    one_loop = [[i, (i + 1) % 6] for i in range(6)]
    assert_edges_rejected(lib, "more than once", triangle + larger, one_loop)
    folded = [[0, 2], [1, 2], [1, 3], [3, 4], [4, 0]]
    assert_edges_rejected(lib, "overlap", [[0, 0], [1, 0], [2, 0], [3, 0], [1, 2]], folded)
