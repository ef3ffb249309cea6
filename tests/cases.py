"""Inputs and assertions that several test modules share."""

import numpy as np
import oracles

rng = np.random.default_rng
SQUARE = np.r_[np.eye(2), -np.eye(2)]


def grid(k, d):
    return np.indices((k,) * d).reshape(d, -1).T.astype(float)


def box(d):
    return np.r_[np.eye(d), -np.eye(d)]


def ring(n):
    angles = np.arange(n) * 2 * np.pi / n
    return np.c_[np.cos(angles), np.sin(angles)]


def sphere(seed, *shape):
    x = rng(seed).standard_normal(shape)
    return x / np.linalg.norm(x, axis=-1, keepdims=True)


def rotation(seed, d):
    return np.linalg.qr(rng(seed).standard_normal((d, d)))[0]


def integer_lps(seed, batch, m, d):
    """Ties, zero rows, parallel rows and all three statuses are common in these."""
    draw = rng(seed).integers
    return (
        draw(-1, 2, (batch, d)) * 1.0,
        draw(-2, 3, (batch, m, d)) * 1.0,
        draw(-1, 4, (batch, m)) * 1.0,
    )


def facet_sets(hull):
    return [
        frozenset(part.tolist())
        for part in np.split(hull.facets.indices, hull.facets.offsets[1:-1])
        if len(part)
    ]


def assert_same_rows(found, wanted, atol=1e-10):
    wanted = np.reshape(wanted, (-1, found.shape[1]))
    assert len(found) == len(wanted)
    if len(found):
        gaps = abs(found[:, None] - wanted).max(-1)
        assert max(gaps.min(0).max(), gaps.min(1).max()) <= atol


def assert_exact_hull(hull, points):
    dim, vertices, facets = oracles.hull(points)
    assert (hull.dim, sorted(hull.vertices)) == (dim, vertices)
    assert facet_sets(hull) == sorted(facets, key=sorted)
    assert_exact_volume(hull, points)


def assert_exact_volume(hull, points):
    hull.validate()
    if hull.dim == points.shape[1] > 1:
        np.testing.assert_allclose(
            hull.volume, float(oracles.volume(points, hull.simplices)), rtol=1e-9
        )


def assert_proofs(result, c, A, b, tol=1e-12):
    """Every problem's answer proves its status, for minimising over inequalities."""
    fields = result.status, result.x, result.fun, result.ray, result.basis, result.multipliers
    for cost, rows, sides, status, x, fun, ray, basis, y in zip(c, A, b, *fields, strict=True):
        used = basis >= 0
        assert (y >= 0).all()
        assert not y[~used].any()
        assert list(basis[used]) == sorted(set(basis[: used.sum()]))
        a, y = rows[basis[used]], y[used]
        if status == 2:
            assert (abs(y @ a) <= tol * (y @ abs(a))).all()
            assert y @ sides[basis[used]] < 0
            assert np.isnan(x).all()
            assert fun == np.inf
        else:
            assert (rows @ x - sides <= tol * (abs(rows) @ abs(x) + abs(sides))).all()
        if status == 0:
            assert (abs(y @ a + cost) <= tol * (y @ abs(a))).all()
            assert abs(fun + y @ sides[basis[used]]) <= tol * (y @ abs(a) + abs(cost)) @ abs(x)
        if status == 3:
            assert (rows @ ray <= tol * abs(rows) @ abs(ray))[np.isfinite(sides)].all()
            assert cost @ ray < 0
            assert fun == -np.inf
        else:
            assert not ray.any()


def use_trees_and_walks(monkeypatch):
    """For hulls and queries that are few enough to test quickly."""
    monkeypatch.setattr("geomkit._hull.locate._FEWEST_SIMPLICES", 4)
    monkeypatch.setattr("geomkit._hull.locate._FEWEST_QUERIES", 1)
    monkeypatch.setattr("geomkit._predicates.array.tree._FEWEST_FUNCTIONS", 24)
    monkeypatch.setattr("geomkit._predicates.array.tree._FEWEST_QUERIES", 1)
