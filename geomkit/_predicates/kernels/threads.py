"""The kernel of `screen` on a GPU: each thread gives it one query at a time."""

from __future__ import annotations

from typing import NamedTuple

from geomkit._jit import Dims, Ints, body_of, thread_number
from geomkit._jit.launches import Turn

from .screen import Doubts, Screening, screen

_screen = body_of(screen)


class Listing(NamedTuple):
    """Some of a job's queries, and room for what floats cannot decide about them."""

    queries: Ints
    """`(r,)`: their numbers."""
    counts: Ints
    """`(r,)`: how many halfspaces are in doubt; none, if the query surely lies outside one."""
    planes: Ints
    """`(room, r)`: as many of those as fit."""


def screen_on_threads(dims: Dims, turn: Turn, job: Screening, listing: Listing) -> None:
    for place in range(turn.start + thread_number(), turn.stop, turn.threads):
        query = listing.queries[place]
        planes = listing.planes[:, place]
        # The query is known, so each doubt's plane may overwrite it.
        count = _screen(dims, job, (query, query + 1), Doubts(query=planes, plane=planes))
        listing.counts[place] = count if job.hit[query] < 0 else 0
