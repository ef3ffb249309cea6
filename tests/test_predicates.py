from fractions import Fraction

import numpy as np
import oracles
import pytest
from cases import rng, rotation

from geomkit._array.native import backend_of
from geomkit._jit.dispatch import Kernel
from geomkit._predicates.array import exact
from geomkit._predicates.array.frame import Frame
from geomkit._predicates.bounds import ACCURATE
from geomkit._predicates.kernels import cofactors as kernels
from geomkit._predicates.kernels import exact as exact_kernels
from geomkit._predicates.kernels.exact import orientation


def awkward_simplices(d, count):
    """Singular ones, ones an ulp from it, and ones whose entries span the whole float range."""
    draw = rng(d)
    x = draw.integers(-3, 4, (count, d + 1, d)).astype(float)
    x[:, -1] = x[:, 0] + (x[:, 1] - x[:, 0]) * draw.integers(-2, 3, (count, 1))
    x[1::4] = x[1::4] @ draw.standard_normal((d, d))
    x[2::4] = np.nextafter(x[2::4] + 5, draw.choice([0, 99], x[2::4].shape))
    x[3::8] = np.ldexp(
        draw.uniform(-1, 1, x[3::8].shape), draw.integers(-1070, 1020, x[3::8].shape)
    )
    return x


@pytest.mark.parametrize(("d", "count"), [(1, 24), (2, 64), (3, 64), (5, 24), (7, 8), (12, 3)])
def test_determinants_are_accurate(lib, d, count):
    x = awkward_simplices(d, count)
    with np.errstate(all="ignore"):
        found = exact.determinant(backend_of(lib.like), lib.put(x.transpose(1, 2, 0)), ACCURATE)
    for simplex, value, exponent in zip(x, *map(lib.get, found), strict=True):
        truth = oracles.simplex_determinant(oracles.rational(simplex))
        ours = Fraction(value) * Fraction(2) ** int(exponent) if value else 0
        assert abs(ours - truth) <= abs(truth) / 2**43


@pytest.mark.parametrize("d", [5, 8])
def test_thin_simplices_in_many_dimensions(lib, d):
    widths = np.geomspace(1, 1e-4, 30)[:, None]
    x = (0.5 + widths * rng(d).uniform(-1, 1, (30, d + 1)))[:, :, None] ** np.arange(1, d + 1)
    with np.errstate(all="ignore"):
        signs = lib.get(exact.orientation(backend_of(lib.like), lib.put(x.transpose(1, 2, 0))))
    truth = [oracles.simplex_determinant(oracles.rational(simplex)) for simplex in x]
    assert list(signs) == [(t > 0) - (t < 0) for t in truth]


def call_orientation(dims, layers, terms, primes, work):
    return orientation(len(dims), layers, terms, primes, work)


COMPILED_ORIENTATION = Kernel(call_orientation, 0)


@pytest.mark.parametrize("d", [1, 2, 3, 4, 5, 8, 12])
def test_the_compiled_orientation_is_exact(d):
    cube, tables = np.zeros((exact_kernels.LAYERS, d + 2, d + 1)), exact_kernels.exact_test(d)[1:]
    for simplex in awkward_simplices(d, 400 // d**2 + 8):
        truth = oracles.simplex_determinant(oracles.rational(simplex))
        cube[exact_kernels.POINTS, : d + 1, :d] = simplex
        with np.errstate(all="ignore"):
            sign = COMPILED_ORIENTATION(np.zeros(d, bool), cube, *tables, np.empty(kernels.WORK))
        assert sign == (truth > 0) - (truth < 0)


def test_dot_products_have_the_right_sign(lib):
    a = np.ldexp(
        rng(0).uniform(-1, 1, (4, 60)), rng(1).integers(-500, 500, (4, 60)) * (np.arange(60) % 2)
    )
    b = rng(2).standard_normal((4, 60))
    b[3], a[:, :5] = -(a[:3] * b[:3]).sum(0) / a[3], 0
    with np.errstate(all="ignore"):
        signs = lib.get(exact.dot_sign(backend_of(lib.like), lib.put(a), lib.put(b)))
    truth = [
        oracles.dot(oracles.rational(x), oracles.rational(y)) for x, y in zip(a.T, b.T, strict=True)
    ]
    assert list(signs) == [(t > 0) - (t < 0) for t in truth]


@pytest.mark.parametrize("far", [1, 1e12, 1e37])
@pytest.mark.parametrize("d", [2, 3, 6])
def test_the_filter_is_sharp_and_never_wrong(lib, d, far):
    ax, points = backend_of(lib.like), rng(d).uniform(-1, 1, (70 * (d + 1), d))
    ids = np.arange(len(points)).reshape(-1, d + 1)
    corners = np.delete(ids, 1, axis=1)
    points[corners[[0, 1, 40, 41], [0, 1, 0, 1]]] *= far
    # Half the queries lie in their planes but for rounding, and two of those are far.
    points[ids[40:, 1]] = points[corners[40:]].mean(axis=1)
    frame = Frame(ax, lib.put(points), lib.put([0, len(points)]), adapts=True)
    heights = lib.get(frame.heights(frame.halfspaces(lib.put(corners)), lib.put(ids[:, 1])))
    truth = [oracles.simplex_determinant(oracles.rational(points[simplex])) for simplex in ids]
    assert ((heights > 0) == [value > 0 for value in truth])[:40].all()
    assert (abs(heights[:40]) > 1e3).all()
    assert (abs(heights[40:]) < 1).all()


@pytest.mark.parametrize("thickness", [1e-4, 1e-8, 1e-12])
def test_thin_simplices_in_many_dimensions_have_accurate_values(lib, thickness):
    x = rng(0).uniform(-1, 1, (10, 6, 5)) * [1, 1, 1, 1, thickness] @ rotation(0, 5)
    with np.errstate(all="ignore"):
        found = exact.determinant(backend_of(lib.like), lib.put(x.transpose(1, 2, 0)), 2.0**-30)
    for simplex, value, exponent in zip(x, *map(lib.get, found), strict=True):
        truth = oracles.simplex_determinant(oracles.rational(simplex))
        assert abs(Fraction(value) * Fraction(2) ** int(exponent) - truth) <= abs(truth) / 2**30
