"""Every nesting of a library's transforms, round a function whose derivatives are known.

Each transform here turns a function of one number into another, so they nest in any order. The
innermost function is `1 / t`, and so every nesting gives a multiple of a power of t.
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


SQUARE = [[1.0, 0], [0, 1], [-1, 0], [0, -1]]
SIDES = [1.0, 2, 3, 4]


def by_a_program(array, t):
    return gk.solve_lp(array([-1.0, -1]), t * array(SQUARE), array(SIDES)).x.sum() / 3


def by_a_region(array, t):
    return gk.nearest_in_halfspaces(t * array(SQUARE), array(SIDES), array([2.0, 1]) / t).point[0]


def by_a_hull(array, t):
    return gk.nearest_in_hull(array(SQUARE) / t, array([1.5, 1.5]) / t).distance / math.sqrt(2)


RECIPROCALS = (by_a_program, by_a_region, by_a_hull)
"""Each gives `1 / t`. Its `array` makes a constant of the library."""


def nested(transforms, names, function):
    for name in reversed(names):
        function = transforms[name](function)
    return function


def closed_form(names, t):
    """The value of a reciprocal at t, within these transforms."""
    coefficient = 1
    power = -1
    for name in reversed(names):
        if name in _LOOPS:
            coefficient *= sum(factor**power for factor in FACTORS)
        elif name in _DERIVATIVES:
            coefficient *= power
            power -= 1
    return coefficient * t**power
