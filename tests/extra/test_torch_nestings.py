"""The transforms of `torch.func`, nested in every order."""

import nestings
import pytest
import torch
from numpy.testing import assert_allclose

pytestmark = pytest.mark.filterwarnings("ignore:.*torch.jit.script")  # forward mode's own import


def tensor(values):
    return torch.tensor(values, dtype=torch.float64)


def mapped(function):
    return lambda t: torch.func.vmap(function)(t * tensor(nestings.FACTORS)).sum()


TRANSFORMS = {
    "vmap": mapped,
    "grad": torch.func.grad,
    "jacfwd": torch.func.jacfwd,
    "jacrev": torch.func.jacrev,
}


@pytest.mark.parametrize("reciprocal", nestings.RECIPROCALS)
@pytest.mark.parametrize("names", nestings.nestings(TRANSFORMS), ids="-".join)
def test_every_nesting_gives_the_closed_form(names, reciprocal):
    function = nestings.nested(TRANSFORMS, names, lambda t: reciprocal(tensor, t))
    assert_allclose(function(tensor(0.8)), nestings.closed_form(names, 0.8), rtol=1e-10)
