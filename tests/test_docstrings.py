"""Everything public has a docstring that someone wrote, with an example that runs."""

import dataclasses
import doctest
import inspect
import pydoc
import typing

import pytest
from matplotlib import pyplot

import geomkit as gk
import geomkit.typing
from geomkit import plot

RESULTS = [value for value in vars(gk).values() if dataclasses.is_dataclass(value)]
METHODS = {
    f"{result.__name__}.{name}": member
    for result in RESULTS
    for name, member in vars(result).items()
    if name[0] != "_" and inspect.isfunction(member)
}
PUBLIC = {
    **{name: getattr(gk, name) for name in gk.__all__},
    **{f"plot.{name}": getattr(plot, name) for name in plot.__all__},
    **METHODS,
    "stored.restore": gk.stored.restore,
    "typing": geomkit.typing,
}
FUNCTIONS = {name: value for name, value in PUBLIC.items() if inspect.isfunction(value)}


@pytest.mark.parametrize("name", PUBLIC)
def test_an_example_runs(name):
    pyplot.switch_backend("agg")
    example = doctest.DocTestParser().get_doctest(PUBLIC[name].__doc__, {}, name, None, 0)
    failed, attempted = doctest.DocTestRunner().run(example)
    pyplot.close("all")
    assert attempted > 1  # more than the import
    assert failed == 0


@pytest.mark.parametrize("result", RESULTS, ids=lambda result: result.__name__)
def test_help_explains_every_field(result):
    shown = pydoc.render_doc(result, renderer=pydoc.plaintext)
    fields = {field.name for field in dataclasses.fields(result) if field.name[0] != "_"}
    for name in fields:
        assert f" {name}:\n" in shown
    for name, member in vars(result).items():
        if name[0] != "_" and name not in fields:
            assert len(inspect.getdoc(member).split()) > 2, name  # more than a shape


def test_help_survives_without_the_source(monkeypatch):
    def no_source(kind):
        raise OSError

    monkeypatch.setattr(inspect, "getsource", no_source)
    monkeypatch.setattr(vars(gk.Ball)["__doc__"], "_whole", None)
    del vars(gk.Ball)["__doc__"]._whole
    assert gk.Ball.__doc__.startswith("The largest ball")
    assert "Attributes" not in gk.Ball.__doc__


@pytest.mark.parametrize("name", FUNCTIONS)
def test_an_editor_sees_the_true_keywords(name):
    function = FUNCTIONS[name]
    true = inspect.signature(function).parameters.values()
    assert all(parameter.kind is not parameter.VAR_KEYWORD for parameter in true)
    for overload in typing.get_overloads(inspect.unwrap(function)):
        shown = inspect.signature(overload).parameters.values()
        assert [(p.name, p.kind, p.default) for p in shown] == [
            (p.name, p.kind, p.default) for p in true
        ]


def test_the_overloads_are_found():
    assert len(typing.get_overloads(inspect.unwrap(gk.solve_lp))) == 5


def test_annotations_work_at_run_time():
    kinds = geomkit.typing
    assert gk.Hull[kinds.Doubles] == gk.Hull[kinds.Doubles, kinds.Indices]
    assert typing.get_args(gk.Polyhedron[kinds.Singles]) == (kinds.Singles,)
    for name in kinds.__all__:
        assert type(None) in typing.get_args(getattr(kinds, name) | None)
