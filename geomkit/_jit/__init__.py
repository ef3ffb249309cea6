"""Running kernels: plain Python functions over scalars and arrays that the caller allocates.

`kernel` and `intrinsics` are all that a kernel imports, and neither loads Numba. `linking` turns
the plain functions into a compiler's, and `compiler` does that with Numba on a kernel's first call.
"""

from .intrinsics import bits, fma, ldexp, sqrt, unsigned
from .kernel import (
    Dims,
    Flags,
    Ints,
    Links,
    Reals,
    helper,
    kernel,
    shared_kernel,
    unrolled_as,
    views,
)

__all__ = [
    "Dims",
    "Flags",
    "Ints",
    "Links",
    "Reals",
    "bits",
    "fma",
    "helper",
    "kernel",
    "ldexp",
    "shared_kernel",
    "sqrt",
    "unrolled_as",
    "unsigned",
    "views",
]
