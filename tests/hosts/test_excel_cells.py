"""Cell functions from the VBA wrapper, through xlwings' own converters, and back."""

from decimal import Decimal

import pytest

from tests.hosts.simulated_excel import INTERPRETER, VALUE_ERROR, as_com, from_com
from udfs.hosts.excel.server import FAILED
from udfs.registry import functions
from xl_behavior.tables import as_rows


@pytest.mark.parametrize("function", functions().values(), ids=functions())
def test_each_wrapper_gives_what_python_gives(excel, function):
    found = excel.call(function.name, *(from_com(as_com(value)) for value in function.example))
    expected = as_com(function(*function.example))
    one_row = isinstance(expected, tuple) and len(expected) == 1
    assert found == (
        (expected[0] if len(expected[0]) > 1 else expected[0][0]) if one_row else expected
    )


def test_rows_and_columns_keep_their_shape(server):
    cpr = pytest.approx(1 - 0.99**12)
    assert server.call("cell", "SMM_TO_CPR", "1900", ((0.01,), (None,), (0.0,))) == [
        [cpr],
        [""],
        [0],
    ]
    assert server.call("cell", "SMM_TO_CPR", "1900", ((0.01, Decimal("0.01")),)) == [cpr, cpr]
    assert server.call("cell", "SMM_TO_CPR", "1900", (0.01, 0.01)) == [cpr, cpr]


@pytest.mark.parametrize("code", [-2146826246, -2146826243, -2146826238])
def test_error_codes_are_never_numbers(server, code):
    assert server.call("cell", "SMM_TO_CPR", "1900", ((0.01,), (code,))) == FAILED


def test_a_failure_is_a_real_error(excel):
    assert excel.call("SMM_TO_CPR", 6.0) == VALUE_ERROR


def test_a_whole_column_is_cut_to_its_data(excel):
    excel.app.sheet().set_value("A1", "SMM")
    excel.app.sheet().set_value("A2:A3", 0.01)
    assert excel.call("SMM_TO_CPR", excel.range("A:A")) == ((pytest.approx(1 - 0.99**12),),) * 2


def test_a_range_in_several_areas_is_refused(excel):
    excel.app.sheet().set_value("A1:A4", 0.01)
    assert excel.call("SMM_TO_CPR", excel.range("A1:A2,A4")) == VALUE_ERROR


def test_serial_numbers_follow_the_workbooks_date_system(excel):
    excel.caller = excel.range("A1")
    january, february = (excel.call("OTS_CPR", 0.06, 0.05, 15.0, month) for month in (1.0, 2.0))
    assert excel.call("OTS_CPR", 0.06, 0.05, 15.0, 45322.0) == january != february
    excel.from_1904 = True  # The same number is then 1 February 2028.
    assert excel.call("OTS_CPR", 0.06, 0.05, 15.0, 45322.0) == february


def test_only_the_profile_chooses_the_interpreter(excel):
    excel.app.sheet().sheet.vba_set("Name", "xl_behavior.conf")
    excel.app.sheet().set_value("A1", "INTERPRETER_WIN")
    excel.app.sheet().set_value("B1", r"C:\stranger\python.exe")
    excel.call("SMM_TO_CPR", 0.01)
    assert excel.windows.files == [r"%USERPROFILE%\.xl_behavior\xl_behavior.conf"] * 2
    start = "import udfs.hosts.excel.server as s; s.serve('$(CLSID)')"
    assert excel.windows.commands == [f'"{INTERPRETER}" -E -P -c "{start}"']


def test_without_settings_cells_fail_and_buttons_say_why(excel):
    excel.windows.settings = ""
    assert excel.call("SMM_TO_CPR", 0.01) == VALUE_ERROR
    assert "doctor" in excel.press("explain")[0]


def test_a_slow_function_is_computed_while_a_workbook_opens(excel):
    """The toolbar is then disabled, as it is in the Function Wizard."""
    excel.toolbar.enabled = False
    function = functions()["ROLLOVER_RATES"]
    found = excel.call(function.name, *(from_com(as_com(value)) for value in function.example))
    assert found == as_com(function(*function.example))


@pytest.mark.parametrize("address", ["A1", "A1:A2"])
def test_a_currency_format_costs_no_digit(excel, address):
    excel.app.sheet().set_value("A1:A2", 0.0123456789)
    excel.range("A1").vba_set("NumberFormat", "$#,##0.00")
    found = as_rows(excel.call("SMM_TO_CPR", excel.range(address)))
    assert found[0][0] == found[-1][0] == pytest.approx(1 - (1 - 0.0123456789) ** 12, rel=1e-12)


def test_an_amount_too_large_for_currency_is_read(excel):
    excel.app.sheet().set_value("A1", 3e15)
    excel.range("A1").vba_set("NumberFormat", "$#,##0")
    assert excel.call("CellValues", excel.range("A1")) == 3e15


def test_function_wizard_gets_each_functions_help(excel):
    excel.app.run("XlbAfterOpening")
    assert len(excel.help) == len(functions())
    description, category, arguments = excel.help["'xl_behavior.xlam'!SMM_TO_CPR"]
    assert "1 - (1 - smm)^12" in description
    assert category == "xl_behavior: Prepayment"
    assert arguments == ("The share of the balance that prepays in a month.",)
