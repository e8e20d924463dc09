"""Curves by day, in their publishers' layouts. All rates are made up."""

import datetime as dt
from pathlib import Path

import numpy as np
import pytest
import xlsxwriter

import udfs
from udfs.registry import find_command
from xl_behavior import InputError, rates, tables
from xl_behavior.tables import ReadOptions, Table, files

DOWNLOADS = Path(__file__).with_name("downloads")
DAY = dt.date(2024, 12, 31)
TREASURY = [["Date", "1 Mo", "1 Yr", "5 Yr"], ["12/31/2024", 3.0, 3.2, 4.0]]
ECB = "YC.B.U2.EUR.4F.{}.SV_C_YM.{}"


def bond_value(currency, curves, **settings):
    positions = [
        ["Side", "Product", "Currency", "Balance", "Rate", "Maturity", "Payment months"],
        ["Asset", "Bond", currency, 1000, "4%", "2029-12-31", 12],
        ["Equity", "Equity", currency, 1000, None, None, None],
    ]
    settings |= {"as_of": DAY, "paths": 100}
    report = find_command("irrbb").run({"positions": positions, "curves": curves}, settings)
    return report.tables["EVE by product"]["Base"].iloc[0], report.warnings


def read(rows, quote="", as_of=DAY, **options):
    table = Table.from_cells(rows, "curve", ReadOptions(**options))
    return rates.read_curves(table, quote, as_of), table


def assert_par(curve, years, quotes):
    wanted = rates.Curve.from_quotes(years, quotes, 2, as_of=DAY)
    np.testing.assert_allclose(curve.zero_rates, wanted.zero_rates, atol=1e-12)


@pytest.mark.parametrize(
    ("file", "currency", "publisher", "value"),
    [
        ("08_curve_treasury.csv", "USD", "US Treasury", 998.09),
        ("09_curve_jgb.csv", "JPY", "Japan's Ministry of Finance", 1189.06),
        ("09_curve_jgb_era.csv", "JPY", "Japan's Ministry of Finance", 1189.06),
        ("10_curve_ecb.csv", "EUR", "ECB", 1054.40),
        ("11_curve_eiopa.xlsx", "EUR", "EIOPA", 1056.63),
    ],
)
def test_a_bond_has_its_independently_worked_value(file, currency, publisher, value):
    table = tables.read_table(DOWNLOADS / file)
    curve = rates.read_curve(table, currency=currency, as_of=DAY)
    years = np.array([365, 730, 1095, 1461, 1826]) / 365
    assert curve.discount(years) @ [40, 40, 40, 40, 1040] == pytest.approx(value, abs=0.005)
    assert rates.curve_publisher(table) == publisher
    assert not table.warnings
    assert not table.unread()


def test_a_bank_is_valued_as_on_the_same_quotes_typed_in():
    quotes = {"1M": 0.03, "6M": 0.031, "1Y": 0.032, "2Y": 0.034, "5Y": 0.04, "10Y": 0.043}
    typed, _ = bond_value("USD", [["Tenor", "Rate"], *quotes.items()], quote="semiannual par")
    assert bond_value("USD", DOWNLOADS / "08_curve_treasury.csv") == (pytest.approx(typed), [])
    with pytest.raises(InputError, match="no curve for EUR, only for USD"):
        bond_value("EUR", DOWNLOADS / "08_curve_treasury.csv")


def test_the_last_day_on_or_before_the_date_is_taken_unless_it_is_old():
    assert not read(TREASURY, as_of=dt.date(2025, 1, 7))[1].warnings
    assert "8 days before" in read(TREASURY, as_of=dt.date(2025, 1, 8))[1].warnings[0]
    with pytest.raises(InputError, match="32 days before"):
        read(TREASURY, as_of=dt.date(2025, 2, 1))
    with pytest.raises(InputError, match="starts on 2024-12-31"):
        read(TREASURY, as_of=dt.date(2024, 12, 30))
    _, table = read([*TREASURY, ["01/02/2025", 3.0, 3.2, None]], as_of=None)
    assert "Took the curve of 2025-01-02, the last day in the table." in table.notes
    assert "reached from 0.0833 to 5" in table.warnings[0]


