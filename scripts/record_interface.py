"""Record what users rely on: ``python -m scripts.record_interface``.

The record may only grow. This script refuses to drop or change an entry, and so does a test.
"""

import importlib
import inspect
import json
import re
from collections.abc import Iterator, Sequence
from dataclasses import is_dataclass
from functools import cached_property
from typing import Any

import typer.main

from scripts.gather_names import ROOT, stubs
from udfs.cell_function import Argument, setting_text
from udfs.command import Command
from udfs.registry import commands, functions
from udfs.reports import Figures, Report
from workbooks.cli import app
from workbooks.templates import build_template, template_names
from xl_behavior.tables import READING_SETTINGS
from xl_behavior.tables.cells import as_rows

RECORD = ROOT / "tests" / "interface.json"


def _arguments(arguments: Sequence[Argument]) -> list[str]:
    return [a.name if a.required else f"{a.name}={setting_text(a.default)}" for a in arguments]


def describe_report(report: Report) -> dict[str, Any]:
    """Each table's title and columns, and the labels in each list of figures."""
    lists = [b for sheet in report.sheets for b in sheet.blocks if isinstance(b, Figures)]
    return {
        "tables": {title: list(map(str, frame.columns)) for title, frame in report.tables.items()},
        "figures": {b.title: {figure.label: [] for figure in b.figures} for b in lists},
    }


def describe_command(command: Command, example: Report) -> dict[str, Any]:
    """Its inputs and settings, and the tables and columns of its example's report."""
    return {
        "inputs": {role: [c.name for c in given.columns] for role, given in command.inputs.items()},
        "settings": {s.name: _arguments([s]) for s in command.settings},
        "order": [setting.name for setting in command.settings],
        **describe_report(example),
    }


def describe_class(kind: type) -> dict[str, list[str]]:
    """Its public fields and properties, and its methods with their parameters."""
    members: dict[str, list[str]] = {}
    for owner in reversed([base for base in kind.__mro__ if _is_ours(base)]):
        members |= {name: [] for name in inspect.get_annotations(owner)}
        for name, member in vars(owner).items():
            if isinstance(member, property | cached_property):
                members[name] = []
            elif inspect.isfunction(member) or isinstance(member, classmethod | staticmethod):
                members[name] = list(inspect.signature(getattr(kind, name)).parameters)
    return {name: given for name, given in members.items() if not name.startswith("_")}


def _is_ours(value: object) -> bool:
    return getattr(value, "__module__", "").partition(".")[0] in ("xl_behavior", "udfs")


def manual_imports() -> dict[str, list[str]]:
    """The names that the manual's programs import, as ``module:name``."""
    pages = "".join(page.read_text("utf-8") for page in sorted((ROOT / "docs").rglob("*.md")))
    found = re.findall(r"^from ((?:udfs|xl_behavior)[\w.]*) import ([\w, ]+)$", pages, re.M)
    return {f"{module}:{name}": [] for module, names in found for name in names.split(", ")}


def importable(place: str) -> bool:
    module, name = place.split(":")
    try:
        return hasattr(__import__(module, fromlist=[name]), name)
    except ImportError:
        return False


def describe_rest() -> dict[str, Any]:
    cell_functions = {}
    for name, function in functions().items():
        first, *others = as_rows(function(*function.example))
        header = first if others and all(isinstance(cell, str) for cell in first) else []
        cell_functions[name] = {"arguments": _arguments(function.arguments), "columns": header}
    python, classes = {}, {}
    for stub in stubs():
        package = importlib.import_module(f"xl_behavior.{stub.parent.name}")
        for name in package.__all__:
            value = getattr(package, name)
            plain = inspect.isfunction(value) or (is_dataclass(value) and inspect.isclass(value))
            python[f"{stub.parent.name}.{name}"] = (
                list(inspect.signature(value).parameters) if plain else []
            )
            if inspect.isclass(value) and _is_ours(value):
                classes[f"{stub.parent.name}.{name}"] = describe_class(value)
    group: Any = typer.main.get_command(app)
    flags = {name: {p.opts[0]: [] for p in c.params} for name, c in group.commands.items()}
    return {
        "functions": cell_functions,
        "python": python,
        "classes": classes,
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
    recorded = json.loads(RECORD.read_text()) if RECORD.exists() else {}
    imports = recorded.get("imports", {}) | manual_imports()
    interface = {
        "commands": {name: describe_command(c, c.run_example()) for name, c in commands().items()},
        **describe_rest(),
        "templates": {name: describe_report(build_template(name)) for name in template_names()},
        "imports": {place: [] for place in imports if importable(place)},
    }
    if found := list(breaks(recorded, interface)):
        raise SystemExit("\n".join(["This would break users' workbooks or programs:", *found]))
    RECORD.write_text(json.dumps(interface, indent=1) + "\n")
