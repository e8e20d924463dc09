"""Ordinary but awkward tables, each of which could give a wrong number in silence."""

import datetime as dt

import pandas as pd
import pytest

import udfs
from xl_behavior import InputError
from xl_behavior.tables import Column, Table, dated_series, files, read_table

BALANCES = [Column("id", "text"), Column("balance", "number")]


@pytest.fixture
def table(tmp_path):
    def read(text):
        (tmp_path / "t.csv").write_text(text)
        return read_table(tmp_path / "t.csv")

    return read


def down(*cells):
    return [[cell] for cell in cells]


@pytest.mark.parametrize(
    "rows",
    [
        "A,1\nB,2\nC,4\nTotal loans,7",
        "A,1\nB,2\nSubtotal,3\nC,4\nSubtotal,4\nGrand total,7",
        "A,1\nB,2\nC,4\nGesamtergebnis,",
        "A,1\nB,2\nC,4\n,7",
        "A,1\nB,2\nC,4\n,7\n\nPrinted on 1 May",
    ],
)
def test_totals_are_left_out(table, rows):
    found = table(f"id,balance\n{rows}\n")
    assert found.read(BALANCES).balance.tolist() == [1, 2, 4]
    assert "totals" in found.notes[0]


def test_a_total_that_is_no_sum_is_refused_unless_it_is_a_customer(table):
    with pytest.raises(InputError, match="row 4, column id: found 'Total'"):
        table("id,balance\nA,1\nB,2\nTotal,900\n").read(BALANCES)
    customers = table("customer,balance\nA,1\nB,2\nTotal,900\n")
    assert len(customers.read([Column("customer", "text")])) == 3


@pytest.mark.parametrize(
    ("text", "rate"),
    [
        ("Rates in percent; spreads in bp\nDate,Rate\n2024-01-31,1.5\n2024-02-29,1.5", 0.015),
        ("Date,Rate 95th percentile\n2024-01-31,0.02\n2024-02-29,0.02", 0.02),
        ("Date,Rate (Euribor + 50bp)\n2024-01-31,3.5\n2024-02-29,3.5", 0.035),
        ("Unit:,Percent\nDate,A,B\n2024-01-31,0.1,0.1\n2024-02-29,0.1,0.1", 0.001),
        ("Date,A\n31JAN2023:00:00:00,2\n28FEB2023:00:00:00,2", 0.02),
        (
            "Date,A\n"
            + "".join(f"{d:%d/%m/%y},2\n" for d in pd.date_range("2015", "2025", freq="ME")),
            0.02,
        ),
        (
            "Date,A\n"
            + "".join(f"{d:%d-%b-%y},2\n" for d in pd.date_range("2015", "2025", freq="MS")),
            0.02,
        ),
    ],
    ids=range(7),
)
def test_series_that_read(table, text, rate):
    assert dated_series(table(text), "rate").to_numpy() == pytest.approx(rate)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Date,A\n2024-01-31,0.15%\n2024-02-29,0.2\n", "row 3.*among percents"),
        ("Date,A\n2024-01-31 (est),1\n2024-02-29,2\n2024-03-31,3\n", "row 2.*Give a date"),
        ("Bank, Treasury, ALM\nDate,A\n2024-01-31,950\n2024-02-29,1,050\n", "row 4.*beyond"),
        ("Date,A,\n2024-01-31,950,\n2024-02-29,1,050,\n", "row 3.*beyond"),
        ("Date,A\n31-Jan,2\n28-Feb,2\n", "row 2.*Give a date"),
        ("Date,A\n24/01/31,2\n24/02/28,2\n24/03/31,3\n", "Set date_order"),
        ("Datum\tSaldo\n31.01.2024\t12.500\n29.02.2024\t980\n", "Set decimal_mark"),
    ],
)
def test_series_that_are_refused(table, text, message):
    with pytest.raises(InputError, match=message):
        dated_series(table(text), "rate")


def test_every_unreadable_cell_is_named_at_once(table):
    message = r"(?s)row 3, column id.*row 2, column balance: found 'x'.*Rows 4, 5 cannot be read"
    with pytest.raises(InputError, match=message):
        table("id,balance\nA,x\n#N/A,1\nC,#REF!\nD,y\nE,2\nF,3\nG,4\nH,5\n").read(BALANCES)


def test_amounts_do_not_pass_for_dates():
    cells = [["Balance", "Stichtag"], [45000.0, 45322.0], [46000.0, 45351.0]]
    assert dated_series(Table.from_cells(cells, "t")).Balance["2024-01-31"] == 45000
    with pytest.raises(InputError, match="needs one column"):
        udfs.LOAN_CASHFLOWS([["Balance", "Coupon"], [20000.0, 0.05], [30000.0, 0.04]], 0.05, 2, 0)


