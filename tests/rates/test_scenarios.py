"""Scenarios as paths of curves, against hand arithmetic and QuantLib's Hull-White bonds."""

from dataclasses import replace

import numpy as np
import pytest
import QuantLib as ql

from xl_behavior.errors import InputError
from xl_behavior.rates import Curve, HullWhite
from xl_behavior.rates.scenarios import Dials, Market, Scenario

FLAT = Curve.flat(0.04)
SLOPED = Curve(np.array([1.0, 2.0, 10.0]), np.array([0.02, 0.03, 0.04]))
"""Its forward rates are 2% in the first year, 4% in the second, and then 4.25%."""
YEARS = np.array([0, 0.3, 1, 2, 10])
GROWTH = np.array([0, 0.006, 0.02, 0.06, 0.4])


def monthly(curve, scenario, months, tenor_months=1):
    return Market(curve, [scenario]).monthly(months, tenor_months)[:, 0]


def growth(curve, scenario, years):
    return -np.log(Market(curve, [scenario]).discount(np.array(years, float))[:, 0])


@pytest.mark.parametrize("shift", [0, 0.02, -0.05])
def test_a_parallel_shock_moves_every_zero_and_forward_rate(shift):
    scenario = Scenario.parallel(shift)
    assert growth(SLOPED, scenario, YEARS) == pytest.approx(GROWTH + shift * YEARS)
    forwards = np.repeat([0.02, 0.04, 0.0425], 12)
    assert monthly(SLOPED, scenario, 36) == pytest.approx(forwards + shift)


def test_a_ramp_builds_up_evenly_at_every_tenor_and_then_holds():
    ramp, rates = Scenario.ramp(0.02, months=4), [0.04, 0.045, 0.05, 0.055, 0.06, 0.06]
    assert monthly(FLAT, ramp, 6) == pytest.approx(rates)
    assert monthly(FLAT, ramp, 6, 60) == pytest.approx(rates)
    expected = [sum(rates) / 12, (0.04 + 0.045 / 2) / 12]
    assert growth(FLAT, ramp, [0.5, 1.5 / 12]) == pytest.approx(expected)


def test_a_ramp_of_no_months_is_a_parallel_shock():
    ramp = Scenario.ramp(0.02, months=0)
    assert monthly(FLAT, ramp, 3) == pytest.approx([0.06] * 3)
    assert growth(SLOPED, ramp, YEARS) == pytest.approx(GROWTH + 0.02 * YEARS)


def test_a_twist_moves_each_tenor_by_its_own_shift():
    twist = Scenario.ramp(lambda tenor: 0.001 * (tenor - 5), months=2)
    assert monthly(FLAT, twist, 4, 12) == pytest.approx([0.04, 0.038, 0.036, 0.036])
    assert monthly(FLAT, twist, 4, 120) == pytest.approx([0.04, 0.0425, 0.045, 0.045])


def test_an_own_path_is_straight_between_months_and_its_last_shift_holds():
    path = Scenario.along("Mine", [0.01, -0.02, 0.03])
    assert monthly(FLAT, path, 5) == pytest.approx([0.05, 0.02, 0.07, 0.07, 0.07])
    assert Market(FLAT, [path]).forward(np.array([1 / 24]), np.ones(1)) == pytest.approx(0.035)
    assert growth(FLAT, path, [1]) == pytest.approx((0.05 + 0.02 + 10 * 0.07) / 12)


@pytest.mark.parametrize("shifts", [[], [0.01, np.nan], [[0.01, 0.02]]])
def test_an_own_path_needs_one_number_a_month(shifts):
    with pytest.raises(InputError, match="shifts"):
        Scenario.along("Mine", shifts)


def test_a_ramp_cannot_run_backwards():
    with pytest.raises(InputError, match="months"):
        Scenario.ramp(0.02, months=-1)


def test_a_path_of_no_shifts_returns_the_curve():
    assert growth(SLOPED, Scenario.along("Mine", [0]), YEARS) == pytest.approx(GROWTH)


def test_a_curve_held_still_is_the_same_in_every_month():
    still = Scenario(held_still=True)
    assert monthly(SLOPED, still, 30, 24) == pytest.approx([0.03] * 30)
    assert growth(SLOPED, still, YEARS) == pytest.approx(0.02 * YEARS)
    moved = replace(Scenario.ramp(0.02, 2), held_still=True, shock=Scenario.parallel(0.01).shock)
    assert monthly(SLOPED, moved, 4, 24) == pytest.approx([0.04, 0.05, 0.06, 0.06])


def test_simulated_paths_return_their_scenarios_curve():
    model = HullWhite(Curve.flat(0.0), 0.05, 0.015)
    factors = model.factors(121, 5000, seed=1)
    market = Market(SLOPED, [Scenario.parallel(0.01).simulated(model, np.c_[factors, -factors])])
    pairs = market.discount(YEARS[2:]).reshape(3, 2, -1).mean(axis=1)
    errors = pairs.std(axis=1) / np.sqrt(5000)
    assert (abs(pairs.mean(axis=1) - np.exp(-GROWTH - 0.01 * YEARS)[2:]) < 3 * errors).all()
    assert errors.max() < 5e-4


def test_a_simulated_term_rate_moves_as_quantlibs_bond_does():
    curve = ql.YieldTermStructureHandle(
        ql.FlatForward(0, ql.NullCalendar(), 0.04, ql.Actual365Fixed())
    )
    theirs = ql.HullWhite(curve, 0.1, 0.01)
    factors = np.tile([0.0, 0.015], (40, 1))
    market = Market(FLAT, [Scenario().simulated(HullWhite(FLAT, 0.1, 0.01), factors)])
    calm, high = market.monthly(25, 60)[24]
    ratio = theirs.discountBond(2, 7, 0.04) / theirs.discountBond(2, 7, 0.055)
    assert high - calm == pytest.approx(np.log(ratio) / 5)


@pytest.mark.parametrize(
    ("scenario", "rates"),
    [
        (Scenario.parallel(0.01), [0.05] * 3),
        (Scenario.ramp(0.02, 2), [0.04, 0.05, 0.06]),
        (Scenario.along("Mine", [0, -0.01]), [0.04, 0.03, 0.03]),
    ],
)
def test_paths_without_volatility_are_the_scenario_that_they_surround(scenario, rates):
    model = HullWhite(FLAT, 0.05, 0.0)
    market = Market(FLAT, [scenario.simulated(model, model.factors(12, 2))])
    assert market.monthly(3) == pytest.approx(np.c_[rates, rates])


def test_a_market_has_a_column_for_each_path_and_merges_only_repeats():
    model, up = HullWhite(FLAT), Scenario.parallel(0.01)
    paths = Scenario().simulated(model, model.factors(12, 2))
    market = Market(FLAT, [up, paths, up, replace(up, dials=Dials(prepayment=2))])
    assert market.dial("prepayment").tolist() == [1, 1, 1, 1, 2]
    fewer, columns = market.distinct(by_rates=True)
    assert columns.tolist() == [0, 1, 2, 0, 3]
    assert fewer.monthly(6)[:, columns] == pytest.approx(market.monthly(6))
    assert market.distinct(by_rates=False)[1].tolist() == [0, 0, 0, 0, 1]
