"""Each optional term of a contract, against arithmetic on a flat curve of 3%."""

import datetime as dt

import numpy as np
import pandas as pd
import pytest

from tests.alco import small_bank
from tests.alco.small_bank import AS_OF, ZERO_RATE, position
from xl_behavior import alco
from xl_behavior.alco.book.stresses import Stress
from xl_behavior.alco.measures.value import accrued_interest
from xl_behavior.rates import Scenario
from xl_behavior.tables import Table

SHIFTS = (0, 0.02, -0.02)
RUN = Stress("Run", haircut_level_1=0.1)
FX_RATES = pd.DataFrame({"Currency": ["USD", "EUR"], "FX rate": [1, 1.25]})
CASH = position("Asset", "Cash", 500, buffer_class="Cash")
YEARLY = {"payment_months": 12, "day_count": "ACT/365"}


def bank_of(*rows, assumptions=None, **tables):
    return small_bank.open_bank(positions=pd.DataFrame(rows), assumptions=assumptions, **tables)


def projected(bank):
    return alco.project(bank, [Scenario.parallel(shift) for shift in SHIFTS])


def values(bank):
    return sum(map(alco.present_value, projected(bank)))


def income(bank):
    return sum(map(alco.income_by_month, projected(bank)))


def each(measure, bank):
    """By product, in the order of the rows, which are all of one side."""
    return np.array([measure(projection) for projection in projected(bank)])


def apart(*rows, **tables):
    return bank_of(*(row | {"product": f"Row {n}"} for n, row in enumerate(rows)), **tables)


def liquidity(bank, stress=RUN):
    return alco.study_liquidity(bank, [stress]).test.liquidity_by_day


def days_to(date):
    return (dt.date.fromisoformat(date) - AS_OF).days


def month_ends(count, every=1):
    """In days, from today's 0."""
    dates = pd.date_range(AS_OF, periods=count + 1, freq=f"{every}ME")
    return np.array((dates - dates[0]).days)


def simple(rate, days):
    return np.expm1(rate * days / 365) * 365 / days


def loan(maturity="2030-12-31", **terms):
    return position("Asset", "Loan", 1000, 0.05, "Fixed", maturity) | terms


def floater(**terms):
    resets = {"next_reset": "2026-03-31", "reset_months": 3, "payment_months": 3}
    usual = {"rate": 0.07, "rate_type": "Floating", "day_count": "ACT/365", "margin": 0.01}
    return loan("2027-12-31", **resets | usual | terms)


def quarterly_value(rates, shift, year=365):
    days = month_ends(len(rates), 3)
    factors = np.exp(-(ZERO_RATE + shift) * days[1:] / 365)
    return 1000 * (np.array(rates) * np.diff(days) / year @ factors + factors[-1])


def prime(**cells):
    return pd.DataFrame([{"Index": "Prime", "Tenor": "1M", "Fixing": 0.06} | cells])


def move(shift, days=30):
    return simple(ZERO_RATE + shift, days) - simple(ZERO_RATE, days)


@pytest.mark.parametrize(
    ("tenor", "days", "beta", "lag", "unmoved"),
    [("1M", 30, 1, 0, 0), ("1Y", 365, 1, 0, 0), ("1M", 30, 0.5, 0, 0), ("1M", 30, 0.8, 7, 2)],
)
def test_an_index_is_its_fixing_and_beta_times_the_move_after_its_lag(
    tenor, days, beta, lag, unmoved
):
    indices = prime(Tenor=tenor, Beta=beta, Lag=lag)
    expected = [
        quarterly_value([0.07] * (1 + unmoved) + [0.07 + beta * move(s, days)] * (7 - unmoved), s)
        for s in SHIFTS
    ]
    bank = apart(floater(index="prime"), floater(index="PRIME", margin=None), indices=indices)
    assert each(alco.present_value, bank) == pytest.approx(np.array([expected] * 2), abs=1e-6)


def test_an_index_follows_the_curve_at_its_own_tenor():
    # The forward rate is 2% for a year, and 4% from then on.
    curve = pd.DataFrame({"Tenor": ["1Y", "3Y"], "Zero rate": [0.02, 0.10 / 3]})
    days = month_ends(8, 3)

    def growth(day):
        return (0.02 * day + 0.02 * np.maximum(day - 365, 0)) / 365

    index = np.expm1(growth(days[:-1] + 365) - growth(days[:-1]))
    factors = np.exp(-growth(days[1:]))
    expected = 1000 * ((0.07 + index - index[0]) * np.diff(days) / 365 @ factors + factors[-1])
    bank = bank_of(floater(index="Prime"), indices=prime(Tenor="1Y"), curves=curve)
    assert values(bank)[0] == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize(("day_count", "year"), [("ACT/365", 365), ("ACT/360", 360)])
