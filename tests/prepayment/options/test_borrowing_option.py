from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import stats

import udfs
from udfs.commands.prepayment.options.borrowing_option import borrowing_option
from xl_behavior import prepayment, sample_bank
from xl_behavior.errors import InputError
from xl_behavior.estimation.strikes import STRIKE_FAMILIES, NormalStrikes, strikes_from_moments
from xl_behavior.rates.curve import Curve
from xl_behavior.rates.hull_white import HullWhite

STRIKES = NormalStrikes(0.008, 0.009)
CLOSURES = pd.DataFrame({"month": [0, 24], "amount": 100.0, "contract_rate": 0.04, "term": 120})
MARKET = prepayment.LoanMarket(HullWhite(Curve.flat(0.03)), 0.02, paths=100)


def loss(market_rate):
    """``B - MtM`` of a unit lent at 4% for ten years."""
    months = np.arange(1, 121)[:, None]
    instalment = 1 / ((1 + 0.04 / 12) ** -months).sum()
    return 1 - instalment * ((1 + market_rate / 12) ** -months).sum(axis=0)


def test_the_conversion_rate_is_the_share_of_strikes_passed():
    expected = stats.norm(0.008, 0.009).cdf([0.01, -0.01])
    assert udfs.CONVERSION_RATE([[0.05, 0.03]], 0.04, 0.008, 0.009) == [pytest.approx(expected)]


def test_normal_strikes_agree_with_a_probit_of_statsmodels():
    rows = sample_bank.plan_conversions().rename(columns=lambda c: c.lower().replace(" ", "_"))
    design = sm.add_constant(rows["market_rate"] - rows["contract_rate"])
    probit = sm.families.Binomial(sm.families.links.Probit())
    model = sm.GLM(rows["conversion_rate"], design, probit, var_weights=rows["closures"])
    other = model.fit(cov_type="HC0")
    (a, b), covariance = other.params, other.cov_params().to_numpy()
    slopes = np.array([[-1 / b, a / b**2], [0, -1 / b**2]])
    errors = np.sqrt(np.diag(slopes @ covariance @ slopes.T) * 120 / 118)
    estimates = prepayment.fit_conversion(rows, ["normal"]).estimates
    assert list(estimates["Estimate"]) == pytest.approx([-a / b, 1 / b], rel=1e-5)
    assert list(estimates["Standard error"]) == pytest.approx(errors, rel=0.01)


@pytest.mark.parametrize("family", STRIKE_FAMILIES)
def test_planted_strikes_and_their_family_are_recovered(family):
    planted, market = strikes_from_moments(family, 0.01, 0.006), np.linspace(0.03, 0.07, 40)
    rows = {"market_rate": market, "contract_rate": 0.04}
    fit = prepayment.fit_conversion(
        pd.DataFrame(rows).assign(conversion_rate=planted.cdf(market - 0.04))
    )
    assert fit.strikes.family == family
    assert (fit.strikes.mean, fit.strikes.deviation) == pytest.approx((0.01, 0.006), rel=1e-4)


def test_with_known_rates_the_cost_is_the_discounted_loss():
    market = replace(MARKET, rates=HullWhite(Curve.flat(0.03), volatility=0))
    rate = 12 * np.expm1(0.03 / 12) + 0.02
    each = 100 * stats.norm(0.008, 0.009).cdf(rate - 0.04) * loss(rate) * np.exp([0, -0.06])
    found = prepayment.value_borrowing_option(CLOSURES, STRIKES, market)
    assert found.costs == pytest.approx(each) and each.min() > 0
    assert found.cost.value == pytest.approx(each.sum())
    assert found.cost.duration < 0


def test_the_aggregate_cost_is_the_average_over_single_strikes():
    paths = MARKET.simulate(25)
    strikes = stats.norm(0.008, 0.009).ppf((np.arange(5_000) + 0.5) / 5_000)[:, None]
    rates = paths.loan_rates[24]
    single = 100 * (rates > 0.04 + strikes) * loss(rates) * paths.discount_factors[23]
    found = prepayment.value_borrowing_option(CLOSURES.tail(1), STRIKES, MARKET)
    assert found.cost.value == pytest.approx(single.mean(), rel=1e-4)


def test_the_example_finds_the_made_up_strikes():
    report = borrowing_option.run_example(paths=100)
    estimates = report.tables["Estimates"]
    assert (abs(estimates["Estimate"] - [0.008, 0.009]) < 3 * estimates["Standard error"]).all()
    assert report.tables["Cost by closure"]["Cost"].sum() == pytest.approx(
        report.figure("Option value")
    )


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"Conversion rate": lambda rows: 1 - rows["Conversion rate"]}, "does not rise"),
        ({"Conversion rate": 0.0}, "does not rise"),
        ({"Contract rate": lambda rows: rows["Market rate"] - 0.01}, "takes 1 values"),
        ({"Contract rate": 0.0004}, "column Contract rate: found mixed units"),
    ],
)
def test_a_history_that_cannot_show_strikes_is_refused(change, message):
    inputs = borrowing_option.example_inputs()
    with pytest.raises(InputError, match=message):
        borrowing_option.run(inputs | {"conversions": inputs["conversions"].assign(**change)})
