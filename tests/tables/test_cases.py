"""Files in the layouts of real downloads, with results worked out by hand."""

import datetime as dt
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import udfs
from udfs.registry import find_command
from xl_behavior import InputError, alco, deposits
from xl_behavior.deposits.balances.breaks import break_warnings
from xl_behavior.tables import DATE, Column, ReadOptions, Table, read_number, read_table
from xl_behavior.tables.layout import is_word

CASES = Path(__file__).parent / "cases"
BALANCE = Column("balance", "number")


def run(command, settings=None, **files):
    inputs = {role: str(CASES / file) for role, file in files.items()}
    return find_command(command).run(inputs, settings)


def test_named_columns_win_in_a_file_without_a_header():
    settings = {"cpr": 0, "market_rate": 0.05, "as_of": "2024-12-31"}
    settings["columns"] = "age:Column 4,maturity:Column 5"
    report = run("loan-cashflows", settings, tape="02_no_header.csv")
    payment = 0.05 / 12 / (1 - (1 + 0.05 / 12) ** -300)
    life = (300 * payment - 1) / 0.05  # All interest is the rate times the average life.
    assert f"average life of {life:.1f} years" in report.sheets[0].finding


def test_nothing_is_read_by_position_once_the_needed_columns_are_named():
    options = ReadOptions().with_setting("columns", "balance:Column 1")
    table = Table.from_cells([[100, 7], [200, 8]], "t", options)
    assert list(table.read([BALANCE, Column.optional("age", "number")])) == ["balance"]
    assert table.unread() == ["Column 2"]


def replication_data(header, tmp_path):
    text = (CASES / "03_tenor_bare.csv").read_text().replace(",5\n", f",{header}\n", 1)
    (tmp_path / "m.csv").write_text(text)
    market = read_table(tmp_path / "m.csv")
    data, _ = deposits.read_replication_data(read_table(CASES / "03_tenor_paid.csv"), market)
    return list(data.market_rates), market.warnings


@pytest.mark.parametrize(
    ("header", "tenors", "warns"),
    [
        ("Yield 5 yrs", [1, 12, 60], False),
        ("5", [1, 12, 60], True),
        ("60", [1, 12, 60], True),
        ("Long bond", [1, 12], True),
    ],
)
def test_a_tenor_is_read_or_warned_of(header, tenors, warns, tmp_path):
    found, warnings = replication_data(header, tmp_path)
    assert (found, any(header in warning for warning in warnings)) == (tenors, warns)


def test_low_percents_warn_and_unreadable_equity_is_not_called_missing():
    today = {"as_of": "2024-12-31"}
    positions = read_table(CASES / "00_bond_JPY.csv")
    curves = read_table(CASES / "06_low_percent.csv", "curves")
    bank = alco.open_bank(positions, curves=curves, as_of=dt.date(2024, 12, 31))
    assert any("set curves.unit to percent" in warning for warning in bank.warnings)
    with pytest.raises(InputError, match=r"^positions, row 3: found no balance. Fill it in.$"):
        run("irrbb", today, positions="18_no_equity.csv", curves="06_low_percent.csv")


def test_a_break_is_named_with_its_month():
    warnings = run("core-deposits", balances="07_series_break.csv").warnings
    assert "steps by -60% in January 2022" in warnings[0]


@pytest.mark.parametrize(
    ("factors", "named"),
    [
        (dict.fromkeys(range(30, 48), 1.3), "in July 2022"),
        ({30: 1.15, **dict.fromkeys(range(31, 48), 1.3)}, "July 2022"),
        ({47: 0.5}, "in December 2023"),
        ({30: 1.5}, ""),
        ({month: 1.3 for month in range(48) if month % 12 > 5}, ""),
        ({month: 1.12**month for month in range(48)}, ""),
    ],
    ids=["up", "over two months", "last month", "a spike", "a season", "fast growth"],
)
def test_only_a_lasting_step_is_a_break(factors, named):
    values = [(1000 + 10 * np.sin(month)) * factors.get(month, 1) for month in range(48)]
    found = break_warnings(pd.Series(values, pd.date_range("2020", periods=48, freq="ME")))
    assert named in found[0] if named else not found