def test_after_a_fixed_period_a_blank_margin_leaves_the_index_alone(day_count, year):
    row = floater(index="Prime", margin=None, rate_type="Fixed", day_count=day_count)
    bank = bank_of(row | {"next_reset": "2026-12-31"}, indices=prime())
    expected = quarterly_value([0.07] * 4 + [0.06] * 4, 0, year)
    assert values(bank)[0] == pytest.approx(expected, abs=1e-6)
    assert any("Give the column Margin" in warning for warning in bank.warnings)


def test_an_index_for_one_currency_wins_over_that_for_all():
    indices = pd.concat([prime(Currency="usd", Fixing=0.04), prime()])
    expected = quarterly_value([0.07] + [0.05] * 7, 0)
    assert values(bank_of(floater(index="Prime"), indices=indices))[0] == pytest.approx(expected)


def test_income_takes_an_index_with_its_beta_and_lag():
    found = income(bank_of(floater(index="Prime"), indices=prime(Beta=0.5, Lag=4))).sum(axis=0)
    moved_years = (365 - days_to("2026-06-30")) / 365
    assert found == pytest.approx([70 + 500 * move(s) * moved_years for s in SHIFTS])


def test_a_floor_holds_for_the_index_and_margin_together():
    bank = bank_of(floater(index="Prime", floor=0.06, cap=0.08), indices=prime())
    paid = zip((0.07, 0.08, 0.06), SHIFTS, strict=True)
    expected = [quarterly_value([0.07] + [rate] * 7, shift) for rate, shift in paid]
    assert values(bank) == pytest.approx(expected, abs=1e-6)


def test_a_periodic_cap_lets_the_rate_move_in_steps_both_ways():
    bank = bank_of(floater(index="Prime", periodic_cap=0.006), indices=prime())
    steps, days = 0.006 * np.arange(8), np.diff(month_ends(4, 3))
    rates = [0.07 + np.clip(move(shift), -steps, steps) for shift in SHIFTS]
    assert values(bank) == pytest.approx(list(map(quarterly_value, rates, SHIFTS)), abs=1e-6)
    assert income(bank).sum(axis=0) == pytest.approx([1000 * r[:4] @ days / 365 for r in rates])


@pytest.mark.parametrize(
    ("day_count", "accrued", "coupon", "a_year"),
    [
        ("30/360", 50 * 90 / 360, 50, 50),
        ("ACT/360", 50 * 92 / 360, 50 * 365 / 360, 50 * 365 / 360),
        ("Actual/365", 50 * 92 / 365, 50, 50),
    ],
)
def test_a_day_count_pays_the_running_coupon_whole(day_count, accrued, coupon, a_year):
    bank = bank_of(loan("2027-09-30", payment_months=12, day_count=day_count))
    first, last = (np.exp(-ZERO_RATE * days_to(f"{y}-09-30") / 365) for y in (2026, 2027))
    assert values(bank)[0] == pytest.approx(coupon * first + (1000 + coupon) * last)
    assert accrued_interest(bank)["Accrued"].item() == pytest.approx(accrued)
    assert income(bank)[:, 0] == pytest.approx(a_year * np.diff(month_ends(12)) / 365)


def test_accrued_interest_in_the_ledger_counts_once():
    bond, ledger = loan("2027-09-30", **YEARLY), position("Asset", "Accrued interest", 12.6)
    in_eve = [cohort.product for cohort in bank_of(bond, ledger).rate_sensitive]
    assert in_eve == ["Loan"]
    with_rate = ledger | {"rate": 0, "maturity": "2026-09-30"}
    assert any("so that it counts once" in text for text in bank_of(bond, with_rate).warnings)


@pytest.mark.parametrize("kind", ["Annuity", "Linear"])
def test_a_payment_repays_early_or_leaves_a_balloon(kind):
    payments, left, expected = np.array([10, 18.87, 40]), np.full(3, 1000.0), np.zeros((3, 60))
    for month in range(60):
        principal = payments - (kind == "Annuity") * left * 0.05 / 12
        expected[:, month] = left if month == 59 else np.minimum(principal, left)
        left -= expected[:, month]
    bank = apart(*(loan(amortisation=kind, payment=payment) for payment in payments))
    found = each(lambda projection: projection.flows.repaid[month_ends(60)[1:], 0], bank)
    assert found == pytest.approx(expected, abs=1e-6)


def test_amounts_in_another_currency_are_converted_with_the_balance():
    terms = {"payment": 12, "book_value": 960, "amortisation": "Annuity"}
    curves = pd.concat([small_bank.curve(), small_bank.curve().assign(Currency="EUR")])
    home, abroad = (
        bank_of(loan(currency=code, **terms), curves=curves, fx_rates=FX_RATES)
        for code in ("USD", "EUR")
    )
    assert values(abroad) == pytest.approx(1.25 * values(home))
    assert income(abroad) == pytest.approx(1.25 * income(home))


