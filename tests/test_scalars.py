"""Writing to a 0-d field never changes the result that it came from."""

import dataclasses
import pickle

import numpy as np
import pytest
import stored_cases
from cases import SQUARE, grid

import geomkit as gk


def single_results(lib):
    """One of every kind that has 0-d fields."""
    points = grid(2, 2) * 3
    return [
        lib.convex_hull(points),
        lib.convex_hulls(points[None])[0],
        lib.convex_hulls(points[None], counts=[0])[0],
        lib.solve_lp([1.0, 1], SQUARE, np.ones(4)),
        lib.solve_lp([1.0, 1], SQUARE, np.ones(4), lower=-0.5),
        lib.chebyshev_ball(SQUARE, np.ones(4)),
        lib.intersect_halfspaces(SQUARE, np.ones(4)),
        lib.nearest_in_hull(points, [5.0, 1]),
        lib.nearest_in_halfspaces(SQUARE, np.ones(4), [5.0, 1]),
        lib.lower_hull_mixture(points, [1.0, 2]),
    ]


def test_writing_to_a_scalar(lib):
    written = 0
    for view in single_results(lib):
        for name in dir(view.raw):
            value = None if name.startswith("_") else getattr(view.raw, name)
            if getattr(value, "ndim", None) != 0:
                continue
            before = lib.get(value).copy()
            value[...] = lib.put(np.asarray(before == 0, before.dtype))
            assert lib.get(value) != before
            assert getattr(view, name) == before, name
            written += 1
    assert written == 24


def test_an_augmented_assignment_to_the_field_itself():
    hull = gk.convex_hull(grid(2, 2))
    with pytest.raises(dataclasses.FrozenInstanceError):
        hull.volume *= 2
    assert hull.volume == 1
    hull.validate()


@pytest.mark.parametrize("version", stored_cases.FORMATS)
def test_results_that_were_stored_are_guarded_too(version):
    cases = stored_cases.pickles_in(stored_cases.STORED / version / "numpy-array.xz")
    (_, with_fields_read), wanted = cases["solid"]
    hull = pickle.loads(with_fields_read)
    volume = hull.volume
    volume *= 2
    assert hull.volume == pytest.approx(wanted["volume"])


def test_arrays_are_not_copied():
    result = gk.solve_lp(np.ones((3, 2)), SQUARE, np.ones(4))
    assert result.fun is result.fun