@pytest.mark.parametrize(
    "rows",
    [
        [["date", "1 mo", "1 yr", "5 yr"], ["12/31/24", "3.00", "3.20", "4.00"]],
        [[*TREASURY[0], "Remark"], [*TREASURY[1], "checked"]],
        [TREASURY[0], [45657.0, 3.0, 3.2, 4.0], [45658.0, "N/A", "N/A", "N/A"]],
        [TREASURY[0], [DAY, "3%", "3.2%", "4%"], [DAY, "3%", "3.2%", "4%"]],
        [
            ["Id", "NEW_DATE", "BC_1MONTH", "BC_1YEAR", "BC_5YEAR", "BC_30YEARDISPLAY"],
            [8759, "2024-12-31T00:00:00", 3.0, 3.2, 4.0, 0],
        ],
        [["observation_date", "DGS5", "DGS1", "DGS1MO", "DFII5"], [DAY, 4.0, 3.2, 3.0, 1.9]],
        [
            ["Unit:", "Percent:_Per_Year", "Percent:_Per_Year", "Percent:_Per_Year"],
            ["Time Period", "RIFLGFCM01_N.B", "RIFLGFCY01_N.B", "RIFLGFCY05_N.B"],
            ["2024-12-25", "ND", "ND", "ND"],
            ["2024-12-31", 3.0, 3.2, 4.0],
        ],
    ],
)
def test_treasury_yields_in_other_layouts(rows):
    assert_par(read(rows)[0]["USD"], [1 / 12, 1, 5], [0.03, 0.032, 0.04])


def test_a_publishers_order_and_unit_outrank_settings_meant_for_other_inputs():
    rows = [TREASURY[0], ["01/02/2025", 0.03, 0.09, 0.21]]
    _, table = read(rows, as_of=dt.date(2025, 1, 2), date_order="dmy", unit={"": "decimal"})
    assert "Read the rates in percent, the unit of their publisher." in table.notes
    assert "but US Treasury gives" in read(TREASURY, "zero")[1].warnings[0]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([["Date", "5 YR", "7 YR", "10 YR"], [DAY, 2.0, 2.1, 2.2]], "real yields"),
        ([["Date", "4 WEEKS BANK DISCOUNT", "8 WEEKS BANK DISCOUNT"], [DAY, 4, 4]], "bill rates"),
        ([TREASURY[0], [DAY, 0.03, 0.032, 0.04]], "look converted"),
        ([*TREASURY, ["12/31/2024", 3.0, 3.3, 4.0]], "row 3, column 1 Yr: another rate"),
        ([TREASURY[0], [DAY, 3.0, "#N/A", 4.0]], "row 2, column 1 Yr: found #N/A"),
        ([["Date", "DGS3MO"], [DAY, 4.0]], "one tenor"),
        ([["Date", "Forward 1Y", "Forward 2Y"], [DAY, 3.0, 4.0]], "Give zero rates"),
        ([["Date", "Bill 1Y", "Swap 1Y"], [DAY, 3.0, 4.0]], "same tenor"),
        ([["KEY", "TIME_PERIOD", "OBS_VALUE"], [ECB.format("G_N_A", "PY_1Y"), DAY, 2]], "no spot"),
    ],
)
def test_what_is_no_curve_is_refused_whatever_the_quote(rows, message):
    with pytest.raises(InputError, match=message):
        read(rows, "par")


def test_another_table_by_day_needs_its_quote_and_has_one_unit():
    rows = [["Date", "3M", "Yield 2 yrs", "10"], [DAY, 0.1, 1.5, 2.5]]
    with pytest.raises(InputError, match="Set quote"):
        read(rows)
    curves, table = read(rows, "zero")
    assert curves[""].zero([0.25, 2, 10]) == pytest.approx([0.001, 0.015, 0.025])
    assert rates.curve_publisher(table) == ""
    across = [["Date", "USD zero 1Y", "USD zero 2Y", "EUR zero 1Y", "EUR zero 2Y"]]
    down = [["Date", "Currency", "Zero 1Y", "Zero 2Y"], [DAY, "usd", 4, 5], [DAY, "EUR", 2, 3]]
    for rows in ([*across, [DAY, 4, 5, 2, 3]], down):
        found = {code: curve.zero(2) for code, curve in read(rows)[0].items()}
        assert found == pytest.approx({"USD": 0.05, "EUR": 0.03})