@pytest.mark.parametrize(("side", "sign"), [("Asset", 1), ("Liability", -1)])
@pytest.mark.parametrize("maturity", ["2030-12-31", "2026-05-15"])
def test_a_bullet_accretes_to_par_evenly_and_keeps_its_value(maturity, side, sign):
    bank = apart(*(loan(maturity, side=side, book_value=value) for value in (None, 950, 1040)))
    plain, discount, premium = each(alco.income_by_month, bank)
    life = days_to(maturity)
    shares = np.outer(np.diff(np.minimum(month_ends(12), life)) / life, np.ones(len(SHIFTS)))
    assert discount - plain == pytest.approx(sign * 50 * shares, abs=1e-9)
    assert premium - plain == pytest.approx(sign * -40 * shares, abs=1e-9)
    assert np.ptp(each(alco.present_value, bank), axis=0) == pytest.approx(0)


def test_accretion_is_in_step_with_the_balance():
    row = loan("2027-12-31", amortisation="Linear", payment_months=12)
    plain, booked = each(alco.income_by_month, apart(row, row | {"book_value": 970}))
    assert (booked - plain).sum(axis=0) == pytest.approx(30 * 1000 / (1000 + 500))


@pytest.mark.parametrize("terms", [{"side": "Swap receive"}, {"side": "Cap bought", "cap": 0.04}])
def test_the_notional_of_a_derivative_does_not_accrete(terms):
    row = floater(**terms)
    plain, booked = each(alco.income_by_month, apart(row, row | {"book_value": 5}))
    assert booked == pytest.approx(plain)


@pytest.mark.parametrize("row", [loan("2026-06-30", book_value=600), floater(floor=0.05)])
def test_a_non_performing_loan_earns_nothing_and_repays_nothing_in_a_stress(row):
    bank = bank_of(row | {"status": "Non-accrual", "amortisation": "Linear"})
    assert income(bank) == pytest.approx(0)
    assert (liquidity(bank)["Run"] == 0).all()
    assert liquidity(bank_of(row | {"amortisation": "Linear"}))["Run"].iloc[-1] >= 500


def test_a_non_performing_loan_is_worth_its_principal_and_is_no_buffer():
    bank = bank_of(loan(status="NPL", buffer_class="Level 1"))
    years = days_to("2030-12-31") / 365
    assert values(bank) == pytest.approx(1000 * np.exp(-(ZERO_RATE + np.array(SHIFTS)) * years))
    assert liquidity(bank)["No stress"][0] == 0


@pytest.mark.parametrize(
    ("header", "free_shares"),
    [
        ("Pledged", {True: 0, "no": 1, "n/a": 1, 0.25: 0.75}),
        ("Encumbered", {"Encumbered": 0, "Unencumbered": 1, "40%": 0.6, 250: 0.75}),
        ("Pledged (%)", {25: 0.75, 100: 0}),
    ],
)
def test_what_is_pledged_is_not_in_the_buffer(header, free_shares):
    prices = [960, 990, 1010, 1070][: len(free_shares)]
    rows = [
        loan(buffer_class="Level 1", market_value=price, **{header: cell})
        for price, cell in zip(prices, free_shares, strict=True)
    ]
    expected = 0.9 * np.dot(prices, list(free_shares.values()))
    assert liquidity(bank_of(*rows))["Run"][0] == pytest.approx(expected)


def test_a_pledged_bond_brings_nothing_when_it_matures_however_it_is_split():
    bond = loan("2026-01-15", buffer_class="Level 1")
    halves = [bond | {"balance": 500, "pledged": flag} for flag in (True, False)]
    for rows in (halves, [bond | {"pledged": 500}]):
        assert liquidity(bank_of(*rows))["Run"].to_numpy() == pytest.approx(450)


@pytest.mark.parametrize(
    ("insured", "uninsured"), [((250, 100), 350), ((True, False), 100), ((None, "40%"), 660)]
)
def test_the_uninsured_run_off_takes_only_what_is_not_insured(insured, uninsured):
    savings = position("Liability", "Savings", 0, 0.01, "Administered", model="Core deposit")
    rows = [
        savings | {"balance": b, "insured": i} for b, i in zip((600, 100), insured, strict=True)
    ]
    bank = bank_of(*rows, assumptions=small_bank.assumptions().query("Product == 'Savings'"))
    mild, harsh = (liquidity(bank, Stress("Run", uninsured_run_off=s))["Run"] for s in (0, 0.4))
    expected = 0.4 * uninsured * np.minimum(np.arange(366) / 30, 1)
    assert (mild - harsh).to_numpy() == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize(("side", "other"), [("Asset", "Liability"), ("Liability", "Asset")])
