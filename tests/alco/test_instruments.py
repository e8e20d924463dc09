"""Single contracts, against check values from QuantLib 1.44 and against QuantLib itself."""

import datetime as dt
import itertools

import numpy as np
import pandas as pd
import pytest
import QuantLib as ql
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.alco import small_bank
from tests.alco.small_bank import AS_OF, position
from xl_behavior import alco
from xl_behavior.alco.measures.value import accrued_interest
from xl_behavior.rates import Scenario

FLAT = small_bank.curve(0.04)
SLOPED = pd.DataFrame({"Tenor": ["1Y", "5Y", "40Y"], "Zero rate": [0.02, 0.035, 0.045]})
SHIFTS = (0, 0.02, -0.02)
DAY_COUNTS = {
    "30/360": ql.Thirty360(ql.Thirty360.BondBasis),
    "ACT/360": ql.Actual360(),
    "ACT/365": ql.Actual365Fixed(),
}


def values(*rows, curve=FLAT, volatility=0.01, **tables):
    bank = small_bank.open_bank(
        positions=pd.DataFrame(rows), assumptions=None, curves=curve, **tables
    )
    shocks = [Scenario(shock=Scenario.parallel(s).shock, volatility=volatility) for s in SHIFTS]
    return sum(map(alco.present_value, alco.project(bank, shocks)))


def bond(rate=0.05, maturity="2030-12-31", months=12, day_count="30/360", side="Asset", **terms):
    terms |= {"payment_months": months, "day_count": day_count}
    return position(side, "Contract", 1000, rate, terms.pop("kind", "Fixed"), maturity, **terms)


def floater(side="Asset", **terms):
    terms = {"next_reset": AS_OF, "reset_months": 3, "margin": 0} | terms
    return bond(None, months=3, day_count="ACT/360", side=side, kind="Floating", **terms)


def ten_years(**terms):
    return bond(0.045, "2035-12-31", **terms)


LOAN = {"months": 1, "amortisation": "Annuity"}
SEASONED = {"origination": "2025-09-30", "next_reset": "2026-03-31", "reset_months": 6}
FLOOR, CAP = np.array([10.529, 1.076, 59.906]), np.array([9.831, 51.702, 1.175])
CHECK_VALUES = {
    "yearly": ([bond()], (1040.712, 950.247, 1140.316)),
    "yearly ACT/360": ([bond(day_count="ACT/360")], (1043.920, 953.274, 1143.718)),
    "yearly ACT/365": ([bond(day_count="ACT/365")], (1040.834, 950.361, 1140.445)),
    "half-yearly": ([bond(months=6)], (1042.974, 953.465, 1141.509)),
    "quarterly": ([bond(months=3)], (1044.104, 955.077, 1142.104)),
    "quarterly ACT/360": ([bond(months=3, day_count="ACT/360")], (1047.340, 958.144, 1145.521)),
    "balloon": ([bond(**LOAN, amortisation_end="2050-12-31")], (1042.537, 958.396, 1134.975)),
    "balloon by its payment": ([bond(**LOAN, payment=5.8459)], (1042.537, 958.396, 1134.975)),
    "balloon with blanks": (
        [bond(months=None, day_count=None, amortisation_end="2050-12-31")],
        (1042.537, 958.396, 1134.975),
    ),
    "interest only": (
        [bond(0.05, "2035-12-31", **LOAN, interest_only_until="2027-12-31")],
        (1054.400, 947.870, 1176.082),
    ),
    **{
        f"hybrid {day_count}": (
            [
                bond(
                    0.05,
                    "2055-12-31",
                    day_count=day_count,
                    **LOAN,
                    next_reset="2030-12-31",
                    reset_months=12,
                    margin=0.0225,
                )
            ],
            (1237.494, 1121.798, 1370.229),
        )
        for day_count in ("30/360", None)
    },
    "seasoned floater": (
        [bond(0.06, "2030-09-30", 6, "ACT/360", kind="Floating", margin=0.01, **SEASONED)],
        (1061.187, 1054.042, 1068.503),
    ),
    "payer swap": (
        [bond(0.035, side="Swap pay"), floater("Swap receive", margin=None)],
        (25.909, 112.618, -69.657),
    ),
    "plain floater": ([floater()], (1000, 1000, 1000)),
    "floored floater": ([floater(floor=0.03)], 1000 + FLOOR),
    "capped floater": ([floater(cap=0.05)], 1000 - CAP),
    "bought floor": ([floater("Option bought", floor=0.03)], FLOOR),
    "sold cap": ([floater("Cap sold", cap=0.05, margin=None)], -CAP),
    "ten years": ([ten_years()], (1033.650, 876.914, 1222.406)),
}


