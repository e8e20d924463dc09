"""The command line, ``xl-behavior``."""

import importlib
import io
import os
import signal
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

import typer

from udfs.command import Command, reading_options
from udfs.hosts.buttons import PACK
from udfs.input_files import input_files
from udfs.input_sheets import input_report, read_input_workbook
from udfs.inspection import inspection_report
from udfs.onboarding import QUESTIONS, extract_positions, onboarding_report
from udfs.registry import find_command, find_function
from udfs.reports.saving import (
    check_output,
    csv_text,
    save_report,
    spare_inputs,
    write_files,
    write_report,
)
from udfs.reports.xlsx import ReportWorkbook
from workbooks import memory_guard
from workbooks.console import interrupt, pairs, progress_bar, show_outcome, show_sheet
from xl_behavior import tables
from xl_behavior.errors import Cancelled, InputError, Problems
from xl_behavior.tables import as_rows
from xl_behavior.tables.unread import review

app = typer.Typer(
    help="Customer behaviour models for bank asset-liability management.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)

Settings = Annotated[
    list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help="A setting. Repeat it.")
]
Inputs = Annotated[
    list[str] | None,
    typer.Option("--input", metavar="ROLE=FILE[#NAME]", help="NAME is a sheet, or columns."),
]
ForCalc = Annotated[bool, typer.Option("--calc", help="For LibreOffice Calc, not Excel.")]


@app.command(context_settings={"ignore_unknown_options": True})
def call(
    function: Annotated[str, typer.Argument(help="A cell function, such as SMM_TO_CPR.")],
    arguments: Annotated[
        list[str] | None, typer.Argument(help="Each a value, @FILE or @FILE#COLUMN.")
    ] = None,
    settings: Settings = None,
) -> None:
    """Call one cell function, and print its result as CSV."""
    declared = find_function(function)
    names = [argument.name for argument in declared.arguments]
    problems = Problems()
    options = reading_options(pairs(settings, "--set"), names, problems)
    problems.raise_any()
    values: list[object] = list(arguments or ())
    opened = []
    for index, (name, text) in enumerate(zip(names, arguments or (), strict=False)):
        if text.startswith("@"):
            opened.append(tables.read_table(text[1:], name, options[name]))
            values[index] = opened[-1]
    try:
        result = declared.call(values, options[""])
    except InputError as error:
        files = [text for text in arguments or () if os.path.isfile(text.partition("#")[0])]  # noqa: PTH113
        hints = "".join(f" To read the file, write @{text}." for text in files)
        raise InputError(f"{error}{hints}") from error
    warnings = review(opened)
    for table in opened:
        for note in table.notes:
            print(f"{table.name}: {note}", file=sys.stderr)
    for warning in warnings:
        print(f"Warning: {warning}", file=sys.stderr)
    print(csv_text(as_rows(result)), end="")


@app.command()
def run(
    command: Annotated[str, typer.Argument(help="A ribbon command, such as deposit-rates.")],
    out: Annotated[Path, typer.Option(help="The report: a .xlsx or .json file.")],
    inputs: Inputs = None,
    settings: Settings = None,
    workbook: Annotated[Path | None, typer.Option(help="A filled input workbook.")] = None,
    example: Annotated[bool, typer.Option(help="Use made-up data for inputs not given.")] = False,
) -> None:
    """Run one ribbon command, and write its report."""
    declared = find_command(command)
    sources = declared.example_inputs() if example else {}
    _run(
        declared,
        workbook,
        sources,
        inputs,
        settings,
        out,
        declared.example_settings if example else {},
    )


@app.command()
def demo(
    out: Annotated[Path, typer.Option(help="The folder to write into.")] = Path("demo"),
) -> None:
    """Run the models on the made-up sample bank, and write the packs."""
    from workbooks.demo import write_demo

    write_demo(out)


@app.command()
def onboard(
    folder: Annotated[Path, typer.Argument(help="The folder with your systems' extracts.")],
    out: Annotated[Path, typer.Option(help="The workbook to draft.")] = Path("my_bank.xlsx"),
    answers: Annotated[
        list[str] | None,
        typer.Option("--answer", metavar="WORDS=VALUE", help="Fills the cell that asks so."),
    ] = None,
) -> None:
    """Draft your bank's input workbook from its raw files, for you to review once."""
    _check_new(out)
    with progress_bar() as progress:
        report = onboarding_report(folder, out, progress, pairs(answers, "--answer"))
    show_outcome(report, save_report(report, out))
    for sheet, cell, question in (
        report.tables[QUESTIONS].to_numpy() if QUESTIONS in report.tables else ()
    ):
        print(f"{sheet}!{cell}: {question}")


@app.command()
def positions(
    workbook: Annotated[Path, typer.Argument(help="The workbook that onboard drafted.")],
    out: Annotated[Path, typer.Option(help="The .csv file to write.")] = Path("positions.csv"),
    settings: Settings = None,
) -> None:
    """Write the positions that your extracts give, for trace and the other ALCO commands."""
    _check_new(out, ".csv")
    inputs, saved = read_input_workbook(workbook, find_command(PACK))
    rows, warnings = extract_positions(inputs, saved | pairs(settings, "--set"))
    write_files({out: csv_text(rows).encode("utf-8-sig")})
    for warning in warnings:
        print(f"Warning: {warning}", file=sys.stderr)
    print(f"Wrote {out}")


