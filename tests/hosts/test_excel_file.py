"""The built .xlam, as independent readers see it."""

import re
import zipfile
from xml.etree import ElementTree

import pytest
import pyvbaanalysis
import xmlschema
from oletools.olevba import VBA_Parser
from pyopenvba import ExcelFile
from pyopenvba.interpreter._parse import parse_module

from udfs.hosts.buttons import all_buttons
from udfs.hosts.excel.wrappers import vba_modules
from udfs.registry import commands, functions

KEYWORDS = """
abs addressof and any array as attribute boolean byref byte byval call case cbool cbyte ccur cdate
cdbl cdec cint circle clng close const csng cstr currency cvar cverr date debug decimal declare dim
do doevents double each else elseif empty end endif enum eqv erase error event exit false fix for
friend function get global gosub goto if imp implements in input int integer is lbound len lenb let
like local lock long longlong longptr loop lset me mod new next not nothing null on open option
optional or paramarray preserve print private pset public put raiseevent redim rem resume return
rset scale seek select set sgn shared single spc static step stop string sub tab then to true type
typeof ubound unlock until variant wend while with withevents write xor
"""
EXCEL_CONTROLS = """
AccountingFormat CalculateNow ChartTypeColumnInsertGallery ChartTypeLineInsertGallery
ChartTypePieInsertGallery ChartTypeXYScatterInsertGallery ErrorChecking FileNewDefault
FindDialogExcel FunctionsDateTimeInsertGallery GetExternalDataFromText Help MacroPlay NameDefine
PercentStyle SheetDelete Spelling TableInsertExcel
"""
"""Looked up in Microsoft's Office Fluent UI command identifiers. Look up a new one there first."""


@pytest.fixture(scope="module")
def ribbon(addin):
    with zipfile.ZipFile(addin) as archive:
        return archive.read("customUI/customUI.xml").decode()


def test_oletools_reads_back_our_modules_and_no_others(addin):
    found = {
        name.rpartition(".")[0]: code for *_, name, code in VBA_Parser(str(addin)).extract_macros()
    }
    assert set(found) == {*vba_modules(), "Sheet2"}
    for name, code in vba_modules().items():
        assert code.strip() in found[name].replace("\r\n", "\n")


def test_both_parsers_accept_the_vba(addin):
    with ExcelFile(addin) as file:
        assert file.validate() == []
        for name in file.module_names():
            source = re.sub(r"(?m)^Attribute .*$", "", file.get_module(name))
            source = source.replace("WithEvents ", "")  # pyOpenVBA's parser lacks the keyword.
            assert parse_module(source, name=name).procedures or name == "Sheet2"
            assert max(map(len, source.splitlines())) < 1023
    assert not any(pyvbaanalysis.analyze_workbook(addin).values())


@pytest.mark.parametrize("function", functions().values(), ids=functions())
def test_names_and_help_fit_excel(function):
    names = [argument.name for argument in function.arguments]
    assert not set(names) & {*KEYWORDS.split(), function.name.lower()}
    assert not re.fullmatch(r"[A-Z]{1,3}\d+|R\d*C\d*", function.name)
    for text in (function.help, ",".join(names), *(a.kind.help for a in function.arguments)):
        assert 0 < len(text) <= 255
        assert text.isascii(), "VBA source is in the system's code page"


def test_ribbon_is_valid(ribbon, shared):
    xmlschema.XMLSchema(shared / "reference" / "ribbon_customUI_2006.xsd").validate(ribbon)


def test_the_ribbons_relationship_is_that_of_its_namespace(addin, ribbon):
    """The pair that [MS-CUSTOMUI] gives. The type of 2007 goes with the namespace of 2009."""
    with zipfile.ZipFile(addin) as archive:
        relationships = ElementTree.fromstring(archive.read("_rels/.rels"))
    (kind,) = (each.get("Type") for each in relationships if "customUI" in each.get("Target"))
    assert kind == "http://schemas.microsoft.com/office/2006/relationships/ui/extensibility"
    assert 'xmlns="http://schemas.microsoft.com/office/2006/01/customui"' in ribbon


def test_every_icon_is_that_of_one_of_excels_own_controls(ribbon):
    assert set(re.findall(r'imageMso="(\w+)"', ribbon)) <= set(EXCEL_CONTROLS.split())


def test_every_control_has_its_callback_icon_and_tip(ribbon):
    buttons = ElementTree.fromstring(ribbon).findall(".//{*}button")
    assert [button.get("tag") for button in buttons] == [b.request for b in all_buttons()]
    assert {f"command {name}" for name in commands()} <= {b.get("tag") for b in buttons}
    for button in buttons:
        module, procedure = button.get("onAction").split(".")
        assert f"Public Sub {procedure}(ByVal control As Object)" in vba_modules()[module]
        assert button.get("imageMso")
        assert button.get("supertip")
