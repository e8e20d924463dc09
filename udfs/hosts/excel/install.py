"""Putting the add-in where Excel loads it, and finding its faults."""

import sys
from collections.abc import Iterator
from pathlib import Path

import xlwings

from udfs.hosts import profile
from udfs.hosts.code_page import narrowed, plain_path
from udfs.hosts.excel import library, policies
from udfs.hosts.excel.addin import build_addin, build_stamp, stamp_of
from udfs.hosts.profile import addin_path
from udfs.reports.saving import write_files
from xl_behavior.errors import InputError

_REINSTALL = "Close Excel, and run xl-behavior install."


def on_windows() -> bool:
    return sys.platform == "win32"


def check(addin: Path | None = None) -> None:
    """Refuse an install that could not work."""
    if not on_windows():
        raise InputError(
            "The Excel add-in runs on Windows only. Here, use xl-behavior install --calc for "
            "LibreOffice, or the command line."
        )
    if fault := _path_fault():
        raise InputError(fault)
    if addin and stamp_of(addin) != build_stamp():
        raise InputError(
            f"{addin}: is not the add-in of this xl_behavior and xlwings. Write that with "
            "xl-behavior build-addin, and have it signed."
        )


def install(addin: Path | None = None) -> Path:
    """``addin`` is a signed copy to use. One that is in place and still current stays."""
    check(addin)
    path = addin_path()
    path.parent.mkdir(parents=True, exist_ok=True)
    if addin or not (policies.is_signed(path) and stamp_of(path) == build_stamp()):
        write_files({path: addin.read_bytes() if addin else build_addin()})
    profile.record_install("excel", path)
    return path


def faults() -> Iterator[str]:
    """Each known fault of the Excel installation, with its remedy."""
    if not on_windows():
        yield "The Excel add-in runs on Windows only. For LibreOffice, add --calc."
        return
    if not addin_path().is_file():
        yield f"The add-in is not in {addin_path().parent}. {_REINSTALL}"
    elif stamp_of(addin_path()) != build_stamp():
        yield f"The add-in was built for another xl_behavior or xlwings. {_REINSTALL}"
    second = addin_path().parents[2] / "AddIns" / addin_path().name
    if second.exists():
        yield f"A second copy of the add-in is at {second}. Delete it."
    yield from _server_faults()
    yield from policies.faults()


def _server_faults() -> Iterator[str]:
    interpreter = profile.read_settings().get("interpreter", "")
    if not (found := library.library_beside(sys.executable)):
        yield f"{library.LIBRARY} is not beside {sys.executable}. Use a virtual environment."
    if not (has_pywin32 := getattr(xlwings, "has_pywin32", False)):
        yield "pywin32 does not load. Run python -m pip install --force-reinstall pywin32."
    if fault := _path_fault():
        yield fault
    elif sys.platform == "win32" and found and has_pywin32 and Path(interpreter).is_file():  # noqa: SIM102
        if cause := library.start_failure(found, interpreter):
            yield f"xlwings' library cannot start our Python. {cause} {_REINSTALL}"


def _path_fault() -> str:
    """xlwings' library takes the path in the system's code page, and $( for a variable."""
    path = plain_path(sys.executable)
    if narrowed(path) == path and "$(" not in path:
        return ""
    return (
        f"Excel cannot start {sys.executable}, for a letter in that path. Set the variable "
        "XL_BEHAVIOR_ROOT to a folder with a plainer name, and install again."
    )
