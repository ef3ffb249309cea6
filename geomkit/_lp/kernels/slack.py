"""The slack `b - A @ x` of solved programs."""

from __future__ import annotations

from geomkit._jit import Dims, Reals, kernel


@kernel(compile_seconds=0.5)
def write_slack(dims: Dims, A: Reals, b: Reals, x: Reals, slack: Reals) -> None:
    """Fill `slack (k, m)` for the points `x (k, d)`.

    `A (k, m * d)` has each problem's rows flattened. It and `b (k, m)` have one row if shared.
    """
    d = len(dims)
    for problem in range(len(x)):
        normals = A[problem if len(A) > 1 else 0]
        sides = b[problem if len(b) > 1 else 0]
        point = x[problem]
        own = slack[problem]
        for i in range(len(own)):
            value = sides[i]
            for j in range(d):
                value -= normals[i * d + j] * point[j]
            own[i] = value
