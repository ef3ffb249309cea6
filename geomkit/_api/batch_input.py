"""Reading the point sets of a batch: a padded array, a list, or the groups of a table."""

from __future__ import annotations

from typing import NamedTuple

from geomkit._array import Array
from geomkit._array.runs import expand
from geomkit._hull.facet_graph import MAX_DIM, Cloud

from .arguments import checks
from .arguments.grouped import Groups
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


class Read(NamedTuple):
    call: Call
    """With a precision that holds all the sets."""
    sets: Sets
    cloud: Cloud
    """The rows that count, of the sets that have any."""
    filled: Array | None
    """Which sets those are; None for all."""


def read_sets(
    call: Call,
    values: dict[str, object],
    arrays: dict[str, Array],
    counts: object,
    groups: Groups | None,
) -> Read:
    """For the `named_sets`, which were read as `arrays`."""
    ax = call.ax
    if groups is not None:
        all_rows, sets = _from_groups(call, arrays["points"], groups, counts)
    elif "points" in values:
        all_rows, sets = _from_array(call, values["points"], arrays["points"], counts)
    else:
        call, all_rows, sets = _from_list(call, arrays, counts)

    is_whole = counts is None and groups is None
    if is_whole and not any(0 in x.shape for x in arrays.values()):
        return Read(call, sets, Cloud(ax.real(all_rows), ax.offsets(sets.counts)), None)
    filled = ax.nonzero(sets.counts > 0)
    sizes = ax.take(sets.counts, filled)
    _, rows = expand(ax, ax.take(sets.starts, filled), sizes)
    return Read(
        call, sets, Cloud(ax.real(ax.take(all_rows, rows)), ax.offsets(sizes), rows), filled
    )


def _read_counts(call: Call, counts: object, sizes: Array) -> Array:
    if counts is None:
        return sizes
    ax = call.ax
    used = call.read_later("counts", counts)
    if tuple(used.shape) != tuple(sizes.shape):
        raise ValueError(f"counts has shape {tuple(used.shape)}; {tuple(sizes.shape)} is wanted")
    fine = (used >= 0) & (used <= ax.real(sizes)) & (used == ax.xp.round(used))
    wanted = "a whole number from 0 to the set's size is wanted"
    checks.refuse_entries(ax, "counts", used, ~fine, wanted)
    return ax.index(used)


def _from_list(call: Call, arrays: dict[str, Array], counts: object) -> tuple[Call, Array, Sets]:
    ax = call.ax
    # An empty list has no columns to count.
    with_columns = {name: x for name, x in arrays.items() if tuple(x.shape) != (0,)}
    if not with_columns:
        raise ValueError("every set is an empty list, so d is unknown; give one as an array (0, d)")
    first_name, first = next(iter(with_columns.items()))
    for name, x in with_columns.items():
        if x.ndim != 2 or x.shape[1] != first.shape[1]:
            raise ValueError(
                f"{name} has shape {tuple(x.shape)}; every set must be (n, d) with one d. "
                "For a single set use convex_hull"
            )
    checks.dimension(first_name, first.shape, MAX_DIM)
    all_rows = ax.xp.concat(list(with_columns.values()))
    if ax.count(~ax.xp.isfinite(all_rows)):  # only then look at each set, to name it
        for name, x in arrays.items():
            checks.finite(ax, name, x)

    call, all_rows = call.able_to_show(ax.real(all_rows))  # lists may stand beside float32 arrays
    points = call.export(all_rows)
    lengths = [x.shape[0] for x in arrays.values()]
    sizes = ax.upload(lengths)
    starts = ax.offsets(sizes)[:-1]
    return call, all_rows, Sets(points, starts, _read_counts(call, counts, sizes), max(lengths))


def _from_array(call: Call, given: object, stacked: Array, counts: object) -> tuple[Array, Sets]:
    ax = call.ax
    if stacked.ndim != 3:
        hint = ". For a single set use convex_hull" if stacked.ndim == 2 else ""
        shape = tuple(stacked.shape)
        raise ValueError(f"points has shape {shape}; (B, n, d) is wanted{hint}")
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


def _from_groups(call: Call, table: Array, groups: Groups, counts: object) -> tuple[Array, Sets]:
    ax = call.ax
    if table.ndim != 2 or not 1 <= table.shape[1] <= MAX_DIM:
        raise ValueError(
            f"the groups have {table.shape[-1]} columns beside their keys; select 1 to {MAX_DIM} "
            'coordinates, as in frame.groupby("key")[["x", "y"]]'
        )
    rows = ax.upload(groups.rows)
    is_grouped = ax.mark(table.shape[0], rows)
    checks.finite(ax, "points", ax.xp.where(is_grouped[:, None], table, 0.0))

    all_rows = ax.take(table, rows)
    sizes = ax.upload(groups.sizes)
    used = _read_counts(call, counts, sizes)
    width = int(groups.sizes.max(initial=0))
    return all_rows, Sets(call.export(all_rows), ax.offsets(sizes)[:-1], used, width)
