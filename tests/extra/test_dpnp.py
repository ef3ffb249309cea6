"""dpnp: a real device, with its own memory and an asynchronous queue, that runs on a CPU."""

from unittest import mock

import dpnp
import every_call
import numpy as np
import pytest
from cases import SQUARE, rng
from numpy.testing import assert_allclose, assert_array_equal

import geomkit as gk
from geomkit._nearest import rational
from geomkit._nearest.array import projection


def get(x):
    assert isinstance(x, dpnp.ndarray)
    return dpnp.asnumpy(x)


@pytest.mark.parametrize("engine", ["auto", "compiled"])
@pytest.mark.parametrize("name", every_call.CALLS)
def test_every_call(name, engine):
    every_call.assert_answers_as_numpy(name, dpnp.asarray, get, engine, rtol=1e-9)


def test_the_default_stays_on_the_device():
    hull = gk.convex_hull(dpnp.asarray(SQUARE, dtype=dpnp.float32))
    assert hull.engine == "array"
    assert_array_equal(get(hull.volume), np.float32(2), strict=True)


def test_the_exact_fallback_crosses_to_the_host_and_back(monkeypatch):
    def spoiled(*arguments, add=projection.add):
        members = add(*arguments)
        return members._replace(weights=members.weights * (1 + 1e-9))

    monkeypatch.setattr(projection, "add", spoiled)
    with mock.patch.object(rational, "in_regions", wraps=rational.in_regions) as fallback:
        nearest = gk.nearest_in_halfspaces(dpnp.asarray(SQUARE), [1, 1, 0, 0], [[2, 0.25], [3, 3]])
    assert fallback.called
    assert_allclose(get(nearest.point), [[1, 0.25], [1, 1]], rtol=1e-15)


def test_interior_points_are_dropped_on_the_device():
    points = rng(0).standard_normal((20000, 2))
    hull = gk.convex_hull(dpnp.asarray(points), engine="compiled")
    assert_array_equal(get(hull.vertices), gk.convex_hull(points).vertices)
