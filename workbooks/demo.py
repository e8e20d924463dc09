"""The demonstration: every template, built afresh on the sample bank."""

from pathlib import Path

from udfs.hosts.buttons import TEMPLATES
from udfs.reports.saving import save_report
from udfs.reports.xlsx import ReportWorkbook
from workbooks.console import progress_bar, show_sheet
from workbooks.templates import MADE_UP, build_template
from xl_behavior.errors import InputError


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
        show_sheet(book.computed().sheets[0], figures_only=True)
