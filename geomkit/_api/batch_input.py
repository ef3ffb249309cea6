"""Reading the point sets of a batch: a padded array or a list."""

from __future__ import annotations

from typing import NamedTuple

from geomkit._array import Array
from geomkit._hull.facet_graph import MAX_DIM, Cloud

from .arguments import checks
from .call import Call


class Sets(NamedTuple):
    """Where the caller's sets lie."""

    points: Array
    """`(N, d)`, in the caller's library and untracked, padding included."""
    starts: Array
    """`(B,)`: each set's first row."""
    counts: Array
    width: int
    """The most rows that a set was given."""


def named_sets(points: object) -> dict[str, object]:
    """The arrays in the argument, under the names that errors call them by."""
    if isinstance(points, (list, tuple)) and points:
        return {f"points[{i}]": x for i, x in enumerate(points)}
    return {"points": points}


def read_sets(
    call: Call, values: dict[str, object], arrays: dict[str, Array], counts: object
) -> tuple[Call, Sets, Cloud]:
    """The `named_sets`, which were read as `arrays`, and the rows of them that count.

    The call that is returned has a precision that holds them all.
    """
    ax = call.ax
    if "points" in values:
        all_rows, sets = _from_array(call, values["points"], arrays["points"], counts)
    else:
        call, all_rows, sets = _from_list(call, arrays, counts)
    offsets = ax.offsets(sets.counts)
    if counts is None:
        return call, sets, Cloud(ax.real(all_rows), offsets)
    total = int(offsets[-1])
    rows = ax.arange(total) + ax.take(sets.starts - offsets[:-1], ax.owners(offsets, total))
    return call, sets, Cloud(ax.real(ax.take(all_rows, rows)), offsets, rows)


def _read_counts(call: Call, counts: object, sizes: Array) -> Array:
    if counts is None:
        return sizes
    ax = call.ax
    used = call.read_later("counts", counts)
    if tuple(used.shape) != tuple(sizes.shape):
        raise ValueError(f"counts has shape {tuple(used.shape)}; {tuple(sizes.shape)} is wanted")
    fine = (used >= 1) & (used <= ax.real(sizes)) & (used == ax.xp.round(used))
    wanted = "a whole number from 1 to the set's size is wanted"
    checks.refuse_entries(ax, "counts", used, ~fine, wanted)
    return ax.index(used)


def _from_list(call: Call, arrays: dict[str, Array], counts: object) -> tuple[Call, Array, Sets]:
    ax = call.ax
    shapes = [tuple(x.shape) for x in arrays.values()]
    for name, shape in zip(arrays, shapes, strict=True):
        if len(shape) != 2 or shape[0] == 0 or shape[1] != shapes[0][1]:
            raise ValueError(
                f"{name} has shape {shape}; every set must be (n, d) with n >= 1 and one d. "
                "For a single set use convex_hull"
            )
    checks.dimension("points[0]", shapes[0], MAX_DIM)
    all_rows = ax.xp.concat(list(arrays.values()))
    if ax.count(~ax.xp.isfinite(all_rows)):  # only then look at each set, to name it
        for name, x in arrays.items():
            checks.finite(ax, name, x)

    call, all_rows = call.able_to_show(ax.real(all_rows))  # lists may stand beside float32 arrays
    points = call.export(all_rows)
    lengths = [n for n, _ in shapes]
    sizes = ax.upload(lengths)
    starts = ax.offsets(sizes)[:-1]
    return call, all_rows, Sets(points, starts, _read_counts(call, counts, sizes), max(lengths))


def _from_array(call: Call, given: object, stacked: Array, counts: object) -> tuple[Array, Sets]:
    ax = call.ax
    if stacked.ndim != 3 or stacked.shape[1] == 0:
        hint = ". For a single set use convex_hull" if stacked.ndim == 2 else ""
        shape = tuple(stacked.shape)
        raise ValueError(f"points has shape {shape}; (B, n, d) with n >= 1 is wanted{hint}")
    checks.dimension("points", stacked.shape, MAX_DIM)
    count, width, d = stacked.shape
    used = _read_counts(call, counts, ax.ints((count,), width))
    unpadded = stacked
    if counts is not None:
        unpadded = ax.xp.where((ax.arange(width) < used[:, None])[:, :, None], stacked, 0.0)
    checks.finite(ax, "points", unpadded)

    all_rows = ax.xp.reshape(stacked, (count * width, d))
    points = call.home.xp.reshape(call.own_values(call.shown(given, stacked)), all_rows.shape)
    return all_rows, Sets(points, ax.arange(count) * width, used, width)
