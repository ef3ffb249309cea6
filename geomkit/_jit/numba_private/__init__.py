"""All that geomkit uses of Numba beyond its documented interface. Start reading at `target`.

Each part is here for a measured gain, which `docs/performance.md` lists. If one stops working,
`compiler` falls back on `numba_public.Target`, which gives the same results without any of them.
"""

from .on_disk import this_machine
from .target import PrivateTarget

__all__ = ["PrivateTarget", "this_machine"]
