"""Independent truth: brute force in rational arithmetic, sharing nothing with the library."""

import itertools
import math
from fractions import Fraction

import numpy as np


def rational(x):
    return [rational(v) for v in x] if np.ndim(x) else Fraction(float(x))


def echelon(rows):
    """The reduced row echelon form, its pivot columns, and the determinant if it is square."""
    rows, pivots, det = [list(row) for row in rows], [], Fraction(1)
    for j in range(len(rows[0]) if rows else 0):
        r = len(pivots)
        i = next((i for i in range(r, len(rows)) if rows[i][j]), None)
        if i is None:
            det = Fraction(0)
            continue
        rows[r], rows[i] = rows[i], rows[r]
        det *= rows[r][j] if i == r else -rows[r][j]
        rows[r] = [Fraction(v) / rows[r][j] for v in rows[r]]
        for i, row in enumerate(rows):
            if i != r and row[j]:
                rows[i] = [a - row[j] * b for a, b in zip(row, rows[r], strict=True)]
        pivots.append(j)
    return rows, pivots, det


def dot(a, b):
    return sum(x * y for x, y in zip(a, b, strict=True))


def differences(points):
    return [[a - b for a, b in zip(p, points[0], strict=True)] for p in points[1:]]


def simplex_determinant(points):
    return echelon(differences(points))[2]


def lp(c, A, b):
    """Status, optimal value, and the lexicographically largest optimum (None if there is none).

    Enumerates the vertices inside two boxes, both far beyond any vertex of the problem.
    """
    d, c = len(c), rational(c)
    rows = [[*rational(a), Fraction(float(v))] for a, v in zip(A, b, strict=True) if v < math.inf]
    size = max([max(abs(v), v.denominator) for row in rows for v in row], default=1)

    def best(bound):
        box = [[s * (i == j) for j in range(d)] + [bound] for i in range(d) for s in (1, -1)]
        found = []
        for chosen in itertools.combinations(rows + box, d):
            solved, pivots, _ = echelon(chosen)
            x = [row[d] for row in solved]
            if pivots == list(range(d)) and all(dot(r[:d], x) <= r[d] for r in rows + box):
                found.append((-dot(c, x), x))
        return max(found, default=None)

    bound = (4 * size * d) ** (4 * d)
    near = best(bound)
    if near is None:
        return 2, math.inf, None
    far = best(2 * bound)
    if far[0] != near[0]:
        return 3, -math.inf, None
    return 0, float(-near[0]), [float(v) for v in near[1]] if near == far else None


def hull(points):
    """The dimension, the extreme points (lowest index among equals), and the facets' vertices."""
    first = {}
    for i, p in enumerate(rational(points)):
        first.setdefault(tuple(p), i)
    axes = echelon(differences(list(first)))[1]
    dim = len(axes)
    if dim == 0:
        return 0, [0], set()
    at = {i: [p[j] for j in axes] for p, i in first.items()}
    faces = set()
    for chosen in itertools.combinations(at, dim):
        if any(face.issuperset(chosen) for face in faces):
            continue
        edges = differences([at[i] for i in chosen])
        normal = [(-1) ** j * echelon([e[:j] + e[j + 1 :] for e in edges])[2] for j in range(dim)]
        heights = {i: dot(normal, p) - dot(normal, at[chosen[0]]) for i, p in at.items()}
        if any(normal) and (min(heights.values()) == 0 or max(heights.values()) == 0):
            faces.add(frozenset(i for i, h in heights.items() if h == 0))
    vertices = [i for i in at if frozenset(at).intersection(*(f for f in faces if i in f)) == {i}]
    return dim, sorted(vertices), {f.intersection(vertices) for f in faces}


def volume(points, simplices):
    """The exact volume that an outward triangulated boundary encloses."""
    p = rational(points)
    total = sum(simplex_determinant([p[0], *(p[i] for i in s)]) for s in simplices)
    return total / math.factorial(len(p[0]))


def null_space(rows, d):
    solved, pivots, _ = echelon(rows)
    basis = [[Fraction(i == j) for i in range(d)] for j in range(d) if j not in pivots]
    for vector in basis:
        for row, pivot in zip(solved, pivots, strict=False):
            vector[pivot] = -dot(row[:d], vector)
    return basis


def polyhedron(A, b):
    """The vertices, unit rays and number of lines of `A x <= b`, and its dimension."""
    d, rows = A.shape[1], rational(np.c_[A, b])
    lines = null_space([row[:d] for row in rows], d)
    # Points (x, -t) of the homogenised cone, orthogonal to the lines.
    cone, level, found = [*rows, [0] * d + [1]], [[*line, 0] for line in lines], set()
    for tight in itertools.combinations(cone, d - len(lines)):
        space = null_space([*tight, *level], d + 1)
        for sign in (1, -1) if len(space) == 1 else ():
            v = [sign * x for x in space[0]]
            if all(dot(row, v) <= 0 for row in cone):
                found.add(tuple(x / (-v[d] or max(map(abs, v))) for x in v))
    if not any(v[d] for v in found):
        return np.zeros((0, d)), np.zeros((0, d)), 0, -1
    vertices, rays = (
        np.array([v[:d] for v in found if bool(v[d]) == finite], float).reshape(-1, d)
        for finite in (True, False)
    )
    dim = len(echelon(found)[1]) - 1 + len(lines)
    return vertices, rays / np.linalg.norm(rays, axis=1, keepdims=True), len(lines), dim
