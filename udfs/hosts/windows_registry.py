"""Windows' registry. A key is written in full, from HKEY_. On other systems every key is empty."""

import sys
from contextlib import suppress
from typing import Any


def values(key: str) -> dict[str, Any]:
    """A key's values by their names in lower case. None if it is missing or may not be read."""
    if sys.platform == "win32":
        import winreg

        with suppress(OSError), _opened(key) as opened:
            found = (winreg.EnumValue(opened, i) for i in range(winreg.QueryInfoKey(opened)[1]))
            return {name.lower(): value for name, value, _ in found}
    return {}


def subkeys(key: str) -> list[str]:
    if sys.platform == "win32":
        import winreg

        with suppress(OSError), _opened(key) as opened:
            return [winreg.EnumKey(opened, i) for i in range(winreg.QueryInfoKey(opened)[0])]
    return []


def set_on_path(folder: str, wanted: bool) -> None:
    """Put a folder last on the user's own PATH, or take it off. The other entries stay."""
    if sys.platform == "win32":
        import ctypes
        import winreg

        with winreg.CreateKey(winreg.HKEY_CURRENT_USER, "Environment") as key:
            try:
                old, kind = winreg.QueryValueEx(key, "Path")
            except FileNotFoundError:
                old, kind = "", winreg.REG_EXPAND_SZ
            others = [entry for entry in old.split(";") if old and entry.lower() != folder.lower()]
            if (new := ";".join(others + [folder] * wanted)) == old:
                return
            winreg.SetValueEx(key, "Path", 0, kind, new)
        everyone, setting_changed, skip_if_hung = 0xFFFF, 0x1A, 2
        ctypes.windll.user32.SendMessageTimeoutW(
            everyone, setting_changed, 0, "Environment", skip_if_hung, 2000, None
        )


def _opened(key: str) -> Any:
    if sys.platform != "win32":
        raise OSError
    import winreg

    root, _, rest = key.partition("\\")
    return winreg.OpenKey(getattr(winreg, root), rest)
