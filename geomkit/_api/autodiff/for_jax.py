"""JAX: `grad` and its kin work on values, and `jit` and `vmap` through a callback."""

from __future__ import annotations

import contextlib
import functools
from collections.abc import Iterator, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import NoReturn, TypeAlias, cast

import jax
import numpy as np

from geomkit._array import Array, Host, as_array
from geomkit._array.native import JaxBackend
from geomkit._array.protocols import Namespace

from .library import Compute, Library, Output
from .pytrees import PYTREES, Static, flatten, unflatten
from .tape import FIRST_ORDER_ONLY, Tape

_DType: TypeAlias = np.dtype[np.generic]


def _jax_array(x: object) -> jax.Array:
    return cast("jax.Array", x)


def _word(dtype: _DType) -> _DType:
    """What an array crosses to a callback as. That may run in a thread which knows nothing of a
    `with jax.enable_x64()`, and where JAX would silently narrow 64-bit numbers."""
    return np.dtype(np.uint32) if dtype.itemsize == 8 else dtype


def _blank(output: Output, dtype: _DType) -> jax.ShapeDtypeStruct:
    """Of a result that crosses back, with a last axis for the words of each number."""
    word = _word(dtype)
    return jax.ShapeDtypeStruct((*output.shape, dtype.itemsize // word.itemsize), word)


class _Widest:
    """`jax.numpy`, with the widest types that it now has in the place of the 64-bit ones."""

    def __init__(self) -> None:
        self.float64 = jax.dtypes.canonicalize_dtype(np.float64)
        self.int64 = jax.dtypes.canonicalize_dtype(np.int64)

    def __getattr__(self, name: str) -> object:
        return getattr(jax.numpy, name)


def _filled_like(x: Array, value: float) -> Array:
    """Return a constant that `vmap` maps over just if it maps over `x`.

    A custom rule's value and tangent must be mapped alike, and `full_like` is never mapped.
    """
    return jax.numpy.where(False, x, value)


@jax.custom_jvp
def _change(x: Array) -> Array:
    """Its value does not depend on `x`, so `jit` drops the formulas unless it differentiates."""
    return _filled_like(x, 0.0)


@_change.defjvp
def _pass_on(point: tuple[Array], change: tuple[Array]) -> tuple[Array, Array]:
    """Once it is differentiated, the value does depend on `x`.

    Within a `scan`, JAX forgets custom rules after the first derivative. A second derivative then
    goes through this value as it is written.
    """
    (x,) = point
    return jax.numpy.where(jax.numpy.isfinite(x), x - jax.lax.stop_gradient(x), 0.0), change[0]


@jax.custom_jvp
def _one_without_derivative(x: Array) -> Array:
    return _filled_like(x, 1.0)


@_one_without_derivative.defjvp
def _refuse(_point: object, _change: object) -> NoReturn:
    raise NotImplementedError(FIRST_ORDER_ONLY)


@jax.custom_jvp
def _first_order_only(x: Array) -> Array:
    return x


@_first_order_only.defjvp
def _scale_by_one(point: tuple[Array], change: tuple[Array]) -> tuple[Array, Array]:
    return _first_order_only(*point), change[0] * _one_without_derivative(*point)


def _full_precision() -> AbstractContextManager[object]:
    """Return a context without TF32, in which recent GPUs round float32 products to 3 digits."""
    return jax.default_matmul_precision("highest")


class _JaxTape(Tape, JaxBackend):
    def may_keep(self, x: Array) -> bool:
        return False  # a tracer must not outlive the transform that made it

    def _padded(self, count: int) -> int:
        """To a power of two, since each operation is compiled anew for each shape."""
        return 1 << (count - 1).bit_length() if count else 0

    def constant(self, x: Array) -> Array:
        return jax.lax.stop_gradient(x)

    def change(self, x: Array) -> Array:
        return _change(x)

    def first_order_only(self, x: Array) -> Array:
        return _first_order_only(x)

    def full_precision(self) -> AbstractContextManager[object]:
        return _full_precision()

    def sum_by(self, groups: Array, x: Array, n: int) -> Array:
        return _jax_array(self.reals((*x.shape[:-1], n))).at[..., groups].add(x)


@dataclass(frozen=True)
class _Callback:
    """It compares by value, or else `vmap` without `jit` would compile and keep each one anew."""

    compute: Compute
    arguments: tuple[tuple[str, _DType], ...]
    results: tuple[_DType, ...]

    def __call__(self, words: Mapping[str, Array]) -> list[Host]:
        # JAX must not be called from a callback, so the work is NumPy's.
        given = {
            name: np.array(words[name], order="C").view(dtype)[..., 0]
            for name, dtype in self.arguments
        }
        found = zip(self.compute(given), self.results, strict=True)
        return [np.array(x, dtype, order="C")[..., None].view(_word(dtype)) for x, dtype in found]


class _Jax:
    why_no_values = (
        "is traced by jit, vmap or the like, which only solve_lp, nearest_in_halfspaces and "
        "nearest_in_hull serve. Make this call outside jit (jax.grad alone will do), pass a whole "
        "batch in the place of vmap, or go through jax.pure_callback"
    )

    def is_tracked(self, x: object) -> bool:
        return isinstance(x, jax.core.Tracer)

    def has_values(self, x: object) -> bool:
        return not self.is_tracked(self.untracked(x))

    def untracked(self, x: object) -> Array:
        if not self.is_tracked(x):
            return as_array(x)
        with self.scope():
            return jax.lax.stop_gradient(as_array(x))

    def copy(self, x: Array) -> Array:
        if self.is_tracked(x):
            return x
        with self.scope():  # nothing can write to it, but its memory can be donated
            return jax.numpy.copy(x)

    def was_written_to(self, x: Array) -> bool:
        return False

    def wraps_new_arrays(self) -> bool:
        return False  # not within `scope`

    @contextlib.contextmanager
    def scope(self) -> Iterator[None]:
        with jax.ensure_compile_time_eval(), _full_precision():
            yield

    def tape_beside(self, x: object) -> Tape:
        return _JaxTape(cast("Namespace", _Widest()), device=None)

    def place_of_work(self, x: object) -> object:
        return np.empty(0)

    def defer(
        self, compute: Compute, arrays: Mapping[str, Array], outputs: Sequence[Output]
    ) -> Sequence[Array]:
        widest = _Widest()
        is_single = all(x.dtype == np.float32 for x in arrays.values())
        is_single = is_single and all(output.may_be_single for output in outputs)
        real = np.dtype(np.float32) if is_single else widest.float64
        dtypes = [real if output.is_real else widest.int64 for output in outputs]

        kinds = {name: cast("_DType", x.dtype) for name, x in arrays.items()}
        on_host = _Callback(compute, tuple(kinds.items()), tuple(dtypes))
        blanks = [_blank(output, dtype) for output, dtype in zip(outputs, dtypes, strict=True)]
        words = {
            name: _jax_array(jax.lax.stop_gradient(x)[..., None]).view(_word(kinds[name]))
            for name, x in arrays.items()
        }
        results = jax.pure_callback(on_host, blanks, words, vmap_method="expand_dims")
        return [_jax_array(x).view(dtype)[..., 0] for x, dtype in zip(results, dtypes, strict=True)]


def _flatten_with_keys(result: object) -> tuple[list[tuple[object, object]], Static]:
    leaves, static = flatten(result)
    keys = map(jax.tree_util.GetAttrKey, PYTREES[type(result)])
    return list(zip(keys, leaves, strict=True)), static


for _kind in PYTREES:
    jax.tree_util.register_pytree_with_keys(
        _kind, _flatten_with_keys, functools.partial(unflatten, _kind), flatten
    )

JAX: Library = _Jax()
