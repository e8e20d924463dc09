"""Starting the server as the add-in's VBA does, through xlwings' library and COM. Windows only."""

import ctypes
import sys
from pathlib import Path
from typing import Any

import xlwings

from udfs.hosts.profile import PYTHON_FLAGS

LIBRARY = f"xlwings64-{xlwings.__version__}.dll"
SERVER = "udfs.hosts.excel.server"
ARGUMENTS = f"""{" ".join(PYTHON_FLAGS)} -c "import {SERVER} as s; s.serve('$(CLSID)')\""""
START, STOP = 1, -1


def library_beside(interpreter: str) -> Path | None:
    """It lies beside the interpreter, or one folder up in a virtual environment."""
    places = (folder / LIBRARY for folder in Path(interpreter).parents[:2])
    return next((place for place in places if place.is_file()), None)


def activate(library: Path, command: str, mode: int = START) -> Any:
    """The running server. Raises ``OSError`` with the library's own words."""
    if sys.platform != "win32":
        raise OSError("The library runs on Windows only.")
    import pythoncom

    variant = (ctypes.c_uint64 * 3)()  # Its type, then a pointer.
    if ctypes.WinDLL(str(library)).XLPyDLLActivateAuto(
        variant, command.encode("mbcs", "replace"), mode
    ):
        raise OSError(ctypes.wstring_at(variant[1]))
    if mode == STOP:
        return None
    server = pythoncom.ObjectFromAddress(variant[1], pythoncom.IID_IDispatch)
    ctypes.windll.oleaut32.VariantClear(variant)
    return server


def start_failure(library: Path, interpreter: str) -> str:
    """Why the server does not answer a call, or empty text if it does."""
    import pythoncom

    command = f'"{interpreter}" {ARGUMENTS}'
    try:
        server = activate(library, command)
        call = (SERVER, "cell", ("SMM_TO_CPR", "1900", 0.0))
        answer = server.Invoke(server.GetIDsOfNames("CallUDF"), 0, 1, True, *call)
        del server
        activate(library, command, STOP)
    except (OSError, pythoncom.com_error) as error:
        return " ".join(str(error).split())
    return "" if answer == 0 else f"It answered {answer}."
