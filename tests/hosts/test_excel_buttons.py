"""Each ribbon button, from its VBA callback to Python and back into the workbook."""

import io
from unittest import mock

import pytest
from openpyxl import load_workbook
from pyopenvba.interpreter._values import VBAErrorValue, error

from tests.alco import small_bank
from tests.hosts.simulated_excel import add_member
from udfs.commands.alco.pack import alco_pack
from udfs.hosts import button_actions
from udfs.hosts.buttons import TEMPLATES, all_buttons
from udfs.input_sheets import input_report, input_sheet_name
from udfs.registry import commands
from udfs.reports.xlsx import ReportWorkbook

COMMAND = "deposit-rates"
INPUTS = f"{COMMAND} inputs"
OTHER_BUTTONS = {
    "run", "cancel", "point", "inspect", "blank", "explain", "repair", "test", "help", "onboard",
}  # fmt: skip


def row_of(excel, label):
    return 1 + [row[0] for row in excel.app.sheet(INPUTS).rows()].index(label)


def test_these_tests_know_every_button():
    expected = {f"command {name}" for name in commands()} | {f"template {t}" for t in TEMPLATES}
    assert {button.request for button in all_buttons()} == expected | OTHER_BUTTONS


@pytest.mark.parametrize("command", commands().values(), ids=commands())
def test_each_command_button_reaches_its_command(excel, command):
    """Only the command itself can know its inputs, and here it finds them all missing."""
    sheet = excel.app.sheet()
    sheet.sheet.vba_set("Name", input_sheet_name(command))
    cells = {
        "A1": "This sheet",
        "A2": "Command",
        "B2": command.name,
        "A3": "Format version",
        "B3": 1,
    }
    for address, value in cells.items():
        sheet.set_value(address, value)
    (message,) = excel.press(f"command {command.name}")
    for role in command.inputs.keys() - command.optional_inputs:
        assert f"{role}: this input is missing" in message
    assert "fault of its own" not in message
    assert len(excel.sheet_names) == 1


def test_first_press_makes_inputs_and_later_ones_add_output_sheets(excel):
    excel.app.sheet().set_value("A1", "mine")
    assert excel.press(f"command {COMMAND}") == []
    made = excel.sheet_names
    assert made[1:4] == [INPUTS, "deposit_rates", "market_rates"]
    assert excel.press(f"command {COMMAND}") == []
    first = excel.app.evaluate('ActiveWorkbook.Names("deposit_rates_parameters").RefersTo')
    once = excel.sheet_names
    excel.app.sheet(INPUTS).sheet.Activate()
    assert excel.press("run") == []
    newest = excel.app.evaluate('ActiveWorkbook.Names("deposit_rates_parameters").RefersTo')
    assert excel.sheet_names[: len(once)] == once
    assert len(excel.sheet_names) - len(once) == len(once) - len(made) > 0
    assert "(2)" in newest
    assert "(2)" not in first
    header = excel.app.evaluate(
        'ActiveWorkbook.Names("deposit_rates_parameters").RefersToRange.Cells(1, 1).Value'
    )
    assert header == "Product"
    assert excel.app.sheet(1).rows() == [["mine"]]
    assert excel.app.evaluate("Application.StatusBar") is False


def test_a_bad_cell_is_named_by_its_sheet_row_and_changes_nothing(excel):
    excel.press(f"command {COMMAND}")
    before = excel.sheet_names
    excel.app.sheet("market_rates").set_value("B14", VBAErrorValue(2042))
    (message,) = excel.press("run")
    assert message.startswith("market_rates, row 14")
    assert "#N/A" in message
    assert excel.sheet_names == before


def test_a_run_leaves_excel_free_and_can_be_cancelled(excel):
    assert excel.press("cancel") == ["No run is under way."]
    assert excel.press(f"command {COMMAND}", wait=False) == []
    assert "Press Cancel run" in excel.app.evaluate("Application.StatusBar")
    assert "under way" in excel.press(f"command {COMMAND}", wait=False)[0]
    assert excel.press("cancel") == ["The run was cancelled. The workbook is unchanged."]
    assert len(excel.sheet_names) == 1


def test_an_input_can_point_at_the_selection(excel):
    assert "no input sheet" in excel.press("point")[0]
    excel.press(f"command {COMMAND}")
    excel.app.sheet("market_rates").sheet.Activate()
    excel.range("A1:B9", "market_rates").Select()
    excel.app.answer_dialogs("2")
    excel.press("point")
    assert (
        excel.app.sheet(INPUTS).value(f"B{row_of(excel, 'Market rates')}")
        == "'market_rates'!$A$1:$B$9"
    )
    assert "months" in excel.press("run")[0]  # Too short a history, so the range was used.


@pytest.mark.parametrize(
    ("command", "role", "place"),
    [(COMMAND, "market_rates", "data/rates.csv"), ("alco-pack", "sources", "Sheet1!D1:D2")],
)
@pytest.mark.parametrize("folder", ["", "https://bank.example/sites/ALM/Shared Documents"])
def test_a_relative_path_needs_a_folder_here(excel, monkeypatch, folder, command, role, place):
    rows = [
        ("This sheet", "", "", "Files"),
        ("Command", command, "", "data/rates.csv"),
        ("Format version", 1),
        ("Inputs",),
        (role, place),
    ]
    for number, row in enumerate(rows, 1):
        for column, value in zip("ABCD", row, strict=False):
            excel.app.sheet().set_value(f"{column}{number}", value)
    excel.book.path = folder
    full_name = type(excel.book)._vba_members["fullname"]
    monkeypatch.setattr(full_name, "getter", lambda book: f"{book.path}/{book.name}")
    (message,) = excel.press("run")
    assert message.startswith(f"{role}: data/rates.csv is to be found from the workbook's folder")
    assert "OneDrive" in message


