"""One row's trace, checked as a user would check it: from the columns that the sheet shows."""

import numpy as np
import openpyxl
import pandas as pd
import pytest
from typer.testing import CliRunner

from tests.alco import generated, small_bank
from tests.alco.small_bank import AS_OF, position, tables
from udfs.commands.alco.irrbb import irrbb
from udfs.commands.alco.trace import trace
from udfs.reports.xlsx import ReportWorkbook
from workbooks.cli import app
from xl_behavior import alco
from xl_behavior.errors import InputError

QUARTERLY = {
    "payment_months": 3, "reset_months": 3, "next_reset": "2026-03-31", "day_count": "ACT/360",
}  # fmt: skip
YEARLY, END = {"payment_months": 12}, "2028-12-31"
SAVINGS = {"model": "Core deposit", "segment": "Retail"}
MORE = {
    "Floored": position(
        "Asset", "Floored", 150, 0.04, "Floating", END, margin=0.01, floor=0.035, **QUARTERLY
    ),
    "Callable": position(
        "Asset", "Callable", 150, 0.05, "Fixed", "2030-12-31", call_date="2027-12-31", **YEARLY
    ),
    "Hybrid": position(
        "Asset", "Hybrid", 90, 0.06, "Fixed", "2032-12-31", next_reset=END, reset_months=12
    ),
    "Pay": position("Swap pay", "Swap", 150, 0.035, "Fixed", END, **YEARLY),
    "Receive": position("Swap receive", "Swap", 150, 0.03, "Floating", END, margin=0, **QUARTERLY),
    "Cap": position("Cap sold", "Cap", 150, None, "Floating", END, cap=0.035, **QUARTERLY),
    "Overdrawn": position("Liability", "Savings", -20, 0.01, "Administered", **SAVINGS),
    "Cheap": position("Liability", "Savings", 200, 0.002, "Administered", **SAVINGS),
    "Undrawn": position(
        "Asset", "Line", 0, 0.05, "Floating", END, margin=0.02, limit=100, model="Drawdown"
    ),
}
POSITIONS = pd.concat([small_bank.positions(), pd.DataFrame(MORE.values())], ignore_index=True)
ROWS = {name: row for row, name in enumerate([*small_bank.positions()["product"], *MORE], 2)}
VALUED = [name for name in ROWS if name not in ("Equity", "Undrawn")]
AMOUNTS = ["Interest", "Principal", "Prepayment"]
SHIFTS = {"Base": 0.0, "Parallel up": 0.02, "Parallel down": -0.02}


@pytest.fixture(scope="module")
def bank():
    return small_bank.open_bank(positions=POSITIONS)


def flows_of(bank, name, scenario="Base", **settings):
    return alco.trace_position(alco.RateModel(bank, **settings), ROWS[name], scenario).flows


def by_hand(traced):
    flows = traced.flows
    worth = flows[AMOUNTS].sum(axis=1) @ np.exp(-flows["Zero rate"] * flows["Years"])
    return traced.cohort.sign * (worth + traced.at_dates - traced.call)


def run(name, **settings):
    return trace.run(tables(positions=POSITIONS), {"row": ROWS[name], **settings})


@pytest.mark.parametrize(
    ("method", "margins", "scenario"),
    [("Modelled", True, "Parallel down"), ("Standardised", False, "Steepener")],
)
def test_the_columns_give_each_value_and_all_rows_give_eve(bank, method, margins, scenario):
    settings = {"method": method, "eve_margins": margins, "paths": 100}
    eve = irrbb.run(tables(positions=POSITIONS), settings).tables["EVE by product"]
    model = alco.RateModel(bank, method, margins)
    traces = [alco.trace_position(model, ROWS[name], scenario) for name in VALUED]
    values = [each.value for each in traces]
    assert list(map(by_hand, traces)) == pytest.approx(values, abs=1e-8)
    expected = eve["Base"].sum() + eve[scenario].sum()
    assert sum(values) == pytest.approx(expected, abs=1e-8)


