"""Everything public has a docstring that someone wrote."""

import ast
import dataclasses
import inspect
import itertools

import pytest

import geomkit as gk

RESULTS = [value for value in vars(gk).values() if dataclasses.is_dataclass(value)]


@pytest.mark.parametrize("name", gk.__all__)
def test_a_public_name(name):
    written = getattr(gk, name).__doc__
    assert written
    assert not written.startswith(f"{name}(")  # what a dataclass makes up for itself


@pytest.mark.parametrize("result", RESULTS, ids=lambda result: result.__name__)
def test_the_fields_and_methods_of_a_result(result):
    (definition,) = ast.parse(inspect.getsource(result)).body
    described = {
        field.target.id
        for field, following in itertools.pairwise(definition.body)
        if isinstance(field, ast.AnnAssign) and isinstance(following, ast.Expr)
    }
    described |= {name for name, member in vars(result).items() if inspect.getdoc(member)}
    names = [*inspect.get_annotations(result), *vars(result)]  # a base class describes its own
    assert [name for name in names if name[0] != "_" and name not in described] == []
