from matplotlib.axes import Axes

from .art3d import Poly3DCollection

class Axes3D(Axes):
    def add_collection3d(self, collection: Poly3DCollection) -> None: ...
    def auto_scale_xyz(self, *coordinates: object, had_data: bool) -> None: ...
