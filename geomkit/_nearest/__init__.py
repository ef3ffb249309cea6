"""Nearest points of regions and of hulls.

Both are one problem, in a dimension more: find the point of a cone that is nearest to the
*target* `(0, .., 0, 1)`. The *residual* r is the target less that point, and the point is a sum of
the cone's *generators* with weights `u >= 0`. With a length s that sets the scale:

| | generator | step from the query | if `r == 0` |
|---|---|---|---|
| region `A @ y <= b`, query x | `(a, (a . x - b) / s)` | `s * r[:d] / r[d]` | the rows conflict |
| hull of points p, query q | `((p - q) / s, 1)` | `-s * r[:d] / sum(u)` | q is inside |

The method is Seidel's scheme again, in the form that Lawson and Hanson gave it for least squares.
Keep the answer for a few generators, the *members*. Find the generator g with the largest `g . r`,
which is the halfspace test. If that is positive, let it join, and drop the members whose weights
it drives to zero. The weights are the proof, and are checked at the end.
"""
