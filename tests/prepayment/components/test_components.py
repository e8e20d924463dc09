import datetime as dt

import numpy as np
import pandas as pd
import pytest

import udfs
from udfs.commands.prepayment.components.prepayment_components import prepayment_components
from udfs.results import to_cells
from xl_behavior import prepayment, sample_bank
from xl_behavior.errors import InputError
from xl_behavior.tables import Table

HEADER = ["Component", "At", "Value"]
REFINANCING = [["Refinancing", 0, 0], ["Refinancing", 0.02, 0.2]]
BURNOUT = [["Burnout", 0, 1], ["Burnout", 0.1, 0.5]]
SEASONS = [["Seasonality", 2, 0.8], ["Seasonality", 8, 1.2]]
CAUSES = [
    *(HEADER, *REFINANCING, *BURNOUT, *SEASONS),
    *(["Turnover", None, 0.05], ["Default", None, 0.01], ["Curtailment", None, 0.02]),
    *(
        ["Cash-out", 0, 0],
        ["Cash-out", 0.5, 0.1],
        ["Credit cure", 0, 0],
        ["Credit cure", 0.04, 0.08],
    ),
    *(["Payoff", 0, 0.3], ["Payoff", 60, 0]),
]
MARKET = sample_bank.mortgage_rates()


def test_the_product_of_curves():
    curves = [HEADER, *REFINANCING, *BURNOUT, *SEASONS, ["Seasoning", 0, 0], ["Seasoning", 30, 1]]
    assert udfs.MULTIPLICATIVE_CPR(0.01, 15, 8, curves, 0.04) == pytest.approx(
        0.1 * 0.5 * 1.2 * 0.8
    )
    # The ends hold, but the calendar goes round: November is midway from August to February.
    assert udfs.MULTIPLICATIVE_CPR(0.05, 90, 11, curves, 0.5) == pytest.approx(0.2 * 0.5)


def test_the_sum_of_causes():
    expected = {
        "Turnover": 0.05 * 1.2,
        "Refinancing": 0.1 * 0.8,
        "Cash-out": 0.04,
        "Credit cure": 0.02,
        "Default": 0.01,
        "Curtailment": 0.02,
        "Payoff": 0.15,
    }
    for cause, cpr in {**expected, "All": sum(expected.values())}.items():
        found = udfs.ADDITIVE_CPR(0.01, 15, 8, CAUSES, 0.04, 0.01, 0.2, 30, cause)
        assert found == pytest.approx(cpr)


def test_a_projection_carries_the_past_forward_and_splits_by_cause():
    growth = ["House price growth", None, 0.05]
    model = prepayment.AdditiveModel.from_table(Table.from_cells([*CAUSES, growth], "curves"))
    tape = pd.DataFrame(
        {"balance": [1.0], "coupon": 0.06, "remaining_months": 50, "age_months": 24}
    )
    past = np.r_[np.full(10, 0.09), np.full(20, 0.05), np.full(8, 0.07)]
    rates = prepayment.MortgageRates(dt.date(2025, 12, 31), np.array([0.04]), past)
    flows = prepayment.project_cashflows(tape, model, rates)
    # The loan saw 19 months of 5% through its lag, and month 4 is the first to see 4%.
    burnout = (19 * 0.01 + 2 * 0.02) / 12
    expected = udfs.ADDITIVE_CPR(0.02, 30, 6, CAUSES, burnout, 0.01, 1.05**2.5 - 1, 45)
    assert flows.cpr[6] == pytest.approx(expected)
    np.testing.assert_allclose(flows.causes.sum(axis=1), flows.frame["prepayment"])
    assert flows.causes["Curtailment"].sum() == pytest.approx(2 * flows.causes["Default"].sum())