def test_quarterly_rates():
    both = "12_quarterly_rates.csv#Date,"
    report = run(
        "deposit-rates",
        {"holdout_months": 0, "refit_months": 0, "skill_origins": 1},
        deposit_rates=both + "Paid (%)",
        market_rates=both + "Market (%)",
    )
    fit = report.tables["Parameters"].loc[0, ["Intercept", "Beta", "Speed up", "Speed down"]]
    assert fit.tolist() == pytest.approx([0.002, 0.5, 1, 1], abs=1e-6)
    assert any("quarterly" in warning for warning in report.warnings)


def test_sub_headings_are_no_rows_of_a_matrix():
    plain = [
        ["", "A", "BBB", "BB", "D"],
        ["A", 92, 7, 1, 0],
        ["BBB", 4, 90, 5, 1],
        ["BB", 0, 8, 86, 6],
    ]
    found = udfs.MONTHLY_ROOT_MATRIX(read_table(CASES / "15_matrix_subheadings.csv"))
    assert found[1:] == udfs.MONTHLY_ROOT_MATRIX(plain)[1:]
    assert found[2][-1] == pytest.approx(0.00074, abs=5e-6)


@pytest.mark.parametrize("file", sorted(p.name for p in CASES.glob("1[3467]*")))
def test_a_core_ratio_of_ninety_percent(file):
    total = deposits.read_totals(read_table(CASES / file))[0]
    assert deposits.study_core(total).core_ratio == pytest.approx(0.9)


def test_currency_signs_and_identifiers():
    texts = ("US$ 1,200.50", "-R$ 1,200.50", "1 200.50 zł", "kr 1,200.50", "(₩1,200.50)")
    assert [abs(read_number(text)) for text in texts] == [1200.5] * 5
    assert is_word("RM100")


def test_a_two_digit_year_is_read_in_its_context():
    table = Table.from_cells(
        [["Day"], ["06/30/48"], ["06/30/21"], ["06/30/55"], ["06/30/2048"]], "t"
    )
    past, ahead = (table.column(0, Column("d", "date", **{way: True})) for way in ("past", "ahead"))
    assert past.dt.year.tolist() == [1948, 2021, 1955, 2048]
    assert ahead.dt.year.tolist() == [2048, 2021, 2055, 2048]


def monthly_files(folder, names, header, cells):
    for month, name in enumerate(names, 1):
        rows = (f"{cell.format(m=month, next=month + 1)},{month}" for cell in cells)
        (folder / name).write_text("\n".join([f"{header},Balance", *rows]))
    return read_table(folder)


@pytest.mark.parametrize(
    "names",
    [
        ("DDA_202401.csv", "DDA_202402.csv"),
        ("a Jan 2024.csv", "b Feb 2024.csv"),
        ("d_2024-01_run20240205.csv", "d_20240229.csv"),
    ],
)
@pytest.mark.parametrize(
    "cells",
    [("06/30/19", "01/15/21"), ("00000000", "20190630"), ("2024-0{next}-05", "2024-0{next}-20")],
)
def test_a_files_name_dates_it_beside_other_dates(tmp_path, names, cells):
    frame = monthly_files(tmp_path, names, "OTHER_DT", cells).read([DATE, BALANCE])
    assert frame["date"].dt.date.unique().tolist() == [dt.date(2024, 1, 31), dt.date(2024, 2, 29)]


def test_a_column_that_dates_the_rows_wins_and_the_message_says_so(tmp_path):
    names, cells = ("b_202401.csv", "b_202402.csv"), ("2024-0{m}-05", "2024-0{m}-20")
    table = monthly_files(tmp_path, names, "BAL_DT", cells)
    assert len(deposits.read_totals(table)[0].balances) == 4
    with pytest.raises(InputError, match="BAL_DT seems to date the rows"):
        table.read([DATE])
