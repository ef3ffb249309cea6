"""Arrays as people bring them, and the errors for what cannot be read."""

from fractions import Fraction

import array_api_strict as strict
import numpy as np
import pandas as pd
import pytest
from cases import SQUARE, grid, rng
from numpy.testing import assert_array_equal

import geomkit as gk

POINTS = rng(0).integers(0, 9, (12, 2)) * 1.0
ROWS, SIDES = np.array([[1, 0], [0, 1], [1, 1], [2, 1.0]]), np.array([4, 4, 6, 20.0])
HULL = gk.convex_hull(POINTS[:6], engine="array")
CALLS = {
    "solve_lp": (
        lambda f, **k: gk.solve_lp(f(np.ones(2)), f(ROWS), f(SIDES), maximize=True, **k).x
    ),
    "convex_hull": lambda f, **k: gk.convex_hull(f(POINTS), **k).vertices,
    "convex_hulls": lambda f, **k: gk.convex_hulls([f(POINTS), f(ROWS)], **k).vertex_mask,
    "contains": lambda f, **k: gk.convex_hull(POINTS[:6], **k).contains(f(POINTS)),
    "add_points": lambda f, **k: gk.convex_hull(POINTS[:6], **k).add_points(f(POINTS)).vertices,
    "in_halfspaces": lambda f, **k: gk.in_halfspaces(f(ROWS), f(SIDES), f(POINTS), **k),
    "in_hull": lambda f, **k: gk.in_hull(f(POINTS[:6]), f(POINTS), **k),
    "extreme_points": lambda f, **k: gk.extreme_points(f(POINTS), **k),
    "height_above_hull": lambda f, **k: gk.height_above_hull(f(POINTS), **k).astype("f4"),
    "lower_hull_mixture": lambda f, **k: gk.lower_hull_mixture(f(POINTS), **k).indices,
    "nearest_in_hull": lambda f, **k: gk.nearest_in_hull(f(ROWS), f(POINTS), **k).indices,
    "nearest_in_halfspaces": lambda f, **k: (
        gk.nearest_in_halfspaces(f(ROWS), f(SIDES), f(POINTS), **k).indices
    ),
    "chebyshev_ball": lambda f, **k: gk.chebyshev_ball(f(ROWS), f(SIDES), **k).status,
    "redundant_halfspaces": lambda f, **k: gk.redundant_halfspaces(f(ROWS), f(SIDES), **k),
    "intersect_halfspaces": lambda f, **k: gk.intersect_halfspaces(
        f(ROWS), f(SIDES), **k
    ).vertices.astype("f4"),
}


def read_only(x):
    x = x.copy()
    x.setflags(write=False)
    return x


def unaligned(x):
    return np.frombuffer(b"\0" + x.tobytes(), float, offset=1).reshape(x.shape)


FORMS = {
    "list": np.ndarray.tolist,
    "tuple": lambda x: tuple(map(tuple, x)) if x.ndim == 2 else tuple(x),
    "fortran": np.asfortranarray,
    "strided": lambda x: np.repeat(x, 2, -1)[..., ::2],
    "reversed": lambda x: x[::-1].copy()[::-1],
    "broadcast": lambda x: np.broadcast_to(x, (3, *x.shape))[1],
    "read-only": read_only,
    "unaligned": unaligned,
    "matrix": lambda x: x.view(np.matrix) if x.ndim == 2 else x,
    "unmasked": np.ma.masked_invalid,
    "fractions": np.frompyfunc(Fraction, 1, 1),
    "pandas": lambda x: pd.DataFrame(x).astype({0: "Int64"}) if x.ndim == 2 else pd.Series(x),
} | {
    t: lambda x, t=t: x.astype(t)
    for t in ("i1", "u2", ">i4", "u8", "f2", "f4", ">f4", ">f8", "g", "O")
}