def test_sheets_that_cannot_come_in_are_saved(excel, home):
    def refuse(*_):
        excel.book.Worksheets().vba_get("Add", [excel.book.sheets_[0]])  # Half a copy, in front.
        raise error(1004, "Workbook is protected")

    add_member(type(excel.book.Worksheets()), "Copy", refuse, "Before", "After")
    (message,) = excel.press(f"command {COMMAND}")
    (rescued,) = home.glob("xl_behavior sheets*.xlsx")
    assert "Workbook is protected" in message
    assert str(rescued) in message
    assert excel.sheet_names == ["Sheet1"]


def test_inspect(excel, tmp_path):
    assert excel.press("inspect") == []
    (tmp_path / "b.csv").write_text("Datum;Saldo\n31.01.2024;1.234,5\n29.02.2024;7\n")
    excel.chosen_file = str(tmp_path / "b.csv")
    excel.press("inspect")
    assert excel.app.sheet("Inspection").value("A2") == "b.csv has 2 rows of 2 columns."


def test_onboard_opens_a_draft_beside_the_extracts(excel, tmp_path):
    assert excel.press("onboard") == []
    (tmp_path / "loans.csv").write_text("Loan,Product,Balance,Rate\n1,Auto,5.5,6.1\n2,Auto,7.5,7\n")
    excel.picker.folder = str(tmp_path)
    assert excel.press("onboard") == []
    assert {"Review", "alco-pack inputs", "mapping"} <= set(excel.sheet_names)
    assert excel.app.sheet("sources").value("B2") == "loans.csv"
    assert len(list(tmp_path.glob("my_bank *.xlsx"))) == 1


def test_validate_runs_on_the_packs_input_sheet():
    frames = small_bank.tables()
    book = ReportWorkbook(input_report(alco_pack, True, frames=frames, settings={"years": 2}))
    sheets = {
        s.title: list(map(list, s.values)) for s in load_workbook(io.BytesIO(book.to_bytes()))
    }
    answers = {"sheets": "/".join(sheets), "active sheet": "positions"}
    started = []

    def in_background(state, label, work, *arguments):
        started.append(arguments)
        yield ("started",)

    with mock.patch.object(button_actions, "in_background", in_background):
        steps = button_actions.press_command(None, "validate")
        step = next(steps)
        while step != ("started",):
            found = {"locate": f"{step[-1]}!A1", "read": sheets.get(step[-1])} | answers
            step = steps.send(found.get(step[0], ""))
    ((name, inputs, settings, _),) = started
    assert (name, set(inputs)) == ("validate", set(frames))
    assert "years" not in settings


def test_blank_inputs_open_as_a_new_workbook(excel):
    assert excel.press("blank") == []
    assert excel.app.workbook is not excel.book
    assert "alco-pack inputs" in excel.sheet_names


@pytest.mark.parametrize("name", TEMPLATES)
@pytest.mark.long
def test_templates_open_as_copies(excel, name):
    assert excel.press(f"template {name}") == []
    assert excel.app.workbook is not excel.book
    assert len(excel.sheet_names) > 1


def test_explain_gives_the_cause_of_the_selected_cells_error(excel, monkeypatch):
    assert excel.press("explain")[0].startswith("None of our functions")
    calculate = type(excel.range("A1"))._vba_members["calculate"]
    monkeypatch.setattr(calculate, "getter", lambda _: excel.call("SMM_TO_CPR", 6.0))
    assert excel.press("explain")[0].startswith("SMM_TO_CPR: smm: found 6. Rates are decimals")


def test_help_opens_the_manual(excel, home):
    excel.press("help")
    (page,) = excel.browsed
    assert page == str(home / ".xl_behavior" / "manual.html")
    assert 'id="functions"' in (home / ".xl_behavior" / "manual.html").read_text("utf-8")


@pytest.mark.long
def test_self_test_takes_a_command_through_the_sheets(excel):
    (message,) = excel.press(f"test {COMMAND}")
    rows = excel.app.sheet("Self test result").rows()
    assert [COMMAND, "Pass"] in [row[:2] for row in rows]
    assert "ROLLOVER_RATES, spilled" in [row[0] for row in rows]
    assert message == rows[1][0]


def test_repair_relinks_and_enters_only_our_formulas(excel, monkeypatch):
    entered = []
    spec = type(excel.range("A1"))._vba_members["formula2"]
    for row, formula in enumerate(("=SMM_TO_CPR(0.1)", "=MY_SMM_TO_CPR(0.1)", "=1+1"), 1):
        excel.range(f"A{row}").vba_set("Formula2", formula)
    monkeypatch.setattr(spec, "setter", lambda cell, text: entered.append(text))
    excel.links[:] = [r"C:\Users\other\XLSTART\XL_behavior.xlam", r"C:\data\rates.xlsx"]
    assert excel.press("repair") == ["The formulas in this workbook now use this add-in."]
    assert entered == ["=SMM_TO_CPR(0.1)"]
    assert excel.links == [excel.addin.FullName(), r"C:\data\rates.xlsx"]

    for setting, expected in (("no", []), ("yes", ["=SMM_TO_CPR(0.1)"])):
        entered.clear()
        excel.windows.settings += f"repair_on_open={setting}\r\n"
        excel.app.evaluate('ActiveWorkbook.Names.Add("xl_behavior_format", "=1")')
        excel.app.run("RepairSoon", excel.book)
        excel.run_timers()
        assert entered == expected