def test_yearly_files_may_differ_in_their_tenors(tmp_path):
    (tmp_path / "2024.csv").write_text("Date,1 Mo,5 Yr\n12/31/2024,3.00,4.00\n")
    (tmp_path / "2025.csv").write_text("Date,1 Mo,1.5 Month,5 Yr\n01/02/2025,3.10,3.20,4.10\n")
    table = tables.read_table(tmp_path)
    assert_par(rates.read_curves(table, as_of=DAY)["USD"], [1 / 12, 5], [0.03, 0.04])
    assert rates.curve_history(table, 10).tolist() == pytest.approx([0.04, 0.041])
    assert rates.curve_history(read(TREASURY)[1], 5) is None
    assert rates.curve_history(read([["Tenor", "Rate"], ["1Y", 0.03]])[1], 5) is None


def test_japanese_in_utf8_and_in_a_formula(tmp_path):
    text = (DOWNLOADS / "09_curve_jgb_era.csv").read_bytes().decode("cp932")
    (tmp_path / "jgb.csv").write_bytes(text.encode())
    history = rates.curve_history(tables.read_table(tmp_path / "jgb.csv"), 5, "JPY")
    assert history["2024-12-30"] == pytest.approx(0.002)
    cells = [line.split(",") for line in text.splitlines()]
    assert udfs.DISCOUNT_FACTOR(cells, 1) == pytest.approx(1.0004**-2)


@pytest.mark.parametrize("large", [False, True])
def test_the_ecbs_spot_rates_of_one_curve_are_picked_from_all_its_series(
    tmp_path, monkeypatch, large
):
    series = {"BETA0": 1.2, "TAU2": 150, "IF_1Y": 9, "PY_1Y": 8, "SRS_10Y_1Y": 7, "SR_1Y": 0.1}
    lines = [
        f'{ECB.format(bonds, name)},EUR,2024-12-{day},{rate + extra},"Made up, {"x" * 3000}"'
        for bonds, extra in (("G_N_C", 1), ("G_N_A", 0))
        for name, rate in (series | {"SR_2Y6M": -0.2}).items()
        for day in range(20, 32)
    ]
    (tmp_path / "ecb.csv").write_text(
        "\n".join(["KEY,CURRENCY,TIME_PERIOD,OBS_VALUE,TITLE", *lines])
    )
    monkeypatch.setattr(files, "IN_MEMORY_BYTES", 1 if large else 2**24)
    table = tables.read_table(tmp_path / "ecb.csv")
    assert (type(table) is not Table) == large
    assert rates.read_curve(table).zero_rates == pytest.approx([0.001, -0.002])
    assert "Took the spot rates of AAA-rated government bonds." in table.notes


def test_the_ecbs_data_portal_has_a_column_a_series():
    headers = [f"Spot rate ({ECB.format('G_N_C', name)})" for name in ("SR_1Y", "SR_10Y")]
    rows = [["DATE", "TIME PERIOD", *headers], ["2024-12-31", "31 Dec 2024", 2.5, 3.0]]
    assert read(rows)[0]["EUR"].zero_rates == pytest.approx([0.025, 0.03])


def test_eiopas_whole_workbook(tmp_path):
    countries = {"Euro": "EUR", "Austria": "AT", "Liechtenstein": "LI", "Switzerland": "CH"}
    codes = [f"{code}_31_12_2024_SWP_LLP_20_EXT_40_UFR_3.30" for code in countries.values()]
    with xlsxwriter.Workbook(tmp_path / "rfr.xlsx") as book:
        book.add_worksheet("Main_Menu").write_row(3, 1, ["Made up", 20241231])
        for name, adjustment in (("RFR_spot_with_VA", 20), ("RFR_spot_no_VA", None)):
            rows = [["Main menu", *countries], [None, *codes], ["LLP", 20, 20, 10, 10]]
            rows += [["VA", *[adjustment] * 4]]
            rows += [[year, 0.02, 0.03, 0.004, 0.005] for year in range(1, 151)]
            sheet = book.add_worksheet(name)
            for number, row in enumerate(rows, 1):
                sheet.write_row(number, 1, row)
    table = tables.read_table(tmp_path / "rfr.xlsx")
    found = {code: curve.discount(100) for code, curve in rates.read_curves(table).items()}
    assert found == pytest.approx({"EUR": 1.02**-100, "CHF": 1.005**-100})
    assert not table.warnings
    table = tables.read_table(f"{tmp_path}/rfr.xlsx#RFR_spot_with_VA#Austria")
    assert rates.read_curve(table).discount(1) == pytest.approx(1 / 1.03)
    assert "volatility adjustment" in table.warnings[0]