@pytest.mark.parametrize(
    "name", ["OTS", "Loan logit", "Strike balances", "Replicating portfolio", "Rollover regression"]
)
def test_under_models_that_follow_rates_the_traces_sum_to_the_book(name):
    model = alco.RateModel(generated.open_bank(name, generated.book(name, 7, 2)))
    whole = [model.levels(model.project(c, "Modelled", ["Parallel down"])) for c in model.cohorts]
    traces = [alco.trace_position(model, row, "Parallel down") for row in (2, 3)]
    found = np.sum([(by_hand(each), each.income) for each in traces], axis=0)
    assert found == pytest.approx(np.sum(whole, axis=0).ravel(), rel=1e-9)


@pytest.mark.parametrize(("scenario", "shift"), SHIFTS.items())
def test_a_bond_by_hand(bank, scenario, shift):
    flows = flows_of(bank, "Bond", scenario)
    assert flows["Date"].astype(str).tolist() == ["2026-12-31", "2027-12-31", "2028-12-31"]
    expected = [(300, 12, 0, 0, 1), (300, 12, 0, 0, 2), (300, 12, 300, 0, 1096 / 365)]
    assert flows[["Opening balance", *AMOUNTS, "Years"]].to_numpy() == pytest.approx(
        np.array(expected)
    )
    assert flows["Zero rate"].to_numpy() == pytest.approx(0.03 + shift)


def test_a_prepaying_loan_by_hand(bank):
    flows = flows_of(bank, "Loan")
    opening, left = flows["Opening balance"].to_numpy(), np.arange(24, 0, -1)
    due = opening * 0.005 / (1.005**left - 1)
    early = (opening - due) * (1 - 0.9 ** (1 / 12))
    assert flows[AMOUNTS].to_numpy() == pytest.approx(np.c_[opening * 0.06 / 12, due, early])
    assert opening == pytest.approx(np.r_[400, (opening - due - early)[:-1]])


@pytest.mark.parametrize(("scenario", "shift"), SHIFTS.items())
def test_floating_interest_is_balance_times_rate_times_time(bank, scenario, shift):
    days = np.diff(np.r_[0, flows_of(bank, "Receive")["Years"] * 365])
    index = np.expm1((0.03 + shift) * days / 365) * 360 / days
    rates = {
        "Receive": np.r_[0.03, index[1:]],
        "Floored": np.r_[0.04, np.maximum(index[1:] + 0.01, 0.035)],
        "Cap": np.r_[0, np.maximum(index[1:] - 0.035, 0)],
    }
    for name, rate in rates.items():
        flows = flows_of(bank, name, scenario, simulation=alco.Simulation(volatility=0))
        paid = rate > 0
        assert flows["Opening balance"].tolist() == pytest.approx([150] * paid.sum())
        assert flows["Interest"].to_numpy() == pytest.approx((150 * rate * days / 360)[paid])


def test_a_deposit_pays_each_month_on_its_daily_balances(bank):
    flows = flows_of(bank, "Savings")
    months = flows.groupby(flows["Date"].dt.to_period("M"))[["Opening balance", "Interest"]].sum()
    assert months["Interest"].to_numpy() == pytest.approx(months["Opening balance"] * 0.01 / 365)
    assert flows["Principal"].cumsum()[[0, 6, 364, 729]].tolist() == pytest.approx(
        [6, 18, 120 + 480 / 2, 600]
    )


def test_an_overdrawn_account_is_an_asset_due_tomorrow(bank):
    traced = alco.trace_position(alco.RateModel(bank), ROWS["Overdrawn"])
    assert traced.value == pytest.approx(20 * (1 + 0.01 / 365) * np.exp(-0.03 / 365))


def test_a_foreign_bond_is_in_the_reporting_currency_on_its_own_curve():
    bond = position("Asset", "Bund", 100, 0.02, "Fixed", "2026-12-31", **YEARLY)
    given = tables(
        positions=pd.concat([small_bank.positions(), pd.DataFrame([bond | {"currency": "EUR"}])]),
        curves=pd.concat([small_bank.curve(), small_bank.curve(0.01).assign(Currency="EUR")]),
        fx_rates=pd.DataFrame({"Currency": ["USD", "EUR"], "Rate": [1, 1.2]}),
    )
    report = trace.run(given, {"row": 9})
    assert report.figure("Value in EVE") == pytest.approx(1.2 * 102 * np.exp(-0.01))


