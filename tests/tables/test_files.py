"""Files as publishers and spreadsheets write them."""

import io
import struct
import subprocess
import zipfile

import pandas as pd
import pytest
import xlsxwriter
from hypothesis import given, settings
from hypothesis import strategies as st

from udfs.inspection import inspection_report
from xl_behavior import InputError
from xl_behavior.tables import Column, dated_series, monthly_series, read_table

COLUMNS = [Column("account", "text"), Column("balance", "number", blanks="drop")]


def test_every_public_file_opens_as_it_is(shared):
    paths = [p for p in (shared / "data").glob("*/*") if p.name != "sp_1981-2016.csv"]
    assert len(paths) >= 20
    for path in paths:
        kinds = inspection_report(read_table(path)).tables["Columns"]["Read as"]
        assert set(kinds) <= {"date", "number", "text", "empty"}, path
        assert {"date", "number"} & set(kinds), path


@pytest.mark.parametrize(
    ("source", "day", "rate"),
    [
        ("deposit_rates/sud101-official.csv", "2003-01-01", 0.0120),
        ("deposit_rates/f4-data.csv#FRDIRBTD10K6M", "1981-12-31", 0.1165),
        ("market_rates/f1.1-data.csv#Cash Rate Target", "2020-12-31", 0.0010),
        ("market_rates/FRB_H15.csv#RIFLGFCY01_N.B", "1962-01-02", 0.0322),
        ("market_rates/DGS3MO.csv", "1981-09-01", 0.1701),
        ("market_rates/ECB Data Portal_*.csv", "1999-01-01", 0.02),
        ("market_rates/f02histhist.xls#FCMYGBAG10", "1969-07-31", 0.058),
        ("market_rates/historicalweeklydata.xlsx#U.S. 30 yr FRM", "1971-04-02", 0.0733),
    ],
)
def test_published_rates_come_as_decimals(shared, source, day, rate):
    series = dated_series(read_table(f"{shared}/data/{source}"), "rate").squeeze()
    assert series[day] == pytest.approx(rate)


def test_months_take_the_mean_of_rates_and_the_last_balance(tmp_path):
    (tmp_path / "s.csv").write_text("Date,x\n2024-02-01,0.05\n2024-01-31,0.03\n2024-01-01,0.01\n")
    table = read_table(tmp_path / "s.csv")
    assert monthly_series(table, "rate").x.tolist() == pytest.approx([0.02, 0.05])
    assert monthly_series(table).x.tolist() == [0.03, 0.05]
    assert {"Took each month's mean.", "Took each month's last value."} <= set(table.notes)


def workbook(path, second=2.5, **options):
    with xlsxwriter.Workbook(path, options) as book:
        book.add_worksheet("Cover").write(0, 0, "Monthly extract")
        sheet = book.add_worksheet("Data")
        sheet.write_column(2, 1, ["Account", "007", "008", "009"])
        sheet.write_column(2, 2, ["Balance", 1.5, None, 3.5])
        sheet.write(4, 2, *(("=NA()", None, second) if second == "#N/A" else (second,)))
    return path


def xlsb(path, error):
    """The same sheet as ``workbook``, from the format's specification."""

    def record(kind, data=b""):
        return (
            (bytes([kind]) if kind < 128 else bytes([kind & 127 | 128, kind >> 7]))
            + bytes([len(data)])
            + data
        )

    def text(value):
        return struct.pack("<I", len(value)) + value.encode("utf-16-le")

    cells = b""
    for row, (label, value) in enumerate(
        [("Account", "Balance"), ("007", 1.5), ("008", 2.5), ("009", 3.5)], 2
    ):
        cells += record(0, struct.pack("<I", row) + bytes(13)) + record(
            6, struct.pack("<II", 1, 0) + text(label)
        )
        kind, data = (6, text(value)) if row == 2 else (5, struct.pack("<d", value))
        kind, data = (3, b"\x2a") if error and row == 4 else (kind, data)
        cells += record(kind, struct.pack("<II", 2, 0) + data)
    sheet = (
        record(129)
        + record(148, struct.pack("<4I", 2, 5, 1, 2))
        + record(145)
        + cells
        + record(146)
    )
    book = (
        record(131)
        + record(156, struct.pack("<II", 0, 1) + text("rId1") + text("Data"))
        + record(144)
        + record(132)
    )
    link = '<Relationships><Relationship Id="rId1" Type="{}" Target="{}"/></Relationships>'
    kind = "http://schemas.openxmlformats.org/officeDocument/2006/relationships/"
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("[Content_Types].xml", "<Types/>")
        archive.writestr("_rels/.rels", link.format(kind + "officeDocument", "xl/workbook.bin"))
        archive.writestr("xl/workbook.bin", book)
        archive.writestr(
            "xl/_rels/workbook.bin.rels", link.format(kind + "worksheet", "worksheets/sheet1.bin")
        )
        archive.writestr("xl/worksheets/sheet1.bin", sheet + record(130))
    return path


