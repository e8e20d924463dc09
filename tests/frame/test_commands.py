"""What holds for every command: its example, through every way in and out."""

import datetime as dt
import io
import json
import re
from functools import cache, partial

import openpyxl
import pandas as pd
import pytest

from scripts.record_interface import RECORD, breaks, describe_command
from udfs.hosts.self_test import first_difference
from udfs.input_sheets import input_report, read_input_workbook
from udfs.registry import commands
from udfs.reports.saving import save_report, to_json
from udfs.reports.xlsx import ReportWorkbook
from xl_behavior import InputError

SLOW = {"alco-pack", "attribution", "reverse-stress", "validate", "what-if"}
EVERY_COMMAND = pytest.mark.parametrize(
    "command",
    [
        pytest.param(command, id=name, marks=[pytest.mark.long] * (name in SLOW))
        for name, command in commands().items()
    ],
)
MATRICES = {"annual_matrix", "correlation"}
FORMS = {
    "german": {"sep": ";", "decimal": ",", "date_format": "%d.%m.%Y", "encoding": "cp1252"},
    "unicode": {"sep": "\t", "date_format": "%d-%b-%Y", "encoding": "utf-16"},
}


def as_typed(mark, date_format, cell):
    if pd.isna(cell):
        return ""
    if isinstance(cell, float):
        return repr(cell).removesuffix(".0").replace(".", mark)
    return cell.strftime(date_format) if isinstance(cell, dt.date) else cell


@cache
def example(command):
    return ReportWorkbook(command.run_example())


@EVERY_COMMAND
def test_example_is_written_with_its_record(command):
    book = example(command)
    sheets = openpyxl.load_workbook(io.BytesIO(book.to_bytes()), read_only=True).sheetnames
    assert "About this run" in sheets
    tables = json.loads(to_json(book.computed()))
    assert [row["Input"] for row in tables["Inputs read"]] == list(command.example_inputs())
    titles = [block.title for sheet in book.report.sheets for block in sheet.blocks]
    assert len(titles) == len(set(titles))


@EVERY_COMMAND
def test_input_workbook_gives_the_examples_figures(command, tmp_path):
    (path,) = save_report(input_report(command), tmp_path / "inputs.xlsx")
    report = command.run(*read_input_workbook(path, command))
    assert first_difference(report, example(command).report) == ""


@EVERY_COMMAND
def test_blank_input_workbook_asks_for_data(command, tmp_path):
    (path,) = save_report(input_report(command, blank=True), tmp_path / "inputs.xlsx")
    inputs, settings = read_input_workbook(path, command)
    assert inputs.keys() == command.inputs.keys() - command.optional_inputs
    if inputs:
        with pytest.raises(InputError):
            command.run(inputs, settings)


@EVERY_COMMAND
def test_inputs_saved_in_other_forms_give_the_same_figures(command, tmp_path):
    """Each input gets another encoding, separator, mark and date spelling, a title and gaps.

    It also gets a column that nothing reads, unless it is a matrix, which would refuse one.
    """
    files = {}
    for number, (role, frame) in enumerate(command.example_inputs().items()):
        form = dict(list(FORMS.values())[(number + len(command.name)) % 2])
        encoding, known = form.pop("encoding"), {c.header for c in command.inputs[role].columns}
        frame = frame.rename(columns={h: f" {h.upper()} " for h in known}).astype(object)
        frame = frame.map(partial(as_typed, form.pop("decimal", "."), form.pop("date_format")))
        frame = frame if role in MATRICES else frame.assign(Clerk="Made up")
        header, *lines = frame.to_csv(index=False, **form).splitlines()
        files[role] = tmp_path / f"{role}.csv"
        text = ["Übersicht für den Ausschuss", "", header, *lines[:1], "", *lines[1:], "", ""]
        files[role].write_text("\r\n".join(text), encoding=encoding)
    settings = {"date_order": "dmy", **command.example_settings}
    if "row" in settings:
        settings["row"] += 3  # The title and the gaps above that row.
    report = command.run(files, settings)
    assert first_difference(report, example(command).report) == ""
    notes = (
        report.tables["Assumed and left out"] if files else pd.DataFrame({"Input": [], "Note": []})
    )
    assert {role for role, note in notes.to_numpy() if "Clerk" in note} == files.keys() - MATRICES
    doubts = "did not read|not used|as decimals|steps by"
    assert not [warning for warning in report.warnings if re.search(doubts, warning)]


@EVERY_COMMAND
def test_the_recorded_command_still_stands(command):
    recorded = json.loads(RECORD.read_text())["commands"].get(command.name)
    assert recorded, "Run python -m scripts.record_interface"
    assert list(breaks(recorded, describe_command(command, example(command).report))) == []
