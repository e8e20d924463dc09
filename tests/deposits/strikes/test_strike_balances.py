import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import udfs
from udfs.commands.deposits.strikes.deposit_premium import deposit_premium
from udfs.commands.deposits.strikes.strike_balances import strike_balances
from udfs.reports.saving import save_report
from xl_behavior import deposits, rates, sample_bank
from xl_behavior.deposits import StrikeBalances
from xl_behavior.errors import InputError
from xl_behavior.estimation import LogNormalStrikes, NormalStrikes, UniformStrikes

MONTHS = np.arange(240)
RATES = 0.032 + 0.028 * np.sin(MONTHS / 11)
SLOPES = 0.01 + 0.015 * np.sin(MONTHS / 4.3)
FAMILIES = [UniformStrikes(0, 0.04), NormalStrikes(0.03, 0.01), LogNormalStrikes(0.03, 0.01)]
STEADY = {"Target": 100, "Speed": 0.1, "Inflow": 0, "Strike mean": 0.02, "Start balance": 100}
FLAT = [["Tenor", "Zero rate"], ["1Y", 0.03], ["10Y", 0.03]]


def history(shares, seed=0, noise=5.0):
    """Target 1,000, speed 0.1 and inflow 60, month by month."""
    balances = [1_200.0]
    for share, shock in zip(
        shares[1:], np.random.default_rng(seed).normal(0, noise, 999), strict=False
    ):
        balances.append(balances[-1] + 0.1 * (1_000 - balances[-1]) + 60 * share + shock)
    return np.array(balances)


def value(parameters=STEADY, inputs=None, **settings):
    given = {"parameters": pd.DataFrame([parameters]), **(inputs or {"curve": FLAT})}
    return deposit_premium.run(given, settings)


def test_three_months_by_hand():
    found = udfs.STRIKE_BALANCES([[0.01, 0.03, 0.05]], 100, 100, 0.1, 8, 0.02)
    assert found == [pytest.approx([106, 107.4, 106.66])]
    second = udfs.STRIKE_BALANCES(0.01, 100, 100, 0.1, 8, 0.02, None, None, 0.015, 0.015, 0.01)
    assert second == pytest.approx(103)


@pytest.mark.parametrize("strikes", FAMILIES)
def test_single_strikes_average_to_the_aggregate_model(strikes):
    paths = rates.HullWhite(rates.Curve.flat(0.03)).simulate(60, 8, seed=1)
    single = strikes.quantile((np.arange(4_000) + 0.5) / 4_000)[:, None]
    balance, means, premium = np.full((4_000, 8), 900.0), [], 0
    for rate, discount in zip(paths.short_rates, paths.discount_factors, strict=True):
        premium += (rate - 0.005) / 12 * balance * discount
        balance = balance + 0.1 * (1_000 - balance) + 60 * (rate < single)
        means.append(balance.mean(axis=0))
    closing = StrikeBalances(1_000, 0.1, 60, strikes).simulate(paths.short_rates, 900)
    assert closing == pytest.approx(np.array(means), rel=1e-4)
    ours = deposits.path_premiums(paths, deposits.opening_balances(900, closing), 0.005)
    assert ours == pytest.approx(premium.mean(axis=0), rel=2e-4)


@pytest.mark.parametrize(
    ("strikes", "shape"), list(zip(FAMILIES, [[0.04], [0.03, 0.01], [0.03, 0.01]], strict=True))
)
@pytest.mark.parametrize("slopes", [None, SLOPES])
def test_planted_parameters_are_recovered(strikes, shape, slopes):
    shares, planted = strikes.survival(RATES), [1_000, 0.1, 60, *shape]
    if slopes is not None:
        shares, planted = shares * stats.norm.sf(slopes, 0.012, 0.008), [*planted, 0.012, 0.008]
    exact = deposits.fit_strike_balances(history(shares, noise=0), RATES, strikes.family, slopes)
    assert list(exact.estimates) == pytest.approx(planted, rel=1e-5)
    fit = deposits.fit_strike_balances(history(shares), RATES, strikes.family, slopes)
    assert (abs(fit.estimates - planted) < 3 * fit.standard_errors).all()
    assert not fit.warnings


def test_standard_errors_agree_with_scipy_curve_fit():
    balances = history(FAMILIES[1].survival(RATES))

    def change(_, target, speed, inflow, mean, deviation):
        return speed * (target - balances[:-1]) + inflow * stats.norm.sf(RATES[1:], mean, deviation)

    best, covariance = optimize.curve_fit(
        change, None, np.diff(balances), [900, 0.1, 50, 0.03, 0.01]
    )
    fit = deposits.fit_strike_balances(balances, RATES, "normal")
    assert list(fit.estimates) == pytest.approx(best, rel=1e-4)
    assert list(fit.standard_errors) == pytest.approx(np.sqrt(np.diag(covariance)), rel=1e-3)


def test_a_highest_strike_that_rates_never_cross_is_not_estimable():
    planted = UniformStrikes(0, 0.09)
    fit = deposits.fit_strike_balances(history(planted.survival(RATES)), RATES)
    assert "not estimable" in fit.warnings[0]
    assert np.isnan(fit.standard_errors["Highest strike"])
    known = deposits.fit_strike_balances(history(planted.survival(RATES)), RATES, planted)
    assert (abs(known.estimates - [1_000, 0.1, 60]) < 3 * known.standard_errors).all()


