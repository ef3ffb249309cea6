"""Every threshold that depends on rounding, each with its reason. Both engines read them here.

A *bound* is proven: an exact answer rests on it. A *guess* only steers a search, whose outcome is
then checked. A *margin* is a judgement of how much room to leave, where no exact answer depends on
the figure.

The bounds hold for any order of summation, with or without fused multiply-add, and whether
or not subnormal numbers are flushed to zero.
"""

from __future__ import annotations

# The floats themselves

EPS = 2.0**-52
"""One ulp: the gap between 1 and the next float64."""
FLOAT32_EPS = 2.0**-23
UNIT_ROUNDOFF = EPS / 2
"""The largest relative error of one rounded operation."""
ROUND_UP = 1.01
"""An error bound is computed in floats too. This factor covers its own rounding many times over."""

SAFELY_NORMAL = 2.0**-900
"""Above this, a number stays normal when multiplied by `EPS` twice, so relative bounds hold."""
SAFELY_FINITE_BITS = 900
SAFELY_FINITE = 2.0**SAFELY_FINITE_BITS
"""Below this, a coordinate cannot overflow in a height over a plane divided by its error bound."""
SCALE_EXPONENT = 1000
"""Scale factors lie within `2**-1000 .. 2**1000`, where they and their reciprocals are normal."""
SMALLEST_SCALE = 2.0**-SCALE_EXPONENT
LARGEST_SCALE = 2.0**SCALE_EXPONENT


# Dot products

DOT_UNDERFLOW = 2.0**-1010
"""Exceeds what underflow takes from a dot product: `2**-1022` for each of up to 4096 operations."""


def dot_error(d: int) -> float:
    """Bound on the error of `a . x - b` in d variables, relative to `|a| . |x| + |b|`.

    A term is rounded at most `d + 1` times. The three roundings to spare cover the terms of
    second order, and scaling the row or the result by a division or two.
    """
    return (d + 4) * UNIT_ROUNDOFF


def halfspace_error(d: int) -> float:
    """Bound, relative to `|a| . |x|` alone, past which a computed `a . x - b` has the right sign.

    `|b|` is at most `|a| . |x|` plus the true value's magnitude, and an error in proportion to that
    value cannot change its sign. This doubles `dot_error`, and the divisions double it again.
    """
    return 4 * dot_error(d)


def wide_margin(n: int) -> float:
    """Eight times the bound on the error of a wide product of n terms, relative to those of its
    terms that have a tail in them. There are twice as many of these, and a vector's own error of
    `2**-76` counts as one rounding more."""
    return 8 * dot_error(2 * n + 1)


SMALLEST_FACTOR = 2.0**-450
"""Added to the size of each factor there that is not zero. The bound then covers underflow."""


# Determinants

DETERMINANT_UNDERFLOW = 2.0**-900
"""Exceeds all that underflow can add to a determinant of order <= 13 with entries <= 2: at most
`2**-1022` for each operation, times `13! * 2**13` for what follows it."""
LENGTH_UNDERFLOW: float = DETERMINANT_UNDERFLOW**0.5
"""The same for a length, whose square may have underflowed."""
DOUBLE_DOUBLE_GAIN = 2.0**-48
"""A step of double-double arithmetic errs by under `2**-101` of its terms, not `2**-53`."""
MAX_ROW_DRIFT = 0.5
"""While relative errors e sum to less than this, `prod(1 + e) - 1` is under twice their sum."""
INTEGER_MARGIN = 0.01
"""In bits. An integer whose computed `log2` is bounded this far below 0 is surely zero."""
QUOTIENT_SHRINK = 1 - 2.0**-50
"""Outweighs the three roundings in `x * (1 / p)`, so that the quotient is never too large."""

SIGN_ONLY = 1.0
"""A precision to ask of a determinant: a relative error under 1 leaves the sign right."""
ACCURATE = 2.0**-44
"""The precision of a determinant whose value is used. Floats reach it on a well-shaped simplex,
and a quotient of two such is still well within the 1e-9 that the fields promise."""


