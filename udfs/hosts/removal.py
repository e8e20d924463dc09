"""Taking the add-in away. It needs no library, so any Python can remove an install that broke."""

from contextlib import suppress
from pathlib import Path

from udfs.hosts import profile, windows_registry
from udfs.hosts.calc import office_profile
from xl_behavior.errors import InputError


def uninstall(host: str) -> bool:
    """Remove ``excel`` or ``calc``. Returns whether it was the last, with which all else went."""
    settings = profile.read_settings()
    try:
        if host == "calc":
            office_profile.remove()
        else:
            profile.addin_path().unlink(missing_ok=True)
        settings.pop(host, None)
        if {"excel", "calc"} & settings.keys():
            profile.write_settings(settings)
            return False
        _remove_launchers(settings)
        for own in (profile.settings_file(), profile.manual_file()):
            own.unlink(missing_ok=True)
        profile.remove_if_empty(profile.profile_folder())
    except PermissionError as error:
        raise InputError(f"{error.filename}: is in use. Close Excel, and try again.") from None
    return True


def _remove_launchers(settings: dict[str, str]) -> None:
    if "command" in settings:
        with suppress(PermissionError):  # On Windows, it may be the very program that runs.
            Path(settings["command"]).unlink(missing_ok=True)
        windows_registry.set_on_path(str(Path(settings["command"]).parent), wanted=False)
    if "drop_shortcut" in settings:
        Path(settings["drop_shortcut"]).unlink(missing_ok=True)
    if "start_menu" in settings:
        for link in Path(settings["start_menu"]).glob("xl_behavior *.lnk"):
            link.unlink()
        profile.remove_if_empty(Path(settings["start_menu"]))
