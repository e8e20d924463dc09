"""Input sheets that a treasurer can fill in."""

import io

import openpyxl
import pytest

from udfs.input_sheets import blank_tables, input_report, read_input_sheet
from udfs.labels import label_of, name_in
from udfs.registry import commands, find_command
from udfs.reports import Figures
from udfs.reports.layout import lay_out
from udfs.reports.xlsx import ReportWorkbook
from xl_behavior import InputError
from xl_behavior.tables.cells import Cells

PACK = find_command("alco-pack")


@pytest.mark.parametrize("command", commands().values(), ids=commands())
def test_labels_are_plain_the_sheet_fits_and_needed_columns_lead(command):
    frames = blank_tables(command)
    page = lay_out(input_report(command, blank=True, frames=frames))[0]
    assert 7 * sum(page.widths) + 5 * len(page.widths) < 1000  # Pixels.
    for name in (*command.inputs, *(setting.name for setting in command.settings)):
        assert name_in(label_of(name)) == name
        assert "_" not in label_of(name).partition(" (")[0]
    lists = [block for block in page.sheet.blocks if isinstance(block, Figures)]
    folded = {name_in(f.label) for block in lists if block.folded for f in block.figures}
    assert not folded & (command.inputs.keys() - command.optional_inputs)
    assert not folded & (command.new_settings.keys() - command.inputs.keys())
    for role, frame in frames.items():
        needed = [column.header for column in command.inputs[role].columns if column.required]
        assert list(frame)[: len(needed)] == needed


def control_sheet(**settings):
    report = input_report(PACK, blank=True, settings=settings)
    return openpyxl.load_workbook(io.BytesIO(ReportWorkbook(report).to_bytes())).worksheets[0]


def read(rows):
    return read_input_sheet(Cells("Inputs", [list(row) for row in rows]))


def test_a_rare_setting_is_folded_away_until_it_is_set_and_is_read_either_way():
    for settings in ({}, {"seed": 7}):
        sheet = control_sheet(**settings)
        (cell,) = (cell for cell in sheet["A"] if cell.value == "Random seed (seed)")
        assert sheet.row_dimensions[cell.row].hidden == (not settings)
        assert read(sheet.values).settings["seed"] == settings.get("seed", 0)


def test_a_bare_name_still_serves_as_a_label_and_is_refused_twice():
    rows = list(control_sheet().values)
    assert read([*rows, ("positions.unit", "percent")]).settings["positions.unit"] == "percent"
    with pytest.raises(InputError, match="tier1 is there twice"):
        read([*rows, ("tier1", 5)])
