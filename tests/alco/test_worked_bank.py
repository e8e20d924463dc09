"""The small bank worked out flow by flow, without this code."""

import calendar
import datetime as dt
import math
from functools import cache

import numpy as np
import pytest

from tests.alco import small_bank
from tests.alco.small_bank import AS_OF, ZERO_RATE
from xl_behavior import alco
from xl_behavior.alco.measures.ladders import LADDER_BUCKETS
from xl_behavior.alco.measures.rate_risk import measure_rate_risk

WEIGHTS = {
    "Base": (0, 0, 0), "Parallel up": (1, 0, 0), "Parallel down": (-1, 0, 0),
    "Steepener": (0, -0.65, 0.9), "Flattener": (0, 0.8, -0.6), "Short up": (0, 1, 0),
    "Short down": (0, -1, 0),
}  # fmt: skip
CPR_TIMES = dict(zip(WEIGHTS, (1, 0.8, 1.2, 0.8, 1.2, 0.8, 1.2), strict=True))
REDEMPTION_TIMES = dict(zip(WEIGHTS, (1, 1.2, 0.8, 0.8, 1.2, 1.2, 0.8), strict=True))


@cache
def end_of(month):
    """The day on which the so-manieth month from the as-of date ends."""
    year, index = divmod(2025 * 12 + 11 + month, 12)
    return (dt.date(year, index + 1, calendar.monthrange(year, index + 1)[1]) - AS_OF).days


def growth(scenario, years):
    parallel, short, long = WEIGHTS[scenario]
    decay = math.exp(-years / 4)
    return years * (
        ZERO_RATE + parallel * 0.02 + short * 0.03 * decay + long * 0.0225 * (1 - decay)
    )


def forward(scenario, start, end):
    return (growth(scenario, end) - growth(scenario, start)) / (end - start)


def at_date(day):
    return day / 365


def at_midpoint(day):
    months = {1: 0.0417, 3: 0.1667, 6: 0.375, 9: 0.625, 12: 0.875, 18: 1.25, 24: 1.75, 36: 2.5}
    return 0.0028 if day == 1 else next(mid for m, mid in months.items() if day <= end_of(m))


def loan(cpr):
    """Day, principal and opening balance of each instalment."""
    balance, flows = 400, []
    for month in range(1, 25):
        instalment = balance * 0.005 / (1 - 1.005 ** (month - 25))
        scheduled = instalment - balance * 0.005
        principal = scheduled + (balance - scheduled) * (1 - (1 - cpr) ** (1 / 12))
        flows.append((end_of(month), principal, balance))
        balance -= principal
    return flows


def savings():
    """Day and principal: the volatile fifth along its curve, and the rest over 24 months."""
    by_month = [0.05, 0.075, 0.1, 0.1 + 0.05 / 3, 0.1 + 0.1 / 3]
    by_month += [0.15 + 0.05 * month / 6 for month in range(7)]
    days, gone = [0, 1, 7, *map(end_of, range(1, 13))], [0, 0.01, 0.03, *by_month]
    spans = [(days[i], days[i + 1], 600 * (gone[i + 1] - gone[i])) for i in range(14)]
    spans += [(max(end_of(m), 7), end_of(m + 1), 480 / 24) for m in range(24)]
    return [(d, amount / (b - a)) for a, b, amount in spans for d in range(a + 1, b + 1)]


def savings_rates(scenario):
    rate, rates = 0.01, []
    for month in range(24):
        target = max(0.01 + 0.5 * (forward(scenario, month / 12, (month + 1) / 12) - 0.03), 0)
        rate += (0.25 if target > rate else 0.5) * (target - rate)
        rates.append(rate)
    return rates


def pool_interest(principal, rates):
    def days_in(month, day):
        return max(0, min(day, end_of(month + 1)) - end_of(month))

    return [
        (end_of(m + 1), rate * sum(amount * days_in(m, day) for day, amount in principal) / 365)
        for m, rate in enumerate(rates)
    ]


