"""Checking what the plot functions are given, before anything is drawn."""

from __future__ import annotations

import numbers
from collections.abc import Iterable, Iterator, Sequence
from typing import TypeVar

from matplotlib.colors import is_color_like
from mpl_toolkits.mplot3d import Axes3D

import geomkit as gk

_ResultT = TypeVar("_ResultT")

_ADVICE: dict[type[object], str] = {
    gk.Hull: "Draw it with plot.hull",
    gk.HullBatch: "Draw it with plot.hull",
    gk.Polyhedron: "Draw it with plot.polyhedron",
    gk.PolyhedronBatch: "Draw it with plot.cells",
    gk.Delaunay: "Draw it with plot.delaunay",
    gk.LPResult: "To draw its problem, pass c, A and b to plot.lp",
}


def is_result(given: object) -> bool:
    return isinstance(given, tuple(_ADVICE))


def wrong_type(name: str, given: object, wanted: str) -> TypeError:
    message = f"{name} is of type {type(given).__name__}; {wanted} is wanted"
    advice = next((text for kind, text in _ADVICE.items() if isinstance(given, kind)), None)
    return TypeError(f"{message}. {advice}" if advice else message)


def results_in(
    name: str,
    given: object,
    kind: type[_ResultT],
    makers: str,
    batch: type[Iterable[_ResultT]] | None = None,
) -> list[_ResultT]:
    """The single results in one result, in a `batch` of them, or in a list of either."""
    if isinstance(given, Sequence | Iterator) and not isinstance(given, str):
        named = {f"{name}[{i}]": item for i, item in enumerate(given)}
    else:
        named = {name: given}
    results: list[_ResultT] = []
    for place, item in named.items():
        if isinstance(item, kind):
            results.append(item)
        elif batch is not None and isinstance(item, batch):
            results.extend(item)
        else:
            raise wrong_type(place, item, f"the result of {makers}")
    return results


def common_dimension(name: str, dimensions: Iterable[int], ax: object) -> int:
    """If there is nothing to draw, that of the axes."""
    found = sorted(set(dimensions))
    if len(found) > 1:
        raise ValueError(f"{name} mixes the dimensions {found}; draw each on axes of its own")
    if found:
        return found[0]
    return 3 if isinstance(ax, Axes3D) else 2


def check_style(color: object, alpha: object, label: object) -> None:
    if color is not None and not is_color_like(color):
        error = ValueError if isinstance(color, str) else TypeError
        raise error(f"color is {color!r}; one Matplotlib colour is wanted")
    if label is not None and not isinstance(label, str | numbers.Real):  # such as a group's key
        raise wrong_type("label", label, "one string")
    if alpha is None:
        return
    if not isinstance(alpha, numbers.Real):
        raise wrong_type("alpha", alpha, "a number from 0 to 1")
    if not 0 <= float(alpha) <= 1:
        raise ValueError(f"alpha is {alpha}; a number from 0 to 1 is wanted")


def check_flag(name: str, flag: object) -> None:
    """`points=` invites an array of points, and a list of them would pass for true."""
    if getattr(flag, "ndim", 0) or isinstance(flag, Sequence):
        raise wrong_type(name, flag, "True or False")
