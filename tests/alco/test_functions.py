"""The cell functions, against the supervisors' published figures."""

import math

import pandas as pd
import pytest

import udfs
from xl_behavior import alco
from xl_behavior.alco.book.rules import published
from xl_behavior.errors import InputError

FLAT = [["Tenor", "Zero rate"], ["1Y", 0.03]]


@pytest.mark.parametrize(
    ("scenario", "points"), [("Short up", 41.7), ("steepener", 25.4), ("FLATTENER", -1.6)]
)
def test_basel_example_at_three_and_a_half_years(scenario, points):
    assert 1e4 * udfs.IRRBB_SHOCK("JPY", scenario, 3.5) == pytest.approx(points, abs=0.05)


def test_shock_sizes_are_those_published(shared):
    reference = pd.read_csv(shared / "reference" / "irrbb_shock_sizes.csv")
    # Part A of the annex to Regulation 2024/856 adds these.
    added = {"BGN": (250, 350, 150), "CZK": (200, 250, 100), "DKK": (200, 250, 150)}
    added |= {"HUF": (300, 450, 200), "PLN": (250, 350, 150), "RON": (350, 500, 250)}
    for code, sizes in added.items():
        reference.loc[len(reference)] = [code, 2016, *sizes]
    assert len(reference) == len(published("shock_sizes")) == 48
    for ccy, version, parallel, short, long in reference.itertuples(index=False):
        found = udfs.IRRBB_SHOCK(
            ccy, [["Parallel down"], ["Short down"], ["Steepener"]], [[7], [0], [1000]], version
        )
        assert [1e4 * row[0] for row in found] == pytest.approx([-parallel, -short, 0.9 * long])


def test_the_sizes_of_2024_are_the_default():
    assert udfs.IRRBB_SHOCK("eur", "Parallel up", 1) == pytest.approx(0.0225)
    assert udfs.IRRBB_SHOCK("EUR", "Parallel up", 1, 2016.0) == pytest.approx(0.02)


def test_an_unknown_currency_or_scenario_is_refused_by_name():
    with pytest.raises(InputError, match="NZD: this currency has no published shock sizes"):
        udfs.IRRBB_SHOCK("NZD", "Short up", 1)
    with pytest.raises(InputError, match="Twist"):
        udfs.IRRBB_SHOCK("USD", "Twist", 1)


@pytest.mark.parametrize(
    ("years", "rate", "regime", "shocked"),
    [
        (10, 0.001, "EU", -0.012),
        (10, -0.013, "EU", -0.013),
        (60, 0.01, "EU", 0.0),
        (10, 0.05, "EU", 0.03),
        (10, 0.001, "Basel", -0.0215),
    ],
)
def test_the_eu_floor(years, rate, regime, shocked):
    found = udfs.IRRBB_SHOCKED_RATE("EUR", "Parallel down", years, rate, regime)
    assert found == pytest.approx(shocked)


def test_basel_adds_losses_and_the_eu_half_the_gains():
    assert udfs.IRRBB_AGGREGATE([-100, 60]) == -100
    assert udfs.IRRBB_AGGREGATE([-100, 60], "EU") == -70


def test_multipliers_are_basels_and_capped_at_one():
    scenarios = [list(alco.SCENARIOS)]
    assert udfs.IRRBB_CPR(0.5, scenarios)[0] == pytest.approx([0.4, 0.6, 0.4, 0.6, 0.4, 0.6])
    assert udfs.IRRBB_REDEMPTION(0.5, scenarios)[0] == pytest.approx([0.6, 0.4, 0.4, 0.6, 0.6, 0.4])
    assert udfs.IRRBB_CPR(0.9, "Parallel down") == 1


def test_the_19_buckets_include_their_upper_bound():
    bounds = [1 / 365, 1 / 12, 0.25, 0.5, 0.75, 1, 1.5, *range(2, 11), 15, 20, 50]
    midpoints = [0.0028, 0.0417, 0.1667, 0.375, 0.625, 0.875, 1.25, 1.75]
    midpoints += [year + 0.5 for year in range(2, 10)] + [12.5, 17.5, 25]
    assert udfs.IRRBB_MIDPOINT([bounds]) == [midpoints]
    assert udfs.IRRBB_MIDPOINT([[bound + 0.001 for bound in bounds[:-1]]]) == [midpoints[1:]]


