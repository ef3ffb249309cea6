"""Results stored by earlier versions open whole, and new ones name nothing private."""

import copy
import dataclasses
import io
import itertools
import pickle
import subprocess
import sys
from pathlib import Path

import dask.array as da
import numpy as np
import pytest
import stored_cases
from cases import SQUARE, assert_same_rows, grid
from numpy.testing import assert_allclose, assert_array_equal
from stored_cases import FORMATS, STORED, assert_file_opens, assert_same, observe

import geomkit as gk
from geomkit._api.stored import format1, format4

PACKAGE = Path(gk.__file__).parent


def references(version):
    return pickle.loads((STORED / version / "references.pickle").read_bytes())


@pytest.mark.parametrize("name", ["numpy-array", "numpy-compiled", "special"])
@pytest.mark.parametrize("version", FORMATS)
def test_stored_results_answer_as_they_did(version, name):
    assert_file_opens(STORED / version / f"{name}.xz")


@pytest.mark.parametrize("version", FORMATS)
def test_stored_names_errors_and_protocols(version):
    stored = references(version)
    assert len(stored["names"]) == (19 if version in FORMATS[:2] else 32)
    assert all(value is getattr(gk, name) for name, value in stored["names"].items())
    assert stored["status"] is gk.Status.UNBOUNDED
    assert [type(error) for error in stored["errors"]] == [
        gk.HullTooLargeError,
        gk.InvalidHullError,
    ]
    assert [float(pickle.loads(hull).volume) for hull in stored["protocols"]] == [1] * 6


@pytest.mark.parametrize("version", FORMATS)
def test_stored_tasks_of_a_lazy_result_still_run(version):
    solve, pick_x = references(version)["tasks for x"]
    x = pick_x(solve(np.float32([[-1, 2]]), SQUARE, np.array([1, 2, 3, 4.0])))
    assert (x.tolist(), x.dtype) == ([[-3, 2]], np.float32)


@pytest.mark.parametrize("version", FORMATS[:2])
@pytest.mark.parametrize("name", ["bounded", "float32 region", "unbounded", "empty"])
def test_a_region_that_was_stored_without_its_rows_has_every_field(version, name):
    (stored, _), _ = stored_cases.pickles_in(STORED / version / "numpy-array.xz")[name]
    old = pickle.loads(stored)
    found = observe(old)
    assert_same(observe(pickle.loads(pickle.dumps(old))), found, name)
    new = stored_cases.results(np.array, "array")[name]
    assert_array_equal(found["region.contains"], observe(new)["region.contains"])
    assert_allclose([old.area, *old.centroid], [new.area, *new.centroid], rtol=1e-6)
    assert_same_rows(old.facets.equations, new.facets.equations, 1e-6)
    assert {tuple(facet) for facet in old.facets} == {tuple(facet) for facet in new.facets}
    assert (old.facets.rows == -1).all()


@pytest.mark.parametrize("version", FORMATS[:3])
def test_a_program_that_was_stored_without_its_rows_says_so(version):
    (stored, _), _ = stored_cases.pickles_in(STORED / version / "numpy-array.xz")["programs"]
    old = pickle.loads(stored)
    assert_same(observe(pickle.loads(pickle.dumps(old))), observe(old), version)
    with pytest.raises(AttributeError, match="stored by an earlier version"):
        _ = old.slack


def test_a_field_that_was_read_keeps_its_stored_value():
    (unread, read), _ = stored_cases.pickles_in(STORED / "format-1" / "numpy-array.xz")["batch"]
    assert {"volume", "vertex_mask"} <= vars(pickle.loads(read)).keys()
    assert "volume" not in vars(pickle.loads(unread))


def test_format_1_opens_before_geomkit_is_imported_and_without_numba():
    code = f"""
import pickle, sys
sys.modules["numba"] = None
hull = pickle.loads(open({str(STORED.with_name("results-0.1.pickle"))!r}, "rb").read())[0]
print(float(hull.volume), hull.add_points([3.0] * 3).engine)
"""
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "8.0 array\n"


def test_no_module_takes_a_name_that_format_1_needs():
    for name in format1.MODULES:
        path = PACKAGE.parent.joinpath(*name.split("."))
        assert not path.with_suffix(".py").exists()
        assert not (path / "__init__.py").exists()


