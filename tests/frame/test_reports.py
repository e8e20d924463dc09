"""The one writer: what an independent reader finds in its files, and that files stay whole."""

import csv
import errno
import json
import os
import zipfile
from pathlib import Path
from unittest.mock import Mock

import openpyxl
import pandas as pd
import pytest
from typer.testing import CliRunner

from udfs.command import Command
from udfs.hosts.deliveries import Target, deliver
from udfs.reports import Chart, Figure, Figures, Formula, OutputTable, Report, Sheet, stored_values
from udfs.reports.saving import csv_text, save_report
from workbooks.cli import app
from xl_behavior import InputError, limits
from xl_behavior.tables import read_table

TEXTS = ["=1+1", "@A1", "+1", "-x", "'; DROP", "{=1}", "http://example.invalid", "007", 'a"b']


def report_of(*blocks, charts=(), name=""):
    return Report("Trial", [Sheet("First", "A finding.", charts, blocks)], name=name)


def live_report(rows=2):
    speeds = OutputTable(
        "Speeds",
        pd.DataFrame({"SMM": [0.01, 0.02], "CPR": 0.0, "Twice": Formula("=[@CPR]*factor")}),
        name="speeds",
        editable=["SMM"],
        spills={"CPR": "=SMM_TO_CPR(speeds.smm)" if rows == 2 else "=SMM_TO_CPR(0.01)"},
    )
    return report_of(
        Figures("Inputs", [Figure("Factor", 2.0, name="factor", editable=True)]), speeds
    )


def test_users_text_stays_text(tmp_path):
    table = OutputTable("=T", pd.DataFrame({"=Name": TEXTS, "Value": 1.0}))
    chart = Chart("=First!A1", table, "=Name", ["Value"], "=1+1")
    sheet = Sheet(
        "=a/b'", "=2+2", [chart], [Figures("=F", [Figure("=L", "=V", note="=N")]), table], ["=3"]
    )
    (path,) = save_report(Report("=R", [sheet], ["=W"]), tmp_path / "r.xlsx")
    cells = [cell for row in openpyxl.load_workbook(path).active.iter_rows() for cell in row]
    assert {*TEXTS, "=2+2", "=V", "=W"} <= {cell.value for cell in cells}
    assert not any(cell.data_type == "f" or cell.hyperlink for cell in cells)
    assert b"<c:f>First!A1" not in zipfile.ZipFile(path).read("xl/charts/chart1.xml")


def test_csv_text_is_never_a_formula():
    (row,) = csv.reader([csv_text([[*TEXTS, " =1", -1.5]])])
    assert row == ["'=1+1", "'@A1", "'+1", "'-x", *TEXTS[4:], "' =1", "-1.5"]


def test_formulas_are_stored_with_their_values(tmp_path):
    live, values = save_report(live_report(), tmp_path / "r.xlsx", values_copy=True)
    expected = [[0.01, 1 - 0.99**12, 2 * (1 - 0.99**12)], [0.02, 1 - 0.98**12, 2 * (1 - 0.98**12)]]
    for path, stored_only in ((live, True), (values, False)):
        rows = list(openpyxl.load_workbook(path, data_only=stored_only).active.values)
        assert [list(row[:3]) for row in rows[8:10]] == [pytest.approx(row) for row in expected]
    sheet = openpyxl.load_workbook(live).active
    assert (sheet["B9"].value.ref, sheet["C9"].value) == ("B9:B10", "=B9*factor")
    (as_json,) = save_report(live_report(), tmp_path / "r.json")
    assert json.loads(as_json.read_text())["Speeds"][1]["Twice"] == pytest.approx(expected[1][2])


@pytest.mark.parametrize("way", ["command line", "button"])
def test_a_live_report_is_computed_once_for_its_two_files(way, tmp_path, monkeypatch):
    compute = Mock(wraps=stored_values.compute)
    monkeypatch.setattr(stored_values, "compute", compute)
    if way == "button":
        files = list(deliver(live_report(), Target(folder=tmp_path)).files)
    else:
        monkeypatch.setattr(Command, "run", lambda *given: live_report())
        done = CliRunner().invoke(app, ["run", "alco-pack", "--out", str(tmp_path / "r.xlsx")])
        assert "A finding." in done.output
        files = list(tmp_path.iterdir())
    assert (len(files), compute.call_count) == (2, 1)


