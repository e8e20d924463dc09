import datetime as dt
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest
import QuantLib as ql
from hypothesis import given
from hypothesis import strategies as st

import udfs
from xl_behavior import prepayment
from xl_behavior.errors import Cancelled, InputError
from xl_behavior.prepayment.cashflows import loan_speeds
from xl_behavior.prepayment.cashflows import projection as cashflows
from xl_behavior.prepayment.ots import kernel as ots_kernel
from xl_behavior.prepayment.schedules import REDUCTIONS, REPAYMENTS
from xl_behavior.schedules import walk

RATES = prepayment.MortgageRates(
    dt.date(2025, 5, 31), 0.05 + 0.02 * np.sin(np.arange(360) / 9), np.array([0.07, 0.06, 0.03])
)


def flows(*values):
    header, *rows = udfs.LOAN_CASHFLOWS(*values)
    return pd.DataFrame(rows, columns=header)


def mixed_tape(loans):
    random = np.random.default_rng(3)
    return pd.DataFrame(
        {
            "balance": random.uniform(0, 5e5, loans),
            "coupon": random.uniform(0, 0.12, loans).round(2),
            "remaining_months": random.integers(1, 200, loans),
            "age_months": random.integers(0, 50, loans),
            "repayment": random.choice(REPAYMENTS, loans),
            "reduces": random.choice(REDUCTIONS, loans),
        }
    )


def test_first_month_check_values():
    first = flows(100_000, 0.06, 360, 0.06).iloc[0]
    assert first["Scheduled principal"] == pytest.approx(99.550525, abs=5e-7)
    assert first["Prepayment"] == pytest.approx(513.789294, abs=5e-7)
    assert first["Interest"] == pytest.approx(500)


@pytest.mark.parametrize(("coupon", "months"), [(0.06, 360), (0.0125, 84), (0.19, 24), (0.0, 60)])
def test_schedule_agrees_with_quantlib(coupon, months):
    expected = ql.sinkingNotionals(ql.Period(months, ql.Months), ql.Monthly, coupon, 250_000)
    ours = flows(250_000, coupon, months, 0)
    np.testing.assert_allclose(ours["Closing balance"], expected[1:], atol=1e-6)
    shares = prepayment.scheduled_share(coupon, months, np.arange(months + 1))
    np.testing.assert_allclose(250_000 * shares, expected, atol=1e-6)


@pytest.mark.parametrize("reduces", REDUCTIONS)
@pytest.mark.parametrize("repayment", REPAYMENTS)
def test_agrees_with_a_ledger_that_recomputes_the_instalment(repayment, reduces):
    def instalment(balance, left):
        return balance * 0.005 / (1 - 1.005**-left) if repayment == "level" else balance / left

    balance, rows = 1000.0, []
    payment = instalment(balance, 120)
    for left in range(120, 0, -1):
        payment = instalment(balance, left) if reduces == "instalment" else payment
        due = {"level": payment - balance * 0.005, "linear": payment, "bullet": 0}[repayment]
        due = min(due, balance) if left > 1 else balance
        prepaid = (balance - due) * (1 - 0.9 ** (1 / 12))
        rows += [(balance * 0.005, due, prepaid)] * (balance > 0)
        balance -= due + prepaid
    ours = flows(1000, 0.06, 120, 0.1, repayment, reduces)
    np.testing.assert_allclose(
        ours[["Interest", "Scheduled principal", "Prepayment"]], rows, atol=1e-9
    )
    assert (len(ours) < 120) == (reduces == "term" and repayment != "bullet")


@given(
    st.floats(-0.1, 1),
    st.integers(1, 240),
    st.lists(st.floats(0, 1), min_size=1, max_size=5),
    st.sampled_from(REPAYMENTS),
    st.sampled_from(REDUCTIONS),
)
def test_principal_sums_to_the_balance_and_flows_are_worth_par(coupon, term, cpr, kind, reduces):
    rows = flows(1e6, coupon, term, [cpr], kind, reduces)
    principal = rows["Scheduled principal"] + rows["Prepayment"]
    assert principal.sum() == pytest.approx(1e6, rel=1e-11)
    assert rows.drop(columns="Interest").min().min() >= 0 == rows["Closing balance"].iloc[-1]
    value = (principal + rows["Interest"]) @ (1 + coupon / 12) ** -rows["Month"]
    assert value == pytest.approx(1e6, rel=1e-9)


def test_a_pool_is_the_sum_of_its_loans():
    pool = flows([[100], [300]], [[0.03], [0.08]], [[24], [60]], 0.2).set_index("Month")
    short, long = (
        flows(*loan, 0.2).set_index("Month") for loan in ((100, 0.03, 24), (300, 0.08, 60))
    )
    pd.testing.assert_frame_equal(pool, long.add(short, fill_value=0))


