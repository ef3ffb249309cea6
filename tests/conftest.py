"""Every test that takes `lib` runs on each backend and engine that `--backend` names."""

import os
from pathlib import Path

import libraries
import pytest
from checked import guarded

from geomkit._array import Backend

# The tests are small, so by default they would hardly ever meet the machine code.
os.environ.setdefault("GEOMKIT_COMPILE", "eager")

collect_ignore = ["extra"]  # those need more installed, and have their own nox sessions


def pytest_addoption(parser):
    parser.addoption("--backend", action="append", choices=list(libraries.BACKENDS))


def pytest_generate_tests(metafunc):
    if "lib" in metafunc.fixturenames:
        names = metafunc.config.getoption("backend") or libraries.DEFAULT
        metafunc.parametrize("lib", names, indirect=True)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if "lib" in item.fixturenames:
            item.add_marker("on_backend")


@pytest.fixture(autouse=True)
def no_slower_kernels(caplog):
    """The fallback from Numba's private interface gives right answers, so it could hide a fault."""
    yield
    assert not [record for record in caplog.get_records("call") if "slower" in record.getMessage()]


@pytest.fixture
def lib(request):
    """A backend that was asked for and cannot be imported is an error, not a skip."""
    with libraries.surroundings(request.param), guarded() as log:
        yield libraries.Library(request.param, log)


@pytest.fixture(params=["auto", "seidel"])
def method(request, lib):
    if request.param == "seidel" and lib.engine != "array":
        lib.engine = "auto"  # which has kernels for programs, and picks the array engine for hulls
    return request.param


@pytest.fixture
def set_block(monkeypatch):
    """Gives every backend's `block` a size of the test's choosing."""
    return lambda size: monkeypatch.setattr(Backend, "block", size)


@pytest.fixture
def data():
    if "GEOMKIT_DATA" not in os.environ:
        pytest.skip("GEOMKIT_DATA does not name the folder of real data")
    return Path(os.environ["GEOMKIT_DATA"])