def worked_out(method, scenario, with_margins=True, early=0.0):
    """EVE and NII."""
    when = at_midpoint if method == "Standardised" else at_date
    cpr = {"Modelled": 0.1, "Standardised": 0.1 * CPR_TIMES[scenario], "No behaviour": 0}[method]
    redeemed = early * REDEMPTION_TIMES[scenario]
    term = 300 * (1 - redeemed)
    flows = [(1, 100 + 3 / 365), (end_of(12), 12), (end_of(24), 12), (end_of(36), 312)]
    flows += [(day, principal + opening * 0.04 / 12) for day, principal, opening in loan(cpr)]
    flows += [(end_of(3), 200 * (1 + 0.03 / 4) - term)]
    flows += [(end_of(month), -term * 0.03 / 12) for month in (1, 2, 3)]
    flows += [(1, -300 * redeemed), (end_of(1), -300 * redeemed * 0.03 / 365)]
    margins = [(day, opening * 0.02 / 12) for day, _, opening in loan(cpr)]
    margins += [(end_of(month), 200 * 0.02 / 4) for month in range(3, 25, 3)]
    margins += [(end_of(month), term * 0.005 / 12) for month in (1, 2, 3)]
    margins += [(end_of(1), 300 * redeemed * 0.005 / 365)]
    # Each renewal: its day, amount, new term in years, the rate without margin that it ends, and
    # the floor on that rate.
    free = -math.inf
    renewals = [(1, 100, 1 / 12, 0.03, free), (end_of(3), -term, 0.5, 0.03, free)]
    renewals += [(1, -300 * redeemed, 1 / 12, 0.03, free)]
    renewals += [(day, principal, 5, 0.04, free) for day, principal, _ in loan(cpr)[:12]]
    income = 3 + 12 + 24 + 10 - 7.5 - 6
    if method == "No behaviour":
        flows += [(1, -600 * (1 + 0.03 / 365))]
        margins += [(1, 600 * 0.02 / 365)]
        renewals += [(1, -600, 1 / 12, 0.03, 0.02)]
    else:
        principal, rates = savings(), savings_rates(scenario)
        if method == "Standardised":
            core = 600 * 0.8 * (1 - 0.5 * (1 - 0.75**12))
            principal = [(1, 600 - core), *((day, core / 730) for day in range(1, 731))]
            rates = [0.01] * 24
            renewals += [(day, -x, 1 / 12, 0.03, 0.02) for day, x in principal if day <= 365]
        income -= 600 * sum(rates[:12]) / 12 - 6
        paid = pool_interest(principal, [rate + 0.02 for rate in rates])
        flows += [(day, -amount) for day, amount in principal + paid]
        margins += pool_interest(principal, [0.02] * 24)
    if method == "Standardised":
        for day, amount, years, old, floor in [*renewals, (end_of(3), 200, 0.25, 0.03, free)]:
            start = at_midpoint(day)
            rate = max(forward(scenario, start, max(start + years, 1)), floor)
            income += amount * (rate - old) * (1 - start)
    else:
        for month in (3, 6, 9):
            start, end = at_date(end_of(month)), at_date(end_of(month + 3))
            paid = math.expm1(growth(scenario, end) - growth(scenario, start))
            income += 200 * (paid - 0.03 * (end - start))
        for day, amount, years, old, floor in renewals:
            times = 365 if day == 1 else 12  # Overnight money compounds daily.
            for start in (at_date(day) + roll * years for roll in range(12)):
                rate = times * math.expm1(forward(scenario, start, start + years) / times)
                rate = max(rate, floor)
                income += amount * (rate - old) * max(min(years, 1 - start), 0)
    flows += margins * with_margins
    return sum(amount * math.exp(-growth(scenario, when(day))) for day, amount in flows), income


def levels(bank, method, with_margins=True):
    risk = measure_rate_risk(alco.RateModel(bank, margins_in_value=with_margins))
    return risk.levels[risk.levels["Method"] == method].groupby("Scenario")[["EVE", "NII"]].sum()


@pytest.mark.parametrize("with_margins", [True, False])
@pytest.mark.parametrize("method", ["Modelled", "Standardised", "No behaviour"])
def test_eve_and_nii_are_those_worked_out(method, with_margins):
    found = levels(small_bank.open_bank(), method, with_margins)
    for scenario in WEIGHTS:
        expected = worked_out(method, scenario, with_margins)
        assert tuple(found.loc[scenario]) == pytest.approx(expected, abs=1e-8), scenario


def test_standardised_redemptions_go_overnight_times_their_multiplier():
    changed = small_bank.assumptions(**{"Term_Early withdrawal": 0.1})
    found = levels(small_bank.open_bank(assumptions=changed), "Standardised")
    for scenario in WEIGHTS:
        expected = worked_out("Standardised", scenario, early=0.1)
        assert tuple(found.loc[scenario]) == pytest.approx(expected, abs=1e-8), scenario


def bucketed(flows):
    ends = [0, 1, 7, *map(end_of, (1, 3, 6, 12, 24, 60)), 1e6, math.inf]
    return [sum(x for day, x in flows if ends[i] < day <= ends[i + 1]) for i in range(10)]


def drawings():
    """1 a month for a year, evenly over each month's days. A week counts as 7 / 365.25 years."""
    week = 12 * 7 / 365.25
    spans = [
        (0, 7, week),
        (7, 31, 1 - week),
        *((end_of(m), end_of(m + 1), 1) for m in range(1, 12)),
    ]
    return [(day, -amount / (b - a)) for a, b, amount in spans for day in range(a + 1, b + 1)]


DRAWN_IN_30_DAYS = -sum(amount for day, amount in drawings() if day <= 30)