@pytest.mark.parametrize(("rows", "expected"), CHECK_VALUES.values(), ids=CHECK_VALUES)
def test_check_values(rows, expected):
    assert values(*rows) == pytest.approx(expected, abs=0.005)


@pytest.mark.parametrize(
    ("style", "expected"),
    [("European", (991.03, 872.91, 1070.05)), ("Bermudan", (983.57, 867.73, 1068.01))],
)
@pytest.mark.parametrize(("side", "sign"), [("Asset", 1), ("Liability", -1)])
def test_check_values_of_calls(style, expected, side, sign):
    found = values(ten_years(side=side, call_date="2028-12-31", call_price=100, call_style=style))
    assert sign * found == pytest.approx(expected, abs=0.1)


def test_without_volatility_options_have_their_intrinsic_value():
    called = values(ten_years(call_date="2028-12-31"), volatility=0)
    assert called == pytest.approx(
        np.minimum(values(ten_years()), values(bond(0.045, "2028-12-31")))
    )
    floored = values(floater(floor=0.03), volatility=0)
    assert floored == pytest.approx(
        [1000, 1000, values(bond(0.03, months=3, day_count="ACT/360"))[2]]
    )


def test_the_accrued_part_of_the_running_coupon_is_shown_apart():
    row = bond(0.06, "2030-09-30", 6, "ACT/360", kind="Floating", margin=0.01, **SEASONED)
    bank = small_bank.alone(row, assumptions=None)
    assert accrued_interest(bank)["Accrued"].item() == pytest.approx(15.333, abs=5e-4)


@pytest.mark.parametrize(
    ("header", "factors"),
    [
        (
            "Semiannual par rate",
            (0.979432, 0.961188, 0.927562, 0.824291, 0.752997, 0.657572, 0.245131),
        ),
        ("OIS rate", (0.979320, 0.961025, 0.927249, 0.823555, 0.752117, 0.656532, 0.244199)),
    ],
)
def test_check_values_of_the_bootstraps(header, factors):
    quotes = {"6M": 0.042, "1Y": 0.04, "2Y": 0.038, "5Y": 0.039, "10Y": 0.042, "30Y": 0.046}
    curve = pd.DataFrame({"Tenor": [*quotes], header: quotes.values()})
    bank = small_bank.alone(bond(), assumptions=None, curves=curve)
    days = bank.timeline.day_after([6, 12, 24, 60, 84, 120, 360])
    assert bank.curves["USD"].discount(days / 365) == pytest.approx(factors, abs=2e-6)


def day(date):
    return ql.Date(date.day, date.month, date.year)


def handle(as_of, shift):
    """The sloped curve, whose tenors are whole years of 365 days."""
    ql.Settings.instance().evaluationDate = day(as_of)
    years = np.array([0, 1, 5, 40])
    factors = np.exp(-(np.r_[0, SLOPED["Zero rate"]] + shift) * years)
    dates = [day(as_of) + 365 * int(year) for year in years]
    return ql.YieldTermStructureHandle(ql.DiscountCurve(dates, list(factors), ql.Actual365Fixed()))


def schedule(start, end, months):
    period, rule = ql.Period(months, ql.Months), ql.DateGeneration.Backward
    month_end = ql.Date.isEndOfMonth(day(end))
    return ql.Schedule(
        day(start),
        day(end),
        period,
        ql.NullCalendar(),
        ql.Unadjusted,
        ql.Unadjusted,
        rule,
        month_end,
    )


def worth(flows, curve, as_of):
    return sum(amount * curve.discount(date) for date, amount in flows if date > day(as_of))


AS_OFS = st.dates(dt.date(2023, 12, 25), dt.date(2024, 4, 5))
STEPS, COUNTS = st.sampled_from([3, 6, 12]), st.sampled_from(list(DAY_COUNTS))