def determinant_error(d: int) -> float:
    """Bound on a computed determinant's error, relative to the permanent of its absolute values.

    Each of the d! terms is rounded at most d times as its entries are formed by subtraction, and
    t times in the expansion of each order t. That is under `d(d+1)/2 + d` roundings. Another
    `d + 6` cover writing a plane as normal and offset, and the bound's own rounding. The total
    is doubled because a difference of two coordinates below 1 may reach 2.
    """
    return (d * (d + 1) // 2 + 2 * d + 6) * EPS


def lifted_error(order: int, width: int) -> float:
    """The same, if the last column holds sums of up to `width` squares and a weight.

    Such an entry is rounded thrice as its steps are formed and squared, and once for each term.
    """
    return determinant_error(order) + (width + 3) * UNIT_ROUNDOFF


SMALLEST_EDGE = 2.0**-80
"""If each of up to 11 edges counts as at least this long, a plane's relative bound covers
underflow too, however long the other edges are."""

FAR_BITS = 12
"""A guess: a few points that are larger than all the others by so many bits are *far*. A frame is
fitted to the others, or one error bound for the whole box would put every test in doubt."""

FAR_SHARE = 32
"""At most one point in so many is far."""


def farthest_in_frame(d: int) -> float:
    """How far outside its box a frame holds a point, so that no determinant overflows.

    A coordinate past this is stored as four times it. So a point or an edge that is over twice as
    large is not to be trusted, and its error bound is infinite.
    """
    return 2.0 ** (900 // d)


def shear_error(d: int, head_bits: int) -> float:
    """Bound on the error of an affine map of a point, all with entries below 1, besides the two
    roundings of the result. Each number has two heads, and only what is left over is rounded:
    `3 d + 1` terms, each under half the unit of a second head."""
    terms = 3 * d + 1
    return dot_error(terms) * terms * 2.0 ** -(2 * head_bits + 1)


MAX_SHEAR_ERROR = 2.0**-24
"""Of a set's thickness. One that is thinner still is not sheared, since few tests would be sure."""

SMALLEST_SPOKES = 2.0**-100
"""If each of up to eight columns counts as at least this large, a determinant's relative bound
covers underflow too, however large the other columns are."""
SIMPLEX_ACCURACY = 2.0**-33
"""Of a triangulation's determinants. A quotient of two is then within the 1e-9 that is promised."""


# A hull's fields, which promise a relative error under 1e-9

VOLUME_ERROR = 5e-10
"""Half the promise goes to the cones that fill a hull; the other half covers their sum."""
MAX_NORMAL_ERROR = 2.0**-30
"""The power of two just under the promise."""


def usual_normal_error(d: int) -> float:
    """A float normal with a larger error bound than this is computed again exactly.

    Cancellation grows about fourfold with each dimension, so all but thin facets stay below it.
    """
    return min(determinant_error(d) * 4 * 4.0**d, MAX_NORMAL_ERROR)


FLAT_ROUNDING = 16 * EPS
"""A margin. A flat's rounded equations may miss its own points by this, times d and the largest
entry: a few ulps each for the exact minors, the QR factorisation and the offset."""
FIELD_AGREEMENT = 4e-9
"""Two computations of a field, each within the promise, differ by under half of this."""
FLOAT32_FIELD_AGREEMENT = 1e-6
"""The same once both are rounded to float32: eight of its ulps."""


# The box and the ball inside a hull that settle interior points

CORE_HEIGHT_ERRORS = 4
"""Error bounds held back from each plane: for the plane, the centre and the point, and a spare."""
CORE_SHRINK = 0.999999
"""A part in a million off each radius covers the few roundings of a point's distance."""
SMALLEST_CORE = 2.0**-100
"""A smaller core holds no points worth the pass, and squared distances in it could underflow."""
LARGEST_CORE_BALL = 4.0
"""The hull fits the box `[-1, 1]**d`, so a ball this large comes only from an overflow."""


# The tree over a hull's planes or vertices


def tree_error(size: int) -> float:
    """Bound on the relative error of a group's bound in so many variables, as made and as used.

    Its axis is a unit vector but for one dot product's error. Two more part the gradients along
    it, and two the query. The total is doubled for the lengths, which are found as squares.
    """
    return 10 * dot_error(size)


LARGEST_IN_A_TREE = 2.0**400
"""Up to here, no square in such a bound overflows."""

# Linear programs

DEFAULT_ULPS = 64
"""The default `tol`, in ulps of the constraints: room for input that a few operations rounded."""
MIN_TOL = 16 * EPS
"""Under this `tol`, rounding in the check alone could exceed it, so the proofs are exact."""
PROOF_SHARE = 3 / 8
"""The part of `tol` that a proof may use. Relaxing `b` takes half, and rounding the last eighth."""
RELAXATION_SHARES = (1 / 32, 1 / 2)
"""The parts of `tol` by which `b` is raised to end a narrow conflict: a little, then the most."""
CONFLICT_ROUNDING = 4 * EPS
"""A margin, added to that in judging a conflict narrow, for the rounding of its proof's sum. A
conflict that is wrongly judged narrow is only solved once more."""
MAX_SLACK = PROOF_SHARE * DEFAULT_ULPS * EPS
"""No proof uses more than its share of the default `tol`, however large `tol` is: 24 ulps."""
SCAN_SLACK = 1.25
"""A margin. The scan after a sample allows this times the slack, so that a row which passed the
proof does not fail it through being summed in another order. With the relaxation's half, that is
still under `tol`: `1.25 * 3/8 + 1/2 < 1`."""

SMALLEST_PROVING_SUM = DOT_UNDERFLOW / MAX_SLACK
"""Below this size a sum proves nothing, unless all its terms are zero: underflow may have taken
more from it than the slack allows."""
MIN_TERM_MARGINS = 256.0
"""Nor does a tight row in which `b`, or a term of the ray, is not zero but is under this many
margins. Such a term is *swamped*: with a bound of 1e20 active, say, the slack on the other terms
would swallow a real conflict. The figure is a margin: the slack then changes a term that passes
by under half a percent, and a row that fails goes to an exact stage."""
MAX_CONTRACTION = 0.25
"""The error bounds of a basis need `delta < 1/2`, so that `1 / (1 - delta) < 2`. Half of that
leaves room for the rounding of delta itself."""
VERTEX_ACCURACY = 2.0**-33
"""A vertex whose error may exceed this, relative to its largest coordinate, is solved exactly.
It is an eighth of 1e-9, which floats reach unless the basis is singular to about 1e-6."""

MOST_CANCELLATION = 4.0
"""A point on an exact ray is the sum of two rounded terms, and may be this much smaller than they
are. It is then right to 5 ulps, well within `MAX_SLACK`. Doubling lambda ends any worse case."""

PIVOT_NOISE = 2.0**-40
"""A guess: while pivoting, a sum this small beside its terms is taken for zero. It allows for
4096 ulps of error gathered over the pivots."""
LAMBDA_STAND_IN = 2.0**20
"""A guess: in choosing the most violated row, lambda is this times the farthest row's distance.
That is beyond nearly every vertex, and leaves 32 bits for the finite part."""
LOOKAHEAD_FLOOR = 2.0**-6
"""A guess: in choosing the most costly row, a loss or a rate counts as at least this share of its
usual size. A violation beyond `PIVOT_NOISE` then outranks the rounding in a tight row."""


def solution_noise(d: int) -> float:
    """A guess: an entry of a solution this small beside `|inverse| |matrix| |x|` is taken for zero.

    That is the error of two dot products: the residual, and its product with the inverse.
    """
    return 2 * dot_error(d)


# The vertices of a region, from the hull of its rows around an interior point

MAX_SLACK_DOUBT = 2.0**-8
"""An interior point is used only if each row's slack there is known to this relative error, so
that the first-order bounds on the rows divided by their slacks hold."""
MIN_INPUT_ERROR = 2.0**-100
"""Added to those bounds, for quotients that underflow beside the largest on their axis."""
VERTEX_PART_ACCURACY = 2.0**-36
"""A vertex is a quotient `x / t` of parts of a normal. A normal is computed again exactly unless
both parts are this accurate, which keeps the quotient within `VERTEX_ACCURACY`."""


# Rounded input

AUTO_ULPS = 32
"""A margin: `tol="auto"`, in ulps of the input's largest number. A rotation and a shift move a
point by an ulp or two, and a plane through such points misses the others by several times that."""
MAX_ROUNDING = 2.0**-7
"""So many ulps of a 16-bit float would be up to a quarter of the input's size. This is one ulp of
bfloat16, and eight of float16."""
WIDEST_GAP_BITS = 96
"""A margin: within any tolerance, a plane that is so many bits farther out than another may as well
be farther still. That is twice the digits that the finest tolerance sees."""
NEAREST_FALSE_VERTEX = 2.0
"""A margin: a Voronoi cell that ends within this many diameters of the points is never opened.
Points close together on an arc are in line within a tolerance, and yet its centre is a vertex."""
MAX_DISTANCE_COST = 2.0**-26
"""A margin: the most that the search for a deep point pays for each unit that it goes out. It
keeps the point where floats resolve its slacks, and is too little to make a wedge look flat."""
CORRELATION_NOISE = 2.0**-36
"""A margin: rounding moves the determinant of a few points' correlations by far less than this."""
DECIMAL_ROUNDING = 1e-7
"""Compositions come from text files, with eight decimals. Two such may differ by `1e-8` in each of
up to 29 fractions, which is a distance of half this."""
MAX_PLANE_MISS = 4 * EPS
"""A plane that misses its own vertices by more than this, relative to their size, is corrected, so
that planes which meet in a vertex still do within `AUTO_ULPS`."""
HARMLESS_CANCELLATION = 16.0
"""A guess: a plane misses by no more if the terms of its normal sum to at most this times it."""
HARMLESS_ELONGATION = 8.0
"""Nor does it miss a small vertex, if no vertex is more times as far out as the farthest plane."""
MAX_PLANE_CORRECTION = 2.0**-36
"""A larger correction of a unit normal is not made: on a sliver it would cost the accuracy."""


# Nearest points


def nearest_slack(d: int) -> float:
    """A margin: the relative error that the proof of a nearest point forgives.

    Orthogonal steps err by about one dot product each, and a few dozen may have gone before.
    """
    return 8 * dot_error(d)
