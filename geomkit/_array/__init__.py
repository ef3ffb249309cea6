"""The lowest layer: array protocols, and the operations that the Array API standard lacks."""

from .backend import LARGEST, LEAST_EXPONENT, Backend, Host, spans
from .native import as_array, as_ints, as_reals
from .numpy_backend import NUMPY
from .protocols import Array, Shape

__all__ = [
    "LARGEST",
    "LEAST_EXPONENT",
    "NUMPY",
    "Array",
    "Backend",
    "Host",
    "Shape",
    "as_array",
    "as_ints",
    "as_reals",
    "spans",
]
