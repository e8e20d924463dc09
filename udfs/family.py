"""The groups under which users find functions and commands."""

import importlib
import pkgutil
from enum import StrEnum
from typing import Any


class Family(StrEnum):
    """In the order of the ribbon. The value is the group's label."""

    DEPOSITS = "Deposits"
    TERM_DEPOSITS = "Term deposits"
    PREPAYMENT = "Prepayment"
    COMMITMENTS = "Commitments"
    CREDIT_LINES = "Credit lines"
    RATES = "Rates"
    ALCO = "ALCO"


def declared_in(package: str, kind: type) -> dict[str, Any]:
    """All of a kind in a package's modules, by name, in the order of the families."""
    found: dict[str, Any] = {}
    for module in pkgutil.walk_packages(importlib.import_module(package).__path__, package + "."):
        for value in vars(importlib.import_module(module.name)).values():
            if isinstance(value, kind):
                declared: Any = value
                if found.setdefault(declared.name, declared) is not declared:
                    raise RuntimeError(f"{declared.name} is declared twice.")
    order = list(Family)
    return dict(sorted(found.items(), key=lambda item: (order.index(item[1].family), item[0])))
