"""Record what users rely on: ``python -m scripts.record_interface``.

The record may only grow. This script refuses to drop or change an entry, and so does a test.
"""

import importlib
import inspect
import json
from collections.abc import Iterator, Sequence
from dataclasses import is_dataclass
from typing import Any

import typer.main

from scripts.gather_names import ROOT, stubs
from udfs.cell_function import Argument
from udfs.command import Command, setting_text
from udfs.registry import commands, functions
from udfs.reports import Report
from workbooks.cli import app
from xl_behavior.tables import READING_SETTINGS
from xl_behavior.tables.cells import as_rows

RECORD = ROOT / "tests" / "interface.json"


def _arguments(arguments: Sequence[Argument]) -> list[str]:
    return [a.name if a.required else f"{a.name}={setting_text(a.default)}" for a in arguments]


def describe_command(command: Command, example: Report) -> dict[str, Any]:
    """Its inputs and settings, and the tables and columns of its example's report."""
    return {
        "inputs": {role: [c.name for c in given.columns] for role, given in command.inputs.items()},
        "settings": {s.name: _arguments([s]) for s in command.settings},
        "tables": {title: list(map(str, frame.columns)) for title, frame in example.tables.items()},
    }


def describe_rest() -> dict[str, Any]:
    cell_functions = {}
    for name, function in functions().items():
        first, *others = as_rows(function(*function.example))
        header = first if others and all(isinstance(cell, str) for cell in first) else []
        cell_functions[name] = {"arguments": _arguments(function.arguments), "columns": header}
    python = {}
    for stub in stubs():
        package = importlib.import_module(f"xl_behavior.{stub.parent.name}")
        for name in package.__all__:
            value = getattr(package, name)
            plain = inspect.isfunction(value) or (is_dataclass(value) and inspect.isclass(value))
            python[f"{stub.parent.name}.{name}"] = (
                list(inspect.signature(value).parameters) if plain else []
            )
    group: Any = typer.main.get_command(app)
    flags = {name: {p.opts[0]: [] for p in c.params} for name, c in group.commands.items()}
    return {
        "functions": cell_functions,
        "python": python,
        "command line": flags,
        "reading settings": list(READING_SETTINGS),
    }


def breaks(recorded: Any, now: Any, place: str = "") -> Iterator[str]:
    """Each recorded entry that is gone or changed. A list may grow at its end."""
    if isinstance(recorded, dict):
        for key, value in recorded.items():
            if key in now:
                yield from breaks(value, now[key], f"{place}/{key}")
            else:
                yield f"{place}/{key} is gone"
    elif now[: len(recorded)] != recorded:
        yield f"{place} was {recorded}, and is {now}"


if __name__ == "__main__":
    described = {name: describe_command(c, c.run_example()) for name, c in commands().items()}
    interface = {"commands": described, **describe_rest()}
    if RECORD.exists() and (found := list(breaks(json.loads(RECORD.read_text()), interface))):
        raise SystemExit("\n".join(["This would break users' workbooks or programs:", *found]))
    RECORD.write_text(json.dumps(interface, indent=1) + "\n")
