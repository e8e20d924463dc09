"""What holds for every cell function, whatever it is given."""

import datetime as dt
import faulthandler
import math
from decimal import Decimal

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import udfs
from udfs.registry import functions
from xl_behavior import InputError
from xl_behavior.tables.cells import as_rows

CPR = pytest.approx(1 - 0.99**12)
EVERY_FUNCTION = pytest.mark.parametrize("function", functions().values(), ids=functions())


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (0.01, CPR),
        ([[0.01]], CPR),
        ([[0.01, 0.01]], [[CPR, CPR]]),
        ([[0.01], [0.01], [None], [""], [" "]], [[CPR], [CPR]]),
        ([["SMM"], [0.01], [0.01]], [[CPR], [CPR]]),
        ([[0.01], [None], [Decimal("0.01")], ["1%"]], [[CPR], [""], [CPR], [CPR]]),
        (None, ""),
    ],
)
def test_shapes_blanks_and_headers(cells, expected):
    assert udfs.SMM_TO_CPR(cells) == expected


@pytest.mark.parametrize("error", ["#N/A", "#SPILL!", -2146826246, -2146826243.0, -2146826238])
def test_an_error_is_refused_at_its_cell(error):
    with pytest.raises(InputError, match=r"^smm, row 3: found #.*Fix the cell or clear it\.$"):
        udfs.SMM_TO_CPR([["SMM"], [0.01], [error], [0.01]])


def test_a_lone_value_above_blanks_does_not_spread_over_a_longer_range():
    first, second = udfs.OTS_CPR([[0.06], [0.07]], 0.05, [[15], [None]], 8)
    assert (first, second) == ([pytest.approx(0.192981, abs=1e-6)], [""])
    with pytest.raises(InputError, match="differ in size"):
        udfs.OTS_CPR([[0.06]] * 3, 0.05, [[15], [16]], 8)


def test_a_blank_in_market_rates_is_refused_at_its_row():
    with pytest.raises(InputError, match="market_rates, row 2: found a blank"):
        udfs.PARTIAL_RESPONSE([[0.01], [None], [0.02]], 0, 0.5, 0.2, 0.3)


def test_a_header_that_says_percent():
    assert udfs.SMM_TO_CPR([["SMM (%)"], [0.01]]) == CPR
    with pytest.raises(InputError, match="header says percent"):
        udfs.SMM_TO_CPR([["SMM (%)"], [0.5]])


def test_counts_are_whole():
    assert udfs.LOAN_CASHFLOWS(100, 0.05, 10.0, 0) == udfs.LOAN_CASHFLOWS(100, 0.05, "10", 0)
    with pytest.raises(InputError, match="whole number"):
        udfs.LOAN_CASHFLOWS(100, 0.05, 10.5, 0)


@EVERY_FUNCTION
def test_blank_optional_arguments_and_longer_ranges_change_nothing(function):
    expected = function(*function.example)
    blanks = [[[None]]] * (len(function.arguments) - len(function.example))
    longer = [
        [*as_rows(value), *[[""] * len(as_rows(value)[0])] * 3]
        if isinstance(value, list)
        else value
        for value in function.example
    ]
    assert function(*longer, *blanks) == expected


@EVERY_FUNCTION
def test_an_error_in_any_argument_is_refused(function):
    for index, value in enumerate(function.example):
        rows = [list(row) for row in as_rows(value)]
        rows[-1] = ["#N/A"] * len(rows[-1])
        with pytest.raises(InputError):
            function(*function.example[:index], rows, *function.example[index + 1 :])


CELLS = st.one_of(
    st.sampled_from(
        [None, "", " ", 0, 1, -1, 2, 12, 0.5, 1e-300, 1e9, 1e99, 1e308, 10**400, True, "#N/A", "5%",
         "1Y", "AAA", "D", "=1+1", -2146826246, 45322, dt.date(2024, 1, 31), dt.datetime.max,
         dt.date(9999, 12, 31), dt.time(3), Decimal("0.1"), Decimal("NaN")]
    ),
    st.floats(),
    st.floats(-1, 1),
    st.integers(-5, 2000),
    st.text(max_size=5),
)  # fmt: skip


@st.composite
def changed_example(draw, function):
    """The example with a cell, a row or a whole argument replaced, so that deep code is reached."""
    values = [*function.example, *[None] * (len(function.arguments) - len(function.example))]
    for _ in range(draw(st.integers(1, 2))):
        index = draw(st.integers(0, len(values) - 1))
        rows = [list(row) for row in as_rows(values[index])] or [[None]]
        row = draw(st.integers(0, len(rows) - 1))
        change = draw(st.sampled_from(["cell", "cell", "column", "cut", "repeat", "all"]))
        if change in ("cell", "column") and rows[row]:
            column, cell = draw(st.integers(0, len(rows[row]) - 1)), draw(CELLS)
            for each in rows[row : row + 1 if change == "cell" else None]:
                each[column : column + 1] = [cell]
        elif change == "all":
            rows = draw(st.lists(st.lists(CELLS, max_size=3), max_size=4))
        else:
            rows = rows[: row + 1] if change == "cut" else [*rows, rows[row]]
        values[index] = rows
    return values


@EVERY_FUNCTION
@settings(max_examples=80)
@given(data=st.data())
def test_any_cells_give_valid_cells_or_the_input_error(function, data):
    values = data.draw(changed_example(function))
    faulthandler.dump_traceback_later(240, exit=True)  # So that a hang fails.
    try:
        rows = as_rows(function(*values))
    except InputError:
        return
    finally:
        faulthandler.cancel_dump_traceback_later()
    assert len({len(row) for row in rows}) == 1
    for cell in (cell for row in rows for cell in row):
        assert type(cell) in (float, int, str, bool, dt.date)
        assert not isinstance(cell, float) or math.isfinite(cell)
