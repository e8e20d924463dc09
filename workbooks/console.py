"""What the command line shows: progress, findings and one clear message on failure."""

import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import rich.box
import rich.console
import rich.progress
import rich.table

from udfs.reports import Figures, Report, Sheet
from udfs.reports.widths import shown_text
from xl_behavior.errors import InputError
from xl_behavior.progress import Progress
from xl_behavior.tables import as_text

_interrupted = threading.Event()


def interrupt(*_: object) -> None:
    """End the program. A compiler's callback can swallow this, so progress tries it again."""
    _interrupted.set()
    sys.exit("Interrupted. Each old file is whole.")


@contextmanager
def progress_bar() -> Iterator[Progress]:
    """A bar on the terminal. It writes nothing into a pipe."""
    console = rich.console.Console(stderr=True)
    columns = (
        rich.progress.TextColumn("{task.description}", markup=False),
        rich.progress.BarColumn(),
        rich.progress.TaskProgressColumn(),
        rich.progress.TimeElapsedColumn(),
    )
    with rich.progress.Progress(
        *columns, console=console, transient=True, disable=not console.is_terminal
    ) as bar:
        task = bar.add_task("Reading", total=1.0)

        def show(done: float, step: str) -> None:
            if _interrupted.is_set():
                interrupt()
            bar.update(task, completed=done, description=step)

        yield show


def show_outcome(report: Report, files: Sequence[Path]) -> None:
    if isinstance(finding := report.sheets[0].finding, str):
        print(finding)
    for warning in (*report.warnings, *report.cautions):
        print(f"Warning: {report.spelled_out.get(warning, warning)}", file=sys.stderr)
    for file in files:
        print(f"Wrote {file}")


def show_sheet(sheet: Sheet, figures_only: bool = False) -> None:
    """A sheet's finding and tables as text."""
    print(sheet.finding)
    console = rich.console.Console(markup=False, highlight=False, emoji=False)
    console.width = console.width if console.is_terminal else 200
    for block in sheet.blocks:
        if isinstance(block, Figures):
            for figure in block.figures:
                value = shown_text(figure.value, figure.format)
                print(f"  {figure.label}: {value}  {figure.note}".rstrip())
        elif not figures_only:
            table = rich.table.Table(box=rich.box.SIMPLE_HEAD)
            for header in block.frame:
                table.add_column(header, overflow="fold")
            for row in block.frame.itertuples(index=False):
                table.add_row(*map(as_text, row))
            console.print(table)


def pairs(texts: Sequence[str] | None, flag: str) -> dict[str, str]:
    """Repeated ``--flag KEY=VALUE`` options as a dictionary."""
    found: dict[str, str] = {}
    for text in texts or ():
        key, equals, value = text.partition("=")
        key = key.strip()
        if not equals or not key:
            raise InputError(f"{flag} {text}: write it as NAME=VALUE.")
        if key in found:
            raise InputError(f"{flag} {key}: is given twice. Give it once.")
        found[key] = value
    return found
