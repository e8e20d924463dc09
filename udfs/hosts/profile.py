"""Our folder in the user's profile. No workbook and no other folder has a say in it."""

import os
import sys
from pathlib import Path

from udfs.reports.saving import write_files

PYTHON_FLAGS = ("-E", "-P")
"""Keep the working folder and PYTHONPATH off the import path of each Python that we start."""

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
    write_files({settings_file(): b"\xff\xfe" + text.encode("utf-16-le")})


def record_install(host: str, place: Path) -> None:
    """Note the interpreter and where a host's files went. The user's own settings stay."""
    own = {"interpreter": sys.executable, host: str(place)}
    write_settings(DEFAULT_SETTINGS | read_settings() | own)


def record_removal(host: str) -> None:
    """Forget a host. With the last one go the settings and our scratch files."""
    settings = read_settings()
    settings.pop(host, None)
    if {"excel", "calc"} & settings.keys():
        write_settings(settings)
    elif profile_folder().is_dir():
        for own in (settings_file(), manual_file()):
            own.unlink(missing_ok=True)
        if not any(profile_folder().iterdir()):
            profile_folder().rmdir()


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
