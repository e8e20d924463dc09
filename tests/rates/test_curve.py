import numpy as np
import pytest
import QuantLib as ql
from hypothesis import given
from hypothesis import strategies as st

import udfs
from xl_behavior import rates, sample_bank
from xl_behavior.errors import InputError
from xl_behavior.tables import Table

TODAY = ql.Date(15, 1, 2025)
THIRTY = ql.Thirty360(ql.Thirty360.BondBasis)
YEARS = [1, 2, 5, 10, 30]
QUOTED = [0.03, 0.034, 0.031, 0.04, 0.045]


def table(rows):
    return Table.from_cells(rows, "curve")


def after(months):
    return TODAY + ql.Period(months, ql.Months)


def test_discount_factors_and_forwards_match_quantlib():
    curve = rates.Curve(YEARS, QUOTED)
    factors = [1.0, *np.exp(-np.multiply(YEARS, QUOTED))]
    oracle = ql.DiscountCurve([TODAY, *(after(12 * y) for y in YEARS)], factors, THIRTY)
    oracle.enableExtrapolation()
    for years in (0.1, 1, 1.5, 7.25, 30, 45):
        assert curve.discount(years) == pytest.approx(oracle.discount(years), rel=1e-9)
        forward = oracle.forwardRate(years, years + 2, ql.Compounded, ql.Monthly).rate()
        assert curve.forward(years, 2) == pytest.approx(forward, abs=1e-9)


