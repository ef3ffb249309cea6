"""PyTorch on a stand-in for a device without float64, such as Apple's MPS."""

import pickle

import every_call
import nestings
import numpy as np
import pytest
import smooth
import torch
from cases import SQUARE
from narrow_device import DEVICE
from numpy.testing import assert_allclose

import geomkit as gk

pytestmark = pytest.mark.filterwarnings("ignore:.*torch.jit.script")  # forward mode's own import


def put(x, device=DEVICE):
    return torch.tensor(np.array(x, np.float32)).to(device)


def get(x):
    assert x.device == DEVICE
    return x.detach().cpu().numpy()


def test_the_stand_in_refuses_what_such_a_device_does():
    x = put(SQUARE)
    with pytest.raises(TypeError, match="float64"):
        x.double()
    with pytest.raises(TypeError, match="float64"):
        torch.zeros(0, dtype=torch.float64, device=DEVICE)
    with pytest.raises(RuntimeError, match="same device"):
        x + torch.ones(2)
    with pytest.raises((TypeError, RuntimeError)):
        x.numpy()


@pytest.mark.parametrize("name", every_call.CALLS)
def test_default_calls_go_through_the_host(name):
    every_call.assert_answers_as_numpy(name, put, get)


def test_the_array_engine_is_refused():
    with pytest.raises(TypeError, match=r'no float64.*engine="auto"'):
        gk.convex_hull(put(SQUARE), engine="array")


@pytest.mark.parametrize("engine", ["auto", "compiled"])
@pytest.mark.parametrize("name", smooth.PROGRAMS)
def test_gradients_are_those_of_the_cpu(name, engine):
    function, arrays = smooth.PROGRAMS[name]

    def gradients(device):
        leaves = [put(x, device).requires_grad_() for x in arrays]
        fields = smooth.real_fields(function(torch, engine, *leaves)).values()
        assert {x.device for x in fields} == {leaves[0].device}
        return torch.autograd.grad(sum(x[x.isfinite()].sum() for x in fields), leaves)

    for found, wanted in zip(gradients(DEVICE), gradients("cpu"), strict=True):
        assert_allclose(get(found), wanted, rtol=1e-5, atol=1e-5)


def test_a_hull_that_is_built_without_gradients_has_them_later():
    points = put(SQUARE).requires_grad_()
    with torch.no_grad():
        hull = gk.convex_hull(points)
    hull.volume.backward()
    assert_allclose(get(points.grad), SQUARE)


def test_a_result_can_be_pickled():
    hull = pickle.loads(pickle.dumps(gk.convex_hull(put(SQUARE))))
    assert get(hull.add_points([1, 1]).volume) == 2.5


@pytest.mark.parametrize("reciprocal", nestings.RECIPROCALS)
def test_transforms(reciprocal):
    slopes = torch.func.vmap(torch.func.grad(lambda t: reciprocal(put, t)))(put([0.8, 2]))
    assert_allclose(get(slopes), [nestings.closed_form(["grad"], t) for t in (0.8, 2)], rtol=1e-5)
