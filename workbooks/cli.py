"""The command line, ``xl-behavior``. Each command imports only what it needs."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from udfs.command import reading_options
from udfs.registry import find_command, find_function
from udfs.reports.saving import check_output, csv_text, save_report
from workbooks.console import pairs, progress_bar, show_outcome
from xl_behavior import tables
from xl_behavior.errors import Cancelled, InputError, Problems
from xl_behavior.tables.cells import as_rows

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
    result = declared.call(values, options[""])
    for table in opened:
        for note in table.notes:
            print(f"{table.name}: {note}", file=sys.stderr)
    print(csv_text(as_rows(result)), end="")


@app.command()
def run(
    command: Annotated[str, typer.Argument(help="A ribbon command, such as deposit-rates.")],
    out: Annotated[Path, typer.Option(help="The report: a .xlsx or .json file.")],
    inputs: Annotated[
        list[str] | None,
        typer.Option("--input", metavar="ROLE=FILE[#NAME]", help="NAME is a sheet, or columns."),
    ] = None,
    settings: Settings = None,
    example: Annotated[bool, typer.Option(help="Use made-up data for inputs not given.")] = False,
) -> None:
    """Run one ribbon command, and write its report."""
    declared = find_command(command)
    check_output(out)
    sources: dict[str, object] = dict(declared.example_inputs()) if example else {}
    chosen = dict(declared.example_settings) if example else {}
    with progress_bar() as progress:
        report = declared.run(
            sources | pairs(inputs, "--input"), chosen | pairs(settings, "--set"), progress
        )
    show_outcome(report, save_report(report, out))


def main() -> None:
    try:
        app()
    except (InputError, Cancelled) as error:
        sys.exit(f"Error: {error}")