def test_a_negative_balance_is_on_demand_on_the_other_side(side, other):
    usual = position(side, "Account", 300, 0.01, "Fixed", amortisation="On demand")
    negative = bank_of(usual, usual | {"balance": -40, "rate": 0.1})
    turned = bank_of(usual, usual | {"balance": 40, "rate": 0.1, "side": other})
    assert (negative.total(side), negative.total(other)) == (300, 40)
    assert income(negative)[:, 0].sum() == pytest.approx(1 if side == "Liability" else -1, abs=1e-9)
    assert values(negative) == pytest.approx(values(turned))
    pd.testing.assert_frame_equal(liquidity(negative), liquidity(turned))


def test_an_overdraft_does_not_pay_for_a_run():
    accounts = [position("Liability", "Account", amount, 0.01) for amount in (300, -40)]
    assert liquidity(bank_of(CASH, *accounts))["Run"][[0, 1, 365]].tolist() == [500, 200, 200]


def test_an_allowance_stays_among_the_assets_and_moves_nothing():
    row = loan("2026-06-30")
    bank = bank_of(row, position("Asset", "Allowance", -30))
    assert (bank.total("Asset"), bank.total("Liability")) == (970, 0)
    assert [cohort.product for cohort in bank.rate_sensitive] == ["Loan"]
    assert liquidity(bank)["Run"][[180, 181, 365]].tolist() == [0, 1000, 1000]


def test_a_funding_line_counts_from_its_days_to_draw_until_it_expires():
    terms_and_days = [
        ({"limit": 1, "days_to_draw": 5}, range(5, 366)),
        ({"limit": 2, "days_to_draw": 0}, range(366)),
        ({"limit": 4}, range(1, 366)),
        ({"balance": 8}, range(1, 366)),
        ({"limit": 16, "days_to_draw": 5, "maturity": "2026-01-31"}, range(5, 31)),
        ({"limit": 32, "days_to_draw": 40, "maturity": "2026-01-31"}, []),
        ({"limit": 64, "maturity": "2025-11-30"}, []),
    ]
    line, expected = position("Funding line", "Line", None), np.full(366, 500)
    for power, (_, days) in enumerate(terms_and_days):
        expected[list(days)] += 2**power
    bank = bank_of(CASH, *(line | terms for terms, _ in terms_and_days))
    assert liquidity(bank)["Run"].tolist() == expected.tolist()
    assert bank.sides() == (500, 0)


def test_only_a_swap_across_currencies_moves_principal():
    legs = [
        position("Swap pay", "FX swap", 1000, 0.04, "Fixed", "2026-01-15"),
        position("Swap receive", "FX swap", 720, 0.02, "Fixed", "2026-01-15", currency="EUR"),
        position("Swap pay", "Rate swap", 5000, 0.04, "Fixed", "2026-01-15"),
        position("Swap receive", "Rate swap", 5000, 0.03, "Floating", "2026-01-15"),
    ]
    study = alco.study_liquidity(bank_of(CASH, *legs, fx_rates=FX_RATES, curves=None), [RUN])
    left = study.test.survival.query("Stress == 'Run'").set_index("Currency")["Left after 30 days"]
    assert left.to_dict() == pytest.approx({"All": 400, "USD": -500, "EUR": 900})
    assert study.test.liquidity_by_day["Run"][[14, 15]].tolist() == [500, 400]
    assert set(study.ladder.contractual["Product"]) == {"Cash", "FX swap"}


def test_two_digit_years_lie_ahead_in_every_term_but_the_origination():
    dates = {
        "origination": "1998-12-31",
        "interest_only_until": "2031-12-31",
        "next_reset": "2032-12-31",
        "call_date": "2035-12-31",
        "maturity": "2070-12-31",
        "amortisation_end": "2075-12-31",
    }
    short = {name: f"31/12/{date[2:4]}" for name, date in dates.items()}
    (cohort,) = bank_of(loan(**short)).cohorts
    assert {name: str(cohort.positions[name].item().date()) for name in dates} == dates


def test_a_title_about_the_unit_of_rates_leaves_pledged_an_amount():
    row = loan(rate=5, buffer_class="Level 1", pledged=50)
    cells = [["Rates in percent"], list(row), list(row.values())]
    bank = alco.open_bank(Table.from_cells(cells, "positions"))
    assert liquidity(bank)["No stress"][0] == pytest.approx(950)


def test_an_overnight_rate_stays_put_on_a_flat_curve():
    row = position("Asset", "Call money", 300, 0.01, "Floating", amortisation="On demand")
    bank = small_bank.open_bank(positions=pd.DataFrame([row]), assumptions=None)
    (projection,) = alco.project(bank)
    assert alco.income_by_month(projection).sum() == pytest.approx(3, abs=1e-6)
