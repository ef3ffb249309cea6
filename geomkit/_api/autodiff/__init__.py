"""Living with the libraries that differentiate and transform programs: PyTorch and JAX.

The engines only ever see plain values. A result gets its derivatives afterwards, from a formula
that the caller's library evaluates on a `Tape`.
"""

from .compilers import never_compiled
from .deferring import Deferral
from .library import Output, pytree
from .recognition import library_of, tape_for_later, tape_for_now, tape_of, untracked
from .tape import Tape

__all__ = [
    "Deferral",
    "Output",
    "Tape",
    "library_of",
    "never_compiled",
    "pytree",
    "tape_for_later",
    "tape_for_now",
    "tape_of",
    "untracked",
]
