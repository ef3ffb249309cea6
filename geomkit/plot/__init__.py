"""Pictures of hulls, regions, tessellations and linear programs in two and three dimensions.

Needs Matplotlib: install `geomkit[plot]`. Each function draws on `ax`, or on a new figure, and
returns the axes. What is drawn is copied to the host.
"""

try:
    from ._cells import cells
    from ._programs import lp
    from ._shapes import hull, polyhedron
    from ._triangulations import delaunay
except ImportError as error:
    raise ImportError("geomkit.plot needs Matplotlib: install geomkit[plot]") from error

__all__ = ["cells", "delaunay", "hull", "lp", "polyhedron"]