@pytest.mark.parametrize("coupons", [1, 2])
def test_par_rates_bootstrap_as_in_quantlib(coupons):
    ql.Settings.instance().evaluationDate = TODAY
    bonds = []
    for years, coupon in zip(YEARS, QUOTED, strict=True):
        dates = [after(months) for months in range(0, 12 * years + 1, 12 // coupons)]
        schedule = ql.MakeSchedule(TODAY, dates[-1], ql.Period(12 // coupons, ql.Months))
        price = ql.QuoteHandle(ql.SimpleQuote(100))
        bonds.append(
            ql.FixedRateBondHelper(price, 0, 100, schedule, [coupon], THIRTY, ql.Unadjusted)
        )
    oracle = ql.PiecewiseLogLinearDiscount(TODAY, bonds, THIRTY)
    curve = rates.Curve.from_par(YEARS, QUOTED, coupons)
    for years in (0.5, 3, 10, 22.5):
        assert curve.discount(years) == pytest.approx(oracle.discount(years), abs=1e-10)


def test_a_short_par_rate_is_simple_interest_and_an_annual_zero_compounds_yearly():
    assert rates.Curve.from_par([0.25], [0.04]).discount(0.25) == pytest.approx(1 / 1.01)
    assert rates.Curve.from_annual_zero([2], [0.05]).discount(2) == pytest.approx(1 / 1.05**2)


@given(st.lists(st.floats(-0.02, 0.15), min_size=5, max_size=5))
def test_forwards_compound_to_the_discount_factors(zeros):
    curve = rates.Curve(YEARS, zeros)
    factors = rates.RatePaths(rates.scenario_rates(curve, 400)).discount_factors[:, 0]
    np.testing.assert_allclose(factors, curve.discount(np.arange(1, 401) / 12), rtol=1e-10)


def test_a_shock_moves_every_zero_rate():
    curve, times = rates.Curve(YEARS, QUOTED), np.array([0.01, 3.5, 60])
    np.testing.assert_allclose(curve.shifted(0.02).zero(times) - curve.zero(times), 0.02)
    short_up = curve.shifted(lambda years: 0.01 * np.exp(-years / 4))
    assert 1e4 * (short_up.zero(3.5) - curve.zero(3.5)) == pytest.approx(41.7, abs=0.05)  # Basel


@pytest.mark.parametrize(
    "rows",
    [
        [["Tenor", "Zero rate"], ["6M", 0.03], ["2Y", 0.04]],
        [["rate", "TERM", "Source"], ["4%", "24 months", "a"], ["3%", "0.5", "b"]],
        [["Months", "Rate"], [6, 0.03], [24, 0.04], [None, None]],
        [["Tenor", "USD"], ["6 mo", 0.03], ["1Y", None], ["1Y12M", 0.04]],
        [[0.5, 0.03], [2, 0.04]],
        [["6M", 0.03], ["2Y", 0.04]],
    ],
)
def test_usual_layouts_give_the_same_curve(rows):
    assert udfs.ZERO_RATE(rows, [[0.5, 2]]) == [pytest.approx([0.03, 0.04])]


def test_the_header_or_the_argument_tells_par_rates():
    par = [["Tenor", "Swap rate"], ["1Y", 0.03], ["2Y", 0.04]]
    by_hand = (1 - 0.04 / 1.03) / 1.04
    assert udfs.DISCOUNT_FACTOR(par, 2) == pytest.approx(by_hand)
    assert udfs.DISCOUNT_FACTOR(par[1:], 2, "par") == pytest.approx(by_hand)
    assert udfs.FORWARD_RATE(par, 0, 12) == pytest.approx(12 * (1.03 ** (1 / 12) - 1))


def test_curves_by_currency_long_or_wide():
    long = sample_bank.curve_table()
    wide = long.pivot(index="Tenor", columns="Currency", values="Zero rate").reset_index()
    for frame in (long, wide):
        given = Table.from_frame(frame, "curve")
        assert rates.read_curve(given, currency="eur").zero(10) == pytest.approx(
            long.set_index(["Currency", "Tenor"]).loc[("EUR", "10Y")].item()
        )
        with pytest.raises(InputError, match="one is needed"):
            rates.read_curve(given)
        with pytest.raises(InputError, match="none for JPY"):
            rates.read_curve(given, currency="JPY")


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([["1Y", 0.03], ["12M", 0.04]], "row 3: this tenor came before"),
        ([["1Y", 0.03], ["soon", 0.04], ["3Y", 0.04]], "row 3: found the tenor 'soon'"),
        ([[12, 0.03], [120, 0.04]], "row 3: found the tenor '120'"),
        ([["1Y", 3.0], ["2Y", 4.0]], "for 4 percent"),
        ([["1Y", 0.03], ["2Y", "#N/A"]], "row 3, column Rate: found #N/A"),
    ],
)
def test_bad_curves_are_refused_at_their_row(rows, message):
    with pytest.raises(InputError, match=message):
        udfs.DISCOUNT_FACTOR([["Tenor", "Rate"], *rows], 1)


def test_tenors_that_run_across_are_refused():
    with pytest.raises(InputError, match="Give one row a tenor"):
        udfs.ZERO_RATE([["6M", "2Y"], [0.03, 0.04]], 1)


def test_par_rates_that_no_curve_fits_are_refused():
    with pytest.raises(InputError, match="at 30 years"):
        rates.Curve.from_par([29, 30], [0.01, 0.2])


@pytest.mark.parametrize(
    "header", ["Discount factor", "Forward rate", "Semi-annual zero rate", "Quarterly swap rate"]
)
def test_a_header_that_names_another_quote_is_not_read_as_zero_rates(header):
    with pytest.raises(InputError, match=header):
        udfs.DISCOUNT_FACTOR([["Tenor", header], ["1Y", 0.04]], 1)


def test_annually_compounded_rates_are_told_by_their_header():
    curve = [["Tenor", "Annually compounded zero"], ["2Y", 0.05]]
    assert udfs.DISCOUNT_FACTOR(curve, 2) == pytest.approx(1.05**-2)


def test_french_tenors_count_days_where_german_ones_count_years():
    def curve(*tenors):
        rows = [["Maturité", "Taux"], *([tenor, 0.01 * n] for n, tenor in enumerate(tenors, 1))]
        return rates.read_curves(Table.from_cells(rows, "curves"))[""]

    years = [7 / 365, 14 / 365, 0.25, 5]
    assert curve("7J", "2S", "3M", "5 ans").zero(years) == pytest.approx([0.01, 0.02, 0.03, 0.04])
    assert curve("3M", "7J").zero(7.0) == pytest.approx(0.02)
