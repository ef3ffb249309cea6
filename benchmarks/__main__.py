"""`python -m benchmarks [--backend cupy] [name ...]` prints the tables of the documentation."""

from __future__ import annotations

import argparse
import importlib
import importlib.metadata
import os
import platform

from geomkit._jit.threads import thread_count

from .common import Target

ON_ANY_BACKEND = ("lp", "hull", "toolkit", "rounded", "tessellations")
NAMES = (
    *ON_ANY_BACKEND,
    "cliffs",
    "shapes",
    "gradients",
    "scaling",
    "startup",
    "device_cost",
    "device_memory",
    "paper",
)
ON_REQUEST = ("cuda", "chart")
"""The first needs numba-cuda. The second measures nothing: it draws the manual's figures."""


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    known = (*NAMES, *ON_REQUEST)
    parser.add_argument("names", nargs="*", metavar="name", help=f"any of {', '.join(known)}")
    parser.add_argument("--backend", choices=("numpy", "cupy"), default="numpy")
    args = parser.parse_args()
    if unknown := set(args.names) - set(known):
        parser.error(f"no benchmark is called {', '.join(sorted(unknown))}")
    os.environ["GEOMKIT_COMPILE"] = "eager"  # all but the start-up times are warm ones
    versions = ", ".join(
        f"{p} {importlib.metadata.version(p)}" for p in ("numpy", "scipy", "numba")
    )
    print(
        f"{platform.machine()}, {thread_count()} threads, "
        f"Python {platform.python_version()}, {versions}"
    )
    for name in args.names or (NAMES if args.backend == "numpy" else ON_ANY_BACKEND):
        importlib.import_module(f"benchmarks.{name}").run(Target(args.backend))


main()
