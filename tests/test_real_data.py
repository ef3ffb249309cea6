import csv

import numpy as np
import pytest
from numpy.testing import assert_allclose


def obj(path):
    return np.array(
        [line.split()[1:] for line in path.read_text().splitlines() if line[:2] == "v "], float
    )


def stl(path):
    record = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("flags", "<u2")])
    return np.fromfile(path, record, offset=84)["corners"].reshape(-1, 3)


def airports(path):
    rows = csv.DictReader(path.read_text().splitlines())
    return np.array([[row["longitude"], row["latitude"]] for row in rows], float)


@pytest.mark.parametrize(
    ("name", "read", "merged_vertices", "volume"),
    [
        ("spot.obj", obj, 305, 1.269500746),
        ("franka_link1.stl", stl, 152, 0.002975173828),
        ("iris.txt", np.loadtxt, 41, 4.681025),
        ("airports.csv", airports, 13, 15844.11732),
        ("KSnP.dat", np.loadtxt, 16, 0.1257429855),
    ],
)
def test_hulls(lib, data, name, read, merged_vertices, volume):
    """The reference is SciPy's, which merges nearly coplanar facets and so may drop vertices."""
    points = read(data / name)
    hull = lib.convex_hull(points)
    hull.validate()
    assert hull.volume.dtype == points.dtype
    assert_allclose(hull.volume, volume, rtol=1e-7 if points.dtype == np.float32 else 1e-9)
    assert merged_vertices <= len(hull.vertices) <= 1.5 * merged_vertices


def test_energies_above_the_hull(lib, method, data):
    points, published = np.loadtxt(data / "KSnP.dat"), np.loadtxt(data / "KSnP_hull_dist.dat")
    lifted = np.c_[points[:, :2], np.ones(87)]
    result = lib.solve_lp(lifted, lifted, points[:, 2], maximize=True, method=method)
    assert_allclose(points[:, 2] - result.fun, published, rtol=0, atol=1e-12)
    assert_allclose(lib.height_above_hull(points), published, rtol=0, atol=1e-12)
