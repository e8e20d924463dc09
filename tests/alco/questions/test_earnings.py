"""Income over years: the reference's figures, a loop by hand, and what must hold on any book."""

import numpy as np
import pandas as pd
import pytest

from tests.alco import generated, small_bank
from tests.alco.generated import frame
from tests.alco.small_bank import position
from udfs.commands.alco.earnings import earnings
from udfs.commands.deposits.balances.balance_forecast import balance_forecast
from udfs.reports.saving import save_report
from xl_behavior import InputError, alco

FOUR = small_bank.curve(12 * np.log1p(0.04 / 12))
"""A simple 4% for a month."""
SLOPED = frame(("Tenor", "Zero rate"), ("1M", 0.02), ("2Y", 0.03), ("10Y", 0.045))
QUARTERLY = {"next_reset": "2026-03-31", "reset_months": 3}
REFERENCE = [
    position(
        "Asset", "Fixed", 600, 0.05, "Fixed", "2027-06-30", origination="2024-06-30", margin=0.02
    ),
    position("Asset", "Floating", 400, 0.055, "Floating", "2035-12-31", margin=0.015, **QUARTERLY),
    position(
        "Liability",
        "Deposit",
        900,
        0.03,
        "Fixed",
        "2026-06-30",
        origination="2025-06-30",
        margin=-0.005,
    ),
]


def bank_of(*rows, curve=FOUR, **tables):
    given = {"assumptions": None} | tables
    return small_bank.open_bank(positions=pd.DataFrame(rows), curves=curve, **given)


def nii(found, scenario="Base"):
    return found.by_year.query("Scenario == @scenario")["NII"].to_numpy()


@pytest.mark.parametrize("base", ["forwards", "unchanged"])
def test_the_references_three_years(base):
    """The floater follows an index of 4%, as a flat curve is a simple 4% at one tenor only."""
    rows = pd.DataFrame(REFERENCE).assign(index=[None, "Market", None])
    market = frame(("Index", "Tenor", "Fixing"), ("Market", "1M", 0.04))
    tables = {"positions": rows, "curves": FOUR, "indices": market}
    rows = earnings.run(tables, {"base": base}).tables["NII by year"].set_index("Scenario")
    expected = {
        "Base": [22.75, 23.5, 26.5],
        "+200": [19.75, 19.5, 28.5],
        "+200 ramp": [21.25, 24, 28.5],
    }
    for name, years in expected.items():
        assert rows.loc[name, "NII"].tolist() == pytest.approx(years, abs=0.1)
        assert rows.loc[name, "Year"].tolist() == [1, 2, 3]
    assert rows.loc["+200", "Change"].tolist() == pytest.approx([-3, -4, 2], abs=0.1)
    assert rows.loc["Base", "Margin"].tolist() == pytest.approx([0.02275, 0.0235, 0.0265], abs=1e-4)


@pytest.mark.parametrize("cpr", [0, 0.2])
def test_amortising_loans_agree_with_a_loop_over_every_loan(cpr):
    """Each month's repayments become a new linear loan of 36 months, which repays in its turn."""
    terms = {"origination": "2024-12-31", "amortisation": "Linear", "model": "Constant CPR"}
    loan = position("Asset", "Loan", 1000, 0.08, "Fixed", "2027-12-31", margin=0.01, **terms)
    typed = frame(("Product", "Assumption", "Approved"), ("Loan", "CPR", cpr))
    found = alco.study_earnings(bank_of(loan, assumptions=typed), years=6, ramps=[300])
    loans, income = [[1000.0, 0.08, 24]], []
    for month in range(1, 73):
        income.append(sum(owed * rate for owed, rate, _ in loans) / 12)
        for each in loans:
            each[0], each[2] = each[0] * (1 - 1 / each[2]) * (1 - cpr) ** (1 / 12), each[2] - 1
        loans = [each for each in loans if each[2]]
        market = 12 * np.expm1(np.log1p(0.04 / 12) + 0.03 * min(month / 12, 1) / 12)
        loans.append([1000 - sum(each[0] for each in loans), market + 0.01, 36])
    expected = np.reshape(income, (6, 12)).sum(axis=1)
    # In the first year new loans stay whole, as in irrbb, and they catch up at its end.
    assert nii(found, "+300 ramp") == pytest.approx(expected, rel=0.012)
    assert nii(found, "+300 ramp")[4:] == pytest.approx(expected[4:], rel=1e-9)


