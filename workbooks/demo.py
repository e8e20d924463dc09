"""The demonstration: every template, built afresh on the sample bank, and a pack from extracts."""

from dataclasses import replace
from pathlib import Path

from udfs.commands.alco.pack import alco_pack
from udfs.hosts.buttons import TEMPLATES
from udfs.input_sheets import read_input_workbook
from udfs.onboarding import onboarding_report
from udfs.reports.saving import save_report
from udfs.reports.xlsx import ReportWorkbook
from workbooks.console import progress_bar, show_sheet
from workbooks.templates import MADE_UP, build_template
from xl_behavior import sample_bank
from xl_behavior.errors import InputError
from xl_behavior.progress import stage

ANSWERS = {"Federal Reserve": "3.9%", "Prime": "6.75%"}
"""The made-up bank's answers to the draft's questions."""


def write_demo(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"{folder}: cannot be made ({error.strerror}). Give another --out."
        ) from None
    print(MADE_UP)
    for index, (name, label) in enumerate(TEMPLATES.items()):
        with progress_bar() as progress:
            progress(index / len(TEMPLATES), label)
            book = ReportWorkbook(build_template(name))
            written = save_report(book, folder / f"{name}.xlsx", values_copy=True)
        print(f"\n{label}: {', '.join(map(str, written))}")
        _show_headlines(book)
    _from_extracts(folder / "from_extracts")


def _from_extracts(folder: Path) -> None:
    """The way of a real bank: raw files, the draft with its questions answered, and the pack."""
    extracts, workbook = folder / "extracts", folder / "my_bank.xlsx"
    with progress_bar() as progress:
        sample_bank.write_extracts(extracts)
        save_report(
            onboarding_report(extracts, workbook, stage(progress, 0, 0.3), ANSWERS), workbook
        )
        report = alco_pack.run(*read_input_workbook(workbook, alco_pack), stage(progress, 0.3, 1))
        book = ReportWorkbook(report)
        written = save_report(book, folder / "alco_pack.xlsx", values_copy=True)
    print(f"\nA pack from raw extracts: {', '.join(map(str, [workbook, *written]))}")
    _show_headlines(book)


def _show_headlines(book: ReportWorkbook) -> None:
    """The first page's finding, with the figures of that page or of the whole front part."""
    sheets, front = book.computed().sheets, sum(s.kind == "front" for s in book.report.sheets)
    blocks = [block for sheet in sheets[: front or 1] for block in sheet.blocks]
    show_sheet(replace(sheets[0], blocks=blocks), figures_only=True)
