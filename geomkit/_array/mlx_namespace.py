"""MLX, with as much of the Array API as it takes to read its arrays and to hand results back."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from geomkit._optional import OnDemand

from .protocols import Array, Shape

if TYPE_CHECKING:
    import mlx.core as mx
else:
    mx = OnDemand("mlx.core")


def is_mlx_array(x: object) -> bool:
    return type(x).__module__ == "mlx.core" and hasattr(x, "shape")


def is_traced(x: object) -> bool:
    """Tell whether an array belongs to a transform, such as `mx.grad` or `mx.compile`.

    MLX has no call for that. But it refuses to start work in the background on such an array.
    """
    try:
        mx.async_eval(mx.expand_dims(x, 0)[:0])
    except ValueError:
        return True
    return False


def has_float64_now() -> bool:
    """Tell whether operations go to the CPU at present. MLX has no float64 on a GPU."""
    return mx.default_device().type == mx.cpu


class MlxNamespace:
    """`mlx.core`, with the standard's keywords. Its arrays belong to no device."""

    def __getattr__(self, name: str) -> object:
        return getattr(mx, "bool_" if name == "bool" else name)

    def asarray(self, obj: object, /, *, device: None) -> Array:
        """Copy host values. Unless it is told otherwise, MLX narrows float64."""
        host = np.asarray(obj)
        return mx.array(host, dtype=mx.float64 if host.dtype == np.float64 else None)

    def astype(self, x: Array, dtype: object, /, *, copy: bool = True) -> Array:
        """Convert an array. Writing to the result never changes `x`, whatever `copy` is."""
        return mx.astype(x, dtype)

    def arange(self, start: int, /, stop: int, *, dtype: object, device: None) -> Array:
        return mx.arange(start, stop, dtype=dtype)

    def full(self, shape: Shape, fill_value: float, *, dtype: object, device: None) -> Array:
        return mx.full(shape, fill_value, dtype=dtype)
