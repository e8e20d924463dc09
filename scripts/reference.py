"""The reference pages, from the declarations of the functions and commands."""

import datetime as dt
from pathlib import Path

from scripts.gather_names import ROOT
from udfs.cell_function import Argument, CellFunction, setting_text
from udfs.command import Command
from udfs.family import Family
from udfs.registry import commands, functions
from xl_behavior.tables.cells import as_rows, as_text

_MARK = "<!-- Written by scripts/build_generated.py. -->"


def reference_pages() -> dict[Path, str]:
    function_lines = [
        _MARK, "# Cell functions", "",
        "Rates are decimals. An argument in brackets may be left out or blank. Each function is "
        "also `udfs.NAME` in Python and `xl-behavior call NAME` on the command line.",
    ]  # fmt: skip
    command_lines = [
        _MARK, "# Commands", "",
        "Each command is a button, and `xl-behavior run NAME` on the command line. All take the "
        "[reading settings](inputs.md) too.",
    ]  # fmt: skip
    for family in Family:
        for lines, declared, describe in (
            (function_lines, functions(), _function),
            (command_lines, commands(), _command),
        ):
            members = [each for each in declared.values() if each.family == family]
            lines += ["", f"## {family}"] * bool(members)
            lines += [line for member in members for line in describe(member)]
    return {
        ROOT / "docs" / "functions.md": "\n".join(function_lines) + "\n",
        ROOT / "docs" / "commands.md": "\n".join(command_lines) + "\n",
    }


def _table(headers: list[str], rows: list[tuple[str, ...]]) -> list[str]:
    lines = [headers, ["---"] * len(headers), *([c.replace("|", "\\|") for c in r] for r in rows)]
    return ["", *(f"| {' | '.join(line)} |" for line in lines)] if rows else []


def _arguments(title: str, arguments: tuple[Argument, ...]) -> list[str]:
    rows = [
        (
            f"`{a.name}`",
            a.kind.help,
            a.kind.describe(),
            "needed" if a.required else setting_text(a.default),
        )
        for a in arguments
    ]
    return _table([title, "Meaning", "Takes", "Default"], rows)


def _function(function: CellFunction) -> list[str]:
    lines = ["", f"### {function.name}", "", f"`{function.signature}`", "", function.help]
    lines += _arguments("Argument", function.arguments)
    result = as_rows(function(*function.example))
    if len(result) > 1 and all(isinstance(cell, str) for cell in result[0]):
        lines += [
            "",
            f"Gives a table. The example's columns: {', '.join(filter(None, result[0]))}.",
        ]
    scalars = not any(isinstance(v, list | tuple | dt.date | None) for v in function.example)
    if scalars and len(result) == len(result[0]) == 1:
        typed = ", ".join(f'"{v}"' if isinstance(v, str) else as_text(v) for v in function.example)
        value = result[0][0]
        shown = f"{value:.6f}" if isinstance(value, float) else value
        lines += ["", "```excel", f"={function.name}({typed})  -> {shown}", "```"]
    return lines


def _command(command: Command) -> list[str]:
    lines = ["", f"### {command.name}", "", f"Button: {command.label}. {command.help}"]
    for role, given in command.inputs.items():
        optional = " (optional)" * (role in command.optional_inputs)
        lines += ["", f"**Input `{role}`**{optional}. {given.help}"]
        rows = [
            (
                column.header + " (optional)" * (not column.required),
                column.help,
                ", ".join(column.aliases),
            )
            for column in given.columns
        ]
        lines += _table(["Column", "Meaning", "Other names"], rows)
    return lines + _arguments("Setting", command.settings)
