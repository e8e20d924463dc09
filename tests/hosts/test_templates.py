"""The built templates: that they are current, and that Calc finds the values stored in them."""

import html
import io
import os
import re
import shutil
import subprocess
import sys
import zipfile

import openpyxl
import pytest
from hatchling.builders.wheel import WheelBuilder
from openpyxl.utils.datetime import to_excel

from scripts.gather_names import ROOT
from udfs.hosts.buttons import TEMPLATES
from udfs.hosts.profile import packaged
from udfs.reports.xlsx import ReportWorkbook
from workbooks.templates import build_template, template_names

NUMBER = re.compile(
    rb"(\d{1,3}(?:,\d{3})+(?:\.\d+)?|-?\d+\.\d+(?:[eE][-+]?\d+)?|-?\d+[eE]-\d+|(?<=v>)-?\d+(?=<))"
)


def lend_compiled_kernels(site):
    """Numba takes a cached kernel only if its source is the same, and else compiles it anew."""
    for cached in (ROOT / "xl_behavior").rglob("*.nb[ic]"):
        copy = site / cached.relative_to(ROOT)
        if copy.parent.parent.is_dir():
            copy.parent.mkdir(exist_ok=True)
            shutil.copy(cached, copy)


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    """``demo`` from a built wheel, far from the checkout."""
    folder = tmp_path_factory.mktemp("demo")
    (wheel,) = WheelBuilder(str(ROOT)).build(directory=str(folder), versions=["standard"])
    zipfile.ZipFile(wheel).extractall(folder / "site")
    lend_compiled_kernels(folder / "site")
    code = "import workbooks.cli as cli; print(cli.__file__); cli.main()"
    done = subprocess.run(
        [sys.executable, "-c", code, "demo"],
        cwd=folder,
        env={**os.environ, "PYTHONPATH": str(folder / "site")},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    assert done.stdout.startswith(str(folder / "site"))
    assert "made up" in done.stdout
    assert (folder / "site" / "workbooks" / "manual" / "functions.md").is_file()
    return folder / "demo"


@pytest.mark.long
def test_demo_takes_made_up_extracts_to_a_pack_that_ties(demo):
    book = openpyxl.load_workbook(demo / "from_extracts" / "alco_pack_values.xlsx", read_only=True)
    assert book["Ledger"]["A2"].value.startswith("Every product ties to the ledger")


def as_floats(texts):
    return [float(text.replace(b",", b"")) for text in texts]


def assert_same_workbook(built, committed):
    """All but the last digits, in which machines differ."""
    ours, theirs = zipfile.ZipFile(built), zipfile.ZipFile(committed)
    stale = f"{committed.name} is stale. Run python -m scripts.build_generated"
    assert ours.namelist() == theirs.namelist(), stale
    for part in ours.namelist():
        new, old = NUMBER.split(ours.read(part)), NUMBER.split(theirs.read(part))
        same_text = new[::2] == old[::2]
        assert same_text, f"{stale} ({part})"
        expected = pytest.approx(as_floats(old[1::2]), rel=1e-4, abs=1e-6)
        same_numbers = as_floats(new[1::2]) == expected
        assert same_numbers, f"{stale} ({part})"


@pytest.mark.long
@pytest.mark.parametrize("name", TEMPLATES)
def test_demo_writes_the_committed_template_and_a_values_copy(demo, name):
    assert_same_workbook(demo / f"{name}.xlsx", packaged(f"{name}.xlsx"))
    for file, has_formulas in ((f"{name}.xlsx", True), (f"{name}_values.xlsx", False)):
        archive = zipfile.ZipFile(demo / file)
        sheets = [archive.read(part) for part in archive.namelist() if "worksheets/s" in part]
        assert any(b"</f>" in sheet for sheet in sheets) == has_formulas


def test_the_self_test_is_current():
    assert set(template_names()) == {*TEMPLATES, "self_test"}
    built = io.BytesIO(ReportWorkbook(build_template("self_test")).to_bytes())
    assert_same_workbook(built, packaged("self_test.xlsx"))


def in_german(text):
    swap = {".": ",", ",": "."}
    return re.sub(r"(?<=\d)[.,](?=\d)", lambda mark: swap[mark[0]], str(text))


@pytest.mark.long
def test_the_german_calc_is_german(german_calc):
    german_calc.open()
    german_calc.put("A1", "=FIXED(1234.5;1)")
    assert german_calc.get("A1") == [["1.234,5"]]


@pytest.mark.parametrize("name", template_names())
def test_every_formula_suits_any_locale_and_excel_2016(name):
    """An array formula can be entered again only up to 255 characters."""
    archive = zipfile.ZipFile(packaged(f"{name}.xlsx"))
    text = "".join(archive.read(p).decode() for p in archive.namelist() if "worksheets/s" in p)
    formulas = [(kind, html.unescape(f)) for kind, f in re.findall(r"<f( [^>]*)?>([^<]*)<", text)]
    assert formulas
    assert [f for _, f in formulas if re.search(r"\b(TEXT|VALUE|DATEVALUE)\(|_xlfn", f)] == []
    assert [f for kind, f in formulas if "array" in kind and len(f"={f}") > 255] == []


def test_the_self_test_has_a_spilled_formula():
    book = openpyxl.load_workbook(packaged("self_test.xlsx"))
    areas = [area for sheet in book for area in sheet.array_formulae.values()]
    assert any(":" in area for area in areas)


@pytest.mark.parametrize("name", TEMPLATES)
@pytest.mark.long
def test_a_german_calc_recalculates_to_the_stored_values(german_calc, name):
    """A live sentence has the same figures, with the two marks swapped."""
    german_calc.open(packaged(f"{name}.xlsx"))
    german_calc.calculate()
    found, differences = german_calc.values(), []
    for sheet in openpyxl.load_workbook(packaged(f"{name}.xlsx"), read_only=True, data_only=True):
        assert not any(None in row for row in found[sheet.title]), f"An error on {sheet.title}"
        for cell in (cell for row in sheet.iter_rows() for cell in row if cell.value is not None):
            value = to_excel(cell.value) if cell.is_date else cell.value
            expected = (
                value if isinstance(value, str) else pytest.approx(float(value), rel=1e-7, abs=1e-9)
            )
            again = found[sheet.title][cell.row - 1][cell.column - 1]
            if again != expected and again != in_german(value):
                differences.append((sheet.title, cell.coordinate, value, again))
    assert differences == []


def test_the_pack_holds_live_formulas_and_both_commands_tables():
    archive = zipfile.ZipFile(packaged("alco_pack.xlsx"))
    text = b"".join(map(archive.read, archive.namelist())).decode(errors="replace")
    for name in (
        "SMM_TO_CPR",
        "OTS_CPR",
        "CORE_RATIO",
        "ROLLOVER_RATES",
        "MONTHLY_ROOT_MATRIX",
        "PARTIAL_RESPONSE",
    ):
        assert re.search(rf"<f[^<]*{name}\(", text), name
    for header in ("Share 99.95%", "Speed down"):
        assert f">{header}<" in text


@pytest.mark.long
def test_calc_follows_a_changed_input_and_marks_what_is_stale(calc):
    def stale_sheets():
        return {name for name, rows in calc.values().items() if "Stale: " in str(rows[:8])}

    calc.open(packaged("alco_pack.xlsx"))
    calc.calculate()
    assert stale_sheets() == set()
    before = calc.get("core.core_ratio")[-1][0]
    calc.put("core_confidence", "0.5")
    assert calc.get("core.core_ratio")[-1][0] > before
    assert stale_sheets() == set()
    calc.put("register.approved", "0.5")
    assert calc.get("register.in_force")[0] == [0.5]
    assert {"Liquidity", "Summary"} <= stale_sheets()
