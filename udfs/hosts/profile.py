"""Our folder in the user's profile. No workbook and no other folder has a say in it.

Like ``removal``, it needs no library.
"""

import os
import sys
from pathlib import Path

from udfs.hosts.code_page import plain_path
from xl_behavior.errors import InputError

PYTHON_FLAGS = ("-E", "-P")
"""Keep the working folder and PYTHONPATH off the import path of each Python that we start."""

ADDIN_NAME = "xl_behavior.xlam"
DEFAULT_SETTINGS = {"repair_on_open": "yes"}


def profile_folder() -> Path:
    return Path.home() / ".xl_behavior"


def settings_file() -> Path:
    return profile_folder() / "xl_behavior.conf"


def read_settings() -> dict[str, str]:
    """The ``key=value`` lines of the settings file."""
    if not settings_file().is_file():
        return {}
    data = settings_file().read_bytes()
    text = data.decode("utf-16" if data[:2] == b"\xff\xfe" else "utf-8-sig", errors="replace")
    pairs = (line.partition("=") for line in text.splitlines())
    return {key.strip(): value.strip() for key, equals, value in pairs if equals}


def write_settings(settings: dict[str, str]) -> None:
    """As UTF-16, the one encoding with every accent that VBA reads."""
    profile_folder().mkdir(exist_ok=True)
    text = "".join(f"{key}={value}\r\n" for key, value in settings.items())
    replace_file(settings_file(), b"\xff\xfe" + text.encode("utf-16-le"))


def record(**places: Path | str) -> None:
    """Note where something of ours is. The user's own settings stay."""
    write_settings(DEFAULT_SETTINGS | read_settings() | {k: str(v) for k, v in places.items()})


def record_install(host: str, place: Path) -> None:
    record(interpreter=plain_path(sys.executable), **{host: place})


def replace_file(path: Path, data: bytes) -> None:
    """Whole or not at all."""
    draft = path.with_name(f".{path.name}.part")
    try:
        draft.write_bytes(data)
        draft.replace(path)
    except OSError as error:
        draft.unlink(missing_ok=True)
        raise InputError(f"{path}: could not be written ({error.strerror}).") from None


def remove_if_empty(folder: Path) -> None:
    if folder.is_dir() and not any(folder.iterdir()):
        folder.rmdir()


def addin_path() -> Path:
    """In the user's own start-up folder, which Excel trusts and which needs no administrator."""
    return application_data() / "Microsoft" / "Excel" / "XLSTART" / ADDIN_NAME


def manual_file() -> Path:
    return profile_folder() / "manual.html"


def packaged(name: str) -> Path:
    """A built template or the manual, which ship in the folder ``workbooks``."""
    return Path(__file__).resolve().parents[2] / "workbooks" / name


def application_data() -> Path:
    """Where desktop programs keep a user's files on this system."""
    if sys.platform == "darwin":
        return Path.home() / "Library" / "Application Support"
    variable = "APPDATA" if sys.platform == "win32" else "XDG_CONFIG_HOME"
    return Path(os.environ.get(variable) or Path.home() / ".config")
