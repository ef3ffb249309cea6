"""The seed decides the random choices, and only those."""

import numpy as np
import pytest
from cases import facet_sets, rng, sphere
from numpy.testing import assert_allclose, assert_array_equal

import geomkit as gk


def through_one_corner(m):
    """Every row is tight at the optimum (1, 1), so the basis shows which were looked at."""
    angles = np.linspace(0.1, np.pi / 2 - 0.1, m)
    A = np.round(2**20 * np.c_[np.cos(angles), np.sin(angles)])
    return [-1, -1], A, A.sum(axis=1)


@pytest.mark.parametrize("kind", [int, rng])
@pytest.mark.parametrize(
    ("m", "method"), [(40, "seidel"), (1 << 15, "auto")], ids=["order", "sample"]
)
def test_a_linear_program_s_seed(lib, kind, m, method):
    lib.engine = "array" if method == "seidel" else lib.engine

    def basis(seed):
        result = lib.solve_lp(*through_one_corner(m), method=method, seed=kind(seed))
        assert_allclose(result.x, [1, 1])
        return tuple(result.basis)

    assert len({basis(seed) for seed in range(4)}) > 1
    assert basis(3) == basis(3)


def test_a_generator_is_drawn_from_only_if_it_is_needed():
    used, unused = rng(0), rng(0)
    gk.solve_lp(*through_one_corner(9), method="seidel", seed=used)
    gk.solve_lp(*through_one_corner(9), engine="array", seed=unused)
    assert used.random() != unused.random() == rng(0).random()


def test_a_hull_s_seed():
    hulls = [gk.convex_hull(sphere(0, 20, 3), method="seidel", seed=seed) for seed in (0, 1, 1)]
    assert facet_sets(hulls[0]) == facet_sets(hulls[1])
    assert not np.array_equal(hulls[0].simplices, hulls[1].simplices)
    assert_array_equal(hulls[1].simplices, hulls[2].simplices)
