import datetime as dt

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import udfs
from xl_behavior.errors import InputError

SURVIVAL = [["Year", "Surviving"], [0, 1000], [1, 990], [2, 960], [4, 800]]


def test_bond_market_association_example():
    cpr = udfs.FACTOR_CPR(0.85150625, 0.84732282, 0.095, 344)
    assert udfs.CPR_TO_SMM(cpr) == pytest.approx(0.00435270, abs=5e-9)
    assert cpr == pytest.approx(0.051000, abs=5e-7)
    assert udfs.CPR_TO_PSA(cpr, 17) == pytest.approx(150.00, abs=5e-3)


def test_factors_some_months_apart_give_the_projected_speed():
    rows = udfs.LOAN_CASHFLOWS(1, 0.07, 240, 0.13)
    assert udfs.FACTOR_CPR(1, rows[6][-1], 0.07, 240, 6) == pytest.approx(0.13, abs=1e-12)


@given(st.floats(-0.05, 0.5))
def test_conversions_follow_the_formula_and_invert(smm):
    assert udfs.SMM_TO_CPR(smm) == pytest.approx(1 - (1 - smm) ** 12, abs=1e-14)
    assert udfs.CPR_TO_SMM(udfs.SMM_TO_CPR(smm)) == pytest.approx(smm, rel=1e-11, abs=1e-300)


def test_tiny_speeds_keep_their_precision():
    assert udfs.SMM_TO_CPR(1e-18) == pytest.approx(12e-18, rel=1e-14, abs=0)
    assert udfs.CPR_TO_SMM(12e-18) == pytest.approx(1e-18, rel=1e-14, abs=0)


def test_ranges_keep_their_shape_and_blanks():
    assert udfs.SMM_TO_CPR([[0, 1]]) == [[0.0, 1.0]]
    assert udfs.CPR_TO_SMM([["CPR"], [0], [None], ["100%"], [None]]) == [[0.0], [""], [1.0]]


def test_psa_ramp():
    ages = [[0, 1, 15, 30, 200]]
    assert udfs.PSA_CPR(ages)[0] == pytest.approx([0.002, 0.002, 0.03, 0.06, 0.06])
    assert udfs.PSA_CPR(30, [[0, 250, 2000]])[0] == pytest.approx([0, 0.15, 1])


def test_observed_smm_divides_by_the_balance_after_scheduled_principal():
    assert udfs.OBSERVED_SMM(1000, 200, [[8, -4, 800]])[0] == pytest.approx([0.01, -0.005, 1])


def test_twelve_year_life_repays_all_in_month_144():
    speeds = udfs.TWELVE_YEAR_CPR([[age] for age in range(1, 361)])
    rows = udfs.LOAN_CASHFLOWS(100, 0.06, 360, speeds)[1:]
    assert [row[0] for row in rows if row[4]] == [144] == [len(rows)]


def test_survival_speeds_compound_to_the_table():
    speeds = np.ravel(udfs.SURVIVAL_CPR([[age] for age in range(1, 61)], SURVIVAL))
    left = np.cumprod((1 - speeds) ** (1 / 12))
    assert left[[11, 23, 47, 59]] == pytest.approx([0.99, 0.96, 0.8, 0.8 * (0.8 / 0.96) ** 0.5])
    assert udfs.SURVIVAL_CPR(12, [[12, 0.99], [24, 0.96]]) == pytest.approx(0.01)


def test_ots_check_value():
    assert udfs.OTS_CPR(0.06, 0.05, 15, 8) == pytest.approx(0.192981, abs=5e-7)
    assert udfs.OTS_CPR(6, 5, 15, dt.date(2024, 8, 31)) == pytest.approx(0.192981, abs=5e-7)


def test_ots_seasoning_stops_at_30_months_and_ranges_broadcast():
    grid = udfs.OTS_CPR([[0.05], [0.06]], 0.05, [[15, 30, 90]], 8)
    assert grid[1] == pytest.approx(np.array([1, 2, 2]) * 0.192981, abs=2e-6)
    assert grid[0][0] < grid[1][0]


def test_ots_takes_twelve_multipliers_for_the_sine():
    months = ["Jan", "Feb", "Mar", "Apr", "May", "June", "July", "Aug", "Sep", "Oct", "Nov", "Dec"]
    table = [["Parameter", "Value"], ["k1", 0.1], ["k2", 0]]
    table += [[name, number / 10] for number, name in enumerate(months, 1)]
    assert udfs.OTS_CPR(0.06, 0.05, 40, [[1, 8]], table)[0] == pytest.approx([0.01, 0.08])
    with pytest.raises(InputError, match="no multiplier for December"):
        udfs.OTS_CPR(0.06, 0.05, 40, 1, table[:-1])


@pytest.mark.parametrize(
    ("name", "values", "message"),
    [
        ("CPR_TO_SMM", [6], "percent"),
        ("SMM_TO_CPR", [[[0.1], ["#N/A"]]], "row 2.*#N/A"),
        ("PSA_CPR", [12, 1.5], "type 150"),
        ("OBSERVED_SMM", [100, 100, 0], "nothing could prepay"),
        ("OBSERVED_SMM", [100, 10, 100], "more than the 90"),
        ("FACTOR_CPR", [0.5, 0.9, 0.05, 300], "earlier factor first"),
        ("FACTOR_CPR", [0.5, 0, 0.05, 3, 3], "matures"),
        ("SURVIVAL_CPR", [5, [[0, 1], [12, 0.9], [24, 0.95]]], "rise at 24"),
        ("SURVIVAL_CPR", [5, [[12, 90], [24, 85]]], "age 0"),
        ("OTS_CPR", [6.5, 0.065, 15, 8], "mixed units"),
        ("OTS_CPR", [0.065, 6.5, 15, 8], "mixed units"),
        ("OTS_CPR", [0.06, 0, 15, 8], "market_rate"),
        ("OTS_CPR", [0.06, 0.05, 15, 13], "month"),
        ("OTS_CPR", [0.06, 0.05, 15, 8, [["k1", 24.06], ["k2", 13.89]]], "decimals"),
        ("OTS_CPR", [0.06, 0.05, 15, 8, [["k1", 0.2], ["k5", 1]]], "row 2: found k5"),
    ],
)
def test_refusals(name, values, message):
    with pytest.raises(InputError, match=message):
        getattr(udfs, name)(*values)
