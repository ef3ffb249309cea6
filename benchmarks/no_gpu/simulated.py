"""Numba's simulator, which runs the kernels as Python. Set `NUMBA_ENABLE_CUDASIM=1` first."""

from __future__ import annotations

import contextlib
import warnings
from collections.abc import Iterator
from types import SimpleNamespace
from unittest import mock

import numpy as np
from numba import cuda
from numba.cuda.core import config

from . import strict_arrays_on_a_gpu


@contextlib.contextmanager
def standing_in() -> Iterator[None]:
    """The simulator lacks `forceinline` and `from_cuda_array_interface`, so those are supplied."""
    assert config.ENABLE_CUDASIM, "set NUMBA_ENABLE_CUDASIM=1"
    usual_jit = cuda.jit

    def jit(*signature: object, forceinline: bool = False, **options: object) -> object:
        return usual_jit(*signature, **options)

    def at_its_address(interface: object, owner: object, sync: bool) -> np.ndarray:
        assert not sync, "a GPU would wait here"
        return np.asarray(SimpleNamespace(__array_interface__=interface, owner=owner))

    with (
        strict_arrays_on_a_gpu(),
        mock.patch.object(cuda, "jit", jit),
        mock.patch.object(cuda, "from_cuda_array_interface", at_its_address, create=True),
        warnings.catch_warnings(),
    ):
        # The simulator's threads do not inherit `np.errstate`.
        warnings.filterwarnings("ignore", ".* encountered in ", RuntimeWarning)
        yield
