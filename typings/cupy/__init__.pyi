import numpy as np
from numpy.typing import NDArray

from . import cuda as cuda

class ndarray:
    @property
    def shape(self) -> tuple[int, ...]: ...
    @property
    def ndim(self) -> int: ...
    @property
    def dtype(self) -> np.dtype[np.generic]: ...

class ufunc:
    def at(self, a: object, indices: object, b: object, /) -> None: ...

minimum: ufunc

def asarray(a: object) -> ndarray: ...
def asnumpy(a: ndarray) -> NDArray[np.generic]: ...
