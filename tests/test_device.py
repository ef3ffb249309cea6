"""What a GPU would be asked to do, counted; and the checking layer shown to work."""

import array_api_strict as xp
import numpy as np
import pytest
from checked import DeviceHazard, guarded
from numpy.testing import assert_allclose

from benchmarks import device_cost
from geomkit._array import NUMPY, factoring
from geomkit._array.native import backend_of, entered


def test_cost_of_linear_programs():
    small, large = device_cost.lps(10000), device_cost.lps(100000)
    assert 0 < small["operations"] <= 1000
    assert 0 < small["waits"] <= 20
    assert large["waits"] <= 1.25 * small["waits"]
    assert small["copies"] == large["copies"] == 0


def test_cost_of_one_hull():
    small, large = device_cost.sphere_hull(10000), device_cost.sphere_hull(100000)
    assert 0 < small["operations"] <= 15000
    assert 0 < small["waits"] <= 650
    assert large["waits"] <= 2 * small["waits"]
    assert small["copies"] == large["copies"] == 0


@pytest.mark.on_backend
def test_cost_of_one_hull_in_pytorch(request):
    """Without `lib`, whose checks would be counted too."""
    if "torch" not in (request.config.getoption("backend") or ()):
        pytest.skip("needs --backend=torch")
    assert 0 < device_cost.sphere_hull_in_torch(10000) <= 25000


def test_cost_of_many_hulls():
    counts = device_cost.small_hulls(500)
    assert 0 < counts["operations"] <= 4000
    assert 0 < counts["waits"] <= 150
    assert counts["copies"] == 0


@pytest.mark.parametrize("call", [device_cost.regions, device_cost.cells])
def test_nothing_loops_over_regions(call):
    small, large = call(200), call(2000)
    assert large["operations"] <= 2 * small["operations"]
    assert small["copies"] == large["copies"] == 0


@pytest.mark.parametrize("call", [device_cost.rounded_regions, device_cost.flat_hulls])
def test_no_matrix_is_factored_on_its_own(monkeypatch, call):
    launches = []
    count = device_cost._launches
    monkeypatch.setattr(device_cost, "_launches", lambda *a: launches.append(count(*a)) or 1)
    call(50)
    assert max(launches) == 1
    assert count("qr", (np.zeros((50, 3, 2)),)) == count("svd", (np.zeros((50, 33, 2)),)) == 50


@pytest.mark.parametrize(("m", "n"), [(1, 1), (3, 1), (3, 3), (12, 7), (40, 4)])
def test_a_device_s_own_factorisations(m, n):
    x = np.random.default_rng(0).standard_normal((5, m, n))
    x[1] = 0
    x[2] *= 1e-200
    x[3, :, -1] = x[3, :, 0]
    on_device = xp.asarray(x, device=xp.Device("device1"))
    ax = backend_of(on_device)
    sizes = abs(x).max(axis=(1, 2), keepdims=True)

    q, r = map(np.from_dlpack, factoring.qr(ax, on_device))
    assert_allclose(q.mT @ q, np.broadcast_to(np.eye(m), q.shape), atol=1e-14)
    assert (abs(q @ np.triu(r) - x) <= 1e-14 * sizes).all()

    vectors = np.from_dlpack(factoring.right_singular_vectors(ax, on_device))
    x = x / np.where(sizes > 0, sizes, 1)
    assert_allclose(np.linalg.norm(x @ vectors.mT, axis=1), np.linalg.svdvals(x), atol=1e-14)


def test_the_counter_counts():
    def work(x):
        return xp.nonzero(x + 1), bool(xp.all(x > 0)), np.from_dlpack(x)

    assert device_cost.cost(work, np.ones(3)) == {"operations": 3, "waits": 2, "copies": 1}


@pytest.mark.parametrize("ax", [NUMPY, backend_of(xp.zeros(1, device=xp.Device("device1")))])
@pytest.mark.parametrize(
    "hazard",
    [
        lambda ax: ax.put(ax.ints((3,)), ax.ints((2,)), ax.arange(2)),
        lambda ax: ax.put(ax.ints((3,)), ax.ints((1,), 3), ax.arange(1)),
        lambda ax: ax.take(ax.ints((3,)), ax.ints((1,), -1)),
        lambda ax: ax.scatter_min(ax.ints((3,)), ax.ints((1,), -1), ax.arange(1)),
        lambda ax: ax.scatter_min(ax.reals((3,)), ax.arange(1), ax.reals((1,))),
        lambda ax: ax.download(ax.reals((3,))),
    ],
)
def test_the_checking_layer_fails_on_hazards(ax, hazard):
    with guarded(), pytest.raises(DeviceHazard):
        hazard(ax)


def test_a_device_that_must_be_current_is_entered():
    class Device:
        def use(self):
            raise AssertionError("`use` would outlast the call")

    device = Device()
    assert entered(device) is device
    with entered("cpu") as nothing:
        assert nothing is None