@pytest.mark.parametrize("model", generated.MODELS)
def test_the_first_year_is_irrbbs_and_the_balance_sheet_balances(model):
    rows = generated.book(model, 3)
    bank = generated.open_bank(model, rows, **{"Spread sensitivity": 0.1})
    found, rated = alco.study_earnings(bank, 2, shocks=[200, -200], ramps=()), alco.RateModel(bank)
    cases = ["Base", "Parallel up", "Parallel down", "Steepener", "Flattener"]
    expected = sum(rated.incomes(rated.project(c, "Modelled", cases)) for c in rated.cohorts)
    assert found.by_year.query("Year == 1")["NII"].to_numpy() == pytest.approx(expected, rel=1e-9)
    plan = frame(("Product", "Growth", "Margin"), ("Book", 0.1, 0.01))
    assert_balanced(alco.study_earnings(bank, 2, plan=plan, shocks=[400], ramps=()))


def assert_balanced(found):
    sheet = found.balance_sheet
    funding = sheet[["Liabilities", "Overnight funding", "Equity", "Not in the positions"]]
    assets = sheet["Assets"] + sheet["Overnight cash"]
    assert assets.to_numpy() == pytest.approx(funding.sum(axis=1).to_numpy(), abs=1e-7)
    assert (sheet[["Overnight cash", "Overnight funding"]] >= 0).all(axis=None)
    by_product = found.by_product().groupby(["Scenario", "Year"], sort=False)["Interest"].sum()
    assert by_product.to_numpy() == pytest.approx(found.by_year["NII"].to_numpy())
    parts = found.changes[["Rate", "Volume", "Mix"]].sum(axis=1)
    assert parts.to_numpy() == pytest.approx(found.changes["Change"].to_numpy(), abs=1e-9)


@pytest.mark.parametrize("seed", range(4))
def test_a_matched_book_earns_its_margin_in_every_scenario(seed):
    random = np.random.default_rng(seed)
    rows = generated.book("Contractual", seed).drop(
        columns=["Call date", "Book value", "Floor", "Cap"]
    )
    rows = rows.assign(Margin=random.uniform(0, 0.02, len(rows)), **{"Day count": None})
    rows["Amortisation"], rows["Amortisation end"] = (
        random.choice(["Linear", "Bullet"], len(rows)),
        None,
    )
    rows["Next reset"] = rows["Next reset"].where(
        rows["Next reset"].isna(), pd.Timestamp("2026-01-31")
    )
    rows[["Reset months", "Payment months", "Maturity"]] = np.nan, 1, pd.Timestamp("2027-06-30")
    debt = rows.assign(
        Side="Liability", Product="Debt", Rate=rows.Rate - 0.01, Margin=rows.Margin - 0.01
    )
    bank = small_bank.open_bank(positions=pd.concat([rows, debt]), curves=SLOPED, assumptions=None)
    found = alco.study_earnings(bank, 10)
    assert found.by_year["NII"].to_numpy() == pytest.approx(0.01 * rows["Balance"].sum(), rel=1e-6)


def test_unchanged_rates_renew_at_todays_rate_and_forwards_at_the_forward():
    bond = position("Asset", "Bond", 100, 0.05, "Fixed", "2026-12-31", margin=0, payment_months=12)
    curve = frame(("Tenor", "Zero rate"), ("1Y", 0.02), ("2Y", 0.03), ("3Y", 0.04))
    still, moving = (
        alco.study_earnings(bank_of(bond, curve=curve), base=b) for b in ("unchanged", "forwards")
    )
    assert nii(still) == pytest.approx([5, *100 * np.expm1([0.02, 0.02])])
    assert nii(moving) == pytest.approx([5, *100 * np.expm1([0.04, 0.06])])


def test_a_plan_prices_new_business_and_overnight_funding_takes_up_its_growth():
    plan = frame(
        ("Product", "Year", "Growth", "Term months", "Margin"),
        ("fixed", None, 0.1, 120, 0.03),
        ("Fixed", 3, 0, None, None),
    )
    found = alco.study_earnings(bank_of(*REFERENCE), plan=plan)
    sheet = found.balance_sheet.query("Scenario == 'Base'")
    assert sheet["Overnight funding"].iloc[[11, 23, 35]].tolist() == pytest.approx([60, 126, 126])
    third = found.by_product().query("Year == 3").set_index(["Scenario", "Product"])["Interest"]
    assert third["Base", "Fixed"] == pytest.approx(726 * 0.07)
    assert third["Base", "Overnight funding"] == pytest.approx(-126 * FOUR["Zero rate"][0])
    # What was lent before the ramp's end keeps its lower rate for ten years.
    grown = 600 * np.diff(1.1 ** (np.arange(13) / 12))
    below = grown @ (0.02 * (1 - (np.arange(12) + 0.5) / 12))
    assert third["+200 ramp", "Fixed"] == pytest.approx(726 * 0.09 - below, abs=0.07)
    assert_balanced(found)


