"""The one place where `engine=` is read."""

from __future__ import annotations

from typing import TYPE_CHECKING

import array_api_compat as compat

from geomkit._array import NUMPY, Backend
from geomkit._array.native import JaxBackend, MlxBackend, in_host_memory
from geomkit._engine import COMPILED, Engine, array_engine
from geomkit._jit import availability
from geomkit._optional import OnDemand

from .arguments import checks
from .arguments.libraries import require_float64, suits_array_work

if TYPE_CHECKING:
    from geomkit import _cuda_engine
else:
    _cuda_engine = OnDemand("geomkit._cuda_engine")


def choose(
    engine: str, method: str, leader: object, home: Backend, *, for_a_hull: bool = False
) -> Engine:
    """Choose for a call whose arrays lie on `home` and are like `leader`, or None for NumPy's."""
    checks.engine_and_method(engine, method)
    if engine == "cuda":
        return _required_cuda(method, leader, home)
    lacks_kernels = for_a_hull and method == "seidel"
    if engine == "compiled" and lacks_kernels:
        raise ValueError('engine="compiled" has no method="seidel" for hulls; use engine="array"')

    on_host = leader is None or in_host_memory(leader)
    goes_to_host = engine == "auto" and not on_host and not suits_array_work(home)
    wants_kernels = engine == "compiled" or (engine == "auto" and (on_host or goes_to_host))
    if wants_kernels and not lacks_kernels and _has_kernels(is_required=engine == "compiled"):
        return COMPILED
    # JAX would compile anew for each shape, and MLX lacks part of the Array API.
    if goes_to_host or (on_host and isinstance(home, (JaxBackend, MlxBackend))):
        return array_engine(NUMPY)
    if engine == "array" and not on_host:
        require_float64(home)
    return array_engine(home)


def resume(name: str, ax: Backend) -> Engine:
    """For a stored result whose own arrays lie on `ax`: the engine that made it, if it is here."""
    if name == COMPILED.name and ax is NUMPY and _has_kernels(is_required=False):
        return COMPILED
    on_gpu = _cuda_engine.engine_on(ax) if name == "cuda" else None
    if on_gpu is not None and availability.cuda_obstacle() is None:
        return on_gpu
    return array_engine(ax)


def _required_cuda(method: str, leader: object, home: Backend) -> Engine:
    """Raises if the CUDA engine cannot serve."""
    if method == "seidel":
        raise ValueError('engine="cuda" has no method="seidel"; use engine="array"')
    on_gpu = _cuda_engine.engine_on(home)
    if on_gpu is None:
        found = "JAX arrays" if compat.is_jax_array(leader) else f"arrays on device {home.device}"
        raise ValueError(
            f'engine="cuda" takes CuPy arrays, or PyTorch tensors on a CUDA device, not {found}. '
            'Convert them, with cupy.asarray or .to("cuda"), or use engine="auto"'
        )
    if obstacle := availability.cuda_obstacle():
        raise ValueError(f'engine="cuda" {obstacle}; use engine="array"')
    return on_gpu


def _has_kernels(is_required: bool) -> bool:
    """Whether the compiled engine can serve. Raises if it is required and cannot."""
    obstacle = availability.obstacle()
    if obstacle is None:
        return True
    if is_required:
        raise ValueError(f'engine="compiled" {obstacle}; use engine="array"')
    availability.warn_if_broken()
    return False


def kernels_gave_way() -> bool:
    """Whether Numba has proved broken. The compiled engine then leaves all to the array engine."""
    return availability.NUMBA.failure is not None
