"""The functions that the add-in's VBA calls through xlwings."""

import atexit
import os
import sys
from typing import Any

import xlwings as xw

from udfs.hosts.session import HostSession

FAILED = "#xl_behavior failed#"
"""Returned in place of a result. The VBA turns it into a real error value."""
_LONGEST_TEXT = 255
_CELLS = {"ndim": 2, "err_to_str": True}

session = HostSession()


def serve(class_id: str) -> None:
    """Answer Excel until it closes. Its working folder may be a stranger's, so leave that."""
    os.chdir(sys.prefix)
    session.start()
    atexit.register(session.close)
    xw.serve(class_id)


def cell(name: str, date_system: str, *values: Any) -> Any:
    result = session.call(name, date_system, values)
    if result is None:
        return FAILED
    return (
        [[_fitted(c) for c in row] for row in result]
        if isinstance(result, list)
        else _fitted(result)
    )


def press(request: str) -> list[str]:
    return session.press(request)


def resume(token: str, answer: Any, failure: str | None) -> list[str]:
    return session.resume(token, answer, failure or "")


def is_alive(_: Any) -> bool:
    """Tells a call that failed from a server that died."""
    return True


def _fitted(value: Any) -> Any:
    """Longer text would turn the whole result into #VALUE!."""
    if isinstance(value, str) and len(value) > _LONGEST_TEXT:
        return value[: _LONGEST_TEXT - 3] + "..."
    return value


# xlwings would take type hints for converters, so they go before it sees the functions.
for _function in (cell, press, resume, is_alive):
    _function.__annotations__.clear()
    xw.func(_function)
xw.arg("*values", **_CELLS)(cell)
xw.arg("answer", **_CELLS)(resume)