def test_a_plans_margin_replaces_that_of_each_loan_and_lies_over_its_index():
    terms = {
        "maturity": "2026-12-31",
        "index": "Prime",
        "reset_months": 1,
        "next_reset": "2026-01-31",
    }
    loans = [
        position("Asset", "Loan", 100, 0.07 + m, "Floating", margin=m, **terms) for m in (0, 0.03)
    ]
    prime = frame(("Index", "Tenor", "Fixing"), ("Prime", "1M", 0.07))
    tables = {"positions": pd.DataFrame(loans), "curves": FOUR, "indices": prime}
    report = earnings.run(
        tables | {"plan": frame(("Product", "Margin", "Term months"), ("Loan", 0.005, 60))}
    )
    assert report.tables["NII by year"]["NII"][:3].tolist() == pytest.approx([17, 15, 15], abs=0.02)
    assert any("a term does not change the floating rate of Loan" in w for w in report.warnings)


def test_shrinking_funding_is_volume_and_money_that_moves_is_mix():
    plan = frame(("Product", "Growth"), ("Deposit", -0.5))
    found = alco.study_earnings(bank_of(*REFERENCE), plan=plan)
    assert found.balance_sheet["Liabilities"][35] == pytest.approx(900 / 8)
    grown = frame(
        ("Product", "Growth"), *((name, 0.1) for name in ("Fixed", "Floating", "Deposit", "Equity"))
    )
    steady = [row | {"rate": 0.04 + row["margin"]} for row in REFERENCE]
    found = alco.study_earnings(bank_of(*steady, position("Equity", "Equity", 100)), plan=grown)
    third = found.changes.set_index(["Scenario", "Year"]).loc["Base", 3]
    assert third["Volume"] == pytest.approx(0.1 * nii(found)[1], rel=1e-3)
    assert [third["Rate"], third["Mix"]] == pytest.approx([0, 0], abs=0.01)


def test_balances_that_react_cost_what_the_spread_drives_out():
    accounts = position("Liability", "Accounts", 100, 0.0, "Fixed", model="Decay")
    rows = [("Accounts", "Decay a year", 0.2), ("Accounts", "Spread sensitivity", 0.1)]
    typed = frame(("Product", "Assumption", "Approved"), *rows)
    found = alco.study_earnings(bank_of(accounts, curve=small_bank.curve(0.03), assumptions=typed))
    gone = 100 * (1 - np.exp(-0.1 * 2 * (1 - (23 / 24) ** np.arange(36))))
    third = found.reactions.set_index(["Scenario", "Year"]).loc["+200", 3]
    assert third["Balances stay"] == pytest.approx(0, abs=1e-12)
    assert third["Cost"] == pytest.approx(gone[24:].mean() * 0.05)
    assert found.changes.set_index(["Scenario", "Year"]).at[("+200", 3), "Mix"] == pytest.approx(
        -gone[24:].mean() * 0.03
    )
    left_out = alco.study_earnings(
        bank_of(accounts, curve=small_bank.curve(0.03), assumptions=typed[:1])
    )
    assert left_out.reactions["At 0.1 where left out"].to_numpy() == pytest.approx(
        found.by_year["NII"].to_numpy()
    )


def test_a_report_of_balance_forecast_serves_as_the_plan(tmp_path):
    months = pd.date_range(end="2025-12-31", periods=48, freq="ME")
    noise = np.random.default_rng(1).normal(0, 1, 48).cumsum()
    history = pd.DataFrame(
        {"Date": months, "Deposit": 900 + 4 * np.arange(-47, 1) + noise - noise[-1]}
    )
    forecast = balance_forecast.run({next(iter(balance_forecast.inputs)): history}, {"months": 12})
    save_report(forecast, tmp_path / "forecast.xlsx")
    tables = {
        "positions": pd.DataFrame(REFERENCE),
        "curves": FOUR,
        "plan": tmp_path / "forecast.xlsx",
    }
    sheet = earnings.run(tables).tables["Balance sheet by month"]
    path = forecast.tables["Forecast"]["Forecast"].tolist()
    assert sheet["Liabilities"][:36].tolist() == pytest.approx(path + path[-1:] * 24)


