"""The steps that Python asks of a spreadsheet program, whichever it is.

All that a button decides is decided in Python. An action is a generator: it yields a step for
the host, such as ``("read", "Data!A1:B9")``, and gets the answer back. So a host needs only
these steps:

=================  =================================================================
``sheets``         the workbook's sheet names, with a slash between
``active sheet``   the name of the sheet in view
``file``           the workbook's path or web address; empty if it is not saved
``date system``    1900 or 1904
``locate REF``     the address of a sheet's cells, a name or a range; empty if none
``read REF``       the values there
``selection``      the address of the selected cells
``write REF TEXT`` put text into a cell
``ask TEXT``       a line that the user types
``choose file``    a path that the user picks
``choose folder``  a folder that the user picks
``import PATH``    copy a workbook's sheets in: all or none
``name NAME REF``  define a workbook name
``show SHEET``     go to a sheet
``open PATH``      open a workbook
``new PATH``       open an unsaved copy of a workbook, and go on in that
``browse PATH``    open a page in the browser
``recalculate``    calculate the selected cell again; answers why Python was not reached
``repair``         bind our formulas; answers what could not be done, if anything
``wait TEXT``      show a status, and resume soon, leaving the user free
``done TEXT``      show the message, if any, and end
=================  =================================================================
"""

from collections.abc import Generator
from dataclasses import dataclass
from typing import Any, TypeVar

from udfs.hosts.background_process import BackgroundProcess, Run

Result = TypeVar("Result")
Steps = Generator[tuple[str, ...], Any, Result]


class HostError(Exception):
    """The spreadsheet program could not do a step."""


@dataclass
class SessionState:
    """All that is kept between one call or button and the next."""

    last_error: str = ""
    """Why a cell function last failed."""
    process: BackgroundProcess | None = None
    """It waits for the next run."""
    run: Run | None = None
    """The run that is under way."""
