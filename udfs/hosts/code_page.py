"""Paths with letters outside Windows' 8-bit code page, such as Ł on a western system.

xlwings' library starts Python through that code page, and copies the environment through it.
"""

import os
import sys
from collections.abc import Iterator
from pathlib import Path

_FOLDERS = ("USERPROFILE", "APPDATA", "LOCALAPPDATA", "TEMP", "TMP")


def narrowed(text: str) -> str:
    """What is left of a text that has passed through the code page: L for Ł, or a question mark."""
    page = "mbcs" if sys.platform == "win32" else "cp1252"
    return text.encode(page, "replace").decode(page, "replace")


def plain_path(path: str) -> str:
    """With the short 8.3 name of each part that does not fit, where the disk keeps such names."""
    if sys.platform == "win32":
        import ctypes

        short = ctypes.create_unicode_buffer(32_768)
        if ctypes.windll.kernel32.GetShortPathNameW(path, short, len(short)):
            pairs = zip(Path(path).parts, Path(short.value).parts, strict=True)
            return str(Path(*(own if narrowed(own) == own else other for own, other in pairs)))
    return path


def restore_environment() -> None:
    """Give the user's folders their letters back. A folder that is not certain stays as it came."""
    for name in _FOLDERS:
        path = Path(os.environ.get(name, ""))
        if path.is_absolute() and not _can_open(path):
            found = list(_origins(Path(path.anchor), path.parts[1:]))
            if len(found) == 1:
                os.environ[name] = str(found[0])


def _origins(start: Path, parts: tuple[str, ...]) -> Iterator[Path]:
    """The folders that this user can open, and whose paths would arrive as these parts."""
    if not parts:
        yield from [start] * _can_open(start)
        return
    names = [path.name for path in start.iterdir()] if _can_open(start) else []
    alike = (name for name in names if narrowed(name).lower() == parts[0].lower())
    for name in {name.lower(): name for name in (parts[0], *alike)}.values():
        yield from _origins(start / name, parts[1:])


def _can_open(folder: Path) -> bool:
    try:
        os.scandir(folder).close()
    except OSError:
        return False
    return True
