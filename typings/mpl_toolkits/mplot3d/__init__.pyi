from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from numpy.typing import NDArray

class Axes3D(Axes):
    zaxis: Axis
    def auto_scale_xyz(self, *coordinates: object, had_data: bool) -> None: ...
    def get_proj(self) -> NDArray[np.float64]: ...
    def get_zlim(self) -> tuple[float, float]: ...
    def set_aspect(self, aspect: str, adjustable: str | None = None) -> None: ...  # type: ignore[override]
    def set_box_aspect(self, aspect: Sequence[float] | None, *, zoom: float = 1) -> None: ...  # type: ignore[override]
