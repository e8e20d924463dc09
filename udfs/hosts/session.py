"""Conversations with a spreadsheet program, whichever it is.

All that a button decides is decided in Python. A handler is a generator: it yields a step for
the host, such as ``("read", "Data!A1:B9")``, and gets the answer back. So a host needs only
these steps:

=================  =================================================================
``sheets``         the workbook's sheet names, with a slash between
``active sheet``   the name of the sheet in view
``folder``         the workbook's folder, or empty text
``date system``    1900 or 1904
``locate REF``     the address of a sheet's cells, a name or a range; empty if none
``read REF``       the values there
``selection``      the address of the selected cells
``write REF TEXT`` put text into a cell
``ask TEXT``       a line that the user types
``choose file``    a path that the user picks
``import PATH``    copy a workbook's sheets in: all or none
``name NAME REF``  define a workbook name
``show SHEET``     go to a sheet
``open PATH``      open a workbook
``new PATH``       open an unsaved copy of a workbook, and go on in that
``browse PATH``    open a page in the browser
``recalculate``    calculate the selected cell again
``repair``         bind our formulas; answers how many could not be
``wait TEXT``      show a status, and resume in a second, leaving the user free
``done TEXT``      show the message, if any, and end
=================  =================================================================
"""

import itertools
from collections.abc import Callable, Generator, Mapping, Sequence
from dataclasses import replace
from typing import Any, TypeVar

from udfs.cell_function import IN_FORMULA
from udfs.registry import find_function
from xl_behavior.errors import Cancelled, InputError

Result = TypeVar("Result")
Steps = Generator[tuple[str, ...], Any, Result]


class HostError(Exception):
    """The spreadsheet program could not do a step."""


class Desk:
    """One for each running spreadsheet program."""

    def __init__(self) -> None:
        self.last_error = ""
        """Why a cell function last failed."""
        self.job: Any = None
        self._open: dict[str, Steps[str]] = {}
        self._numbers = itertools.count(1)

    def call(self, name: str, date_system: str, values: Sequence[Any]) -> Any:
        """A cell function's result, or None after a failure, whose cause is kept."""
        try:
            return find_function(name).call(values, replace(IN_FORMULA, date_system=date_system))
        except Exception as error:
            self.last_error = f"{name}: {_message(error)}"
            return None

    def press(self, request: str) -> list[str]:
        """Begin a conversation. A reply is its token, a step, and the step's two texts."""
        from udfs.hosts.button_actions import HANDLERS

        handlers: Mapping[str, Callable[..., Steps[str]]] = HANDLERS
        word, *rest = request.split(" ", 1)
        token = str(next(self._numbers))
        if word in handlers:
            self._open[token] = handlers[word](self, *rest)
        return self.resume(token, None)

    def resume(self, token: str, answer: Any, failure: str = "") -> list[str]:
        steps = self._open.get(token)
        if steps is None:
            return [token, "done", "The add-in is out of step. Run xl-behavior doctor.", ""]
        try:
            step = steps.throw(HostError(failure)) if failure else steps.send(answer)
            return [token, *step, "", ""][:4]
        except StopIteration as end:
            message = end.value or ""
        except Exception as error:
            message = _message(error)
        del self._open[token]
        return [token, "done", message, ""]

    def close(self) -> None:
        """End all conversations, and with them any job."""
        for steps in self._open.values():
            steps.close()


def _message(error: Exception) -> str:
    if isinstance(error, InputError | Cancelled | HostError):
        return str(error)
    return (
        f"xl_behavior met a fault of its own ({type(error).__name__}: {error}). Please report it."
    )
