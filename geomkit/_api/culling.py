"""Reading a point set of which only the hull matters.

If it lies on a device and the work is the host's, most of it need not cross over. A few extreme
points go first, and the device drops all that their hull surely holds.
"""

from __future__ import annotations

from typing import NamedTuple

from geomkit._array import Array, Backend
from geomkit._hull import cull
from geomkit._hull.build import build
from geomkit._hull.facet_graph import Cloud, Graph, Triangulation
from geomkit._hull.jobs import Job, default_limit

from .arguments import checks
from .call import Call


class Culled(NamedTuple):
    points: Array
    """`(n, d)`, checked, on the engine's backend."""
    rows: Array | None
    """`(n,)`: which of the caller's they are. None if they are all."""
    total: int
    whole: Array | None = None
    """If some were dropped: all the points on their device, as a result shows them."""

    def cloud(self, ax: Backend) -> Cloud:
        return Cloud.single(ax, ax.real(self.points), self.rows)

    def shown(self, call: Call, given: object) -> Array:
        """All the points that were `given`, as a result shows them."""
        return call.shown(given, self.points) if self.whole is None else self.whole


def read_points(
    call: Call, points: object, limit: int, hint: str = "", name: str = "points"
) -> Culled:
    """As `Call.read`, for the one argument `points (n, d)` with `d <= limit`."""
    culled = on_device(call, points, limit, hint, name)
    given = call.read({name: points if culled is None else culled.points})[name]
    checks.point_set(call.ax, given, limit, hint, name)
    return Culled(given, None, given.shape[0]) if culled is None else culled._replace(points=given)


def on_device(
    call: Call, points: object, limit: int, hint: str = "", name: str = "points"
) -> Culled | None:
    """Those `points` that are left, still the caller's. None if none are worth dropping there."""
    device = call.on_device(points)
    if device is None:
        return None
    ax = device.ax
    given = device.read({name: points})[name]
    checks.point_shape(given.shape, limit, hint)
    if not cull.is_worthwhile(*given.shape):
        return None
    checks.finite(ax, name, given)

    coords = ax.real(given)
    sample = cull.sample_of(ax, coords)
    inner = _hull_on_the_host(call, ax, cull.extremes_of(ax, sample))
    if inner is None:
        return None
    kept = cull.survivors(device.engine.predicates, coords, sample, inner)
    if kept is None:
        return None
    return Culled(
        points=ax.take(call.own_values(points), kept),
        rows=call.download(kept),
        total=given.shape[0],
        whole=device.shown(points, given),
    )


def _hull_on_the_host(call: Call, device: Backend, few: Cloud) -> Graph | None:
    """Built by the call's engine, and sent back. None if it is flat."""
    coords = call.download(few.coords)
    job = Job(default_limit(coords.shape[1], call.ax))
    cloud, flat, mesh = build(call.engine.hulls, job, Cloud.single(call.ax, coords))
    if flat is not None:
        return None
    boundary = Triangulation.single(device, *map(device.upload, (mesh.simplices, mesh.neighbors)))
    return Graph(Cloud.single(device, device.upload(cloud.coords)), None, boundary)
