"""When Python cannot start or dies, and when Excel refuses a step."""

import pytest
from pyopenvba.interpreter._values import error

from tests.hosts.simulated_excel import (
    VALUE_ERROR,
    ComServer,
    SimulatedExcel,
    Windows,
    add_member,
)

CPR = pytest.approx(1 - 0.99**12)
AUTOMATIC = -4105


class Dying:
    """A server that is gone after so many more calls of one function."""

    def __init__(self, server, function, times):
        self.server, self.function, self.times, self.dead = server, function, times, False

    def activate(self, command, mode):
        self.dead = False
        return ""

    def call(self, function, *values):
        if function == self.function and self.times:
            self.times, self.dead = self.times - 1, True
        if self.dead:
            raise OSError("The remote procedure call failed.")
        return self.server.call(function, *values)


def range_member(excel, name):
    return type(excel.range("A1"))._vba_members[name]


def refuse(number, text):
    def refusing(*_):
        raise error(number, text)

    return refusing


def test_when_python_cannot_start_a_thousand_cells_cost_one_attempt(excel):
    excel.windows.refusal = "Could not create Python process. Access is denied."
    assert {excel.call("SMM_TO_CPR", 0.01) for _ in range(1000)} == {VALUE_ERROR}
    assert len(excel.windows.commands) == 1
    (message,) = excel.press("explain")
    assert "Access is denied" in message
    assert "policy" in message
    excel.windows.refusal = ""
    assert excel.press("repair") == ["The formulas in this workbook now use this add-in."]
    assert excel.call("SMM_TO_CPR", 0.01) == CPR


def test_a_cell_whose_server_dies_still_gets_its_value(excel, server):
    excel.windows.server = Dying(server, "cell", times=1)
    assert excel.call("SMM_TO_CPR", 0.01) == CPR


def test_cells_that_kill_every_server_do_not_start_one_each(excel, server):
    excel.windows.server = Dying(server, "cell", times=1000)
    assert {excel.call("SMM_TO_CPR", 0.01) for _ in range(50)} == {VALUE_ERROR}
    assert len(excel.windows.commands) == 4


def test_explain_tells_of_a_call_that_never_reached_our_function(excel, server, monkeypatch):
    excel.windows.server = Dying(server, "cell", times=2)
    calculate = range_member(excel, "calculate")
    monkeypatch.setattr(calculate, "getter", lambda _: excel.call("SMM_TO_CPR", 0.01))
    assert excel.press("explain")[0].startswith("Python stopped, and again")


def test_a_server_that_dies_in_a_run_is_started_again_and_leaves_no_inputs(addin, tmp_path):
    server = ComServer(**dict.fromkeys(("TMPDIR", "TEMP", "TMP"), str(tmp_path)))
    excel = SimulatedExcel(addin, Windows(server))
    try:
        assert excel.press("command deposit-rates", wait=False) == []
        assert not any(b"deposit-rates" in f.read_bytes() for f in tmp_path.glob("*/*/*"))
        assert any(tmp_path.glob("xl_behavior_*"))
        server.process.kill()
        excel.run_timers()
        assert "has been started again" in excel.app.dialogs[-1][1]
        assert not any(tmp_path.glob("xl_behavior_*"))
        assert excel.call("SMM_TO_CPR", 0.01) == CPR
    finally:
        server.close()


def test_a_run_that_excel_will_not_wait_for_is_ended_and_told(excel):
    add_member(type(excel.app.application), "OnTime", refuse(1004, "Busy"), "At", "Procedure")
    assert "Busy" in excel.press("command deposit-rates")[0]
    assert excel.app.evaluate("Application.StatusBar") is False
    assert excel.press("cancel") == ["No run is under way."]
    excel.app.run("RepairSoon", excel.book)
    assert "Repair formulas" in excel.app.evaluate("Application.StatusBar")


@pytest.mark.parametrize("number", [438, 1004])
def test_repair_binds_in_an_excel_without_formula2(excel, monkeypatch, number):
    entered = []
    excel.range("A1").vba_set("Formula", "=SMM_TO_CPR(0.1)")
    monkeypatch.setattr(range_member(excel, "formula2"), "setter", refuse(number, "No"))
    monkeypatch.setattr(range_member(excel, "formula"), "setter", lambda _, f: entered.append(f))
    assert excel.press("repair") == ["The formulas in this workbook now use this add-in."]
    assert entered == ["=SMM_TO_CPR(0.1)"]


def test_a_repair_that_breaks_off_gives_the_calculation_back(excel, monkeypatch):
    for address in ("A1", "A2"):
        excel.range(address).vba_set("Formula", "=SMM_TO_CPR(0.1)")
    formula = range_member(excel, "formula")
    read, broken = formula.getter, refuse(7, "Out of memory")
    monkeypatch.setattr(formula, "getter", lambda cell: (broken if cell.Row() > 1 else read)(cell))
    (message,) = excel.press("repair")
    assert excel.app.evaluate("Application.Calculation") == AUTOMATIC
    assert "Out of memory" in message


def test_a_sheet_that_may_not_be_searched_is_not_called_repaired(excel, monkeypatch):
    excel.range("B2").vba_set("Formula", "=SMM_TO_CPR(0.1)")
    excel.app.sheet().set_value("A1", "'=SMM_TO_CPR(0.1)")
    protected = refuse(1004, "The sheet is protected")
    monkeypatch.setattr(range_member(excel, "specialcells"), "getter", protected)
    for name in ("formula", "formula2"):
        monkeypatch.setattr(range_member(excel, name), "setter", protected)
    told = "failed in 1 place(s), first at 'Sheet1'!$B$2. Excel says: The sheet is protected"
    assert told in excel.press("repair")[0]
    excel.app.evaluate('ActiveWorkbook.Names.Add("xl_behavior_format", "=1")')
    excel.app.run("RepairSoon", excel.book)
    excel.run_timers()
    assert len(excel.app.dialogs) == 2
    assert told in excel.app.dialogs[-1][1]
