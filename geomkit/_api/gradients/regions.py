"""Formulas for the measures of regions: linear in the rows, with the slopes that were found."""

from __future__ import annotations

from collections.abc import Mapping

from geomkit._api.call import Call
from geomkit._api.tracking import first_order_only
from geomkit._array import Array
from geomkit._polytope.layout import Inputs, Layout
from geomkit._polytope.solids import Slopes


def inputs_of(call: Call, tracked: Mapping[str, Array]) -> Inputs:
    """For the caller's own arrays."""
    arrays = {name: call.home.real(x) for name, x in tracked.items()}
    return Inputs(call.home, arrays, call.in_double().export)


def formula(inputs: Inputs, layout: Layout, slopes: Slopes) -> Array:
    """`(B, q)`. It has the quantity's first derivatives, but not its value."""
    home = inputs.ax
    A, b = layout.rows(inputs, slopes.member, slopes.row)
    terms = inputs.carry(slopes.of_b) * b[:, None]
    terms = terms + home.xp.sum(inputs.carry(slopes.of_A) * A[:, None, :], axis=2)
    sums = home.sum_by(inputs.carry(slopes.member), terms.mT, layout.count).mT
    return first_order_only(home.xp, sums)
