"""Every table library gets the same checks."""

import datetime

import dask.dataframe as dd
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_array_equal

import geomkit as gk

Y = [0.5, 0.5, 3.5]
LARGE = 2**60 + 1
DAYS = [datetime.datetime(2020, 1, day) for day in (1, 2, 3)]


@pytest.fixture(params=[pd.DataFrame, pl.DataFrame, pa.table, pa.record_batch])
def table(request):
    return request.param


def test_numbers_are_read(table):
    hull = gk.convex_hull(table({"x": [0, 4, 0], "y": Y}))
    assert (hull.volume, hull.volume.dtype) == (6, np.float64)
    assert gk.convex_hull(table({"x": np.float32(Y)})).volume.dtype == np.float32
    assert gk.convex_hull(table({"x": [True, False, True], "y": Y})).volume == 1.5
    assert gk.convex_hull(table({"x": [0, 2**60, 0], "y": Y})).volume == 3 * 2**59


def test_an_integer_beside_floats_is_not_rounded(table):
    frame = table({"x": [0, LARGE, 0], "y": Y})
    triangle = [[0, 0], [4, 0], [0, 3]]
    for call in (
        lambda: gk.convex_hull(frame),
        lambda: gk.convex_hulls([triangle, frame]),
        lambda: gk.convex_hull(triangle).contains(frame),
        lambda: gk.solve_lp([1, 1], frame, [1, 1, 1]),
        lambda: gk.solve_lp([1, 1], [frame, frame], [1, 1, 1]),
    ):
        with pytest.raises(ValueError, match=rf"\['x'\]\[1\] is {LARGE}"):
            call()


@pytest.mark.parametrize(
    "column",
    [
        DAYS,
        [day.date() for day in DAYS],
        [day.time() for day in DAYS],
        [day - DAYS[0] for day in DAYS],
        ["1", "2", "3"],
    ],
    ids=["datetime", "date", "time", "duration", "string"],
)
def test_what_is_no_number_is_refused(table, column):
    with pytest.raises(TypeError, match=r"points\['when'\]"):
        gk.convex_hull(table({"when": column, "y": Y}))


def test_a_missing_value_is_refused(table):
    with pytest.raises(ValueError, match=r"points\[1, 0\] is NaN"):
        gk.convex_hull(table({"x": [0, None, 1], "y": Y}))


def test_a_nested_column_is_refused(table):
    with pytest.raises(ValueError, match=r"points\['x'\]"):
        gk.convex_hull(table({"x": [[0, 1]] * 3, "y": Y}))


@pytest.mark.parametrize(
    "column", [pl.Series, pa.array, lambda values: pd.Series(values, dtype="Int64")]
)
def test_an_integer_beside_a_missing_value_is_not_rounded(column):
    assert gk.solve_lp(column([1]), [[-1], [1]], column([2, 3])).fun == -2
    with pytest.raises(ValueError, match=rf"b\[0\] is {LARGE}"):
        gk.solve_lp([1], [[-1], [1]], column([LARGE, None]), invalid="flag")


def test_the_forms_that_polars_alone_has():
    frame = pl.DataFrame({"x": [0, LARGE, 0], "y": Y})
    with pytest.raises(TypeError, match=r"\.collect\(\)"):
        gk.convex_hull(frame.lazy())
    with pytest.raises(ValueError, match=str(LARGE)):
        gk.convex_hull(frame.to_struct())
    rows = pl.Series([[0, 0], [4, 0], [0, 3]], dtype=pl.Array(pl.Int64, 2))
    assert_array_equal(gk.convex_hull(rows).points, rows.to_list())
    with pytest.raises(ValueError, match="several numbers in each row"):
        gk.convex_hull(pl.DataFrame({"xy": rows}))
    assert gk.convex_hull(pl.DataFrame({"x": [0, 4]}, {"x": pl.Int128})).volume == 4
    with pytest.raises(ValueError, match=str(LARGE)):
        gk.convex_hull(frame.cast({"x": pl.Int128}))


def test_a_missing_entry_of_an_arrow_dictionary_gets_no_value():
    whole, with_gap = (pa.array([1.5, x, 2]).dictionary_encode() for x in (4, None))
    assert gk.convex_hull(pa.table({"x": whole})).volume == 2.5
    with pytest.raises(ValueError, match=r"points\[1, 0\] is NaN"):
        gk.convex_hull(pa.table({"x": with_gap}))


def test_a_dask_frame_is_loaded():
    frame = dd.from_pandas(pd.DataFrame({"x": [0, 4, 0], "y": Y}), 2)
    assert gk.convex_hull(frame).volume == 6