@app.command()
def pack(
    workbook: Annotated[Path | None, typer.Argument(help="Your filled input workbook.")] = None,
    out: Annotated[Path, typer.Option(help="The pack to write.")] = Path("alco_pack.xlsx"),
    previous: Annotated[Path | None, typer.Option(help="Last month's pack.")] = None,
    blank: Annotated[Path | None, typer.Option(help="Only write an empty input workbook.")] = None,
    inputs: Inputs = None,
    settings: Settings = None,
) -> None:
    """Make the ALCO pack for your own bank, and a copy with values only."""
    declared = find_command(PACK)
    if blank:
        _write_inputs(declared, blank, blank=True)
        return
    if not workbook and not inputs:
        raise InputError(
            "Give your input workbook. Draft one from your extracts with xl-behavior onboard "
            "FOLDER, or start an empty one with xl-behavior pack --blank inputs.xlsx"
        )
    _run(declared, workbook, {"previous": previous} if previous else {}, inputs, settings, out)


@app.command()
def validate(
    workbook: Annotated[Path, typer.Argument(help="The input workbook of your pack.")],
    out: Annotated[Path, typer.Option(help="The report to write.")] = Path("validation.xlsx"),
    inputs: Inputs = None,
    settings: Settings = None,
) -> None:
    """Test each behavioural model of your bank, and write the evidence for its validator."""
    _run(find_command("validate"), workbook, {}, inputs, settings, out)


@app.command(name="inputs")
def input_workbook(
    command: Annotated[str, typer.Argument(help="A ribbon command, such as deposit-rates.")],
    out: Annotated[Path, typer.Option(help="The workbook to write.")],
    blank: Annotated[bool, typer.Option(help="Headers only, in place of the example.")] = False,
) -> None:
    """Write a command's input workbook, for run --workbook."""
    _write_inputs(find_command(command), out, blank)


@app.command()
def inspect(
    file: Annotated[str, typer.Argument(help="FILE[#NAME], a folder or a pattern.")],
    settings: Settings = None,
) -> None:
    """Show how a file will be read."""
    problems = Problems()
    options = reading_options(pairs(settings, "--set"), [], problems)[""]
    problems.raise_any()
    show_sheet(inspection_report(tables.read_table(file, options=options)).sheets[0])


@app.command()
def install(
    calc: ForCalc = False,
    addin: Annotated[Path | None, typer.Option(help="A signed copy of the .xlam to use.")] = None,
) -> None:
    """Install the add-in for this user, or upgrade it."""
    from udfs.hosts import launchers, scratch, warming

    if calc and addin:
        raise InputError("--addin is for Excel. Leave it out with --calc.")
    host, given = _host(calc), [addin] if addin else []
    host.check(*given)
    print("Compiling the models, so that no first call waits for that.", flush=True)
    if not warming.prepare_installation():
        print(
            "Warning: found no folder to keep them in, so each session compiles them again. Set "
            "NUMBA_CACHE_DIR to one that you can write.",
            file=sys.stderr,
        )
    print(f"Installed in {host.install(*given)}")
    print(launchers.install())
    scratch.sweep()
    print(f"Start {'Calc' if calc else 'Excel'}, and look for Behaviour at the top.")


@app.command()
def uninstall(calc: ForCalc = False) -> None:
    """Remove the add-in. Your workbooks are not touched."""
    from udfs.hosts import removal

    removal.uninstall("calc" if calc else "excel")
    print("Removed.")


@app.command()
def doctor(calc: ForCalc = False) -> None:
    """Look for known faults in the installation, and name their remedies."""
    from udfs.hosts.doctor import python_faults

    problems = Problems()
    for fault in (*_host(calc).faults(), *python_faults()):
        problems.add(fault)
    problems.raise_any()
    print("Found no fault. The Self test button proves the rest.")


@app.command()
def build_addin(out: Annotated[Path, typer.Option(help="The .xlam file to write.")]) -> None:
    """Write the Excel add-in file, on any system."""
    from udfs.hosts.excel import addin

    check_output(out, [".xlam"])
    write_files({out: addin.build_addin()})
    print(f"Wrote {out}")


def _host(calc: bool) -> Any:
    return importlib.import_module(f"udfs.hosts.{'calc' if calc else 'excel'}.install")


def _check_new(out: Path, suffix: str = ".xlsx") -> None:
    check_output(out, [suffix])
    if out.exists():
        raise InputError(f"{out}: exists, and may hold your data. Choose another name.")


def _write_inputs(command: Command, out: Path, blank: bool) -> None:
    _check_new(out)
    save_report(input_report(command, blank), out)
    print(f"Wrote {out}")


def _run(
    command: Command,
    workbook: Path | None,
    sources: dict[str, Any],
    inputs: list[str] | None,
    settings: list[str] | None,
    out: Path,
    chosen: Mapping[str, Any] | None = None,
) -> None:
    """Flags override ``sources`` and ``chosen``, which override the input workbook."""
    check_output(out)
    saved, saved_settings = read_input_workbook(workbook, command) if workbook else ({}, {})
    sources = saved | sources | pairs(inputs, "--input")
    files = [*input_files(sources), *([workbook] if workbook else [])]
    spare_inputs(out, files)
    with progress_bar() as progress:
        report = command.run(
            sources, {**saved_settings, **(chosen or {}), **pairs(settings, "--set")}, progress
        )
        book = ReportWorkbook(report)
        written = write_report(book, out, book.is_live, files)
    show_outcome(book.computed(), written)


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            # A pipe on Windows would take an 8-bit code page, and lose the other letters.
            encoding = None if stream.isatty() else "utf-8"
            stream.reconfigure(encoding=encoding, errors="backslashreplace")
    for stop in (signal.SIGINT, signal.SIGTERM):
        signal.signal(stop, interrupt)
    try:
        with memory_guard.explained():
            app(windows_expand_args=False)  # A pattern is one input, which our readers expand.
    except (InputError, Cancelled) as error:
        sys.exit(f"Error: {error}")