def test_average_life_counts_month_ends():
    assert udfs.LOAN_AVERAGE_LIFE(100, 0.05, 60, 0, "bullet") == pytest.approx(5)
    assert udfs.LOAN_AVERAGE_LIFE(100, 0.05, 120, 0, "linear") == pytest.approx(60.5 / 12)
    kept = 0.8 ** (1 / 12)
    geometric = (1 - kept**60) / (1 - kept) / 12
    assert udfs.LOAN_AVERAGE_LIFE(100, 0.05, 60, 0.2, "bullet") == pytest.approx(geometric)


def test_the_ots_projection_lags_the_rate_and_follows_the_calendar():
    tape = pd.DataFrame(
        {"balance": [1.0], "coupon": 0.06, "remaining_months": 99, "age_months": 12}
    )
    cpr = prepayment.project_cashflows(tape, prepayment.OtsModel(), RATES).cpr
    seen = [[0.07, 0.06, 0.03, 0.05]]
    expected = udfs.OTS_CPR(0.06, seen, [[13, 14, 15, 16]], [[6, 7, 8, 9]])[0]
    assert cpr.head(4).tolist() == pytest.approx(expected)


def test_payoffs_take_their_instalment_with_them():
    @dataclass
    class Payoffs:
        def smm(self, now):
            return prepayment.SplitSpeed(prepayment.cpr_to_smm(0.2), np.zeros(len(now.balance)))

    tape = mixed_tape(50).drop(columns="reduces")
    paid_off = prepayment.project_cashflows(tape, Payoffs(), reduces="term")
    lowered = prepayment.project_cashflows(tape, prepayment.ConstantSpeed(0.2))
    pd.testing.assert_frame_equal(paid_off.frame, lowered.frame)
    assert paid_off.mean_cpr(12) == pytest.approx(0.2)


@pytest.mark.parametrize(
    "model",
    [
        prepayment.OtsModel(),
        prepayment.OtsModel(0.1, 0.2, 20, 1.2, 7.5, multipliers=(0.5, 1.9) * 6, lag_months=1),
        prepayment.OtsModel(0.7, 0.3),
    ],
)
def test_the_compiled_loop_and_blocks_change_nothing(model, monkeypatch):
    tape = mixed_tape(500)
    monkeypatch.setattr(cashflows, "COMPILED_FROM_MONTHS", np.inf)
    monkeypatch.setattr(loan_speeds, "COMPILED_FROM_CELLS", np.inf)
    plain = prepayment.project_cashflows(tape, model, RATES)
    monkeypatch.setattr(cashflows, "COMPILED_FROM_MONTHS", 1)
    monkeypatch.setattr(loan_speeds, "COMPILED_FROM_CELLS", 1)
    monkeypatch.setattr(walk, "CELLS_A_BLOCK", 20_000)
    compiled = prepayment.project_cashflows(tape, model, RATES)
    pd.testing.assert_frame_equal(compiled.frame, plain.frame, rtol=1e-9, atol=1e-3)
    assert compiled.principal.sum() == pytest.approx(tape["balance"].sum(), rel=1e-13)


def test_the_polynomials_are_good_to_1e_11():
    points = np.r_[np.linspace(-3, 3, 2001), -1e6, 1e6]
    assert np.abs([ots_kernel.arctan(x) for x in points] - np.arctan(points)).max() < 1e-11
    speeds = np.linspace(0, loan_speeds.COMPILED_HIGHEST_CPR, 2001)
    exact = 1 - (1 - speeds) ** (1 / 12)
    assert np.abs([ots_kernel.monthly_speed(cpr) for cpr in speeds] - exact).max() < 1e-11


def test_a_projection_can_be_cancelled():
    def stop(done, step):
        if done > 0.5:
            raise Cancelled

    with pytest.raises(Cancelled):
        prepayment.project_cashflows(mixed_tape(9), prepayment.PsaSpeed(), progress=stop)


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ([100, 6, 360, 0.06], "coupon.*percent"),
        ([100, 0.06, 360, 6], "cpr.*percent"),
        ([100, 0.06, 360, -0.1], "cpr"),
        ([100, 0.06, 10.5, 0], "whole"),
        ([100, 0.06, 99_999, 0], "remaining_term"),
        ([0, 0.06, 12, 0], "balance"),
        ([[[1], [2], [3]], [[0.01], [0.02]], 12, 0], "differ in size"),
    ],
)
def test_refusals(values, message):
    with pytest.raises(InputError, match=message):
        udfs.LOAN_CASHFLOWS(*values)