@pytest.mark.parametrize("engine", ["array", "compiled"])
@pytest.mark.parametrize("name", CALLS)
def test_every_form_gives_the_same_answer(name, engine, tmp_path):
    def mapped(x):
        path = tmp_path / f"{len(list(tmp_path.iterdir()))}.npy"
        np.save(path, x)
        return np.load(path, mmap_mode="r")

    wanted = CALLS[name](read_only, engine=engine)
    for form, convert in (FORMS | {"mapped": mapped}).items():
        found = CALLS[name](convert, engine=engine)
        assert type(found) is np.ndarray, form
        assert_array_equal(found, wanted, err_msg=form)


def spoil(value, dtype=float):
    def convert(x):
        x = x.astype(dtype)
        x.flat[1] = value
        return x

    return convert


@pytest.mark.parametrize("name", CALLS)
@pytest.mark.parametrize(
    ("convert", "error", "message"),
    [
        (spoil(np.nan), ValueError, r"\[(0, )?1\] is NaN"),
        (spoil(np.inf), ValueError, r"1\] is inf"),
        (spoil(1j, complex), TypeError, "complex"),
        (spoil(2**53 + 1, np.int64), ValueError, "cannot hold"),
        (spoil(2**64 - 1, np.uint64), ValueError, "cannot hold"),
        (spoil(10**400, object), ValueError, "cannot hold"),
        (lambda x: spoil(2**53 + 1, object)(x).tolist(), ValueError, "cannot hold"),
        (spoil(None, object), TypeError, "None"),
        (lambda x: x.astype(str), TypeError, "strings"),
        (lambda x: np.ma.masked_invalid(spoil(np.nan)(x)), ValueError, "masked"),
        (lambda x: [*x.tolist(), [1, 2, 3]], ValueError, "ragged"),
    ],
)
def test_what_cannot_be_read_is_refused(name, convert, error, message):
    with pytest.raises(error, match=message):
        CALLS[name](convert, engine="array")


@pytest.mark.parametrize(
    ("function", "args", "options", "message"),
    [
        ("convex_hull", [(4, 10, 3)], {}, "convex_hulls"),
        ("convex_hull", [(3, 100)], {}, "transpose"),
        ("convex_hull", [(20, 13)], {}, "1 to 12"),
        ("convex_hull", [(5,)], {}, r"points\[:, None\]"),
        ("convex_hull", [(0, 3)], {}, "n >= 1"),
        ("convex_hull", [(3, 0)], {}, "1 to 12"),
        ("convex_hull", [(5, 2)], {"tol": -1}, "tol"),
        ("convex_hull", [(5, 2)], {"tol": np.nan}, "tol"),
        ("convex_hull", [(5, 2)], {"method": "qhull"}, "method"),
        ("convex_hull", [(5, 2)], {"engine": "gpu"}, "engine"),
        ("convex_hull", [(5, 2)], {"engine": None}, "engine"),
        ("convex_hull", [(5, 2)], {"max_simplices": 0}, "max_simplices"),
        ("convex_hull", [(5, 2)], {"method": "seidel", "engine": "compiled"}, "seidel"),
        ("convex_hulls", [(5, 2)], {}, "convex_hull"),
        ("convex_hulls", [(2, 5, 2)], {"counts": [1, 6]}, r"counts\[1\]"),
        ("convex_hulls", [(2, 5, 2)], {"counts": [1]}, "counts"),
        ("convex_hulls", [(2, 5, 2)], {"method": "seidel"}, "seidel"),
        ("solve_lp", [(2,), (4, 2), (4, 1)], {}, "column"),
        ("solve_lp", [(2, 1), (4, 2), (4,)], {}, "column"),
        ("solve_lp", [(2,), (2, 4), (4,)], {}, "transpose"),
        ("solve_lp", [(3, 2), (5, 4, 2), (4,)], {}, "broadcast"),
        ("solve_lp", [(33,), (4, 33), (4,)], {}, "1 to 32"),
        ("solve_lp", [(11,), (4, 11), (4,)], {"method": "seidel", "engine": "auto"}, "1 to 10"),
        ("solve_lp", [(2,), (2,), ()], {}, r"\(\.\.\., m, d\)"),
        ("solve_lp", [(2,), (4, 2), (4,)], {"A_eq": [[1, 1]]}, "b_eq"),
        ("solve_lp", [(2,), (4, 2), (4,)], {"lower": [0, 0, 0]}, "lower"),
        ("solve_lp", [(2,), (4, 2), (4,)], {"lower": np.inf}, "lower is inf"),
        ("solve_lp", [(2,), (4, 2), (4,)], {"invalid": "skip"}, "invalid"),
        ("in_hull", [(40, 31), (31,)], {}, "1 to 30"),
        ("in_hull", [(9, 3), (3, 9)], {}, "transpose"),
        ("extreme_points", [(3, 100)], {}, "transpose"),
        ("height_above_hull", [(40, 31)], {}, "1 to 30"),
        ("in_halfspaces", [(4, 33), (4,), (33,)], {}, "1 to 32"),
        ("chebyshev_ball", [(4, 32), (4,)], {}, "1 to 31"),
        ("redundant_halfspaces", [(4, 31), (4,)], {}, "1 to 30"),
        ("redundant_halfspaces", [(4, 2), (4, 1)], {}, "column"),
        ("intersect_halfspaces", [(4, 12), (4,)], {}, "1 to 11"),
        ("intersect_halfspaces", [(2, 4, 2), (2, 4)], {}, "one system"),
    ],
)
def test_wrong_shapes_and_options(lib, function, args, options, message):
    with pytest.raises(ValueError, match=message):
        getattr(lib, function)(*map(np.ones, args), **options)