def pools(speed):
    """Balances that follow ``speed(incentive, age, burnout)`` exactly, with no schedule."""
    rates, frames = MARKET["Mortgage rate"].to_numpy(), []
    for number, (made, coupon) in enumerate(
        zip(range(120, 220, 4), [0.04, 0.05, 0.06] * 9, strict=False)
    ):
        months = np.arange(made + 1, 240)
        incentive = coupon - rates[months - 3]
        gains = np.maximum(incentive, 0) / 12
        cpr = speed(incentive, months - made, gains.cumsum() - gains)
        balances = 1e6 * np.r_[1, np.cumprod((1 - cpr) ** (1 / 12))]
        rows = {"Loan": f"P{number}", "Date": MARKET["Date"][made:], "Balance": balances}
        terms = {"Coupon": coupon, "Age": np.arange(len(balances)), "Remaining term": 300}
        frames.append(pd.DataFrame({**rows, **terms, "Repayment": "bullet"}))
    return pd.concat(frames, ignore_index=True)


def test_planted_multiplicative_curves_come_back():
    def speed(incentive, age, burnout):
        return (0.14 + 5 * incentive) * np.minimum(age / 24, 1) * (1 - 6 * burnout)

    inputs = {"history": pools(speed), "market_rates": MARKET}
    report = prepayment_components.run(inputs, {"structure": "multiplicative"})
    curves = to_cells(report.tables["Parameters"])
    for point in ((-0.01, 12, 0.0), (0.0, 40, 0.01), (0.01, 30, 0.04)):
        fitted = udfs.MULTIPLICATIVE_CPR(point[0], point[1], 5, curves, point[2])
        # The fitted curves end flat where the planted lines go on, so the match is not exact.
        assert fitted == pytest.approx(speed(*point), rel=0.02)
    assert report.figure("RMSE out of sample") < 0.003


def test_planted_causes_come_back():
    random, rates = np.random.default_rng(2), MARKET["Mortgage rate"].to_numpy()
    loans, frames = 4000, []
    coupon, gain = random.uniform(0.035, 0.065, loans).round(3), random.uniform(0, 0.5, loans)
    balance = np.full(loans, 100.0)
    for month in range(203, 240):
        causes = [0.05, 8 * np.maximum(coupon - rates[month - 3], 0), 0.2 * gain, 0.02, 0.03]
        causes = np.array(np.broadcast_arrays(*causes))
        smm = causes / causes.sum(axis=0) * (1 - (1 - causes.sum(axis=0)) ** (1 / 12))
        draw, alive = random.random(loans), balance > 0
        default = (month > 203) & (draw < smm[3])
        ends = (month > 203) & (draw < smm[:4].sum(axis=0))
        balance = balance * ~ends * (1 - smm[4])
        row = {"Loan": range(loans), "Date": MARKET["Date"][month], "Balance": balance}
        row |= {"Coupon": coupon, "Age": month - 150, "Remaining term": 300, "Repayment": "bullet"}
        frames.append(pd.DataFrame(row | {"Default": default, "Price gain": gain})[alive])
    inputs = {"history": pd.concat(frames, ignore_index=True), "market_rates": MARKET}
    report = prepayment_components.run(inputs, {"holdout_months": 0})
    speeds = report.tables["Speed by cause"].drop(columns="Month").mean()
    assert speeds["Curtailment"] == pytest.approx(0.03, abs=0.002)
    assert speeds["Default"] == pytest.approx(0.02, abs=0.005)
    assert speeds["Cash-out"] == pytest.approx(0.05, abs=0.02)
    assert speeds["Turnover"] == pytest.approx(0.05, abs=0.02)
    assert speeds["Credit cure"] < 0.01 < speeds["Refinancing"]
    assert report.tables["Share of each cause"]["Share"].sum() == pytest.approx(1)


@pytest.mark.parametrize(
    ("curves", "message"),
    [
        ([*REFINANCING, *BURNOUT], "burnout: found nothing"),
        ([["Refinancing", 0, 5], ["Refinancing", 0.02, 30]], "row 2.*percent"),
        ([["Refinancing", 0, 0.05], ["Refinancing", 2, 0.3]], "row 3.*decimals"),
        ([*REFINANCING, REFINANCING[0]], "row 4.*came before"),
        ([*REFINANCING, ["Turnover", 0, 0.05]], "row 4: found Turnover"),
        (SEASONS, "takes speeds for Refinancing"),
    ],
)
def test_refusals(curves, message):
    with pytest.raises(InputError, match=message):
        udfs.MULTIPLICATIVE_CPR(0.01, 15, 8, [HEADER, *curves])
