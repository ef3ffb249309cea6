"""A determinant in double-double arithmetic, where a number is the sum of two floats."""

from __future__ import annotations

from geomkit._jit import Links, Reals, fma
from geomkit._predicates.bounds import DETERMINANT_UNDERFLOW, DOUBLE_DOUBLE_GAIN, determinant_error
from geomkit._predicates.expansion import COLUMN, MINOR

from .cofactors import EXPANSION_SIZE, MOST_MINORS, expansion_in


def _two_sum(a: float, b: float) -> tuple[float, float]:
    """The rounded sum and its exact error (Knuth)."""
    total = a + b
    part = total - a
    return total, (a - (total - part)) + (b - part)


def double_double_sign(d: int, unit: Reals, terms: Links, work: Reals) -> int:
    """The orientation of the points `unit (d + 1, d)` in the unit box; 0 if it stays in doubt."""
    high = expansion_in(terms, work)
    low = expansion_in(terms, work[EXPANSION_SIZE:])

    # The edges are exact. The product of the columns' absolute sums bounds the permanent.
    bound = determinant_error(d) * DOUBLE_DOUBLE_GAIN
    for j in range(d):
        column_sum = 0.0
        for i in range(d):
            high.edges[i * d + j], low.edges[i * d + j] = _two_sum(unit[i + 1, j], -unit[0, j])
            column_sum += abs(high.edges[i * d + j])
        bound *= column_sum

    # As in `cofactors`, but up to order d.
    smaller = 0
    larger = MOST_MINORS
    high.minors[smaller] = 1.0
    low.minors[smaller] = 0.0
    count = 1
    first_term = 0
    for order in range(1, d + 1):
        row = (d - order) * d
        count = count * (d - order + 1) // order
        for minor in range(count):
            total = 0.0
            total_low = 0.0
            for t in range(first_term + order - 1, first_term - 1, -1):
                entry = row + terms[t, COLUMN]
                factor = smaller + terms[t, MINOR]
                a = high.edges[entry]
                b = high.minors[factor]
                product = a * b
                product_low = fma(a, b, -product)
                product_low += a * low.minors[factor] + low.edges[entry] * b
                total, carry = _two_sum(product, -total)
                total, total_low = _two_sum(total, carry + (product_low - total_low))
            high.minors[larger + minor] = total
            low.minors[larger + minor] = total_low
            first_term += order
        smaller, larger = larger, smaller

    determinant = high.minors[smaller]
    if abs(determinant) <= bound + DETERMINANT_UNDERFLOW:
        return 0
    return 1 if determinant > 0 else -1