@pytest.mark.parametrize("suffix", ["xlsx", "xlsb", "xls", "ods"])
def test_workbooks_give_their_values_and_never_hide_an_error(tmp_path, suffix, request):
    good, bad = workbook(tmp_path / "good.xlsx"), workbook(tmp_path / "bad.xlsx", "#N/A")
    if suffix == "xlsb":
        xlsb(good.with_suffix(".xlsb"), error=False), xlsb(bad.with_suffix(".xlsb"), error=True)
    elif suffix != "xlsx":
        request.getfixturevalue("libreoffice")
        profile = f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}"
        subprocess.run(
            ["soffice", profile, "--headless", "--convert-to", suffix, good, bad],
            cwd=tmp_path,
            check=True,
        )
    frame = read_table(good.with_suffix(f".{suffix}")).read(COLUMNS)
    assert frame.to_dict("list") == {"account": ["007", "008", "009"], "balance": [1.5, 2.5, 3.5]}
    with pytest.raises(InputError, match="row 5, column Balance: found #N/A"):
        read_table(bad.with_suffix(f".{suffix}")).read(COLUMNS)


def test_a_formula_without_a_stored_value_is_no_blank(tmp_path):
    frame = pd.DataFrame({"account": ["a", "b"], "balance": [1, "=1+1"]})
    frame.to_excel(tmp_path / "f.xlsx", index=False, engine="openpyxl")
    with pytest.raises(InputError, match="row 3, column balance: found #CALC!"):
        read_table(tmp_path / "f.xlsx").read(COLUMNS)


def test_serial_numbers_in_a_1904_workbook(tmp_path):
    path = workbook(tmp_path / "mac.xlsx", 45322 - 1462, date_1904=True)
    table = read_table(f"{path}#Data!C5:C5")
    assert str(table.column(0, Column("day", "date")).iloc[0].date()) == "2024-01-31"


def test_parts_of_a_workbook(tmp_path):
    path = workbook(tmp_path / "w.xlsx")
    assert len(read_table(f"{path}#data")) == 3
    assert len(read_table(f"{path}#Data!B3:C4")) == 1
    assert read_table(f"{path}#Data#Balance").chosen == [1]
    with pytest.raises(InputError, match="The sheets are Cover, Data"):
        read_table(f"{path}#Saldo")


def test_a_fault_in_one_of_several_files_is_named_there(tmp_path):
    (tmp_path / "a.csv").write_text("account,balance\nx,1\ny,2\n")
    (tmp_path / "b.csv").write_text("Balance;Account\n3;x\nmany;y\n")
    with pytest.raises(InputError, match=r"h, b.csv, row 3, column balance: found 'many'"):
        read_table(tmp_path, "h").read(COLUMNS)
    (tmp_path / "c.csv").write_text("account,saldo\nx,1\n")
    with pytest.raises(InputError, match=r"c.csv: has the columns account, saldo"):
        read_table(tmp_path, "h")


def test_an_unquoted_separator_does_not_shift_a_row(tmp_path):
    (tmp_path / "s.csv").write_text("account,balance\nx,1\ny,2,500\nz,3\n")
    with pytest.raises(InputError, match="row 3: has a value beyond"):
        read_table(tmp_path / "s.csv")


@pytest.mark.parametrize("source", ["https://127.0.0.1/a.csv", "s3://bucket/a.parquet"])
def test_an_address_is_no_file(source):
    with pytest.raises(InputError, match="no local file"):
        read_table(source)


def test_a_stray_far_cell_is_refused_before_loading(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "far.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write(0, 0, 1), sheet.write(1_048_575, 16_383, 1)
    with pytest.raises(InputError, match=r"cells: .* is over the limit"):
        read_table(tmp_path / "far.xlsx")


def opens_or_says_why(path):
    try:
        assert inspection_report(read_table(path)).sheets
    except InputError as error:
        assert path.name in str(error)


PIECES = ["2024-01-31", "1", "1,5", "a", "Date", "#N/A", "Total", "%", *',,;;\t""\n\n\n\r \0é:.']


@settings(max_examples=300)
@given(
    st.lists(st.sampled_from(PIECES), max_size=30), st.sampled_from(["utf-8", "utf-16", "cp1252"])
)
def test_any_text_opens_or_says_why(tmp_path, pieces, encoding):
    (tmp_path / "f.csv").write_bytes("".join(pieces).encode(encoding))
    opens_or_says_why(tmp_path / "f.csv")


@settings(max_examples=150)
@given(
    st.sampled_from(["xlsx", "xlsb", "parquet", "gz"]),
    st.floats(0, 1),
    st.binary(max_size=6),
    st.booleans(),
)
def test_any_damaged_file_opens_or_says_why(tmp_path, kind, where, junk, cut):
    whole, frame = io.BytesIO(), pd.DataFrame({"a": [1, 2]})
    writers = {
        "xlsx": lambda: workbook(whole),
        "xlsb": lambda: xlsb(whole, error=True),
        "parquet": lambda: frame.to_parquet(whole),
        "gz": lambda: frame.to_csv(whole, compression="gzip"),
    }
    writers[kind]()
    data = whole.getvalue()
    spot = int(where * len(data))
    (tmp_path / "f").write_bytes(data[:spot] + junk + data[spot + len(junk) :] * (not cut))
    opens_or_says_why(tmp_path / "f")


def test_a_stray_byte_does_not_garble_the_rest(tmp_path):
    (tmp_path / "s.csv").write_bytes("account,balance\nZoë Müller,1\n".encode() + b"\xff,2\n")
    with pytest.raises(InputError, match="line 3: cannot be read as utf-8"):
        read_table(tmp_path / "s.csv")


def test_a_row_of_units_under_the_header(tmp_path):
    (tmp_path / "s.csv").write_text("Date,a,b\n,%,bp\n2024-01-31,0.1,10\n2024-02-29,0.2,20\n")
    rates = dated_series(read_table(tmp_path / "s.csv"), "rate")
    assert rates.to_dict("list") == {"a": [0.001, 0.002], "b": [0.001, 0.002]}
