"""What a committee reads: its pages and type, its links, its warnings and its trends."""

import re
import subprocess
from dataclasses import replace
from pathlib import Path

import openpyxl
import pandas as pd
import pytest
from pypdf import PdfReader

from tests.alco import small_bank
from tests.alco.small_bank import position, tables
from tests.alco.test_pack import QUICK, edited
from udfs.commands.alco.pack import alco_pack
from udfs.commands.alco.warning_sheets import ALL_WARNINGS
from udfs.reports import OutputTable
from udfs.reports.saving import save_report
from workbooks.console import show_outcome
from xl_behavior.alco.validation.reach import reach_of

STORED = Path(__file__).parents[1] / "formats" / "1_alco_pack.xlsx"
BRIEF = "Warnings that can move a headline, and the balance that each touches"
NAME = "Smith & Sons"


@pytest.fixture(scope="module")
def pack():
    """With a warning on some rows, one on a product's history and one on the whole bank."""
    due = [position("Asset", "Bond", size, 0.04, "Fixed", "2025-06-30") for size in (7, 5)]
    rows = pd.concat([small_bank.positions(), pd.DataFrame(due)], ignore_index=True)
    days = pd.date_range(end="2025-12-31", periods=14, freq="ME")
    history = pd.DataFrame({"Date": days, "Savings": [600 + n % 3 for n in range(14)]})
    asked = pd.DataFrame({"Decision": ["Raise the savings rate by 25 bp."]})
    given = tables(positions=rows, deposit_balances=history, previous=str(STORED), decisions=asked)
    return alco_pack.run(given, QUICK | {"bank": NAME, "reverse_stress": True})


@pytest.fixture(scope="module")
def saved(pack, tmp_path_factory):
    return save_report(pack, tmp_path_factory.mktemp("front") / "pack.xlsx", values_copy=True)


@pytest.fixture(scope="module")
def book(saved):
    return openpyxl.load_workbook(saved[0], data_only=True)


def target(book, cell):
    sheet, _, address = cell.hyperlink.location.rpartition("!")
    return book[sheet.strip("'")][address]


def test_the_front_part_is_what_prints_and_holds_no_input(pack, book):
    front = book.sheetnames[: book.sheetnames.index("Contents")]
    assert [sheet.title for sheet in book if sheet.sheet_view.tabSelected] == front
    for sheet in (sheet for sheet in pack.sheets if sheet.name in front):
        for block in sheet.blocks:
            assert not (
                block.editable
                if isinstance(block, OutputTable)
                else any(f.editable for f in block.figures)
            )
            assert all(chart.table is not block or len(block.frame) < 10 for chart in sheet.charts)


def test_the_contents_lead_to_every_sheet(book):
    linked = [target(book, c).parent.title for c in book["Contents"]["A"] if c.hyperlink]
    assert linked == [name for name in book.sheetnames if name != "Contents"]


def test_each_figure_on_the_summary_leads_to_its_table(pack, book):
    found = {c.value: target(book, c) for c in book["Summary"]["A"] if c.hyperlink}
    assert set(pack.tables["Early warnings"]["Indicator"]) < set(found)
    row = [cell.value for cell in found["Survival horizon"].parent[found["Survival horizon"].row]]
    assert row[2] == pack.figure("Shortest survival")
    assert found["Worst EVE loss to Tier 1"].offset(-2).value == "Outlier tests"
    headlines = [c.value for c in book["Where we stand"]["A"] if c.hyperlink]
    assert headlines == list(pack.tables["Headline figures"]["Figure"])


def test_each_assumption_leads_to_its_data_and_back_test(pack, book):
    rows = [row for row in book["Register"].rows if isinstance(row[0].value, int)]
    assert len(rows) == len(pack.tables["Register"])
    for row in rows:
        data, test = (target(book, cell) for cell in row if cell.hyperlink)
        assert (data.parent.title, data.value, test.value) == ("Model data", *[row[1].value] * 2)
        assert test.offset(0, 2).value == "Back-test"


def test_each_warning_is_on_the_first_page_and_the_console_with_its_balance(pack, book, capsys):
    touched = pack.tables[ALL_WARNINGS].set_index("Warning")["Balance"]
    expected = {"positions, rows 9, 10": 12, "Savings": 600, "The balance sheet does not": 1012}
    for start, balance in expected.items():
        assert set(touched[touched.index.str.startswith(start)]) == {balance}
    shown = {str(row[1]): row[0] for row in book["Summary"].values}
    show_outcome(replace(pack, sheets=pack.sheets[:1]), [])
    printed = capsys.readouterr().err
    assert set(touched.index) == {*pack.warnings, *pack.cautions}
    for warning, balance in touched.items():
        amount = f"USD {balance:,.{int(balance < 100)}f}"
        assert shown[warning].startswith(amount)
        assert re.search(f"{re.escape(warning)} It touches .*{amount}", printed)


