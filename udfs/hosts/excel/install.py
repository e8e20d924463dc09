"""Putting the add-in where Excel loads it, taking it away, and finding its faults."""

import sys
from collections.abc import Iterator
from pathlib import Path

import xlwings

from udfs.hosts import profile
from udfs.hosts.excel.addin import ADDIN_NAME, build_addin, build_stamp, stamp_of
from udfs.reports.saving import write_files
from xl_behavior.errors import InputError

_REINSTALL = "Close Excel, and run xl-behavior install."
_POLICIES = {
    "DisableAllAddins": "Excel is set to load no add-ins.",
    "RequireAddinSig": "Excel is set to load signed add-ins only, and ours is built here unsigned.",
}


def on_windows() -> bool:
    return sys.platform == "win32"


def addin_path() -> Path:
    """In the user's own start-up folder, which Excel trusts and which needs no administrator."""
    return profile.application_data() / "Microsoft" / "Excel" / "XLSTART" / ADDIN_NAME


def install() -> Path:
    if not on_windows():
        raise InputError(
            "The Excel add-in runs on Windows only. Here, use xl-behavior install --calc for "
            "LibreOffice, or the command line."
        )
    path = addin_path()
    path.parent.mkdir(parents=True, exist_ok=True)
    write_files({path: build_addin()})
    profile.record_install("excel", path)
    return path


def uninstall() -> None:
    try:
        addin_path().unlink(missing_ok=True)
    except PermissionError:
        raise InputError(f"{addin_path()}: is in use. Close Excel, and try again.") from None
    profile.record_removal("excel")


def faults() -> Iterator[str]:
    """Each known fault of the Excel installation, with its remedy."""
    if not on_windows():
        yield "The Excel add-in runs on Windows only. For LibreOffice, add --calc."
        return
    if not addin_path().is_file():
        yield f"The add-in is not in {addin_path().parent}. {_REINSTALL}"
    elif stamp_of(addin_path()) != build_stamp():
        yield f"The add-in was built for another xl_behavior or xlwings. {_REINSTALL}"
    second = addin_path().parents[2] / "AddIns" / ADDIN_NAME
    if second.exists():
        yield f"A second copy of the add-in is at {second}. Delete it."
    folder = Path(sys.executable).parent
    library = f"xlwings64-{xlwings.__version__}.dll"
    if not any((place / library).is_file() for place in (folder, folder.parent)):
        yield f"{library} is not beside {sys.executable}. Install into a virtual environment."
    if not getattr(xlwings, "has_pywin32", False):
        yield "pywin32 does not load. Run python -m pip install --force-reinstall pywin32."
    if not _fits_code_page(sys.executable) or "$(" in sys.executable:
        yield f"Excel cannot start {sys.executable}. Install into a folder with a plainer name."
    for name, fault in _POLICIES.items():
        if _excel_policy(name):
            yield f"{fault} Change it under Trust Center, Add-ins, or ask your administrator."


def _fits_code_page(path: str) -> bool:
    """xlwings starts Python through the system's 8-bit code page."""
    try:
        path.encode("mbcs" if sys.platform == "win32" else "cp1252", "strict")
    except UnicodeEncodeError:
        return False
    return True


def _excel_policy(name: str) -> bool:
    if sys.platform == "win32":
        import winreg

        for root in (r"Software\Policies\Microsoft", r"Software\Microsoft"):
            try:
                with winreg.OpenKey(
                    winreg.HKEY_CURRENT_USER, root + r"\Office\16.0\Excel\Security"
                ) as key:
                    return bool(winreg.QueryValueEx(key, name)[0])
            except OSError:
                continue
    return False