@pytest.mark.parametrize(
    ("category", "caps"),
    [
        ("retail transactional", (0.9, 5)),
        ("retail non-transactional", (0.7, 4.5)),
        ("wholesale", (0.5, 4)),
    ],
)
def test_deposit_caps_are_basels(category, caps):
    found = dict(udfs.IRRBB_CORE(1, 0, 9, category))
    assert (found["Core share"], found["Average years"]) == caps
    assert found["Caps"] == "Capped: share and maturity"
    assert found["Within the EBA cap"] == "No"


def test_sixty_percent_at_eight_years_passes_the_eba_cap_and_fails_the_table():
    found = dict(udfs.IRRBB_CORE(0.8, 0.25, 8, "retail transactional"))
    assert (found["Core share"], found["Overall years, uncapped"]) == pytest.approx((0.6, 4.8))
    assert (found["Within the EBA cap"], found["Caps"]) == ("Yes", "Capped: maturity")


def test_pass_through_has_a_closed_form_away_from_the_floor():
    assert udfs.DEPOSIT_PASS_THROUGH(0.05, 0.02, 0, 0.6, 0.2, 0.5) == pytest.approx(
        0.6 * (1 - 0.8**12)
    )
    assert udfs.DEPOSIT_PASS_THROUGH(0.05, -0.02, 0, 0.6, 0.2, 0.5) == pytest.approx(
        0.6 * (1 - 0.5**12)
    )
    assert udfs.DEPOSIT_PASS_THROUGH(0.0, 0.02, -0.005, 0.5, 1, 1) == pytest.approx(0.25)
    assert udfs.DEPOSIT_PASS_THROUGH(0.03, 0.02, 0, 1.5, 1, 1) == 1
    with pytest.raises(InputError, match="shock"):
        udfs.DEPOSIT_PASS_THROUGH(0.03, 0, 0, 0.5, 1, 1)


def test_eve_discounts_at_the_midpoint():
    _, base, up, *_ = udfs.IRRBB_EVE([3.2], [100], FLAT, "USD")
    assert base[1] == pytest.approx(100 * math.exp(-0.03 * 3.5))
    assert up[2] == pytest.approx(100 * math.exp(-0.05 * 3.5) - base[1])
    with pytest.raises(InputError, match="2 times for 1 amounts"):
        udfs.IRRBB_EVE([1, 2], [100], FLAT, "USD")


def test_survival_days_end_before_the_first_shortfall():
    assert udfs.SURVIVAL_DAYS(100, [-60, -40, -1, 500]) == 2
    assert udfs.SURVIVAL_DAYS(100, [-101]) == 0
    assert udfs.SURVIVAL_DAYS(100, [-1, -1]) == 2


def test_the_matched_rate_of_a_bullet_is_quantlibs_par_rate():
    ql = pytest.importorskip("QuantLib")
    today, count = ql.Date(15, 1, 2026), ql.Thirty360(ql.Thirty360.BondBasis)
    ql.Settings.instance().evaluationDate = today
    dates = [today + ql.Period(years, ql.Years) for years in (0, 1, 10)]
    curve = ql.DiscountCurve(dates, [1, math.exp(-0.02), math.exp(-0.45)], count)
    schedule = ql.MakeSchedule(today, today + ql.Period("7Y"), ql.Period("1M"))
    bond = ql.FixedRateBond(0, 100, schedule, [0.01], count, ql.Unadjusted)
    par = ql.BondFunctions.atmRate(bond, curve, today, ql.BondPrice(100, ql.BondPrice.Clean))
    cells = [["Tenor", "Zero rate"], ["1Y", 0.02], ["10Y", 0.045]]
    assert udfs.MATCHED_RATE([7], [1], cells) == pytest.approx(par, abs=1e-12)


def test_the_liquidity_premium_of_a_bullet_is_its_tenors_spread():
    spreads = [["Tenor", "Spread"], ["1Y", 0.004], ["5Y", 0.008]]
    assert udfs.LIQUIDITY_PREMIUM([3], [70], FLAT, spreads) == pytest.approx(0.006)
    with pytest.raises(InputError, match="later than today"):
        udfs.LIQUIDITY_PREMIUM([0], [70], FLAT, spreads)


def test_lcr_rates_are_the_basel_minimums():
    rules = published("rules")
    rates = rules["Value"][rules["Rule"].str.startswith("LCR")]
    assert list(rates[:13]) == [0.05, 0.1, 0.25, 0.4, 1, 0.05, 0.05, 0.1, 0.3, 0.4, 0.4, 0.4, 1]
