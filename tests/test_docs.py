"""Every example in the README and the manual runs, and prints what it shows."""

import doctest
import importlib.util
import os
import re
import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from matplotlib import pyplot

ROOT = Path(__file__).parents[1]
BLOCK = re.compile(r"^```(python|pycon)\n(.*?)^```", re.MULTILINE | re.DOTALL)
PAGES = [
    p
    for p in [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
    if BLOCK.search(p.read_text())
]


def stand_in_for_cupy():
    """NumPy's arrays, under the few names that the README needs."""
    unused = type("ndarray", (), {})  # array-api-compat looks it up to recognise CuPy's arrays
    return SimpleNamespace(ones=np.ones, random=np.random.default_rng(0), ndarray=unused)


def test_the_examples_are_found():
    assert {"README", "scipy", "agents", "collision", "phases", "grasps"} <= {p.stem for p in PAGES}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_page(page, tmp_path, monkeypatch):
    if "import torch" in page.read_text():
        pytest.importorskip("torch", reason="the `backends` session runs this page")
    if "import cupy" in page.read_text() and importlib.util.find_spec("cupy") is None:
        monkeypatch.setitem(sys.modules, "cupy", stand_in_for_cupy())
    pyplot.switch_backend("agg")
    names = {}
    for kind, code in BLOCK.findall(page.read_text()):
        if kind == "python":
            exec(compile(code, str(page), "exec"), names)
        else:
            example = doctest.DocTestParser().get_doctest(code, names, page.name, str(page), 0)
            assert doctest.DocTestRunner().run(example, clear_globs=False).failed == 0
            names = example.globs
    if "fig" in names:
        assert f"images/{page.stem}.png" in page.read_text()
        names["fig"].savefig(Path(os.environ.get("GEOMKIT_PICTURES", tmp_path), f"{page.stem}.png"))
        pyplot.close("all")


def test_the_map_names_only_files_that_exist():
    paths = re.findall(r"`([\w/]+(?:\.py|/))`", (ROOT / "docs" / "algorithms.md").read_text())
    assert len(paths) > 50
    folders = [ROOT, *(ROOT / "geomkit" / name for name in ("", "_hull", "_lp", "_jit"))]
    for path in paths:
        assert any((folder / path).exists() for folder in folders), path