def test_own_paths_equal_the_usual_ones_that_they_spell_out():
    paths = frame(
        ("Scenario", "Month", "Shift in bp", "Rate", "Tenor"),
        ("At once", 0, 200, None, None),
        *(("Slowly", month, month * 200 / 12, None, None) for month in (3, 6, 12)),
        *(("Still", 0, None, rate, tenor) for tenor, rate in SLOPED.to_numpy()),
    )
    bank = bank_of(*REFERENCE, curve=SLOPED)
    found = alco.study_earnings(bank, scenarios=paths)
    assert nii(found, "At once") == pytest.approx(nii(found, "+200"))
    assert nii(found, "Slowly") == pytest.approx(nii(found, "+200 ramp"))
    cash = bank_of(
        position("Asset", "Cash", 100, 0.02, "Floating", buffer_class="Cash", margin=0),
        curve=SLOPED,
    )
    assert nii(alco.study_earnings(cash, scenarios=paths), "Still") == pytest.approx(2, abs=1e-3)


PATH = ("Scenario", "Month", "Shift in bp", "Tenor", "Currency")


@pytest.mark.parametrize(
    ("role", "rows", "message"),
    [
        ("plan", [("Product", "Growth"), ("Fixd", 0.1)], "row 2: found the unknown product Fixd"),
        (
            "plan",
            [("Product", "Currency", "Growth"), ("Fixed", "EUR", 0.1)],
            "product Fixed in EUR",
        ),
        (
            "plan",
            [("Product", "Growth"), ("Fixed", 0.1), ("Fixed", 0.2)],
            "row 3: this product and year",
        ),
        (
            "plan",
            [("Product", "Margin"), ("Fixed", 0.01), ("Fixed", 0.02)],
            "another margin in row 2",
        ),
        ("plan", [("Product", "Growht"), ("Fixed", 0.1)], "give a Growth"),
        (
            "plan",
            [
                ("Product", "Date", "Forecast"),
                ("Fixed", "2026-01-31", 600),
                ("Fixed", "2026-03-31", 610),
            ],
            "forecast of Fixed has a gap",
        ),
        (
            "scenarios",
            [PATH, ("Mine", 0, 0, None, None), ("Mine", 6, None, None, None)],
            "row 3: Mine has a gap",
        ),
        (
            "scenarios",
            [PATH, *(("Mine", m, 50, None, None) for m in (0, 1, 2, 4, 5))],
            "Mine has a gap between the months 2 and 4",
        ),
        (
            "scenarios",
            [
                PATH,
                ("Mine", 0, 9, "1Y", None),
                ("Mine", 6, 9, "1Y", None),
                ("Mine", 0, 9, "5Y", None),
            ],
            "no row for 5Y in month 6",
        ),
        (
            "scenarios",
            [PATH, ("Mine", 0, 50, None, "CHF")],
            "Mine is in a currency without a curve",
        ),
        ("scenarios", [PATH, ("Mine", 12, 0.02, None, None)], "Give basis points"),
        ("scenarios", [PATH, ("base", 12, 100, None, None)], "base is a name that is taken"),
    ],
)
def test_what_cannot_be_projected_is_refused_by_name(role, rows, message):
    with pytest.raises(InputError, match=message):
        alco.study_earnings(bank_of(*REFERENCE), **{role: frame(*rows)})


def test_a_margin_left_by_older_rates_is_warned_of():
    old = position("Asset", "Bonds", 100, 0.01, "Fixed", "2027-12-31")
    assert "Bonds: new business keeps today's gap" in alco.study_earnings(bank_of(old)).warnings[0]
    assert not alco.study_earnings(bank_of(old | {"margin": 0})).warnings


def test_a_growth_that_may_be_a_percent_is_warned_of():
    tables = {"positions": pd.DataFrame(REFERENCE), "curves": FOUR}
    report = earnings.run(tables | {"plan": frame(("Product", "Growth"), ("Fixed", 1))})
    assert "Fixed grows by 100% a year. If you meant 1 percent" in " ".join(report.warnings)