def test_bad_entries_on_every_backend(lib):
    with pytest.raises(ValueError, match=r"points\[0, 1\] is NaN"):
        lib.convex_hull(spoil(np.nan)(POINTS))
    with pytest.raises(TypeError, match="complex"):
        lib.convex_hull(POINTS * 1j)
    with pytest.raises(ValueError, match="9007199254740993"):
        lib.convex_hull(spoil(2**53 + 1, np.int64)(POINTS))
    assert lib.convex_hull([[2**60], [0]]).volume == 2.0**60


def test_lists_follow_the_array_beside_them(lib):
    result = gk.solve_lp(
        [1, 1], lib.put(SQUARE.astype("f4")), [1] * 4, lower=0.5, engine=lib.engine
    )
    assert lib.get(result.x).dtype == np.float32
    assert lib.solve_lp(np.ones(2), SQUARE.astype("f4"), np.ones(4)).x.dtype == np.float64
    assert lib.get(lib.convex_hull(grid(2, 2)).raw.contains([0.5, 0.5]))


def test_inputs_are_not_written_to(lib):
    arrays = [lib.put(x) for x in (np.ones(2), ROWS, SIDES)]
    gk.solve_lp(*arrays, engine=lib.engine)
    gk.convex_hull(arrays[1], engine=lib.engine).add_points(arrays[0]).validate()
    gk.intersect_halfspaces(*arrays[1:], engine=lib.engine)
    for after, before in zip(arrays, (np.ones(2), ROWS, SIDES), strict=True):
        assert_array_equal(lib.get(after), before)


def test_libraries_and_devices_do_not_mix():
    here, there = (
        strict.asarray(SQUARE, device=strict.Device(name)) for name in ("CPU_DEVICE", "device1")
    )
    with pytest.raises(TypeError, match="one library"):
        gk.in_hull(SQUARE, there)
    with pytest.raises(TypeError, match="one device"):
        gk.in_hull(here, there)
    with pytest.raises(TypeError, match="one library"):
        gk.convex_hull(there).contains(SQUARE)
    with pytest.raises(TypeError, match="one library"):
        HULL.contains(there)
    narrow = strict.asarray(SQUARE.astype("f4"), device=strict.Device("no_float64"))
    with pytest.raises(TypeError, match="no float64"):
        gk.convex_hull(narrow, engine="array")


def test_a_shape_may_be_unknown():
    class Lazy:
        shape = (None, 2)

        def __array__(self, dtype=None, copy=None):
            return np.eye(2)

    assert gk.extreme_points(Lazy()).tolist() == [0, 1]
