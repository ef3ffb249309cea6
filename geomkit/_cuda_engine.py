"""The CUDA engine. It is apart from the others so that `import geomkit` need not load it."""

from __future__ import annotations

from geomkit._array import Backend
from geomkit._cuda import Gpu, libraries
from geomkit._engine import Engine
from geomkit._hull.engine import HullEngine
from geomkit._lp.cuda import CudaLP
from geomkit._nearest.cuda import CudaNearest
from geomkit._predicates.cuda import CudaPredicates


def engine_on(ax: Backend) -> Engine | None:
    """None unless the backend's arrays lie on a CUDA device. This does not load numba-cuda."""
    number = libraries.device_number(ax)
    if number is None:
        return None
    gpu = Gpu(ax, number)
    predicates = CudaPredicates(gpu)
    # Hulls have no kernel for a GPU, so they are built by the array engine's steps.
    return Engine("cuda", ax, predicates, CudaLP(gpu), HullEngine(predicates), CudaNearest(gpu))