@pytest.mark.parametrize("strikes", ["uniform", "normal", FAMILIES[0]])
def test_rates_that_hardly_move_get_a_warning(strikes):
    calm = 0.02 + RATES / 30
    fit = deposits.fit_strike_balances(history(FAMILIES[0].survival(calm)), calm, strikes)
    assert any("to tell the target from the inflow" in warning for warning in fit.warnings)


@pytest.mark.parametrize(
    ("balances", "market", "message"),
    [
        (1_000 + MONTHS[:20], RATES[:20], "needs 24"),
        (1_000 + 0 * MONTHS, RATES, "balances: they are constant"),
        (1_000 + MONTHS, 0 * RATES + 0.02, "market_rates: they are constant"),
        (1_000 * 1.01**MONTHS, RATES, "do not move towards a target"),
    ],
)
def test_refusals(balances, market, message):
    with pytest.raises(InputError, match=message):
        deposits.fit_strike_balances(balances, market)


def steady_premium(rate, paid=0.01, months=120):
    discounts = np.exp(-rate * np.arange(1, months + 1) / 12)
    return 100 * (1 - discounts[-1] - paid * discounts.sum() / 12)


def test_without_an_inflow_the_premium_has_a_closed_form():
    certain = value(deposit_rate=0.01, volatility=0, paths=2)
    down, base, up = map(steady_premium, (0.02, 0.03, 0.04))
    assert certain.figure("Premium") == pytest.approx(base)
    assert certain.figure("Premium duration (years)") == pytest.approx((down - up) / 0.02 / base)
    assert certain.figure("Liability duration (years)") == pytest.approx(
        (up - down) / 0.02 / (100 - base)
    )
    assert certain.figure("Premium convexity") == pytest.approx(
        (up + down - 2 * base) / 1e-4 / base
    )
    row = value(deposit_rate=0.004, cost=0.006).tables["Premium by shift"].iloc[2]
    assert abs(row["Premium"] - base) < 3 * row["Standard error"] < 1.5
    monthly = [[12 * np.expm1(0.03 / 12)]] * 120
    assert udfs.DEPOSIT_PREMIUM(monthly, 100, 0.01) == pytest.approx(base)


def test_standard_errors_match_the_spread_over_seeds():
    def shocked(seed):
        markets = (
            rates.HullWhite(rates.Curve.flat(r)).simulate(36, 200, seed) for r in (0.02, 0.03, 0.04)
        )
        return deposits.ShockedPremium(0.01, *(deposits.path_premiums(m, 100, 0) for m in markets))

    runs = [shocked(seed) for seed in range(150)]
    for estimates in ([run.value for run in runs], [run.duration for run in runs]):
        spread = np.std([estimate.value for estimate in estimates])
        assert np.mean([e.standard_error for e in estimates]) == pytest.approx(spread, rel=0.2)


def test_own_paths_attrition_and_a_rate_that_follows_the_market():
    market = [[0.01, 0.05], [0.02, 0.04], [0.03, 0.06]]
    products = [
        ["Product", "Intercept", "Beta", "Speed up", "Speed down"],
        ["Savings", 0, 0.4, 1, 1],
    ]
    inputs = {"rate_paths": [["A", "B"], *market], "products": products}
    report = value({**STEADY, "Inflow": 8}, inputs, attrition=0.25)
    held = np.array([[100, 100], [106, 100], [109.4, 100]]) * 0.75 ** (np.c_[0:3] / 12)
    discounts = np.cumprod(1 / (1 + np.array(market) / 12), axis=0)
    expected = (0.6 * np.array(market) / 12 * held * discounts).sum() / 2
    assert report.figure("Premium") == pytest.approx(expected)
    closing = udfs.STRIKE_BALANCES(market, 100, 100, 0.1, 8, 0.02)
    paid = (0.4 * np.array(market)).tolist()
    assert udfs.DEPOSIT_PREMIUM(market, closing, paid, 0.25, 100) == pytest.approx(expected)


def test_the_fitted_parameters_are_valued_from_their_workbook(tmp_path):
    fitted = strike_balances.run_example()
    estimates = fitted.tables["Estimates"]
    assert (
        abs(estimates["Estimate"] - [4_000, 0.08, 220, 0.04]) < 3 * estimates["Standard error"]
    ).all()
    save_report(fitted, tmp_path / "fit.xlsx")
    inputs = {"parameters": f"{tmp_path / 'fit.xlsx'}#Parameters", "curve": FLAT}
    planted = value(sample_bank.mean_account_model().iloc[0].to_dict(), paths=200).figure("Premium")
    found = deposit_premium.run(inputs, {"paths": 200}).figure("Premium")
    assert found == pytest.approx(planted, rel=0.02)


def test_a_second_factor_from_fit_to_value():
    shares = FAMILIES[0].survival(RATES) * stats.norm.sf(SLOPES, 0.012, 0.008)
    dates = pd.date_range("2005-01-31", periods=len(RATES), freq="ME")
    series = {
        "balances": history(shares, noise=0),
        "market_rates": RATES,
        "long_rates": RATES + SLOPES,
    }
    frames = {role: pd.DataFrame({"Date": dates, "Value": s}) for role, s in series.items()}
    row = strike_balances.run(frames, {"holdout_months": 0}).tables["Parameters"].iloc[0].to_dict()
    # On a flat curve with no volatility the slope is 0, so the factor only scales the inflow.
    alone = {key: row[key] for key in STEADY} | {"Inflow": 60 * stats.norm.sf(0, 0.012, 0.008)}
    two, one = (value(given, volatility=0, paths=2).figure("Premium") for given in (row, alone))
    assert two == pytest.approx(one, rel=1e-6)
