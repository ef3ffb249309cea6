"""Running kernels: plain Python functions over scalars and arrays that the caller allocates.

`kernel` and `intrinsics` are all that a kernel imports, and neither loads Numba. `dispatch` decides
whether a call runs as Python or as machine code. For the latter, `linking` turns the plain
functions into a compiler's, `compiler` does that with Numba, and `cache` keeps the result.
For a GPU, `launches` describes a call and `numba_cuda` makes it.
"""

from .intrinsics import (
    bits,
    fma,
    from_bits,
    ldexp,
    prefetch,
    sqrt,
    thread_number,
    together,
    with_width,
)
from .kernel import (
    Flags,
    Ints,
    Links,
    Reals,
    body_of,
    helper,
    kernel,
    shared,
    unrolled_as,
    views,
)
from .marks import Dims

__all__ = [
    "Dims",
    "Flags",
    "Ints",
    "Links",
    "Reals",
    "bits",
    "body_of",
    "fma",
    "from_bits",
    "helper",
    "kernel",
    "ldexp",
    "prefetch",
    "shared",
    "sqrt",
    "thread_number",
    "together",
    "unrolled_as",
    "views",
    "with_width",
]
