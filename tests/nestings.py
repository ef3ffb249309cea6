"""Every nesting of a library's transforms, round a function whose derivatives are known.

Each transform here turns a function of one number into another, so they nest in any order. The
innermost function is a multiple of `1 / t`, and so every nesting gives a multiple of a power of t.
"""

import itertools
import math

import geomkit as gk

FACTORS = (1.0, 1.25)
"""A transform that maps or loops gives the sum of `f(factor * t)` over these."""
_LOOPS = ("vmap", "scan")
_DERIVATIVES = ("grad", "jacfwd", "jacrev")


def nestings(transforms):
    """The names of up to three transforms, outermost first."""
    return [names for depth in (1, 2, 3) for names in itertools.product(transforms, repeat=depth)]


def over_t(array, t):
    """`(3 + 10 * 1 + 100 * sqrt(2)) / t`, by the three solvers. `array` makes a constant."""
    square = array([[1.0, 0], [0, 1], [-1, 0], [0, -1]])
    sides = array([1.0, 2, 3, 4])
    query = array([2.0, 1]) / t
    program = gk.solve_lp(array([-1.0, -1]), t * square, sides)
    in_region = gk.nearest_in_halfspaces(t * square, sides, query)
    in_hull = gk.nearest_in_hull(square / t, query + array([-0.5, 0.5]) / t)
    return program.x.sum() + 10 * in_region.point[0] + 100 * in_hull.distance


def nested(transforms, names, function):
    for name in reversed(names):
        function = transforms[name](function)
    return function


def closed_form(names, t):
    """The value of `nested(..., names, over_t)` at t."""
    coefficient = 13 + 100 * math.sqrt(2)
    power = -1
    for name in reversed(names):
        if name in _LOOPS:
            coefficient *= sum(factor**power for factor in FACTORS)
        elif name in _DERIVATIVES:
            coefficient *= power
            power -= 1
    return coefficient * t**power
