"""The one seam between the algorithms and the ways to run them.

A public function chooses an `Engine` once and passes it down. Each package states what it needs
as a class that does the work with whole-array operations; an engine is a choice of subclasses.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

from geomkit._array import NUMPY, Backend
from geomkit._hull.compiled import CompiledHulls
from geomkit._hull.engine import HullEngine, SeidelHulls
from geomkit._lp.compiled import CompiledLP, CompiledSeidelLP
from geomkit._lp.engine import LPEngine, SeidelLP
from geomkit._nearest.compiled import CompiledNearest
from geomkit._nearest.engine import NearestEngine
from geomkit._predicates.compiled import CompiledPredicates
from geomkit._predicates.engine import Item, Out, Predicates
from geomkit._types import EngineName


class Engine(NamedTuple):
    name: EngineName
    """What results report. Nothing below the public layer reads it."""
    ax: Backend
    predicates: Predicates
    lp: LPEngine
    hulls: HullEngine
    nearest: NearestEngine

    def each(self, task: Callable[[Item], Out], items: Sequence[Item]) -> list[Out]:
        """`[task(item) for item in items]`, for blocks of work that do not depend on each other."""
        return self.predicates.each(task, items)


def array_engine(ax: Backend) -> Engine:
    predicates = Predicates(ax)
    return Engine("array", ax, predicates, LPEngine(ax), HullEngine(predicates), NearestEngine(ax))


def _compiled_engine() -> Engine:
    predicates = CompiledPredicates(NUMPY)
    hulls = CompiledHulls(predicates)
    return Engine("compiled", NUMPY, predicates, CompiledLP(NUMPY), hulls, CompiledNearest(NUMPY))


COMPILED = _compiled_engine()
"""Kernels work on host memory, so there is only the one, on NumPy."""


def seidel_engine(engine: Engine) -> Engine:
    """The array or the compiled engine, with the paper's own algorithms."""
    lp = CompiledSeidelLP(engine.ax) if engine is COMPILED else SeidelLP(engine.ax)
    return engine._replace(lp=lp, hulls=SeidelHulls(engine.predicates))