class NameRecorder(pickle.Unpickler):
    def __init__(self, value):
        super().__init__(io.BytesIO(pickle.dumps(value)))
        self.names = set()

    def find_class(self, module, name):
        if module.startswith("geomkit"):
            self.names.add(f"{module}.{name}")
        return super().find_class(module, name)


def names_in(value):
    recorder = NameRecorder(value)
    recorder.load()
    return recorder.names


def test_a_new_pickle_names_one_public_function(lib):
    for name, result in stored_cases.results(lib.put, lib.engine).items():
        assert names_in(result) == {"geomkit.stored.restore"}, name


@pytest.mark.parametrize("engine", stored_cases.ENGINES)
def test_a_round_trip_changes_nothing(engine):
    for name, result in stored_cases.results(np.array, engine).items():
        wanted = observe(result)
        assert names_in(result) == {"geomkit.stored.restore"}, name  # with its fields read
        assert_same(observe(pickle.loads(pickle.dumps(result))), wanted, name)


def test_other_things_are_pickled_by_their_public_names():
    things = [gk.Status.OPTIMAL, gk.HullTooLargeError("large"), gk.solve_lp]
    assert names_in(things) == {"geomkit.Status", "geomkit.HullTooLargeError", "geomkit.solve_lp"}
    lazy = gk.solve_lp(da.from_array(np.eye(2), 1), SQUARE, [1, 2, 3, 4], maximize=True)
    assert names_in(lazy) == {"geomkit.stored.restore"}
    assert_array_equal(pickle.loads(pickle.dumps(lazy)).fun.compute(), [1, 2])
    assert names_in([lazy.slack, lazy.marginals]) == {"geomkit.stored.restore"}


def test_every_result_class_has_a_stored_form():
    classes = {value for value in vars(gk).values() if dataclasses.is_dataclass(value)}
    assert classes <= {kind.cls for kind in format4.KINDS.values()}


def test_the_manual_names_every_key():
    manual = (PACKAGE.parent / "docs" / "storage.md").read_text()
    for result in stored_cases.results(np.array, "array").values():
        _, (data,) = stored_cases.reduced(result)
        mesh = data.get("mesh", {})
        inner = [
            data.get("boundary"),
            data.get("description"),
            data.get("numbering"),
            mesh,
            mesh.get("chart"),
        ]
        for key in itertools.chain(data, *filter(None, inner)):
            assert f"`{key}`" in manual


def test_a_stored_hull_does_not_follow_changes_by_the_caller():
    points = grid(2, 3)
    hull = gk.convex_hull(points, max_simplices=12)
    points *= 2
    again = pickle.loads(pickle.dumps(hull))
    assert again.volume == 1
    with pytest.raises(gk.HullTooLargeError):
        again.add_points([0.5, 0.5, 2])


@pytest.mark.parametrize("change", [{"format": 5}, {"kind": "Tessellation"}])
def test_a_later_format_is_refused(change):
    restore, (data,) = stored_cases.reduced(gk.convex_hull(grid(2, 2)))
    with pytest.raises(ValueError, match="upgrade"):
        restore(data | change)


def test_results_can_be_copied_and_taken_apart(lib):
    hull = lib.convex_hull(grid(2, 3)).raw
    assert float(copy.copy(hull).volume) == float(copy.deepcopy(hull).volume) == 1
    assert pickle.loads(pickle.dumps(dataclasses.asdict(hull)))["dim"] == 3


def test_a_shallow_copy_shares_the_fields_that_were_read():
    hull = gk.convex_hull(grid(2, 3))
    facets = hull.facets
    assert copy.copy(hull).facets is facets


class CallersHull(gk.Hull):
    pass


def test_a_subclass_still_pickles():
    hull = gk.convex_hull(grid(2, 3))
    own = CallersHull(*(getattr(hull, field.name) for field in dataclasses.fields(hull)))
    again = pickle.loads(pickle.dumps(own))
    assert (type(again), again.volume) == (CallersHull, 1)


def test_old_tasks_that_are_stored_again_keep_their_names():
    names = names_in(references("format-1")["tasks for x"])
    assert {name.rpartition(".")[0] for name in names} <= format1.MODULES.keys()
