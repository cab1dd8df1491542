import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rimewatch.readers._cells.values import decimal_mark, parse_codes, parse_flags, parse_numbers


@given(st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=1))
def test_numbers_survive_text_beside_a_bad_cell(numbers):
    parsed, unreadable = parse_numbers(pa.array([*map(repr, numbers), "x", "#N/A", ""]), ".")
    np.testing.assert_array_equal(parsed, [*numbers, np.nan, np.nan, np.nan])
    assert np.flatnonzero(unreadable).tolist() == [len(numbers)]


@pytest.mark.parametrize("cells", [["7,5", "1.387", "1.387,25"], ["7.5", "1,387", "1,387.25"]])
def test_one_decimal_mark_governs_the_file(cells):
    cells = pa.array(cells)
    assert parse_numbers(cells, decimal_mark("a", [cells]))[0].tolist() == [7.5, 1387, 1387.25]


def test_a_point_among_decimal_commas_is_no_thousands_mark():
    assert parse_numbers(pa.array(["7.5"]), ",")[0].tolist() == [7.5]


def test_flags():
    cells = pa.array(["YES", "on", "True", "1", "1.0", "NO", "Off", "false", "0", "", "2", "x"])
    flags, unreadable = parse_flags(cells, ".", any_number=False)
    np.testing.assert_array_equal(flags, [1] * 5 + [0] * 4 + [np.nan] * 3)
    assert np.flatnonzero(unreadable).tolist() == [10, 11]
    assert parse_flags(cells, ".", any_number=True)[0][[0, 10]].tolist() == [1, 2]


def test_codes():
    cells = pa.array(["0.0", "007", "1.5", " OK ", ""])
    assert parse_codes(cells).to_pylist() == ["0", "007", "1.5", "OK", None]
