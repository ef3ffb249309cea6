from typing import NamedTuple

from torch import Tensor

class UnpackedDualTensor(NamedTuple):
    primal: Tensor
    tangent: Tensor | None

def unpack_dual(tensor: Tensor) -> UnpackedDualTensor: ...
