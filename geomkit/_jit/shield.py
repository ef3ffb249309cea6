"""Keeping Ctrl-C and forks away from Numba while it imports or compiles.

Either would leave it half set up for good: a module or a table half filled, or a lock held by a
thread that the child process does not have.
"""

from __future__ import annotations

import os
import threading
from collections.abc import Callable
from concurrent.futures import Future
from typing import TypeVar

Out = TypeVar("Out")

_AT_WORK = threading.RLock()
"""A fork waits for it. It also makes threads that begin together compile a kernel only once."""
if hasattr(os, "register_at_fork"):
    os.register_at_fork(
        before=_AT_WORK.acquire, after_in_parent=_AT_WORK.release, after_in_child=_AT_WORK.release
    )


def undisturbed(work: Callable[[], Out]) -> Out:
    """Return `work()`, from another thread. Ctrl-C ends the wait, and the work goes on."""
    outcome: Future[Out] = Future()

    def run() -> None:
        try:
            with _AT_WORK:
                outcome.set_result(work())
        except BaseException as error:
            outcome.set_exception(error)

    try:
        threading.Thread(target=run, name="geomkit compiler", daemon=False).start()
    except RuntimeError:  # the interpreter is shutting down, and starts no more threads
        run()
    return outcome.result()