@given(
    AS_OFS,
    st.integers(0, 900),
    st.integers(1, 9000),
    STEPS,
    COUNTS,
    st.floats(0, 0.12),
    st.sampled_from(["Bullet", "Linear"]),
)
def test_fixed_rate_contracts_agree_with_quantlib(as_of, age, left, months, day_count, rate, kind):
    start, end = as_of - dt.timedelta(age), as_of + dt.timedelta(left)
    dates = schedule(start, end, months)
    coming = sum(date > day(as_of) for date in dates)
    falling = [1000 * (1 - (kind == "Linear") * n / coming) for n in range(coming)]
    notionals = [1000] * (len(dates) - 1 - coming) + falling
    contract = ql.AmortizingFixedRateBond(
        0, notionals, dates, [rate], DAY_COUNTS[day_count], ql.Unadjusted
    )
    flows = [(flow.date(), flow.amount()) for flow in contract.cashflows()]
    row = bond(rate, end, months, day_count, as_of=as_of, origination=start, amortisation=kind)
    expected = [worth(flows, handle(as_of, shift), as_of) for shift in SHIFTS]
    assert values(row, curve=SLOPED) == pytest.approx(expected, abs=1e-6)


@settings(max_examples=20)
@given(
    AS_OFS,
    st.integers(2, 20),
    STEPS,
    st.floats(0, 0.03),
    st.floats(0, 0.04),
    st.floats(0.002, 0.03),
)
def test_floaters_with_a_collar_agree_with_quantlib(as_of, periods, months, margin, floor, width):
    end = (day(as_of) + ql.Period(periods * months, ql.Months)).to_date()
    dates = list(schedule(as_of - dt.timedelta(800), end, months))
    reset = next(date for date in dates if date > day(as_of))
    dates, rate, expected = dates[dates.index(reset) - 1 :], floor + width / 2, []
    for shift in SHIFTS:
        curve = handle(as_of, shift)
        flows = [(reset, 1000 * rate * (reset - dates[0]) / 360), (dates[-1], 1000)]
        for start, stop in itertools.pairwise(dates[1:]):
            index = curve.forwardRate(start, stop, ql.Actual360(), ql.Simple).rate()
            deviation = 0.01 * ((start - day(as_of)) / 365) ** 0.5
            put = ql.bachelierBlackFormula(ql.Option.Put, floor - margin, index, deviation)
            call = ql.bachelierBlackFormula(
                ql.Option.Call, floor + width - margin, index, deviation
            )
            flows.append((stop, 1000 * (index + margin + put - call) * (stop - start) / 360))
        expected.append(worth(flows, curve, as_of))
    terms = {
        "next_reset": reset.to_date(),
        "reset_months": months,
        "margin": margin,
        "as_of": as_of,
    }
    row = bond(
        rate, end, months, "ACT/360", kind="Floating", floor=floor, cap=floor + width, **terms
    )
    assert values(row, curve=SLOPED) == pytest.approx(expected, abs=1e-6)


@settings(max_examples=6)
@given(
    st.integers(4, 20),
    st.integers(1, 3),
    st.floats(0.02, 0.06),
    st.sampled_from([100, 102]),
    st.booleans(),
)
def test_calls_agree_with_quantlibs_tree(years, first, rate, price, once):
    end, call_date = (dt.date(2025 + n, 12, 31) for n in (years, first))
    dates, calls = schedule(AS_OF, end, 6), ql.CallabilitySchedule()
    for date in [d for d in list(dates)[:-1] if d >= day(call_date)][: 1 if once else None]:
        calls.append(
            ql.Callability(ql.BondPrice(price, ql.BondPrice.Clean), ql.Callability.Call, date)
        )
    expected = []
    for shift in SHIFTS:
        model = ql.HullWhite(handle(AS_OF, shift), 0.05, 0.01)
        contract = ql.CallableFixedRateBond(
            0, 1000, dates, [rate], DAY_COUNTS["30/360"], ql.Unadjusted, 100, day(AS_OF), calls
        )
        contract.setPricingEngine(ql.TreeCallableFixedRateBondEngine(model, 800))
        expected.append(contract.NPV())
    terms = {
        "call_date": call_date,
        "call_price": price,
        "call_style": "European" if once else "Bermudan",
    }
    assert values(bond(rate, end, 6, **terms), curve=SLOPED) == pytest.approx(expected, abs=0.1)
