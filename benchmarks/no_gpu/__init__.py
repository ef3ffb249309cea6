"""Stand-ins that let `engine="cuda"` go as far as it can on a machine with no GPU.

None is a GPU: they show no race, no fault of a stream or a driver, and no speed. This file needs no
numba-cuda. The others do, and reach into its private modules.
"""

from __future__ import annotations

import contextlib
from collections.abc import Iterator
from unittest import mock

import array_api_strict as xp

from geomkit._cuda import libraries

DEVICE = xp.Device("device1")


@contextlib.contextmanager
def strict_arrays_on_a_gpu(stream: int = 0) -> Iterator[None]:
    """Arrays on array-api-strict's second device pass for a GPU's, with their host addresses."""
    interface = property(lambda x: x._array.__array_interface__)
    with (
        mock.patch.object(type(xp.asarray(0)), "__cuda_array_interface__", interface, create=True),
        mock.patch.object(
            libraries, "device_number", lambda ax: 0 if ax.device == DEVICE else None
        ),
        mock.patch.object(libraries, "on_device", return_value=contextlib.nullcontext(stream)),
    ):
        yield
