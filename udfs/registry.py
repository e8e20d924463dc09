"""Finds every declared cell function and command. Declaring one is all it takes to add it."""

import importlib
import pkgutil
from functools import cache
from typing import TYPE_CHECKING, Any

from udfs.cell_function import CellFunction
from udfs.family import Family
from xl_behavior.errors import InputError

if TYPE_CHECKING:
    from udfs.command import Command


def _declared(package: str, kind: type) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for module in pkgutil.walk_packages(importlib.import_module(package).__path__, package + "."):
        for value in vars(importlib.import_module(module.name)).values():
            if isinstance(value, kind):
                declared: Any = value
                if found.setdefault(declared.name, declared) is not declared:
                    raise RuntimeError(f"{declared.name} is declared twice.")
    order = list(Family)
    return dict(sorted(found.items(), key=lambda item: (order.index(item[1].family), item[0])))


@cache
def functions() -> dict[str, CellFunction]:
    return _declared("udfs.functions", CellFunction)


@cache
def commands() -> dict[str, "Command"]:
    from udfs.command import Command

    return _declared("udfs.commands", Command)


def find_function(name: str) -> CellFunction:
    return _find(name.upper(), functions(), "function")


def find_command(name: str) -> "Command":
    return _find(name.lower(), commands(), "command")


def _find(name: str, known: dict[str, Any], what: str) -> Any:
    if name not in known:
        raise InputError(f"There is no {what} {name}. Choose from {', '.join(known)}.")
    return known[name]
