"""Running kernels on a GPU, on the arrays of CuPy or PyTorch. Nothing here loads numba-cuda.

`libraries` asks a library where its arrays lie, and `gpu` sizes the launches and makes them.
"""

from .gpu import Gpu, Grid

__all__ = ["Gpu", "Grid"]