@pytest.mark.parametrize(
    ("warning", "products"),
    [
        ("deposit_rates, Savings USD: it stood still.", ["Savings"]),
        ("Loan, Bond: both lose money.", ["Loan", "Bond"]),
        ("term_deposits: the snapshots are far apart.", ["Term"]),
        ("LN, 2025-11-30: rows are gone.", ["Loan", "Line"]),
        ("stresses: milder than for Savings, which is odd.", []),
    ],
)
def test_a_warning_touches_what_its_place_names(warning, products):
    reach = reach_of(warning, small_bank.open_bank(), {"LN": {"Loan", "Line"}})
    assert [name for name, _ in reach.products] == products


@pytest.mark.parametrize(
    ("place", "products"),
    [
        ("Loan, Loan book", {"Loan", "Loan book"}),
        ("Loan book in USD", {"Loan book"}),
        ("Loan, old", {"Loan, old"}),
        ("Loan, old, Loan", {"Loan, old", "Loan"}),
    ],
)
def test_a_name_that_begins_another_is_told_from_it(place, products):
    names = ("Loan book", "Loan, old")
    more = pd.DataFrame(position("Asset", name, 5, 0.04, "Fixed", "2027-06-30") for name in names)
    rows = pd.concat([small_bank.positions(), more], ignore_index=True)
    reach = reach_of(f"{place}: it is odd.", small_bank.open_bank(positions=rows), {})
    assert {name for name, _ in reach.products} == products


def test_an_edited_limit_reaches_the_summary(pack):
    lights = edited(pack, "Early warnings", "Buffer to liabilities", "Limit", 0.9).tables
    shown = lights["Limits and lights"].set_index("Indicator").loc["Buffer to liabilities"]
    assert list(shown[["Limit", "Light"]]) == [0.9, "Breach"]


def test_the_users_decisions_and_a_failed_check_lead(pack):
    first, second = pack.tables["Decisions asked for"]["Decision"][:2]
    assert first.startswith("Not reconciled: assets equal")
    assert second == "Raise the savings rate by 25 bp."


def test_trends_keep_the_last_twelve_packs(pack):
    figures = pack.tables["Key figures"]
    days = pd.date_range(end="2025-11-30", periods=11, freq="ME")
    carried = [(f"Trend {day:%Y-%m-%d}", "Total assets", 900 + n) for n, day in enumerate(days)]
    figures = pd.concat([figures, pd.DataFrame(carried, columns=figures.columns[:3])]).ffill()
    later = small_bank.positions().assign(as_of="2026-01-31")
    for _ in range(2):  # A pack that is made again takes its own place.
        report = alco_pack.run(tables(positions=later, previous=figures), QUICK)
        trend, figures = report.tables["Trends"], report.tables["Key figures"]
        assert list(trend["Total assets"]) == [*range(901, 911), 1012, 1000]
        assert trend["As of"].iloc[0] == days[1]


def test_a_pack_of_the_first_release_gives_the_assumptions_and_starts_a_trend():
    later = small_bank.positions().assign(as_of="2026-01-31")
    own = alco_pack.run(tables(positions=later), QUICK)
    report = alco_pack.run(tables(positions=later, previous=STORED, assumptions=STORED), QUICK)
    assert report.figure("Worst EVE loss") == pytest.approx(own.figure("Worst EVE loss"))
    assert len(report.tables["Trends"]) == 2


def printed_pages(path, folder):
    """The text and the smallest type of each page before the contents."""
    profile = f"-env:UserInstallation={(folder / 'profile').as_uri()}"
    first = 'pdf:calc_pdf_Export:{"PageRange":{"type":"string","value":"1-14"}}'
    convert = ["soffice", profile, "--headless", "--convert-to", first, "--outdir", folder, path]
    subprocess.run(convert, check=True, capture_output=True)
    for page in PdfReader(folder / path.with_suffix(".pdf").name).pages:
        sizes = []

        def note(text, page_matrix, matrix, font, size, sizes=sizes):
            sizes += [size * abs(complex(*matrix[:2]) * complex(*page_matrix[:2]))] * bool(
                text.strip()
            )

        if "Contents, page" in (text := " ".join(page.extract_text(visitor_text=note).split())):
            return
        yield text, min(sizes)
    pytest.fail("The contents are not among the first pages.")


@pytest.mark.long
@pytest.mark.usefixtures("libreoffice")
def test_it_prints_on_twelve_pages_in_nine_points(pack, saved, tmp_path):
    sample = Path(__file__).parents[2] / "workbooks" / "alco_pack.xlsx"
    for path, owner in ((sample, "Sample bank"), (saved[1], NAME)):
        pages = list(printed_pages(path, tmp_path))
        assert 10 <= len(pages) <= 12
        for number, (text, points) in enumerate(pages, 1):
            assert points >= 9, text
            assert re.search(f"{owner}.*: ALCO pack at 2025-12-31.* page {number} of", text)
    assert all(warning[:30] in pages[0][0] for warning in pack.tables[BRIEF]["Warning"])
