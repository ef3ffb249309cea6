"""The real numba-cuda, down to the point where it would call the driver."""

from __future__ import annotations

import contextlib
import dataclasses
from collections.abc import Iterator
from types import SimpleNamespace
from typing import NamedTuple
from unittest import mock

from numba import cuda
from numba.cuda import dispatcher
from numba.cuda.cudadrv import devices, driver

from geomkit._jit import availability, cache


class Driven(NamedTuple):
    """What numba-cuda has asked of the driver."""

    cubins: list[bytes]
    linker_logs: list[str]
    launches: list[SimpleNamespace]
    """Each with its `stream`, `config` and flat `arguments`."""


@contextlib.contextmanager
def without_a_driver(capability: tuple[int, int]) -> Iterator[Driven]:
    """The real numba-cuda compiles and links for such a GPU. Launches are noted, and do nothing."""
    driven = Driven([], [], [])
    usual_options = driver._Linker._get_linker_options
    usual_complete = driver._Linker.complete

    def load(cubin: object, *_callbacks: object) -> mock.Mock:
        driven.cubins.append(bytes(cubin.code))
        return mock.Mock()

    def launch(stream: object, config: object, _kernel: object, *arguments: object) -> None:
        driven.launches.append(SimpleNamespace(stream=stream, config=config, arguments=arguments))

    def verbose_options(linker: object, ptx: bool) -> object:
        options = usual_options(linker, ptx)
        return dataclasses.replace(options, ptxas_options="-v", verbose=True, no_cache=True)

    def complete(linker: object) -> object:
        cubin = usual_complete(linker)
        driven.linker_logs.append(linker.info_log)
        return cubin

    context = SimpleNamespace(
        device=SimpleNamespace(id=0, compute_capability=capability),
        create_module_image=load,
        create_external_stream=lambda handle: driver.Context.create_external_stream(None, handle),
    )
    with (
        mock.patch.object(devices._runtime, "get_or_create_context", return_value=context),
        mock.patch.object(devices._runtime, "ensure_context", contextlib.nullcontext),
        mock.patch.object(cuda, "gpus", [contextlib.nullcontext()]),
        mock.patch.object(dispatcher, "launch", launch),
        mock.patch.object(driver._Linker, "_get_linker_options", verbose_options),
        mock.patch.object(driver._Linker, "complete", complete),
        mock.patch.object(availability, "cuda_obstacle", return_value=None),
        mock.patch.object(cache, "is_writable", return_value=False),
    ):
        yield driven
