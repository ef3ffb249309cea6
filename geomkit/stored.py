"""How results are pickled: as plain data with a format number, and one call to `restore`."""

from __future__ import annotations

import copyreg
import functools
from collections.abc import Callable, Mapping

from ._api.stored import format1, format2, format3, format4

__all__ = ["restore"]


def restore(data: Mapping[str, object]) -> object:
    """The result that `data` describes. `pickle` calls this; a program need not.

    Raises:
        ValueError: If it was stored by a later version, in a format that this one does not know.

    Examples:
        >>> import pickle
        >>> import geomkit as gk
        >>> stored = pickle.dumps(gk.convex_hull([[0, 0], [4, 0], [0, 3]]))
        >>> print(pickle.loads(stored).volume)  # by way of `restore`
        6.0
    """
    version = data.get("format")
    kind = data.get("kind")
    is_known = version in (format2.FORMAT, format3.FORMAT, format4.FORMAT)
    if not is_known or not isinstance(kind, str) or kind not in format4.KINDS:
        raise ValueError(
            f"the stored result has format {version!r} and kind {kind!r}; this version of "
            f"geomkit reads formats up to {format4.FORMAT}. If a later one stored it, upgrade"
        )
    if version == format2.FORMAT:
        data = format2.upgraded(kind, data)
    elif version == format3.FORMAT:
        data = format3.upgraded(kind, data)
    return format4.KINDS[kind].restore(data)


def _reduce(kind: str, result: object) -> tuple[Callable[..., object], tuple[object, ...]]:
    return restore, (format4.to_data(kind, result),)


for _name, _kind in format4.KINDS.items():
    copyreg.pickle(_kind.cls, functools.partial(_reduce, _name))
format1.install()