def behavioural_flows():
    return {
        ("Asset", "Cash"): [(1, 100)],
        ("Asset", "Bond"): [(end_of(36), 300)],
        ("Asset", "Loan"): [flow[:2] for flow in loan(0.1)],
        ("Asset", "Line"): [(end_of(24), 200)],
        ("Liability", "Savings"): [(day, -amount) for day, amount in savings()],
        ("Liability", "Term"): [(end_of(3), -150), (end_of(9), -75), (end_of(15), -75)],
        ("Equity", "Equity"): [(math.inf, -100)],
        ("Drawings", "Line"): [(end_of(24), 12), *drawings()],
    }


def test_both_ladders_are_those_worked_out():
    ladder = alco.study_liquidity(small_bank.open_bank()).ladder
    behavioural = behavioural_flows()
    contractual = behavioural | {
        ("Asset", "Loan"): [flow[:2] for flow in loan(0)],
        ("Liability", "Savings"): [(1, -600)],
        ("Liability", "Term"): [(end_of(3), -300)],
    }
    del contractual["Drawings", "Line"]
    for table, expected in ((ladder.contractual, contractual), (ladder.behavioural, behavioural)):
        found = table.set_index(["Side", "Product"])[LADDER_BUCKETS]
        assert list(found.index) == list(expected)
        for key, flows in expected.items():
            assert list(found.loc[key]) == pytest.approx(bucketed(flows), abs=1e-9), key


def test_survival_is_that_worked_out():
    stress = alco.Stress("Run", 0.95, 0.2, 1.0, 1.0, 0.5, haircut_level_2a=0.4)
    flows = behavioural_flows()
    moving = flows["Liability", "Savings"] + drawings() + [(end_of(3), -300)]
    moving += [flow[:2] for flow in loan(0)] + [(day, -120 / 30) for day in range(1, 31)]
    left = [100 + 180 + sum(x for when, x in moving if when <= day) for day in range(91)]
    # The core's pace is that of what has not left so far, in place of the stable 80%.
    ends = [end_of(month) for month in range(4)]
    for day in range(91):
        volatile = np.interp(day, [0, 1, 7, *ends[1:]], [0, 0.01, 0.03, 0.05, 0.075, 0.1])
        left[day] -= 600 * (0.2 - volatile) * np.interp(day, [7, *ends[1:]], range(4)) / 24
    test = alco.study_liquidity(small_bank.open_bank(), [stress]).test
    assert list(test.liquidity_by_day["Run"][:91]) == pytest.approx(left)
    assert left[89] > 0 > left[90]
    assert test.shortest()["Survival days"] == 89


def test_lcr_comparison_is_that_worked_out():
    lcr = alco.study_liquidity(small_bank.open_bank()).test.lcr.set_index("LCR class")
    leaves = sum(amount for day, amount in savings() if day <= 30)
    assert list(lcr.loc["retail less stable"][:3]) == pytest.approx([600, 60, leaves])
    assert list(lcr.loc["corporate credit facility"][:3]) == pytest.approx(
        [100, 10, DRAWN_IN_30_DAYS]
    )


def test_transfer_prices_are_those_worked_out():
    bank = small_bank.open_bank(funding_spreads=small_bank.spreads())
    stress = alco.Stress("Draws", drawdown_quantile=0.99)
    prices = alco.price_transfers(bank, alco.liquidity_profiles(bank), [stress])
    products = prices.products.set_index("Product")

    def annuity(day):
        whole = int(12 * day / 365 + 1e-9)
        stub = (day / 365 - whole / 12) * math.exp(-0.03 * day / 365)
        return sum(math.exp(-0.03 * month / 12) for month in range(1, whole + 1)) / 12 + stub

    def spread(day):
        return 0.004 * (day - 1) / 364 if day <= 365 else 0.004 + 0.003 * (day / 365 - 1)

    # On a flat curve every matched rate is that rate, compounded monthly.
    assert products.at["Bond", "Matched rate"] == pytest.approx(12 * math.expm1(0.0025), abs=1e-7)
    for side, name in (("Asset", "Loan"), ("Asset", "Line"), ("Liability", "Term")):
        weights = [(day, x * annuity(day)) for day, x in behavioural_flows()[side, name]]
        premium = sum(w * spread(day) for day, w in weights) / sum(w for _, w in weights)
        assert products.at[name, "Liquidity premium"] == pytest.approx(premium)
    line = products.loc["Line"]
    assert (line["Repricing years"], line["Liquidity years"]) == pytest.approx((90 / 365, 2))
    term = products.loc["Term"]
    assert term["Margin"] == pytest.approx(term["Matched rate"] + term["Liquidity premium"] - 0.025)
    assert prices.undrawn["Cost a year"].item() == pytest.approx(3 * DRAWN_IN_30_DAYS * 0.004)
