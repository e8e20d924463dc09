"""All that a spreadsheet calls. ``udfs.SMM_TO_CPR(0.005)`` is the cell function of that name."""

from typing import Any


def __getattr__(name: str) -> Any:
    if name.isupper():
        from udfs.registry import functions

        if name in functions():
            return functions()[name]
    raise AttributeError(f"module 'udfs' has no attribute {name!r}")


def __dir__() -> list[str]:
    from udfs.registry import functions

    return sorted({*globals(), *functions()})