@pytest.mark.parametrize(
    ("name", "method"),
    [("Callable", "Modelled"), ("Floored", "Standardised")],
)
def test_the_sheets_formulas_lead_to_the_value(name, method):
    shown = ReportWorkbook(run(name, scenario="Flattener", method=method)).computed().tables
    flows, figures = shown["Flows"], dict(shown["The value, step by step"].to_numpy())
    years, rates, factors, cash = (
        flows[column].to_numpy(float)
        for column in ("Years", "Zero rate", "Discount factor", "Cash flow")
    )
    if method == "Modelled":
        assert years == pytest.approx((flows["Date"] - pd.Timestamp(AS_OF)).dt.days / 365)
    assert factors == pytest.approx(np.exp(-rates * years))
    assert figures["Sum of present values"] == pytest.approx(cash @ factors)
    assert figures["Value from this sheet"] == pytest.approx(figures["Value in EVE"], abs=1e-9)


def test_a_cap_that_never_pays_is_worth_nothing():
    shown = ReportWorkbook(run("Cap", volatility=0)).computed().tables
    figures = dict(shown["The value, step by step"].to_numpy())
    assert figures["Value from this sheet"] == figures["Value in EVE"] == 0


@pytest.mark.parametrize(
    ("name", "settings", "words"),
    [
        ("Line", {}, "undrawn"),
        ("Loan", {"eve_margins": False}, "without the commercial margin"),
        ("Savings", {}, "option_paths"),
    ],
)
def test_the_sheet_says_what_its_value_leaves_out(name, settings, words):
    assert words in " ".join(run(name, **settings).sheets[0].notes)


def test_a_plain_bond_needs_no_such_note_and_the_finding_names_its_side():
    value = np.array([12, 12, 312]) @ np.exp(-0.03 * np.array([1, 2, 1096 / 365]))
    sheet = run("Bond").sheets[0]
    assert sheet.finding.startswith(f"Row 3, Bond (asset, USD), is worth USD {value:.2f} ")
    assert len(sheet.notes) == 1


@pytest.mark.parametrize(
    ("row", "scenario", "message"),
    [
        (1, "Base", "row: no position is in row 1. Give one from 2 to 17"),
        (18, "Base", "row: no position is in row 18"),
        (ROWS["Equity"], "Base", "row: Equity in row 8 has no rate"),
        (ROWS["Undrawn"], "Base", "row: Line in row 17 has no balance, and an undrawn limit"),
        (3, "Up 200", "scenario: found .?Up 200.*Parallel up"),
    ],
)
def test_refusals(bank, row, scenario, message):
    with pytest.raises(InputError, match=message):
        alco.trace_position(alco.RateModel(bank), row, scenario)


@pytest.mark.parametrize("suffix", ["csv", "xlsx"])
def test_the_row_is_the_one_that_the_user_sees_and_that_messages_name(tmp_path, suffix):
    def invoke(rate):
        terms = ["USD", 100, rate, "Fixed", "2026-12-31", 12, "2025-12-31"]
        rows = [
            ["Positions of the bank"],
            [],
            [*small_bank.positions().columns[:7], "Payment months", "As of"],
            ["Asset", "First", *terms[:2], 0.01, *terms[3:]],
            [],
            ["Asset", "Second", *terms],
            ["Asset", "Third", *terms[:2], 0.02, *terms[3:]],
        ]
        path, frame = (
            tmp_path / f"positions.{suffix}",
            pd.DataFrame(map(dict, map(enumerate, rows))),
        )
        (frame.to_csv if suffix == "csv" else frame.to_excel)(path, index=False, header=False)
        small_bank.curve().to_csv(tmp_path / "curves.csv", index=False)
        given = [f"--input=positions={path}", f"--input=curves={tmp_path / 'curves.csv'}"]
        return CliRunner().invoke(
            app, ["run", "trace", *given, "--set=row=6", "--out", str(tmp_path / "trace.xlsx")]
        )

    assert "row 6" in str(invoke("#N/A").exception)
    assert (result := invoke(0.05)).exit_code == 0, result.output
    finding = openpyxl.load_workbook(tmp_path / "trace.xlsx")["Trace"]["A2"].value
    assert "Second" in finding
    assert f"USD {105 * np.exp(-0.03):.2f}" in finding
