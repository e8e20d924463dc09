import datetime as dt

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import udfs
from tests.deposits.pricing.rate_histories import by_hand
from xl_behavior import deposits
from xl_behavior.errors import InputError

MARKET = [0.02, 0.03, 0.03, 0.01]
TERMS = (-0.005, 0.6, 0.2, 0.5, 0.007)
WORKED = [0.007, 0.0082, 0.00916, 0.00508]
RATES = st.lists(st.floats(-0.02, 0.15), min_size=1, max_size=30)
MODELS = st.tuples(st.floats(-0.02, 0.02), st.floats(0, 1.5), st.floats(0, 1), st.floats(0, 1))


def column(values):
    return [[value] for value in values]


def test_the_worked_example_as_a_column_a_row_a_block_and_one_cell():
    np.testing.assert_allclose(udfs.PARTIAL_RESPONSE(column(MARKET), *TERMS), column(WORKED))
    np.testing.assert_allclose(udfs.PARTIAL_RESPONSE([MARKET], *TERMS), [WORKED])
    block = udfs.PARTIAL_RESPONSE([[rate, 0.02] for rate in MARKET], *TERMS)
    np.testing.assert_allclose(block, [[rate, 0.007] for rate in WORKED])
    assert udfs.PARTIAL_RESPONSE(0.03, *TERMS) == pytest.approx(0.0082)


def test_headers_trailing_blanks_and_dates_change_nothing():
    dated = [[dt.date(2024, month, 1), rate] for month, rate in enumerate(MARKET, 1)]
    for cells in (column(["SOFR", "2%", *MARKET[1:], None, ""]), [["Date", "Rate"], *dated]):
        np.testing.assert_allclose(udfs.PARTIAL_RESPONSE(cells, *TERMS), column(WORKED))


def test_floors_as_a_number_a_range_and_none():
    def paid(floor, speed=1, hard=None):
        return udfs.PARTIAL_RESPONSE([[0.0, 0.01]], -0.005, 1, speed, 1, None, floor, hard)[0]

    assert paid(None) == pytest.approx([0, 0.005])
    assert paid(" None") == pytest.approx([-0.005, 0.005])
    assert paid(0.001) == pytest.approx([0.001, 0.005])
    assert paid([[0.002], [0.02]], 0.5) == pytest.approx([0.002, 0.011])
    assert paid([[0.002, 0.02]], 0.5, True) == pytest.approx([0.002, 0.02])


@pytest.mark.parametrize(
    ("market", "terms", "message"),
    [
        (column(["Rate", 0.02, None, 0.03]), TERMS, "market_rates, row 3: found a blank"),
        ([[0.02, 0.02], [0.02, None], [0.02, 0.02]], TERMS, "row 2, column 2: found a blank"),
        (column([0.02, "#N/A"]), TERMS, "row 2: found #N/A"),
        ([[0.02, 0.02], [0.02, "#N/A"]], TERMS, "row 2.*found #N/A"),
        (column([2.0, 3.0]), TERMS, "for 2 percent"),
        ([[1.0, 2.0], [2.0, 3.0]], TERMS, "percent"),
        (column(MARKET), (0, 0.6, 20, 0.5), "speed_up"),
        (column(MARKET), (*TERMS, column([0.0, 0.0])), "floor: found 2 values for 4"),
    ],
)
def test_bad_input_is_refused_at_its_place(market, terms, message):
    with pytest.raises(InputError, match=message):
        udfs.PARTIAL_RESPONSE(market, *terms)


@given(RATES, MODELS, st.none() | st.floats(0, 0.1), st.booleans())
def test_both_simulators_follow_a_plain_loop(market, parameters, start, hard):
    model = deposits.PartialResponse(*parameters)
    expected = by_hand(market, parameters, start, 0.01, hard)
    np.testing.assert_allclose(model.simulate(market, start, 0.01, hard), expected, atol=1e-15)
    product = deposits.PricedProduct("A", model, deposits.RateFloor(0.01, hard=hard), start)
    np.testing.assert_allclose(
        deposits.LinkedProducts([product]).simulate(market)[0], expected, atol=1e-15
    )


@given(RATES, MODELS, st.floats(0, 0.05))
def test_higher_market_rates_never_lower_the_rate_paid(market, parameters, shock):
    model = deposits.PartialResponse(*parameters)
    assert (
        model.simulate(np.add(market, shock), 0.02) >= model.simulate(market, 0.02) - 1e-15
    ).all()
