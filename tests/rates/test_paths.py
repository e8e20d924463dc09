import datetime as dt

import numpy as np
import pytest
import QuantLib as ql

import udfs
from udfs.commands.rates.rate_scenarios import rate_scenarios
from xl_behavior import rates, sample_bank
from xl_behavior.errors import InputError
from xl_behavior.tables import Table

CURVE = sample_bank.sample_curve()
FLAT = [["Tenor", "Zero rate"], ["1Y", 12 * np.log(1 + 0.03 / 12)]]


@pytest.fixture(scope="module")
def paths():
    return rates.HullWhite(CURVE, 0.1, 0.015).simulate(240, 20_000, seed=1)


def standard_errors_off(samples, expected):
    return abs(samples.mean() - expected) / (samples.std() / np.sqrt(len(samples)))


def test_the_mean_discount_factor_returns_the_curve(paths):
    for months in (12, 60, 240):
        assert (
            standard_errors_off(paths.discount_factors[months - 1], CURVE.discount(months / 12)) < 3
        )


def test_a_bond_option_is_worth_what_quantlib_says(paths):
    today = ql.Date(15, 1, 2025)
    dates = [today + ql.Period(round(12 * t), ql.Months) for t in (0, *CURVE.times_years)]
    factors = [1.0, *CURVE.discount(CURVE.times_years)]
    curve = ql.DiscountCurve(dates, factors, ql.Thirty360(ql.Thirty360.BondBasis))
    oracle = ql.HullWhite(ql.YieldTermStructureHandle(curve), 0.1, 0.015)
    bond = (1 + paths.term_rates(120)[60] / 12) ** -120
    discount = paths.discount_factors[59]
    assert standard_errors_off(discount * bond, CURVE.discount(15)) < 3
    for strike in (0.6, 0.7):
        price = oracle.discountBondOption(ql.Option.Call, strike, 5, 15)
        assert standard_errors_off(discount * np.maximum(bond - strike, 0), price) < 3


@pytest.mark.parametrize("mean_reversion", [0, 0.05, 2])
def test_matched_paths_return_the_curve_exactly(mean_reversion):
    paths = rates.HullWhite(CURVE, mean_reversion).simulate(360, 7, match_curve=True)
    expected = CURVE.discount(np.arange(1, 361) / 12)
    np.testing.assert_allclose(paths.discount_factors.mean(axis=1), expected, rtol=1e-11)


def test_without_volatility_paths_are_the_forwards():
    paths = rates.HullWhite(CURVE, volatility=0).simulate(100, 2)
    for tenor in (1, 60):
        forwards = rates.scenario_rates(CURVE, 100, tenor_months=tenor)
        np.testing.assert_allclose(paths.term_rates(tenor)[:, 1], forwards, atol=1e-12)


def test_a_seed_gives_the_same_draws_on_a_shocked_curve():
    base, up = (rates.HullWhite(c).simulate(24, 5, seed=3) for c in (CURVE, CURVE.shifted(0.01)))
    ratio = up.discount_factors[-1] / base.discount_factors[-1]
    np.testing.assert_allclose(ratio, np.exp(-0.02))
    assert udfs.HULL_WHITE_PATHS(FLAT, 3, 2, seed=1) != udfs.HULL_WHITE_PATHS(FLAT, 3, 2, seed=2)


def test_shocks_and_ramps_in_cells():
    assert np.ravel(udfs.RATE_SCENARIO(FLAT, 2, 0.02)) == pytest.approx([0.05, 0.05])
    ramped = np.ravel(udfs.RATE_SCENARIO(FLAT, 5, -0.02, 4))
    assert ramped == pytest.approx([0.025, 0.02, 0.015, 0.01, 0.01])
    assert udfs.PATH_DISCOUNT_FACTORS([[0.12, 0.24]]) == [
        pytest.approx([1 / 1.01, 1 / 1.01 / 1.02])
    ]


@pytest.mark.parametrize(
    "rows",
    [
        [[0.01, 0.03], [0.02, 0.04]],
        [["Base", "Up"], [0.01, 0.03], [0.02, 0.04]],
        [["Month", "Base", "Up"], [2, 0.02, 0.04], [1, 0.01, 0.03]],
        [["Date", "Base", "Up"], [dt.date(2026, 2, 28), 0.02, 0.04], ["2026-01-31", 0.01, 0.03]],
    ],
)
def test_own_paths_in_usual_layouts(rows):
    read = rates.read_rate_paths(Table.from_cells(rows, "rate_paths"))
    assert read.short_rates.tolist() == [[0.01, 0.03], [0.02, 0.04]]


def test_bad_paths_and_settings_are_refused():
    with pytest.raises(InputError, match=r"row 3.*missing or repeated"):
        rates.read_rate_paths(Table.from_cells([["Month", "A"], [1, 0.01], [3, 0.02]], "paths"))
    with pytest.raises(InputError, match="do not tell the 120-month rate"):
        rates.RatePaths([0.01]).term_rates(120)
    with pytest.raises(InputError, match="normal volatility"):
        rates.HullWhite(CURVE, volatility=0.2)
    with pytest.raises(InputError, match="over the limit"):
        udfs.HULL_WHITE_PATHS(FLAT, 1200, 16_000)


def test_the_command_gives_shocks_ramps_and_paths_that_can_be_read_back():
    report = rate_scenarios.run({"curve": FLAT}, {"months": 24, "shocks": "2%", "paths_shown": 3})
    assert report.tables["Shocks"]["+200 bp"].tolist() == pytest.approx([0.05] * 24)
    assert report.tables["Ramps"]["+200 bp"][5] == pytest.approx(0.04)
    assert not report.warnings
    read = rates.read_rate_paths(Table.from_frame(report.tables["Rate paths"], "rate_paths"))
    assert read.short_rates.shape == (24, 3)


def test_the_command_says_when_too_few_paths_miss_the_curve():
    settings = {"paths": 50, "volatility": 0.1, "mean_reversion": 0}
    assert "Use more paths" in rate_scenarios.run({"curve": FLAT}, settings).warnings[0]
