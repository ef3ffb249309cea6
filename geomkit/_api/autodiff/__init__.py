"""Living with the libraries that differentiate and transform programs: PyTorch and JAX.

The engines only ever see plain values. A result gets its derivatives afterwards, from a formula
that the caller's library evaluates on a `Tape`.
"""

from .compilers import never_compiled
from .deferring import Deferral, Signature
from .library import Output
from .pytrees import pytree
from .recognition import (
    library_of,
    plain_array,
    tape_for_a_hull,
    tape_for_later,
    tape_for_now,
    tape_for_queries,
    untracked,
)
from .tape import Tape

__all__ = [
    "Deferral",
    "Output",
    "Signature",
    "Tape",
    "library_of",
    "never_compiled",
    "plain_array",
    "pytree",
    "tape_for_a_hull",
    "tape_for_later",
    "tape_for_now",
    "tape_for_queries",
    "untracked",
]
