import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize

from udfs.commands.deposits.replication.replicating_portfolio import replicating_portfolio
from xl_behavior import deposits
from xl_behavior.deposits import ReplicationData, ReplicationRules
from xl_behavior.deposits.replication.inputs import TREND_FORMS
from xl_behavior.errors import InputError

TENORS = [1, 3, 12, 60]
WEIGHTS = [0.2, 0, 0.3, 0.5]
DATES = pd.date_range("2005-01-31", periods=200, freq="ME")
TIME = np.arange(141.0)


def market(seed=0):
    steps = np.random.default_rng(seed).normal(0, 0.001, (len(DATES), len(TENORS)))
    return pd.DataFrame(0.05 + steps.cumsum(axis=0) + steps[:, :1].cumsum(axis=0), DATES, TENORS)


def contract_yields(rates):
    """Each tenor's contracts one by one, from the first month in which all exist."""
    months = range(59, len(rates))
    rows = [[sum(rates[j].iloc[m - j + 1 : m + 1]) / j for j in TENORS] for m in months]
    return pd.DataFrame(rows, DATES[59:], TENORS)


RATES = market()
YIELDS = contract_yields(RATES)
PAID = YIELDS @ WEIGHTS - 0.015


def run(rates=RATES, paid=PAID, **options):
    headers = {1: "1M", 3: "3 months", 12: "Swap 1Y", 60: "5-year yield"}
    inputs = {
        "deposit_rates": paid.to_frame("Savings"),
        "market_rates": rates.rename(columns=headers),
    }
    return replicating_portfolio.run(inputs, options)


def test_planted_weights_and_margin_are_recovered():
    report = run()
    assert list(report.tables["Weights"]["Weight"]) == pytest.approx(WEIGHTS, abs=1e-9)
    assert report.figure("Margin") == pytest.approx(0.015)
    assert report.figure("Tracking error out of sample") < 1e-10
    ladder = report.tables["Run-off ladder"]
    assert ladder["Outflow"].sum() == pytest.approx(100)
    life = ladder["Month"] @ ladder["Outflow"] / 1200
    assert report.figure("Average life (years)") == pytest.approx(life)


PLANTED_TRENDS = {
    "linear": 900 + 3 * TIME,
    "quadratic": 900 + 3 * TIME - 0.01 * TIME**2,
    "exponential": 900 * np.exp(0.004 * TIME),
    "linear and exponential": 900 + 3 * TIME + 200 * np.exp(-0.03 * TIME),
    "quadratic and exponential": 900 + 3 * TIME - 0.01 * TIME**2 + 5 * np.exp(0.03 * TIME),
}


@pytest.mark.parametrize("form", TREND_FORMS)
def test_each_planted_trend_is_recovered_and_carried_on(form):
    rates = pd.DataFrame({"Short": RATES[1], "Customer": PAID}).dropna()
    volumes = PLANTED_TRENDS[form] + (rates - rates[:100].mean()) @ [-2_000, 1_500]
    trend = deposits.fit_volume_trend(volumes[:100], rates[:100], form)
    assert list(trend.regression.coefficients[-2:]) == pytest.approx([-2_000, 1_500], rel=1e-4)
    assert trend.volumes(rates) == pytest.approx(volumes.to_numpy(), rel=1e-5)


def test_the_volume_off_its_trend_earns_the_one_month_rate():
    volumes = pd.Series(900 + 3 * TIME + 80 * np.sin(TIME), PAID.index)
    share = np.polyval(np.polyfit(TIME, volumes, 1), TIME) / volumes
    paid = share * (YIELDS @ WEIGHTS) + (1 - share) * YIELDS[1] - 0.01
    data = ReplicationData(paid, RATES, volumes)
    fit = deposits.fit_replication(data, ReplicationRules(rate_terms=False))
    assert list(fit.model.weights) == pytest.approx(WEIGHTS, abs=1e-9)
    assert fit.model.ladder(1_000, 1_100)["Outflow"].sum() == pytest.approx(1_000)


@settings(max_examples=15)
@given(st.integers(0, 1_000), st.sampled_from([0, 0.4, 0.9, 1]))
def test_no_general_solver_finds_steadier_weights(seed, least):
    paid = PAID + 0.5 * market(seed)[3].iloc[59:]
    fit = deposits.fit_replication(
        ReplicationData(paid, RATES), ReplicationRules(short_weight=least)
    )
    margins = YIELDS.sub(paid, axis=0).to_numpy()
    rules = [
        optimize.LinearConstraint([1] * 4, 1, 1),
        optimize.LinearConstraint([1, 1, 0, 0], least),
    ]
    theirs = optimize.minimize(
        lambda w: 1e4 * np.var(margins @ w),
        [1, 0, 0, 0],
        bounds=[(0, 1)] * 4,
        constraints=rules,
        tol=1e-12,
    )
    weights = fit.model.weights
    assert 1e4 * fit.tracking_error**2 == pytest.approx(theirs.fun, rel=1e-5)
    assert weights.sum() == pytest.approx(1)
    assert weights.min() >= 0
    assert weights[1] + weights[3] >= least - 1e-12


def test_a_later_shift_of_the_margin_is_an_error_out_of_sample():
    report = run(paid=PAID + 0.004 * (TIME > 110), holdout_months=30)
    assert report.figure("Tracking error out of sample") == pytest.approx(0.004)
    assert "only to 0.400% after" in report.warnings[-1]


def test_what_the_fit_cannot_tell_is_said():
    assert "customer rate is constant" in run(paid=0 * PAID + 0.001).warnings[0]
    assert "history of 5Y is too short" in run(rates=RATES[-70:]).warnings[0]


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"paid": PAID[:20]}, "found 20 months"),
        ({"rates": 0 * RATES + 0.03}, "constant"),
        ({"rates": RATES.drop(DATES[30])}, "5Y rate is missing"),
        ({"rates": RATES.set_axis(list("abcd"), axis=1)}, "no header names a tenor"),
        ({"tenors": "2Y"}, "Choose from 1M, 3M, 1Y, 5Y"),
        ({"tenors": "1Y,5Y", "short_weight": 0.2}, "no tenor is that short"),
    ],
)
def test_refusals(given, message):
    with pytest.raises(InputError, match=message):
        run(**given)
