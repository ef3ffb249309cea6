"""Running a few lines in a new process."""

import os
import subprocess
import sys
import textwrap
from pathlib import Path

import geomkit as gk

ROOT = Path(gk.__file__).parents[1]


def script(code, before=""):
    source = f"import sys\n{before}\nimport numpy as np, geomkit as gk\n{textwrap.dedent(code)}"
    return [sys.executable, "-c", source]


def finished(command, cwd=ROOT, **env):
    settings = os.environ | {name: str(value) for name, value in env.items()}
    return subprocess.run(
        command, capture_output=True, text=True, cwd=cwd, env=settings, timeout=280
    )


def run(command, cwd=ROOT, **env):
    """What it printed."""
    done = finished(command, cwd, **env)
    assert done.returncode == 0, done.stderr
    return done.stdout
