"""Compiled code on disk. Nothing here imports Numba, so it can be asked before that is paid for.

Every file's name holds a fingerprint of all the package's sources. Code from another release, or
from before an edit, is therefore never found, and `drop_stale` removes it.
"""

from __future__ import annotations

import contextlib
import hashlib
import os
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

_PACKAGE = Path(os.path.abspath(__file__)).parents[1]
_SUFFIXES = (".nbc", ".nbi")
"""Of Numba's files of code, and of its indexes."""
_RELEASED_FOLDERS = ("_hull", "_lp", "_predicates")
"""Where the first release had its kernels. It left their code to Numba's own cache."""
_UNWRITTEN: set[str] = set()


class Variant(NamedTuple):
    """All but the sources that a kernel's code depends on."""

    machine: str
    """The processor, the compiler and its settings."""
    types: str
    """Of the arguments."""


def _fingerprint() -> str | None:
    """None if the sources cannot be read, as in a frozen application."""
    sources = sorted(_PACKAGE.rglob("[!.]*.py"))  # editors leave links with a dot in front
    digest = hashlib.sha256()
    try:
        for source in sources:
            digest.update(source.read_bytes() + b"\0")
    except OSError:
        return None
    return digest.hexdigest()[:16] if sources else None


FINGERPRINT = _fingerprint()
"""Taken on import: an upgrade while the process runs must not lend its name to the old code."""


def _user_folder() -> Path:
    """The one that Numba uses."""
    home = Path(os.path.expanduser("~"))
    if sys.platform == "win32":
        return Path(os.environ.get("LOCALAPPDATA") or home, "numba", "Cache")
    if sys.platform == "darwin":
        return home / "Library" / "Caches" / "numba"
    return Path(os.environ.get("XDG_CACHE_HOME") or home / ".cache", "numba")


def _folders_for(sources: Path) -> list[Path]:
    """Where the code of one folder of sources may lie, best first. These are Numba's places."""
    # In a folder that installations share, each has its own, and drops only its own files.
    own = f"{sources.name}_{hashlib.sha1(os.fsencode(sources), usedforsecurity=False).hexdigest()}"
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        return [Path(chosen, own)]
    return [sources / "__pycache__", _user_folder() / own]


def _prefix(kernel: str) -> str:
    return f"{kernel}.{FINGERPRINT}.{sys.implementation.cache_tag}."


def _files_in(folder: Path) -> Iterator[Path]:
    with contextlib.suppress(OSError):
        yield from (path for path in folder.iterdir() if path.suffix in _SUFFIXES)


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:16]


def holds(kernel: str, machine: str | None = None) -> bool:
    """Whether there is code for this kernel; for any `machine`, unless one is given."""
    start = _prefix(kernel) + ("" if machine is None else _digest(machine))
    files = (path for folder in _folders_for(_PACKAGE) for path in _files_in(folder))
    return any(path.name.startswith(start) and path.suffix == ".nbc" for path in files)


def _places_of(name: str) -> list[Path]:
    return [] if FINGERPRINT is None else [folder / name for folder in _folders_for(_PACKAGE)]


def _paths(kernel: str, variant: Variant) -> list[Path]:
    return _places_of(f"{_prefix(kernel)}{_digest(variant.machine)}.{_digest(variant.types)}.nbc")


def _tally_paths(kernel: str) -> list[Path]:
    return _places_of(f"{_prefix(kernel)}tally.nbi")


def seconds_in_python(kernel: str) -> int:
    """For which processes have run this kernel as Python. Each is one byte of a file."""
    for path in _tally_paths(kernel):
        with contextlib.suppress(OSError):
            return path.stat().st_size
    return 0


def add_seconds_in_python(kernel: str, seconds: int) -> None:
    _write_first(_tally_paths(kernel), bytes(seconds_in_python(kernel) + seconds))


def read(kernel: str, variant: Variant) -> bytes | None:
    """The folder need not be writable, so an image can be built by one user and run by another."""
    size = hashlib.sha256().digest_size
    for path in _paths(kernel, variant):
        with contextlib.suppress(OSError):
            content = path.read_bytes()
            checksum = content[:size]
            code = content[size:]
            if hashlib.sha256(code).digest() == checksum:  # a damaged file would crash the process
                return code
    return None


def _write_first(paths: list[Path], content: bytes) -> Path | None:
    """To the first of the paths that allows it. Other processes see the whole file or none."""
    for path in paths:
        partial = path.with_name(f"{os.urandom(8).hex()}.{path.name}")
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            partial.write_bytes(content)
            return partial.replace(path)
        except OSError:
            _remove(partial)
    return None


def write(kernel: str, variant: Variant, code: bytes) -> None:
    """If there is a place, and the process has not outlived its sources."""
    if _fingerprint() != FINGERPRINT:
        return
    if _write_first(_paths(kernel, variant), hashlib.sha256(code).digest() + code) is None:
        _UNWRITTEN.add(kernel)


def is_losing_code() -> bool:
    """Whether this process has compiled something that it found no place for."""
    return bool(_UNWRITTEN)


def is_writable() -> bool:
    probe = _write_first(_places_of(f"{_prefix('probe')}nbi"), b"")
    if probe is not None:
        _remove(probe)
    return probe is not None


def _remove(path: Path) -> None:
    with contextlib.suppress(OSError):
        path.unlink()


def drop_stale() -> None:
    """Remove this installation's code for any other sources."""
    if FINGERPRINT is None or _fingerprint() != FINGERPRINT:  # then it is this process that is old
        return
    released = (_PACKAGE / name for name in _RELEASED_FOLDERS)
    for sources in (_PACKAGE, *released, *_PACKAGE.glob("*/kernels")):
        for folder in {sources / "__pycache__", *_folders_for(sources)}:
            for path in list(_files_in(folder)):
                if FINGERPRINT not in path.name:
                    _remove(path)
