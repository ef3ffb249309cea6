"""An array library on one device, and the operations the Array API standard lacks.

`Backend` writes them with standard functions alone; `native` overrides them where a library
has its own. Only the methods under "Waits" make the host wait for the device.
"""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Hashable, Iterator
from typing import Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .memory import allowance
from .protocols import Array, Namespace, Shape

Host: TypeAlias = NDArray[np.generic]
Reduction: TypeAlias = Literal["sum", "min", "max"]

CPU_BLOCK = 1 << 18
"""Elements in one step's largest temporary on a CPU: a few of them stay in the cache."""
DEVICE_BLOCK = 1 << 25
"""The most on an accelerator, where a launch costs more than the arithmetic."""
_MEMORY_PER_ELEMENT = 512
"""In bytes. The temporaries of a step take up to half of this; the rest is for lasting arrays."""
LARGEST = (1 << 63) - 1
"""The largest int64."""
LEAST_EXPONENT = -1074
"""Of the smallest float64. `exponent` gives it for zero."""
_OVERFLOW_EXPONENT = 1024
_LARGEST_SHIFT = 3000
"""Scaling by more than this takes any float to 0 or infinity; a third of it is a normal float."""
_COUNT_BITS = 32


def spans(total: int, size: int) -> Iterator[slice]:
    """Cut `range(total)` into slices of at most `size` (and at least one)."""
    size = max(size, 1)
    for start in range(0, total, size):
        yield slice(start, min(start + size, total))


def _powers_of_two() -> Host:
    return np.ldexp(1.0, np.arange(LEAST_EXPONENT, _OVERFLOW_EXPONENT))


def _in_one_wait(one: Array, other: Array) -> tuple[int, int]:
    """Two integers in `[0, 2**31)`, which travel to the host as the halves of one."""
    return divmod(int((one << _COUNT_BITS) + other), 1 << _COUNT_BITS)


