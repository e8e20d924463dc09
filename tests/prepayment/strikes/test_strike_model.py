import datetime as dt

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import udfs
from udfs.results import to_cells
from xl_behavior import prepayment
from xl_behavior.errors import InputError
from xl_behavior.estimation.strikes import (
    STRIKE_FAMILIES,
    NormalStrikes,
    UniformStrikes,
    strikes_from_moments,
)
from xl_behavior.tables import Table

NORMAL = NormalStrikes(0.1, 0.06)
any_strikes = st.builds(
    strikes_from_moments,
    st.sampled_from(STRIKE_FAMILIES),
    st.floats(0.01, 0.3),
    st.floats(0.001, 0.2),
)
any_path = st.lists(st.floats(-0.5, 0.9), min_size=1, max_size=30)


@pytest.mark.parametrize("repayment", ["level", "linear", "bullet"])
@pytest.mark.parametrize("market", [0.04, 0.0, -0.005, 0.06])
def test_the_incentive_discounts_each_instalment(repayment, market):
    tape = pd.DataFrame([{"balance": 1, "coupon": 0.06, "remaining_months": 90}])
    flows = prepayment.project_cashflows(
        tape.assign(repayment=repayment), prepayment.ConstantSpeed(0)
    )
    value = flows.value((1 + market / 12) ** -np.arange(1.0, 91))
    found = udfs.REFINANCING_INCENTIVE(0.06, market, 90, 0.01, repayment)
    assert found == pytest.approx(value - 1.01, abs=1e-12)


def test_the_experts_deviation_in_a_cell():
    assert udfs.STRIKE_DEVIATION(0.1, 0.05) == pytest.approx(0.060796, abs=5e-7)


def test_hazards_follow_the_formula_in_the_shape_given():
    left = stats.norm(0.1, 0.06).sf([0, 0.02, 0.08, 0.08, 0.12])
    expected = 1 - 0.94 ** (1 / 12) * left[1:] / left[:-1]
    path = [0.02, 0.08, 0.05, 0.12]
    assert udfs.STRIKE_SMM([path], 0.1, 0.06, base_cpr=0.06) == [pytest.approx(expected)]
    block = udfs.STRIKE_SMM([[x, 0.0] for x in path], 0.1, 0.06, base_cpr=[[0.06]] * 4)
    assert pytest.approx(np.array([expected, [1 - 0.94 ** (1 / 12)] * 4])) == np.array(block).T
    with pytest.raises(InputError, match="one for each of the 4 months"):
        udfs.STRIKE_SMM([path], 0.1, 0.06, base_cpr=[[0.06]] * 3)


@given(any_strikes, any_path)
def test_the_burnout_index_never_falls(strikes, path):
    pool = prepayment.burnout(path, strikes)
    assert pool.index == pytest.approx(strikes.mean_above(pool.highest_incentive), rel=1e-6)
    assert (np.diff(pool.index) >= 0).all() and (pool.index >= strikes.mean - 1e-12).all()


@given(any_strikes, any_path, st.floats(0, 0.2))
def test_without_a_new_high_only_base_prepayment_occurs(strikes, path, base):
    smm = prepayment.burnout(path, strikes, base).smm
    highs = np.maximum.accumulate([0.0, *path])
    left = np.isfinite(strikes.log_survival(highs[1:]))
    assert (smm[(np.diff(highs) == 0) & left] == base).all()
    assert ((smm >= base) & (smm <= 1)).all() and (smm[~left] == pytest.approx(1))


def test_once_no_strike_is_left_the_hazard_is_1_and_the_index_the_highest_strike():
    pool = prepayment.burnout([0.05, 0.3, 0.1], UniformStrikes(0, 0.2))
    assert pool.smm == pytest.approx([0.25, 1, 1])
    assert pool.index == pytest.approx([0.125, 0.2, 0.2])


def test_a_seasoned_pool_holds_the_strikes_above_its_start():
    assert udfs.STRIKE_SMM(0.08, 0.1, 0.06, start_incentive=0.1) == [[0]]
    assert udfs.STRIKE_SMM(0.08, 0.1, 0.06, start_incentive=0.1, prepay_below=True) == [[0.5]]
    half_normal = 0.1 + 0.06 * np.sqrt(2 / np.pi)
    assert udfs.BURNOUT_INDEX(0.08, 0.1, 0.06, start_incentive=0.1) == [
        [pytest.approx(half_normal)]
    ]


def test_a_projection_remembers_the_rates_that_each_loan_has_seen():
    model = prepayment.StrikeModel(NORMAL, penalty=0.01, lag_months=1)
    past, future = np.array([0.03, 0.06, 0.05, 0.06, 0.06]), np.array([0.04, 0.06])
    rates = prepayment.MortgageRates(dt.date(2024, 1, 31), future, past)

    def second_smm(**loan):
        tape = pd.DataFrame([{"balance": 1, "coupon": 0.06, "remaining_months": 200, **loan}])
        return prepayment.cpr_to_smm(prepayment.project_cashflows(tape, model, rates).cpr[2])

    def left(rate, months):
        return stats.norm(0.1, 0.06).sf(udfs.REFINANCING_INCENTIVE(0.06, rate, months, 0.01))

    assert second_smm(age_months=0) == pytest.approx(1 - left(0.04, 198) / NORMAL.survival(0))
    assert second_smm(age_months=2) == pytest.approx(1 - left(0.04, 198) / left(0.05, 201))
    assert second_smm(age_months=9) == 0
    assert second_smm(age_months=9, highest_incentive=0.1) == pytest.approx(1 - 2 * left(0.04, 198))


@pytest.mark.parametrize("family", STRIKE_FAMILIES)
def test_parameters_round_trip(family):
    model = prepayment.StrikeModel(
        strikes_from_moments(family, 0.1, 0.05), 0.04, 30, 0.01, 0.02, True, 2
    )
    table = Table.from_cells(to_cells(model.to_frame()), "parameters")
    assert prepayment.StrikeModel.from_table(table) == model


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([["Normal mean", 0.1]], "Give one pair"),
        ([["Normal mean", 10], ["Normal deviation", 6]], "as decimals"),
        ([["Normal mean", 0.1], ["Normal deviation", 0.06], ["Base CPR", 6]], "Base CPR: found 6"),
    ],
)
def test_bad_parameters_are_refused(rows, message):
    with pytest.raises(InputError, match=message):
        prepayment.StrikeModel.from_table(Table.from_cells([["Parameter", "Value"], *rows], "p"))
