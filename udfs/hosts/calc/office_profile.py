"""Our files and entries in a LibreOffice profile. Like ``removal``, it needs no library."""

import re
import sys
from pathlib import Path

from udfs.hosts import profile
from xl_behavior.errors import InputError

MENU_ITEM = re.compile(
    r'<item oor:path="/org\.openoffice\.Office\.Addons/[^\n]*xl_behavior[^\n]*</item>\n?'
)
_MODULE_ENTRY = ' <library:element library:name="XlBehavior"/>\n'


def user_folder() -> Path:
    name = "libreoffice" if sys.platform == "linux" else "LibreOffice"
    return profile.application_data() / name / "4" / "user"


def script_file() -> Path:
    return user_folder() / "Scripts" / "python" / "xl_behavior_calc.py"


def basic_file() -> Path:
    """Calc finds functions only in the library ``Standard``."""
    return user_folder() / "basic" / "Standard" / "XlBehavior.xba"


def registry_file() -> Path:
    return user_folder() / "registrymodifications.xcu"


def _modules_file() -> Path:
    return basic_file().with_name("script.xlb")


def exists() -> bool:
    return _modules_file().is_file() and registry_file().is_file()


def shared_files(menu_item: str = "") -> dict[Path, bytes]:
    """LibreOffice's list of Basic modules and its settings: with our entries, given the menu."""
    listing = re.sub(
        r'\s*<library:element library:name="XlBehavior"/>', "", _modules_file().read_text("utf-8")
    )
    settings = MENU_ITEM.sub("", registry_file().read_text("utf-8"))
    if menu_item:
        listing = re.sub(r"(<library:library [^>]*)/>", r"\1>\n</library:library>", listing)
        listing = listing.replace("</library:library>", f"{_MODULE_ENTRY}</library:library>")
        settings = settings.replace("</oor:items>", f"{menu_item}</oor:items>")
    return {_modules_file(): listing.encode(), registry_file(): settings.encode()}


def refuse_running() -> None:
    if (lock := user_folder().parent / ".lock").exists():
        raise InputError(
            "LibreOffice is running, and would undo the change. Close it, and try again. "
            f"If it is not running, delete {lock}."
        )


def remove() -> None:
    refuse_running()
    for path, data in shared_files().items() if exists() else ():
        profile.replace_file(path, data)
    for path in (script_file(), basic_file()):
        path.unlink(missing_ok=True)
    for folder in script_file().parents[:2]:
        profile.remove_if_empty(folder)