def test_a_formula_in_error_or_of_the_wrong_size_is_not_saved(tmp_path):
    with pytest.raises(ValueError, match="does not fill its table"):
        save_report(live_report(rows=1), tmp_path / "r.xlsx")
    with pytest.raises(InputError, match="Rates are decimals"):
        save_report(
            report_of(Figures("F", [Figure("x", Formula("=SMM_TO_CPR(6)"))])), tmp_path / "r.xlsx"
        )
    assert not any(tmp_path.iterdir())


def test_spinners_are_linked_to_their_cells(tmp_path):
    dials = OutputTable(
        "Dials", pd.DataFrame({"Dial": [7, 8]}), editable=["Dial"], spinners={"Dial": (0, 50)}
    )
    (path,) = save_report(report_of(dials), tmp_path / "r.xlsx")
    drawing = zipfile.ZipFile(path).read("xl/drawings/vmlDrawing1.vml").decode()
    assert drawing.count('ObjectType="Spin"') == 2
    assert "<x:FmlaLink>$A$7</x:FmlaLink><x:Val>8</x:Val><x:Min>0</x:Min><x:Max>50<" in drawing


def test_a_table_too_long_for_a_sheet_goes_to_a_file(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "ROWS_ON_SHEET", 1100)
    frame = pd.DataFrame({"Name": "=x", "Value": range(1101)})
    book, beside = save_report(report_of(OutputTable("All rows", frame)), tmp_path / "r.xlsx")
    assert beside.name == "r_all_rows.csv"
    assert pd.read_csv(beside).to_dict("list") == {
        "Name": ["'=x"] * 1101,
        "Value": list(range(1101)),
    }
    assert "_all_rows.csv" in openpyxl.load_workbook(book).active["A5"].value


def test_a_table_is_read_back_by_its_title_and_a_later_format_is_refused(tmp_path):
    blocks = [
        OutputTable(title, pd.DataFrame({"Product": ["a"], title: [0.5]}))
        for title in ("Other", "Parameters")
    ]
    (path,) = save_report(report_of(*blocks, name="fit"), tmp_path / "r.xlsx")
    assert read_table(f"{path}#Parameters").headers == ["Product", "Parameters"]
    book = openpyxl.load_workbook(path)
    book.defined_names["xl_behavior_format"].attr_text = "99"
    book.save(path)
    with pytest.raises(InputError, match=r"format version 99.*Upgrade"):
        read_table(f"{path}#Parameters")


@pytest.mark.parametrize(
    ("owner", "name", "fault", "message"),
    [
        (os, "fsync", OSError(errno.ENOSPC, "full"), "the disk is full"),
        (Path, "replace", PermissionError(errno.EACCES, "in use"), "open elsewhere"),
        (os, "fsync", KeyboardInterrupt("stop"), "stop"),
    ],
)
def test_a_failed_write_leaves_the_old_file_whole(
    tmp_path, monkeypatch, owner, name, fault, message
):
    def fail(*_):
        raise fault

    (path := tmp_path / "r.xlsx").write_text("old")
    monkeypatch.setattr(owner, name, fail)
    with pytest.raises((InputError, KeyboardInterrupt), match=message):
        save_report(live_report(), path, values_copy=True)
    assert {file.name: file.read_text() for file in tmp_path.iterdir()} == {"r.xlsx": "old"}


@pytest.mark.parametrize("lock", ["~$r.xlsx", ".~lock.r.xlsx#"])
def test_a_file_that_is_open_elsewhere_is_left_alone(tmp_path, lock):
    (path := tmp_path / "r.xlsx").write_text("old")
    (tmp_path / lock).touch()
    with pytest.raises(InputError, match="is open in a spreadsheet program"):
        save_report(live_report(), path)
    assert path.read_text() == "old"