class Backend:
    """The namespace `xp`, a device, and how many elements to work on at a time."""

    def __init__(
        self, xp: Namespace, device: object, block: int | None = None, *, is_cpu: bool = False
    ) -> None:
        """Without a `block`, the size of a step follows the device's memory."""
        self.xp = xp
        self.device = device
        self.is_cpu = is_cpu
        """Whether waits are free, so that it pays to compact arrays before working on them."""
        self._fixed_block = block
        self._name = f"{type(self).__name__} {device}"
        self._tables: dict[Hashable, Array] = {}

    # Memory

    @property
    def memory(self) -> int:
        """The bytes that a call may use, if this is not a CPU."""
        return allowance(self._name, self._free_bytes)

    def _free_bytes(self) -> int | None:
        """None if the library cannot tell."""
        return None

    @property
    def block(self) -> int:
        """Elements in one step's largest temporary. On a device it may change at any time."""
        if self._fixed_block is not None:
            return self._fixed_block
        if self.is_cpu:
            return CPU_BLOCK
        return min(self.memory // _MEMORY_PER_ELEMENT, DEVICE_BLOCK)

    def widened_block(self, factor: int) -> int:
        """That many of a CPU's blocks. A device's block is as large as its memory allows."""
        return factor * self.block if self.is_cpu else self.block

    # Creation and conversion

    def upload(self, values: object) -> Array:
        """Copy host values to the device, keeping NumPy's choice of dtype."""
        return self.xp.asarray(np.array(values, order="C"), device=self.device)

    def download(self, x: Array) -> Host:
        """The array on the host: a view if it lies there already, and else a copy."""
        return np.from_dlpack(x, device="cpu")  # type: ignore[arg-type]

    def table(self, make: Callable[..., Host], *args: int) -> Array:
        """`make(*args)` on the device, uploaded once. The result must not be written to."""
        key = (make, args)
        if key not in self._tables:
            self._tables[key] = self.upload(make(*args))
        return self._tables[key]

    def reals(self, shape: Shape, value: float = 0.0) -> Array:
        return self.xp.full(shape, value, dtype=self.xp.float64, device=self.device)

    def ints(self, shape: Shape, value: int = 0) -> Array:
        return self.xp.full(shape, value, dtype=self.xp.int64, device=self.device)

    def flags(self, shape: Shape, value: bool = False) -> Array:
        return self.xp.full(shape, value, dtype=self.xp.bool, device=self.device)

    def arange(self, n: int, start: int = 0) -> Array:
        """The n integers from `start` on."""
        return self.xp.arange(start, start + n, dtype=self.xp.int64, device=self.device)

    def positions(self, part: slice) -> Array:
        """Those of a slice with both ends, such as `spans` gives."""
        return self.arange(part.stop - part.start, part.start)

    def eye(self, n: int) -> Array:
        return self.table(np.eye, n)

    def real(self, x: Array) -> Array:
        return x if x.dtype == self.xp.float64 else self.xp.astype(x, self.xp.float64)

    def index(self, x: Array) -> Array:
        return self.xp.astype(x, self.xp.int64, copy=False)

    def copy(self, x: Array) -> Array:
        """A copy that may be written to, in row-major order."""
        return self.xp.reshape(self.xp.astype(self.flat(x), x.dtype, copy=True), x.shape)

    def flat(self, x: Array) -> Array:
        return self.xp.reshape(x, (math.prod(x.shape),))

    def repeat(self, x: Array, times: int) -> Array:
        """Each entry of a 1-D array so many times over."""
        return self.flat(self.xp.broadcast_to(x[:, None], (x.shape[0], times)))

    # Waits

    def nonzero(self, mask: Array) -> Array:
        """Positions of the true entries in the flattened mask."""
        return self.xp.nonzero(self.flat(mask))[0]

    def count(self, mask: Array) -> int:
        return int(self.xp.sum(self.index(mask)))

    def count_both(self, one: Array, other: Array) -> tuple[int, int]:
        """Two counts, each below `2**31`, in one wait."""
        return _in_one_wait(self.xp.sum(self.index(one)), self.xp.sum(self.index(other)))

    def count_and_max(self, x: Array) -> tuple[int, int]:
        """How many of some integers in `[0, 2**31)` are not zero, and the largest, in one wait."""
        return _in_one_wait(self.xp.sum(self.index(x > 0)), self.xp.max(x))

    def partition(self, mask: Array) -> tuple[Array, Array]:
        """Positions of the true and of the false entries of a 1-D mask, in one wait."""
        order = self.argsort(self.index(~mask))
        count = self.count(mask)
        # The standard does not allow a slice to start at the end.
        return order[:count], order[count:] if count < mask.shape[0] else order[:0]

    # Gather and scatter. Indices are never negative and never out of range.

    def take(self, x: Array, indices: Array, axis: int = 0) -> Array:
        """`x[indices]` along an axis, for indices of any shape."""
        axis %= x.ndim
        taken = self._take_flat(x, self.flat(indices), axis)
        return self.xp.reshape(taken, (*x.shape[:axis], *indices.shape, *x.shape[axis + 1 :]))

    def _take_flat(self, x: Array, indices: Array, axis: int) -> Array:
        return self.xp.take(x, indices, axis=axis)

    def pick(self, x: Array, columns: Array) -> Array:
        """`x[i, columns[i]]` for each row i of `x (n, k)`; `columns` is `(n,)` or `(n, j)`."""
        starts = self.arange(x.shape[0]) * x.shape[1]
        return self.take(self.flat(x), columns + (starts if columns.ndim == 1 else starts[:, None]))

    def put(self, x: Array, indices: Array, values: Array, axis: Literal[0, -1] = 0) -> Array:
        """`x` with `values` at the distinct `indices (k,)`. May write into `x`."""
        return self._put_first(x, indices, values, axis)

    def _put_first(self, x: Array, indices: Array, values: Array, axis: int) -> Array:
        """The standard has no assignment by index, so each entry looks up its own new value."""
        if indices.shape[0] == 0:
            return x
        source = self._first_hit(x.shape[axis], indices)
        hit = source >= 0
        new = self.take(values, self.xp.where(hit, source, 0), axis)
        if axis == 0:
            hit = self.xp.reshape(hit, (x.shape[0],) + (1,) * (x.ndim - 1))
        return self.xp.where(hit, new, x)

    def scatter_min(self, x: Array, indices: Array, values: Array) -> Array:
        """Lower `x[indices]` to `values`; indices may repeat. 1-D int64 only. May write into `x`.

        CuPy reduces float64 through float32 here, so floats are never scattered.
        """
        order = self.argsort(values)
        indices = self.take(indices, order)
        values = self.xp.minimum(self.take(values, order), self.take(x, indices))
        return self._put_first(x, indices, values, 0)  # the first for an index is now its least

    def _first_hit(self, n: int, indices: Array) -> Array:
        """For each of `range(n)`, its first position in `indices`, or -1."""
        order = self.argsort(indices)
        ordered = self.take(indices, order)
        slots = self.arange(n)
        at = self.at_most(self.xp.searchsorted(ordered, slots), indices.shape[0] - 1)
        return self.xp.where(self.take(ordered, at) == slots, self.take(order, at), -1)

    def mark(self, n: int, indices: Array) -> Array:
        """A mask `(n,)` that is true at `indices`, which may repeat."""
        indices = self.flat(indices)
        return self.scatter_min(self.ints((n,), 1), indices, self.ints(indices.shape)) == 0

    # Segments: `offsets (s + 1,)` cuts an axis into s runs.

    def offsets(self, counts: Array) -> Array:
        if counts.shape[0] == 0:
            return self.ints((1,))
        return self.xp.concat([self.ints((1,)), self.xp.cumulative_sum(counts)])

    def owners(self, offsets: Array, total: int) -> Array:
        """The run that each of the `total` positions lies in."""
        return self.xp.searchsorted(offsets, self.arange(total), side="right") - 1

    def reduce_runs(self, how: Reduction, x: Array, offsets: Array) -> Array:
        """Reduce each (non-empty) run of the last axis, by a scan that never mixes two runs."""
        xp = self.xp
        n = x.shape[-1]
        if offsets.shape[0] == 2:
            return {"sum": xp.sum, "min": xp.min, "max": xp.max}[how](x, axis=-1)[..., None]
        ways: dict[str, Callable[[Array, Array], Array]]
        ways = {"sum": operator.add, "min": xp.minimum, "max": xp.maximum}
        last = self.take(offsets[1:] - 1, self.owners(offsets, n))
        ahead = xp.minimum(self.arange(n, 1), last)
        if how == "sum":  # no term may count twice, so each run ends in a shared zero
            x = xp.concat([x, self.reals((*x.shape[:-1], 1))], axis=-1)
            ahead = xp.concat([xp.where(ahead > self.arange(n), ahead, n), self.ints((1,), n)])
        # After each step, an entry covers twice as many of those that follow it in its run.
        for _ in range((n - 1).bit_length()):
            x = ways[how](x, self.take(x, ahead, -1))
            ahead = self.take(ahead, ahead)
        return self.take(x, offsets[:-1], -1)

    def sum_by(self, groups: Array, x: Array, n: int) -> Array:
        """Sum the last axis of a real array into n `groups`, always in the same order."""
        # A zero for each group leaves no run empty.
        groups = self.xp.concat([self.arange(n), groups])
        x = self.xp.concat([self.reals((*x.shape[:-1], n)), x], axis=-1)
        if n == 0:
            return x
        order = self.argsort(groups)
        offsets = self.index(self.xp.searchsorted(self.take(groups, order), self.arange(n + 1)))
        return self.reduce_runs("sum", self.take(x, order, -1), offsets)

    # Arithmetic

    def argsort(self, x: Array) -> Array:
        """The stable order of a 1-D array."""
        return self.xp.argsort(x, stable=True)

    def first(self, mask: Array, axis: int) -> Array:
        """Position of the first true entry along an axis (0 if there is none)."""
        return self.xp.argmax(self.index(mask), axis=axis)

    def dot(self, a: Array, b: Array) -> Array:
        """Sum of products over the first axis; the operands have equally many axes."""
        return self.xp.sum(a * b, axis=0)

    def vecmat(self, vectors: Array, matrices: Array) -> Array:
        """`(k, d)` or `(1, d)` times `(k, d, m)`, as `(k, m)`."""
        return (vectors[:, None, :] @ matrices)[:, 0, :]

    def steady_dot(self, a: Array, b: Array) -> Array:
        """As `dot`, rounded alike at every position: equal points must get equal values."""
        terms = a * b
        total = terms[0, ...]
        for j in range(1, terms.shape[0]):
            total = total + terms[j, ...]
        return total

    def sign(self, x: Array) -> Array:
        return self.xp.sign(x)

    def keep(self, x: Array, mask: Array) -> Array:
        """`x` where the mask is true, else 0. An entry that is not finite may give NaN instead."""
        return self.xp.where(mask, x, 0.0)

    def at_least(self, x: Array, bound: float) -> Array:
        return self.xp.where(x < bound, bound, x)

    def at_most(self, x: Array, bound: float) -> Array:
        return self.xp.where(x > bound, bound, x)

    def exponent(self, x: Array) -> Array:
        """The least integer e with `|x| < 2**e`."""
        found = self.xp.searchsorted(self.table(_powers_of_two), self.flat(abs(x)), side="right")
        return self.xp.reshape(self.index(found), x.shape) + LEAST_EXPONENT

    def ldexp(self, x: Array, e: Array) -> Array:
        """`x * 2**e`: exact, unless the result overflows or underflows."""
        e = self.at_most(self.at_least(e, -_LARGEST_SHIFT), _LARGEST_SHIFT)
        powers = self.table(_powers_of_two)
        third = e // 3
        factor = self.take(powers, third - LEAST_EXPONENT)
        return x * factor * factor * self.take(powers, e - 2 * third - LEAST_EXPONENT)
