"""NumPy, which also serves other libraries' arrays that lie in host memory.

On small problems Python's calls are the whole cost. So this file goes to NumPy's C functions
directly, and states NumPy's own types instead of casting to the protocols in every method.
"""

# mypy: disable-error-code="override"
from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Literal, cast

import numpy as np

from geomkit._types import Doubles, Indices, Mask

from .backend import LEAST_EXPONENT, Backend, Host, Reduction
from .protocols import Axis, Namespace, Shape

_UFUNCS: dict[str, np.ufunc] = {"sum": np.add, "min": np.minimum, "max": np.maximum}
_WORTH_EINSUM = 1024
"""Elements at which `einsum` saves more, by making no temporary, than parsing its formula costs."""
_WORTH_BLAS = 200
"""Many matrices that are smaller than this do not repay a BLAS call each."""


def _reduction(ufunc: np.ufunc) -> Callable[[Host], object]:
    def reduce(x: Host, axis: Axis = None) -> object:
        return ufunc.reduce(x, axis)

    return reduce


def _stack(arrays: Sequence[Host], axis: int = 0) -> Host:
    return np.stack(arrays, axis) if axis else np.array(arrays)


class _LeanNumPy:
    """NumPy's namespace without its Python wrappers."""

    def __init__(self) -> None:
        vars(self).update({name: getattr(np, name) for name in dir(Namespace) if name[0] != "_"})
        self.stack = _stack
        self.sum = _reduction(np.add)
        self.min = _reduction(np.minimum)
        self.max = _reduction(np.maximum)
        self.any = _reduction(np.logical_or)
        self.all = _reduction(np.logical_and)
        self.reshape = np.ndarray.reshape
        self.argmax = np.ndarray.argmax
        self.permute_dims = np.ndarray.transpose
        self.float32 = np.dtype(np.float32)
        self.float64 = np.dtype(np.float64)


class NumPyBackend(Backend):
    def upload(self, values: object) -> Host:
        return np.array(values, order="C")

    def download(self, x: Host) -> Host:
        return x

    def reals(self, shape: Shape, value: float = 0.0) -> Doubles:
        return np.full(shape, value, np.float64) if value else np.zeros(shape)

    def ints(self, shape: Shape, value: int = 0) -> Indices:
        return np.full(shape, value, np.int64) if value else np.zeros(shape, np.int64)

    def arange(self, n: int, start: int = 0) -> Indices:
        return np.arange(start, start + n, dtype=np.int64)

    def real(self, x: Host) -> Doubles:
        return np.asarray(x, np.float64)

    def index(self, x: Host) -> Indices:
        return np.asarray(x, np.int64)

    def copy(self, x: Host) -> Host:
        return x.copy()

    def flat(self, x: Host) -> Host:
        return x.reshape(-1)

    def nonzero(self, mask: Mask) -> Indices:
        return mask.ravel().nonzero()[0]

    def count(self, mask: Mask) -> int:
        return int(np.count_nonzero(mask))

    def count_both(self, one: Mask, other: Mask) -> tuple[int, int]:
        return int(np.count_nonzero(one)), int(np.count_nonzero(other))

    def partition(self, mask: Mask) -> tuple[Indices, Indices]:
        return mask.nonzero()[0], (~mask).nonzero()[0]

    def take(self, x: Host, indices: Indices, axis: int = 0) -> Host:
        return x.take(indices, axis)

    def put(self, x: Host, indices: Indices, values: Host, axis: Literal[0, -1] = 0) -> Host:
        x[indices if axis == 0 else (..., indices)] = values
        return x

    def scatter_min(self, x: Indices, indices: Indices, values: Indices) -> Indices:
        np.minimum.at(x, indices, values)
        return x

    def mark(self, n: int, indices: Indices) -> Mask:
        mask = np.zeros(n, np.bool_)
        mask[indices.ravel()] = True
        return mask

    def repeat(self, x: Host, times: int) -> Host:
        return x.repeat(times)

    def owners(self, offsets: Indices, total: int) -> Indices:
        return np.arange(len(offsets) - 1).repeat(offsets[1:] - offsets[:-1])

    def reduce_runs(self, how: Reduction, x: Host, offsets: Indices) -> Host:
        return _UFUNCS[how].reduceat(x, offsets[:-1], -1)

    def sum_by(self, groups: Indices, x: Doubles, n: int) -> Doubles:
        sums = np.empty((*x.shape[:-1], n))
        for place in np.ndindex(x.shape[:-1]):
            sums[place] = np.bincount(groups, x[place], n)
        return sums

    def argsort(self, x: Host) -> Indices:
        return x.argsort(kind="stable")

    def first(self, mask: Mask, axis: int) -> object:
        return mask.argmax(axis)

    def dot(self, a: Doubles, b: Doubles) -> object:
        if a.size + b.size < _WORTH_EINSUM:
            return np.add.reduce(a * b, 0)
        return np.einsum("i...,i...->...", a, b)

    def vecmat(self, vectors: Doubles, matrices: Doubles) -> object:
        if matrices[0].size < _WORTH_BLAS < len(matrices):
            return np.einsum("...j,...jm->...m", vectors, matrices)
        return (vectors[:, None, :] @ matrices)[:, 0, :]

    def steady_dot(self, a: Doubles, b: Doubles) -> Doubles:
        total: Doubles = a[0] * b[0]
        for j in range(1, len(b)):  # a row at a time, which stays in the cache
            total += a[j] * b[j]
        return total

    def keep(self, x: Doubles, mask: Mask) -> Doubles:
        return x * mask  # several times faster than `where`, which branches

    def at_least(self, x: Doubles, bound: float) -> Doubles:
        return np.maximum(x, bound)

    def at_most(self, x: Doubles, bound: float) -> Doubles:
        return np.minimum(x, bound)

    def exponent(self, x: Doubles) -> Indices:
        return np.where(x == 0, np.int64(LEAST_EXPONENT), np.frexp(x)[1])

    def ldexp(self, x: Doubles, e: Indices) -> Doubles:
        return np.ldexp(x, e.astype(np.int32))


NUMPY: Backend = NumPyBackend(cast("Namespace", _LeanNumPy()), "cpu", is_cpu=True)
