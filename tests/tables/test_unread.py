"""What is not read is named, and what may matter is a warning."""

import datetime as dt
from pathlib import Path

import pandas as pd
import pytest
from typer.testing import CliRunner

import udfs
from udfs.registry import find_command
from workbooks.cli import app
from xl_behavior import InputError, alco, deposits, prepayment
from xl_behavior.tables import Column, ReadOptions, Table
from xl_behavior.tables.unread import review

LOAN = {"Balance": [100, 200], "Coupon": "5%", "Remaining term": 120}


def reviewed_tape(options=None, **others):
    table = Table.from_frame(pd.DataFrame(LOAN | others), "tape", options)
    prepayment.read_tape(table)
    return review([table]), table.notes


def test_a_command_gives_the_setting_and_the_setting_works():
    command, tape = (
        find_command("loan-cashflows"),
        Path(__file__).parent / "cases/01_unread_column.csv",
    )
    settings = {"cpr": 0, "market_rate": 0.05}
    report = command.run({"tape": tape}, settings)
    assert "set tape.columns to repayment:Repay method" in report.warnings[0]
    notes = list(report.tables["Assumed and left out"]["Note"])
    assert "No column Repayment: each loan repays by level instalments." in notes
    report = command.run({"tape": tape}, settings | {"tape.columns": "repayment:Repay method"})
    assert "average life of 10.0 years" in report.sheets[0].finding
    assert not report.warnings


@pytest.mark.parametrize(
    ("header", "values", "ours"),
    [
        ("Kind", ["bullet", "annuity"], "repayment"),
        ("Column X", ["Fixed", "Variable"], "rate_type"),
        ("Money", ["USD", "EUR"], "currency"),
        ("LIFE_FLR", [1.0, 2.0], "floor"),
        ("RateCeiling", [9.0, 9.5], "cap"),
        ("NXT_CHG_DT", ["2030-01-31", "2031-01-31"], "next_reset"),
        ("Margn", [0.01, 0.02], "margin"),
        ("Call date", ["2030-01-31", "2031-01-31"], "OUR_NAME"),
    ],
)
def test_a_name_or_values_that_may_matter_warn(header, values, ours):
    (warning,), _ = reviewed_tape(**{header: values})
    assert f"tape.columns to {ours}:{header}." in warning


def test_harmless_columns_are_only_named():
    others = {"Branch": "North", "Officer": "A", "Capital city": "B", "CCY_CD": "USD", "Void": None}
    warnings, notes = reviewed_tape(**others)
    assert not warnings
    assert "Did not read the columns Branch, Officer, Capital city, CCY_CD." in notes


def test_a_mistyped_name_in_the_setting_warns():
    (warning,), _ = reviewed_tape(ReadOptions().with_setting("columns", "repaymnt:X"), X="B")
    assert "did not read X" in warning


def test_a_table_that_nothing_reads_warns():
    (warning,) = review([Table.from_cells([["A"], [1]], "macro")])
    assert warning.startswith("macro: not used")


def test_open_bank_tells_its_caller():
    rows = pd.read_csv(Path(__file__).parent / "cases/00_bond_JPY.csv").assign(FLR=0.01)
    bank = alco.open_bank(Table.from_frame(rows, "positions"), as_of=dt.date(2024, 12, 31))
    assert any("did not read FLR" in warning for warning in bank.warnings)


def test_our_own_parameters_come_back_without_a_warning():
    headers = "Product,Intercept,Beta,Speed up,Speed down,RMSE,Floor,Start rate,Last month,Status"
    row = ["Savings", 0.0, 0.5, 1.0, 1.0, 0.0, 0.0, 0.01, "2024-01-31", "Best fit"]
    approved = Table.from_cells([headers.split(","), row], "approved")
    deposits.read_approved(approved, ["Savings"])
    weights = Table.from_cells([["Tenor", "Months", "Weight"], ["1Y", 12, 1]], "weights")
    weights.read([Column("months", "count"), Column("weight", "share")])
    assert review([approved, weights]) == []


def test_a_formula_takes_harmless_columns_and_refuses_a_lookalike(tmp_path):
    rows = [["Tenor", "Outcome", "Balance"], ["1M", "Rollover", 60], ["1M", "Withdrawal", 40]]

    def beside(*column):
        return [[*row, cell] for row, cell in zip(rows, column, strict=True)]

    assert udfs.ROLLOVER_RATES(beside("Branch", "A", "B")) == udfs.ROLLOVER_RATES(rows)
    with pytest.raises(InputError, match="CCY_CD is not read, and looks like Currency"):
        udfs.ROLLOVER_RATES(beside("CCY_CD", "USD", "EUR"))
    pd.DataFrame(beside("CCY_CD", "USD", "EUR")).to_csv(
        tmp_path / "t.csv", header=False, index=False
    )
    said = CliRunner().invoke(app, ["call", "ROLLOVER_RATES", f"@{tmp_path / 't.csv'}"]).stderr
    assert "Did not read the column CCY_CD" in said
    assert "Warning: table: did not read CCY_CD" in said


@pytest.mark.parametrize(
    ("own", "other", "warns"),
    [
        ([0.05, 0.12, 0.25], ["4%"], True),
        ([0.02, 0.08], ["0.5%"], True),
        ([0.1, 0.2], [0.04], True),
        ([0.01, 0.02], [3.0, 4.0], True),
        ([0.03, 0.05], ["4%"], False),
        ([0.03, 0.05], [0.002], False),
        ([0.15, 0.2], ["16%"], False),
    ],
)
def test_small_rates_are_checked_against_the_other_inputs(own, other, warns):
    tables = [Table.from_frame(pd.DataFrame({"Rate": r}), n) for n, r in (("a", own), ("b", other))]
    for table in tables:
        table.read([Column("rate", "rate")])
    assert ["set a.unit to percent" in warning for warning in review(tables)] == [True] * warns
