from matplotlib.axes import Axes

from .art3d import Line3DCollection, Poly3DCollection

class Axes3D(Axes):
    def add_collection3d(self, collection: Line3DCollection | Poly3DCollection) -> None: ...
    def auto_scale_xyz(self, *coordinates: object, had_data: bool) -> None: ...
