"""The kernels of `regions` and `hulls` on a GPU: each thread gives them one query at a time.

All the scratch that these take has a last axis for the threads.
"""

from __future__ import annotations

from geomkit._jit import Dims, Reals, body_of, thread_number
from geomkit._jit.launches import Turn
from geomkit._lp.kernels.threads import item_of

from .hulls import Hulls, nearest_in_hulls
from .records import Answers, Members
from .regions import Regions, Rows, nearest_in_regions

_nearest_in_regions = body_of(nearest_in_regions)
_nearest_in_hulls = body_of(nearest_in_hulls)


def _members_of(pool: Members, thread: int) -> Members:
    return Members(
        indices=pool.indices[:, thread],
        weights=pool.weights[:, thread],
        generators=pool.generators[:, :, thread],
        lengths=pool.lengths[:, thread],
        basis=pool.basis[:, :, thread],
        coords=pool.coords[:, :, thread],
        residual=pool.residual[:, thread],
        best=pool.best[:, thread],
    )


def _answer_to(out: Answers, problem: int) -> Answers:
    end = problem + 1
    return Answers(
        out.status[problem:end],
        out.step[problem:end],
        out.distance[problem:end],
        out.indices[problem:end],
        out.weights[problem:end],
    )


def regions_on_threads(
    dims: Dims, turn: Turn, regions: Regions, rows: Rows, pool: Members, out: Answers
) -> None:
    thread = thread_number()
    own_rows = Rows(rows.normals[:, :, thread], rows.scales[:, thread], rows.excess[:, thread])
    members = _members_of(pool, thread)
    for problem in range(turn.start + thread, turn.stop, turn.threads):
        region = Regions(
            item_of(regions.queries, problem),
            item_of(regions.A, problem),
            item_of(regions.b, problem),
            item_of(regions.forgiven, problem),
            regions.forgiven_share,
            regions.parallel,
        )
        _nearest_in_regions(dims, region, own_rows, members, _answer_to(out, problem))


def hulls_on_threads(
    dims: Dims, turn: Turn, hulls: Hulls, scores: Reals, pool: Members, out: Answers
) -> None:
    thread = thread_number()
    members = _members_of(pool, thread)
    for problem in range(turn.start + thread, turn.stop, turn.threads):
        end = problem + 1
        hull = Hulls(
            hulls.columns,
            hulls.queries[problem:end],
            hulls.owner[problem:end],
            hulls.without[problem:end],
        )
        _nearest_in_hulls(dims, hull, scores[:, thread], members, _answer_to(out, problem))
