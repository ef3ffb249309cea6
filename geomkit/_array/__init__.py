"""The lowest layer: array protocols, input conversion and the non-standard operations."""

from .backend import LARGEST, Backend, Host, spans
from .call import Call, EngineName
from .native import as_array, as_ints, as_reals
from .numpy_backend import NUMPY
from .protocols import Array, Shape

__all__ = [
    "LARGEST",
    "NUMPY",
    "Array",
    "Backend",
    "Call",
    "EngineName",
    "Host",
    "Shape",
    "as_array",
    "as_ints",
    "as_reals",
    "spans",
]
