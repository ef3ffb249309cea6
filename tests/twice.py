"""Running every call of a kernel both as Python and as machine code, and comparing all memory."""

import contextlib

import numpy as np
import pytest

from geomkit._jit.dispatch import Kernel
from geomkit._predicates.kernels.cofactors import WORK


def copied(value):
    if isinstance(value, tuple):
        items = [copied(item) for item in value]
        return type(value)(*items) if hasattr(value, "_fields") else tuple(items)
    if isinstance(value, np.void):
        return np.array([value])[0]
    return value.copy() if isinstance(value, np.ndarray) else value


def assert_same_bits(found, wanted):
    """But for those of a NaN, and for the scratch that only the loops for cofactors use."""
    if isinstance(wanted, (tuple, list)):
        for x, y in zip(found, wanted, strict=True):
            assert_same_bits(x, y)
        return
    x, y = np.asarray(found), np.asarray(wanted)
    assert (x.dtype, x.shape) == (y.dtype, y.shape)
    if x.dtype != np.float64:
        assert x.tolist() == y.tolist()
    elif x.shape != (WORK,):
        same = (x.view(np.int64) == y.view(np.int64)) | (np.isnan(x) & np.isnan(y))
        assert same.all(), (x[~same], y[~same])


@contextlib.contextmanager
def every_kernel_twice():
    """Yields the names of the kernels that have run."""
    ran = set()
    ordinary_call = Kernel.__call__

    def run(kernel, *arguments):
        twins = copied(arguments)
        interpreted = kernel.function(*twins)
        compiled = ordinary_call(kernel, *arguments)
        assert kernel.version_for(arguments[0]).code is not None
        assert_same_bits((interpreted, twins), (compiled, arguments))
        ran.add(kernel.function.__name__)
        return compiled

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Kernel, "__call__", run)
        patch.setenv("GEOMKIT_NUM_THREADS", "1")  # threads share the arrays that they write to
        yield ran