def test_dates_half_converted_by_a_spreadsheet():
    cells = [
        ["Date", "A"],
        [dt.date(2024, 11, 1), 1.0],
        [dt.date(2024, 12, 1), 2.0],
        ["13/01/2024", 3.0],
    ]
    with pytest.raises(InputError, match="swapped"):
        dated_series(Table.from_cells(cells, "t"))


def test_one_column_with_decimal_commas(table):
    assert table("balance\n1,5\n2,5\n").read(BALANCES[1:]).balance.tolist() == [1.5, 2.5]


def test_a_term_in_years_is_not_taken_for_months(table):
    with pytest.raises(InputError, match="read as months"):
        table("id,Tenor (years)\nA,2\n").read([Column("tenor", "count", "In months.")])


def test_ranges_side_by_side_stay_in_line():
    balances, decay = down("Balance", 100.0, 200.0, None), down(None, 0.1, 0.5, None)
    assert udfs.DECAY_BALANCE(balances, decay, 12) == [[pytest.approx(90)], [pytest.approx(100)]]
    assert udfs.DECAY_BALANCE(down("12.500", "1.250,50"), 0, 12) == [[12500], [1250.5]]
    with pytest.raises(InputError, match="one value and then blanks"):
        udfs.LOAN_CASHFLOWS(down("Balance", 100.0, 200.0), down("Coupon", 0.05, None), 2, 0)
    with pytest.raises(InputError, match="row 1: found 'EUR 9,000'"):
        udfs.LOAN_CASHFLOWS(down("EUR 9,000", 200.0), 0.05, 2, 0)


def test_whole_columns_under_a_title():
    days, balances = pd.date_range("2022-01-31", periods=30, freq="ME").date, range(100, 70, -1)
    titled = udfs.CORE_RATIO(
        down("Savings", None, "Date", *days), down(None, None, "Sum", *balances)
    )
    assert titled == udfs.CORE_RATIO(down(*days), down(*balances))


def test_parquet_keeps_long_identifiers_and_its_dates(tmp_path):
    ids = pd.array([12345678901234567, 12345678901234568, None], dtype="Int64")
    pd.DataFrame({"id": ids}, pd.date_range("2024", periods=3)).to_parquet(tmp_path / "p.parquet")
    frame = read_table(tmp_path / "p.parquet").read(
        [Column("id", "text", blanks="drop"), Column("date", "date")]
    )
    assert frame.id.tolist() == ["12345678901234567", "12345678901234568"]


def test_files_of_one_folder_in_other_units_are_refused(tmp_path):
    (tmp_path / "a.csv").write_text("Rates in percent\nid,rate\nA,1.5\n")
    (tmp_path / "b.csv").write_text("Rates in basis points\nid,rate\nA,15\n")
    with pytest.raises(InputError, match="other units"):
        read_table(tmp_path)


def test_a_large_file_of_padded_percents(table, monkeypatch):
    monkeypatch.setattr(files, "IN_MEMORY_BYTES", 1000)
    monkeypatch.setattr(files, "_HEAD_BYTES", 1000)
    text = "id;rate (%)\n" + "A; +0,5\n" * 300 + '"Source: core system; ALM"\n'
    assert table(text).read([Column("rate", "rate")]).rate.tolist() == [0.005] * 300


@pytest.mark.parametrize("in_memory", [1000, 10**6])
def test_an_optional_column_left_blank_is_not_there(table, monkeypatch, in_memory):
    monkeypatch.setattr(files, "IN_MEMORY_BYTES", in_memory)
    monkeypatch.setattr(files, "_HEAD_BYTES", 1000)
    columns = [*BALANCES, Column("currency", "text", required=False)]
    text = "id,balance,currency\n" + "A,1,\n" * 400
    assert list(table(text).read(columns)) == ["id", "balance"]
    with pytest.raises(InputError, match="row 2, column currency: found a blank"):
        table(text + "B,2,EUR\n").read(columns)


@pytest.mark.parametrize(
    ("first", "second"),
    [("31627", "113026"), ("3162027", "11302026"), ("2027075", "2026334"), ("1270316", "1261130")],
)
def test_a_mainframes_dates(table, first, second):
    """Without the leading zero, by the day of the year, and with a digit for the century."""
    days = table(f"id,due\nA,{first}\nB,{second}\n").read([Column("due", "date")])["due"]
    assert days.dt.date.tolist() == [dt.date(2027, 3, 16), dt.date(2026, 11, 30)]


def test_five_digits_are_serial_numbers_unless_they_would_span_generations(table):
    def years(*cells):
        rows = "".join(f"A,{cell}\n" for cell in cells)
        return set(table(f"id,due\n{rows}").read([Column("due", "date")])["due"].dt.year)

    assert years(*range(41530, 41540)) == {2013}
    assert years(11527, 21527, 31527, 41527, 61527, 91527) == {2027}
