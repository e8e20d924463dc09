"""Finds every declared cell function and command. Declaring one is all it takes to add it."""

from functools import cache
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

from udfs.cell_function import CellFunction, functions
from udfs.family import declared_in
from xl_behavior.errors import InputError

if TYPE_CHECKING:
    from udfs.command import Command


__all__ = ["commands", "find_command", "find_function", "functions"]


@cache
def commands() -> dict[str, "Command"]:
    from udfs.command import Command

    return declared_in("udfs.commands", Command)


def find_function(name: str) -> CellFunction:
    return _declared_alone(name.upper()) or _find(name.upper(), functions(), "function")


@cache
def _declared_alone(name: str) -> CellFunction | None:
    """A first formula loads its own module, and need not wait for every family's."""
    for path in (Path(__file__).parent / "functions").glob("*.py"):
        if f"\ndef {name.lower()}(" in path.read_text("utf-8"):
            found = getattr(import_module(f"udfs.functions.{path.stem}"), name.lower(), None)
            return found if isinstance(found, CellFunction) else None
    return None


def find_command(name: str) -> "Command":
    return _find(name.lower(), commands(), "command")


def _find(name: str, known: dict[str, Any], what: str) -> Any:
    if name not in known:
        raise InputError(f"There is no {what} {name}. Choose from {', '.join(known)}.")
    return known[name]
