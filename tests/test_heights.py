"""Heights above a lower hull, and the mixtures on it, for compositions as files hold them."""

import numpy as np
import pytest
from cases import rng
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import linprog

ROUNDINGS = {
    "float64": (lambda x: x, 1e-12),
    "float32": (np.float32, 2e-5),
    "eight decimals": (lambda x: x.round(8), 1e-6),
}


def phases(seed, elements):
    """Counts of atoms and energies. Most compounds lack an element, and so lie on the rim."""
    draw = rng(seed)
    atoms = draw.integers(1, 7, (40, elements)) * (draw.random((40, elements)) < 0.6)
    atoms = np.r_[np.eye(elements), atoms[atoms.any(1)]]
    is_compound = np.count_nonzero(atoms, axis=1) > 1
    return atoms, np.where(is_compound, draw.uniform(-1, 0.3, len(atoms)), 0)


def true_heights(atoms, energy):
    """From the whole numbers of atoms, which no rounding has touched."""
    total = atoms.sum(1)
    floors = [linprog(energy * total, A_eq=atoms.T, b_eq=row).fun for row in atoms]
    return energy - floors / total


@pytest.mark.parametrize("rounding", ROUNDINGS)
@pytest.mark.parametrize("elements", [2, 3, 5])
def test_phase_diagrams(lib, elements, rounding):
    rounded, error = ROUNDINGS[rounding]
    atoms, energy = phases(elements, elements)
    wanted = true_heights(atoms, energy)
    shares = atoms / atoms.sum(1, keepdims=True)
    stable = wanted < 1e-9
    for columns in (shares, shares[:, 1:]):
        points = rounded(np.c_[columns, energy])
        assert_allclose(lib.height_above_hull(points), wanted, atol=error)
        mixture = lib.lower_hull_mixture(points[stable], points)
        assert_allclose(mixture.height, wanted, atol=error)
        floor = (mixture.weights[:, :, None] * points[stable][mixture.indices]).sum(1)
        assert_allclose(floor, np.c_[columns, energy - wanted], atol=error)
        assert_array_equal(mixture.weights > 0, mixture.indices >= 0)
        # No product holds an element that the compound lacks.
        for own, products in zip(atoms, mixture.indices, strict=True):
            assert not atoms[stable][products[products >= 0]][:, own == 0].any()


def test_a_compound_on_the_rim_is_not_stable_by_rounding(lib):
    points = np.float32([[0, 0, 0], [1, 0, 0], [0, 1, 0], [0.5, 0.5, -1], [0.4, 0.6, 0]])
    assert_allclose(lib.height_above_hull(points)[4], 0.8, rtol=1e-6)
    mixture = lib.lower_hull_mixture(points[:4], points[4])
    assert list(mixture.indices) == [2, 3, -1]
    assert_allclose([mixture.height, *mixture.weights], [0.8, 0.2, 0.8, 0], rtol=1e-6)
    assert lib.height_above_hull(points, tol=0)[4] == 0
    thirds = np.r_[np.eye(4, 4, -1), [[1 / 3, 1 / 3, 1 / 3, -1], [1 / 6, 1 / 6, 2 / 3, 0]]].round(8)
    assert_allclose(lib.height_above_hull(thirds)[5], 0.5, rtol=1e-7)


def test_a_steep_hull_is_not_flattened(lib):
    points = [[0, 0], [1e-6, -1], [1, 0], [5e-7, 0]]
    assert_allclose(lib.height_above_hull(points), [0, 0, 0, 0.5], atol=1e-9)


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
def test_a_failed_calculation_changes_no_other_height(lib, dtype):
    points = [[0, 0, 0], [1, 0, 0], [0, 1, 0], [0.5, 0.5, -1], [0.4, 0.6, 0], [0.2, 0.2, 1e20]]
    found = lib.height_above_hull(np.array(points, dtype))
    assert_allclose(found, [0, 0, 0, 0, 0.8, 1e20], rtol=1e-6)


def test_a_wide_range_is_not_taken_for_a_composition(lib):
    x = np.logspace(0, 9, 10)
    assert not lib.height_above_hull(np.c_[x, 1 / x]).any()


def test_queries_outside_the_shadow(lib):
    points = np.c_[np.eye(3), np.zeros(3)]
    queries = [[0.5, 0.5, 0, 1], [0.5, 0.50001, 0, 1], [1.00001, -0.00001, 0, 1], [1e300, 0, 0, 1]]
    mixture = lib.lower_hull_mixture(points, queries)
    assert_array_equal(mixture.height, [1, np.nan, np.nan, np.nan])
    assert (mixture.indices[1:] == -1).all()
    assert not mixture.weights[1:].any()
    assert_allclose(lib.height_above_hull(points, queries, tol=1e-4), [1, 1, 1, np.nan])


def test_columns_in_units_of_their_own(lib):
    points = np.c_[rng(0).random((30, 2)), rng(1).standard_normal(30)]
    wanted = lib.height_above_hull(points, tol=0)
    assert_allclose(lib.height_above_hull(points * [1, 1e9, 1e-20]) * 1e20, wanted, atol=1e-12)
    assert_allclose(lib.height_above_hull(points + 1e6 * np.eye(3)[0]), wanted, atol=1e-8)


@pytest.mark.parametrize("tol", [0, "auto"])
def test_levels_at_the_edge_of_the_float_range(lib, tol):
    points = [[0, -1.6e308], [0, 1.6e308], [1, -1.6e308], [1, 1.6e308], [0.5, 0]]
    assert_allclose(lib.height_above_hull(points, tol=tol), [0, np.inf, 0, np.inf, 1.6e308])


def test_one_composition_and_no_queries(lib):
    assert_array_equal(lib.height_above_hull([[0.5, 2], [0.5, 1]]), [1, 0])
    assert lib.lower_hull_mixture(np.eye(3), np.zeros((0, 4, 3))).weights.shape == (0, 4, 3)
