"""Format 4: a result as a dict of plain data. `docs/storage.md` describes every key.

The keys are a promise to files on disk, so each is written out here rather than taken from a
class. Changing them makes a new format, and this one then needs a migration.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import NamedTuple, TypeAlias

from geomkit._api.chunked.lp import ChunkTask
from geomkit._api.chunked.residuals import FieldTask
from geomkit._api.results.batch import HullBatch
from geomkit._api.results.delaunay import Delaunay
from geomkit._api.results.empty_hull import EmptyHull
from geomkit._api.results.facets import Facets, PolyhedronFacets
from geomkit._api.results.hull import Hull
from geomkit._api.results.lp import ChunkedLPResult, LPResult
from geomkit._api.results.nearest import Mixture, Nearest
from geomkit._api.results.region_batch import PolyhedronBatch, VoronoiCells
from geomkit._api.results.regions import Ball, Polyhedron

from . import hulls, programs, region_batches, regions, triangulations

FORMAT = 4
Data: TypeAlias = Mapping[str, object]


class Kind(NamedTuple):
    cls: type
    store: Callable[..., Data]
    restore: Callable[..., object]


def _just_fields(cls: type, *names: str) -> Kind:
    """For a result that holds nothing but these public fields."""
    return Kind(
        cls,
        store=lambda result: {name: getattr(result, name) for name in names},
        restore=lambda data: cls(**{name: data[name] for name in names}),
    )


KINDS = {
    "Hull": Kind(Hull, hulls.store_hull, hulls.restore_hull),
    "EmptyHull": Kind(EmptyHull, hulls.store_hull, hulls.restore_hull),
    "HullBatch": Kind(HullBatch, hulls.store_batch, hulls.restore_batch),
    "Polyhedron": Kind(Polyhedron, regions.store_polyhedron, regions.restore_polyhedron),
    "PolyhedronBatch": Kind(
        PolyhedronBatch, region_batches.store_regions, region_batches.restore_regions
    ),
    "VoronoiCells": Kind(VoronoiCells, region_batches.store_cells, region_batches.restore_cells),
    "Delaunay": Kind(Delaunay, triangulations.store_delaunay, triangulations.restore_delaunay),
    "Facets": _just_fields(Facets, "equations", "indices", "offsets", "of_simplex"),
    "PolyhedronFacets": _just_fields(
        PolyhedronFacets,
        *("equations", "indices", "offsets", "of_simplex"),
        *("rows", "ray_indices", "ray_offsets"),
    ),
    "Nearest": _just_fields(Nearest, "point", "distance", "status", "indices", "weights", "engine"),
    "Mixture": _just_fields(Mixture, "height", "indices", "weights", "engine"),
    "Ball": _just_fields(Ball, "center", "radius", "status", "engine"),
    "LPResult": Kind(LPResult, programs.store_result, programs.restore_result),
    "ChunkedLPResult": Kind(ChunkedLPResult, programs.store_result, programs.restore_result),
    "LPTask": Kind(ChunkTask, programs.store_task, programs.restore_task),
    "LPFieldTask": Kind(FieldTask, programs.store_field_task, programs.restore_field_task),
}


def to_data(kind: str, result: object) -> Data:
    return {"format": FORMAT, "kind": kind, **KINDS[kind].store(result)}
