"""The ways in from outside a spreadsheet: the command on the PATH, and Windows' shortcuts."""

import os
import shutil
import sys
import sysconfig
from pathlib import Path

from udfs.hosts import profile, windows_registry
from udfs.hosts.code_page import plain_path

DROP_SHORTCUT = "Drop a workbook for its ALCO pack"
_START_MENU = {
    "xl_behavior doctor": "doctor",
    "xl_behavior command line": "terminal",
}
"""By name, the word that ``workbooks.shortcuts`` gets."""
_CREATE = 0x8000


def command_file() -> Path | None:
    """``xl-behavior`` in this environment."""
    found = Path(sysconfig.get_path("scripts"), "xl-behavior" + ".exe" * (sys.platform == "win32"))
    return found if found.is_file() else None


def install() -> str:
    """Returns what to tell the user. The add-in works without these, so a refusal only warns."""
    instead = f"In a terminal, {sys.executable} -m workbooks stands for xl-behavior."
    if not (command := command_file()):
        return instead
    try:
        return _on_windows(command) if sys.platform == "win32" else _on_unix(command)
    except OSError as error:
        return f"Warning: could not add the command and its shortcuts ({error}). {instead}"


def _on_windows(command: Path) -> str:
    import pywintypes

    # In a folder of its own, or our python.exe would come onto the PATH with it.
    (folder := Path(sys.prefix, "command")).mkdir(exist_ok=True)
    if not (folder / command.name).exists():
        shutil.copyfile(command, folder / command.name)
    if earlier := profile.read_settings().get("command"):  # It may be another environment's.
        windows_registry.set_on_path(str(Path(earlier).parent), wanted=False)
    profile.record(command=folder / command.name)
    windows_registry.set_on_path(str(folder), wanted=True)
    try:
        _write_shortcuts()
    except pywintypes.com_error as error:
        raise OSError(error.strerror) from None
    return "A new terminal knows xl-behavior. The Start menu has it too, and the doctor."


def _on_unix(command: Path) -> str:
    link = Path.home() / ".local" / "bin" / command.name
    if str(link) == profile.read_settings().get("command"):
        link.unlink(missing_ok=True)
    if link.exists() or link.is_symlink():
        return f"{link} is not ours, and stays. Our command line is {command}."
    link.parent.mkdir(parents=True, exist_ok=True)
    link.symlink_to(command)
    profile.record(command=link)
    on_path = str(link.parent) in os.environ.get("PATH", "").split(os.pathsep)
    return f"The command line is {link}." + " Put its folder on your PATH." * (not on_path)


def _write_shortcuts() -> None:
    """Each starts Python itself. A batch file would take & or % in a file's name for a command."""
    import pythoncom
    from win32com.shell import shell, shellcon

    def known(folder: int) -> Path:
        return Path(shell.SHGetFolderPath(0, folder | _CREATE, None, 0))

    (menu := known(shellcon.CSIDL_PROGRAMS) / "xl_behavior").mkdir(exist_ok=True)
    drop = known(shellcon.CSIDL_DESKTOPDIRECTORY) / f"{DROP_SHORTCUT}.lnk"
    profile.record(start_menu=menu, drop_shortcut=drop)
    links = {menu / f"{name}.lnk": word for name, word in _START_MENU.items()} | {drop: "pack"}
    for path, word in links.items():
        link = pythoncom.CoCreateInstance(
            shell.CLSID_ShellLink, None, pythoncom.CLSCTX_INPROC_SERVER, shell.IID_IShellLink
        )
        link.SetPath(plain_path(sys.executable))
        link.SetArguments(" ".join([*profile.PYTHON_FLAGS, "-m", "workbooks.shortcuts", word]))
        link.SetWorkingDirectory(str(Path.home()))
        link.QueryInterface(pythoncom.IID_IPersistFile).Save(str(path), 0)
