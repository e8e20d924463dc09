"""Adding our functions and menu to a LibreOffice profile, and finding their faults."""

import shutil
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from xml.sax.saxutils import escape

from udfs.hosts import profile
from udfs.hosts.buttons import Button, all_buttons, button_groups
from udfs.hosts.calc import office_profile
from udfs.hosts.calc.office_profile import basic_file, script_file, user_folder
from udfs.registry import functions
from udfs.reports.saving import write_files
from xl_behavior.errors import InputError

_SCRIPT_URL = "vnd.sun.star.script:xl_behavior_calc.py${}?language=Python&location=user"
_NO_OFFICE = "Found no LibreOffice. Install it, or put soffice on the PATH."
_BASIC = """Global XlbScript As Variant

Function XlbCall(values)
    If IsEmpty(XlbScript) Then
        XlbScript = CreateUnoService("com.sun.star.script.provider.MasterScriptProviderFactory") _
            .createScriptProvider("").getScript("{url}")
    End If
    Dim result, r As Long, c As Long
    result = XlbScript.invoke(values, Array(), Array())
    If Not IsArray(result) Then
        XlbCall = result
        Exit Function
    End If
    Dim grid(UBound(result), UBound(result(0)))
    For r = 0 To UBound(result)
        For c = 0 To UBound(result(0))
            grid(r, c) = result(r)(c)
        Next
    Next
    XlbCall = grid
End Function

Function XlbAsk(prompt)
    XlbAsk = InputBox(prompt, "xl_behavior")
End Function
"""


def find_soffice() -> str | None:
    usual = (
        r"C:\Program Files\LibreOffice\program",
        "/Applications/LibreOffice.app/Contents/MacOS",
    )
    return next(
        filter(None, (shutil.which("soffice", path=place) for place in (None, *usual))), None
    )


def _own_files() -> dict[Path, bytes]:
    """The Python script, and the Basic wrappers."""
    worker = [sys.executable, *profile.PYTHON_FLAGS, "-m", "udfs.hosts.calc.worker"]
    script = Path(__file__).with_name("script.py").read_text(encoding="utf-8")
    script += f"\n\nWORKER[:] = {worker!a}\n"
    for button in all_buttons():
        script += f"\n\ndef {button.identifier}(*_):\n    press({button.request!a})\n"
    basic = _BASIC.format(url=_SCRIPT_URL.format("cell"))
    for name, function in functions().items():
        # Numbered parameters, as Basic has keywords of its own.
        values = [f"a{number}" for number in range(len(function.arguments))]
        basic += f"\nFunction {name}({', '.join(f'Optional {value}' for value in values)})\n"
        basic += f'    Dim given({len(values)})\n    given(0) = "{name}"\n'
        for number, value in enumerate(values, 1):
            basic += f"    If Not IsMissing({value}) Then given({number}) = {value}\n"
        basic += f"    {name} = XlbCall(given)\nEnd Function\n"
    module = (
        '<?xml version="1.0" encoding="UTF-8"?>\n<script:module xmlns:script='
        '"http://openoffice.org/2000/script" script:name="XlBehavior" '
        f'script:language="StarBasic">{escape(basic)}</script:module>'
    )
    return {script_file(): script.encode(), basic_file(): module.encode()}


def _menu_item() -> str:
    def node(name: str, items: list[str], **values: str) -> str:
        values["Context"] = "com.sun.star.sheet.SpreadsheetDocument"
        text = "".join(
            f'<prop oor:name="{key}" oor:op="fuse"><value>{escape(value)}</value></prop>'
            for key, value in values.items()
        )
        submenu = f'<node oor:name="Submenu">{"".join(items)}</node>' if items else ""
        return f'<node oor:name="{name}" oor:op="replace">{text}{submenu}</node>'

    def entries(buttons: list[Button | None]) -> list[str]:
        return [
            node(f"m{n:02}", [], URL="private:separator")
            if button is None
            else node(
                f"m{n:02}",
                entries(list(button.items)),
                Title=button.label,
                URL="" if button.items else _SCRIPT_URL.format(button.identifier),
            )
            for n, button in enumerate(buttons)
        ]

    buttons = [button for group in button_groups().values() for button in (None, *group)]
    menu = node("xl_behavior", entries(buttons[1:]), Title="~Behaviour")
    return f'<item oor:path="/org.openoffice.Office.Addons/AddonUI/OfficeMenuBar">{menu}</item>\n'


def check() -> None:
    """Refuse an install that could not work."""
    if not find_soffice():
        raise InputError(_NO_OFFICE)
    office_profile.refuse_running()


def install() -> Path:
    check()
    if not office_profile.exists():
        first_start = [str(find_soffice()), "--headless", "--terminate_after_init"]
        subprocess.run(first_start, capture_output=True)
    if not office_profile.exists():
        raise InputError(f"Found no LibreOffice profile at {user_folder()}. Start Calc once.")
    files = _own_files()
    for path in files:
        path.parent.mkdir(parents=True, exist_ok=True)
    write_files(files | office_profile.shared_files(_menu_item()))
    profile.record_install("calc", user_folder())
    return user_folder()


def faults() -> Iterator[str]:
    """Each known fault of the Calc installation, with its remedy."""
    remedy = "Close LibreOffice, and run xl-behavior install --calc."
    if not (soffice := find_soffice()):
        yield _NO_OFFICE
        return
    program = Path(soffice).resolve().parent
    if not any((program / place / "pythonscript.py").is_file() for place in (".", "../Resources")):
        yield "LibreOffice cannot run Python scripts. Install libreoffice-script-provider-python."
    first_python = Path(shutil.which("python3") or "/usr/bin/python3").parent
    if (
        sys.platform == "linux"
        and program.is_relative_to("/usr")
        and first_python.resolve() != Path("/usr/bin")
    ):
        yield (
            f"Started from this shell, LibreOffice would take the Python in {first_python} for its "
            "own, and fail. Start it from the desktop, or with /usr/bin first on the PATH."
        )
    files = _own_files()
    if not office_profile.exists() or not all(path.is_file() for path in files):
        yield f"Our functions are not in {user_folder()}. {remedy}"
    elif script_file().read_bytes() != files[script_file()] or not all(
        f"Function {name}(" in basic_file().read_text("utf-8") for name in functions()
    ):
        yield f"Calc's files are from another release or another Python. {remedy}"
    elif not office_profile.MENU_ITEM.search(office_profile.registry_file().read_text("utf-8")):
        yield f"The menu is missing. {remedy}"
