"""Running a kernel as plain Python, or as machine code once that is worth the wait.

The bits are the same either way, so only time is at stake. Python runs a kernel until the time that
this has taken, with what the job in hand will take, passes the time to get the code. No sequence
of calls then takes much more than twice as long as it would have with hindsight.
"""

from __future__ import annotations

import time
from collections.abc import Callable
from types import FunctionType
from typing import TYPE_CHECKING, ClassVar

from geomkit._optional import OnDemand

from . import cache
from .availability import NUMBA, is_eager, load_numba, mode, warn_if_broken
from .marks import Dims, Entry

if TYPE_CHECKING:
    from . import compiler
else:
    compiler = OnDemand("geomkit._jit.compiler")

_IMPORT_SECONDS = 0.5
"""To import Numba and load a first kernel from disk. Further ones take next to nothing."""
_STEP_SECONDS = 3e-7
"""A *step* is a multiplication and an addition of entries of arrays, in Python."""
_SHARE_FOR_ANOTHER_D = 1 / 5
"""Of the time to compile a kernel, what is left once the process has done so for some d."""
_ANY_DIMENSION = 0


class _Version(Entry):
    """A kernel for one dimension, or for all those that it is not unrolled for."""

    spent_by_all: ClassVar[float] = 0.0

    def __init__(self, kernel: Kernel, d: int) -> None:
        super().__init__(kernel.function, f"{kernel.function.__name__}_{d or 'any'}")
        self.kernel = kernel
        self.spent = 0.0
        """Seconds for which Python has run it in this process."""
        self.is_wanted = False
        """Whether its next call is to get the machine code."""
        self.code: Callable[..., object] | None = None
        self._may_be_on_disk = cache.holds(self.name)
        self._spent_before = cache.seconds_in_python(self.name)
        """So that a script which is run again and again is compiled in the end."""

    def _is_worth_loading(self, seconds: float) -> bool:
        is_due = NUMBA.is_loaded or _Version.spent_by_all + seconds > _IMPORT_SECONDS
        if not (self._may_be_on_disk and is_due):
            return False
        # Only Numba can tell whether that code is for this machine.
        self._may_be_on_disk = load_numba() and compiler.is_on_disk(self)
        return self._may_be_on_disk

    def _is_worth_compiling(self, seconds: float) -> bool:
        share = _SHARE_FOR_ANOTHER_D if self.kernel.was_compiled else 1
        wait = share * self.kernel.compile_seconds + (0 if NUMBA.is_loaded else _IMPORT_SECONDS)
        return self._spent_before + self.spent + seconds > wait

    def prepare_for(self, seconds: float) -> None:
        """Turn to machine code if that pays, for a job that would take Python so long."""
        if self.is_wanted or mode() == "never":
            return
        if is_eager() or self._is_worth_loading(seconds) or self._is_worth_compiling(seconds):
            self.is_wanted = load_numba()
        warn_if_broken()

    def run_without_code(self, arguments: tuple[object, ...]) -> object:
        self.prepare_for(0.0)
        if not self.is_wanted:
            return self.interpret(arguments)
        self.code = compiler.machine_code(self, arguments)
        self.kernel.was_compiled |= not self._may_be_on_disk
        return self.code(*arguments)

    def interpret(self, arguments: tuple[object, ...]) -> object:
        # The thread's own time stands still while it waits for other threads, or in a debugger.
        start = time.thread_time()
        result = self.function(*arguments)
        seconds = time.thread_time() - start
        whole_seconds = int(self.spent + seconds) - int(self.spent)
        self.spent += seconds
        _Version.spent_by_all += seconds
        if whole_seconds and mode() == "auto":
            cache.add_seconds_in_python(self.name, whole_seconds)
        return result


class Kernel:
    """A function `(dims, ...)` that Python calls."""

    def __init__(self, function: FunctionType, compile_seconds: float) -> None:
        self.function = function
        self.compile_seconds = compile_seconds
        self.was_compiled = False
        """In this process, for some d."""
        self._versions: dict[int, _Version] = {}

    def version_for(self, dims: object) -> _Version:
        d = len(dims) if isinstance(dims, tuple) else _ANY_DIMENSION
        return self._versions.get(d) or self._versions.setdefault(d, _Version(self, d))

    def __call__(self, *arguments: object) -> object:
        version = self.version_for(arguments[0])
        if version.code is None:
            return version.run_without_code(arguments)
        return version.code(*arguments)


def prepare(kernel: object, dims: Dims, steps: float) -> bool:
    """Let a kernel choose how to run by the size of a whole job, rather than by each call of it.

    False if Numba has proved broken, and the array engine is to do the job.
    """
    assert isinstance(kernel, Kernel)
    version = kernel.version_for(dims)
    if version.code is None:
        version.prepare_for(steps * _STEP_SECONDS)
    return NUMBA.failure is None
