"""The zip's install on Windows Python under Wine, with xlwings' real library and real COM.

The tests share one install, and run in order: the last removes it.
"""

import datetime as dt
import json
import pickle
import shutil
import subprocess
import zipfile
from decimal import Decimal
from pathlib import Path

import openpyxl
import pytest
from pyopenvba.interpreter._objects import member, method

from scripts import build_windows_zip
from scripts.gather_names import ROOT
from tests.conftest import lacking, linux_only
from tests.hosts.simulated_excel import VALUE_ERROR, SimulatedExcel, Windows, as_com, from_com
from tests.hosts.wine import Wine
from udfs.hosts.excel.server import FAILED
from udfs.hosts.launchers import DROP_SHORTCUT
from udfs.hosts.session import RESTARTED
from udfs.registry import find_command, functions
from xl_behavior.tables import as_rows

pytestmark = [pytest.mark.windows, linux_only("Wine's set-up is written for Linux")]

OWN_PATH = r"%USERPROFILE%\tools"
READ_LINKS = """
import json, pathlib, pythoncom, sys
from win32com.shell import shell
links = {}
for path in sys.argv[1:]:
    link = pythoncom.CoCreateInstance(shell.CLSID_ShellLink, None, 1, shell.IID_IShellLink)
    link.QueryInterface(pythoncom.IID_IPersistFile).Load(path)
    links[pathlib.Path(path).stem] = [link.GetPath(0)[0], *link.GetArguments().split()]
print(json.dumps(links))
"""


def settings_file(wine):
    return wine.home / ".xl_behavior" / "xl_behavior.conf"


def addin_file(wine):
    return wine.home / "AppData/Roaming/Microsoft/Excel/XLSTART/xl_behavior.xlam"


def leave_the_first_release(wine):
    """Its files, after its Python was removed and a run was cut short."""
    for path, data in {
        wine.installed / "pyvenv.cfg": rb"home = C:\gone",
        wine.python: b"MZ",
        wine.installed / "Lib/site-packages/xl_behavior/__pycache__/old_kernel.nbi": b"",
        addin_file(wine): b"old",
        settings_file(wine): "repair_on_open=no\r\ninterpreter=old\r\nexcel=old\r\n".encode(
            "utf-16"
        ),
        wine.temporary / "xl_behavior_old" / "request": b"balances",
        wine.temporary / "xl_behavior_old" / "log": b"",
    }.items():
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(data)
    wine.set_value(r"HKCU\Environment", "Path", OWN_PATH, "REG_EXPAND_SZ")


@pytest.fixture(scope="module")
def wine(tmp_path_factory):
    for program in ("wine", "ld", "micromamba"):
        if not shutil.which(program):
            lacking(program)
    folder = tmp_path_factory.mktemp("windows")
    build_windows_zip.build(folder / "install.zip")
    machine = Wine(folder / "prefix")
    try:
        machine.boot()
        leave_the_first_release(machine)
        unpacked = machine.home / "Downloads" / "new (1)"
        zipfile.ZipFile(folder / "install.zip").extractall(unpacked)
        (folder / "install.zip").unlink()
        machine.printed = machine.succeeds(unpacked / "install.cmd")
        machine.unpacked = unpacked.rename(unpacked.with_name("moved away"))
        yield machine
    finally:
        machine.close()


@pytest.fixture(scope="module")
def links(wine):
    """What each shortcut starts."""
    desktop, menu = wine.home / "Desktop", wine.home / "AppData/Roaming/Microsoft/Windows"
    files = [*desktop.glob("*.lnk"), *menu.rglob("xl_behavior/*.lnk")]
    return json.loads(wine.succeeds(wine.python, "-c", READ_LINKS, *files))


class RealWindows(Windows):
    """The VBA's calls go to a Windows process, which has no part of ours loaded."""

    def __init__(self, wine):
        super().__init__(self)
        self.wine, program = wine, Path(__file__).with_name("real_com.py")
        pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
        self.process = wine.start(wine.unpacked / "python" / "python.exe", program, **pipes)

    def ask(self, name, *arguments):
        pickle.dump((name, arguments), self.process.stdin)
        self.process.stdin.flush()
        failure, result = pickle.load(self.process.stdout)
        if failure:
            raise OSError(failure)
        return result

    def activate(self, command, mode):
        return self.ask("activate", command, mode)

    def call(self, function, *values):
        reply = self.ask("call", function, *values)
        if function in ("press", "resume") and reply[1] == "import":
            reply[2] = str(self.wine.as_local(reply[2]))
        return reply

    def in_server(self, code):
        self.ask("invoke", "Exec", f"import os, udfs.hosts.excel.server as s\n{code}")

    @method
    def Load(self, name):
        return int(self.ask("load", name))

    @method
    def Narrow(self, variable):
        return self.ask("narrow", self.ask("variable", variable))

    @method
    def ExpandEnvironmentStrings(self, text):
        return self.ask("variable", text.strip("%"))

    @method
    def FileExists(self, path):
        self.settings = self.ask("read", path)
        return bool(self.settings)

    @member
    def ReadAll(self):
        return self.settings

    def close(self):
        if self.process.poll() is None:
            self.process.communicate()


@pytest.fixture(scope="module")
def windows(wine):
    running = RealWindows(wine)
    yield running
    running.close()


@pytest.fixture
def excel(wine, windows):
    return SimulatedExcel(addin_file(wine), windows)


def scratch(wine):
    return list(wine.temporary.glob("xl_behavior_*"))


def test_the_install_replaces_the_first_release_and_keeps_its_settings(wine):
    assert f"Installing into {wine.as_windows(wine.installed)}." in wine.printed
    assert "Warning" not in wine.printed
    assert "repair_on_open=no\r\n" in settings_file(wine).read_bytes().decode("utf-16")
    assert [path.name for path in wine.installed.parent.glob("xl_behavior*")] == ["xl_behavior"]
    assert not list(wine.installed.glob("Lib/site-packages/xl_behavior/**/old_kernel.nbi"))
    assert scratch(wine) == []


def test_the_zip_holds_the_licence_of_every_part(wine):
    licences = wine.unpacked / "licences"
    listed = [line.split("\t")[0] for line in (licences / "README.txt").read_text().splitlines()]
    wheels = list((wine.unpacked / "wheels").iterdir())
    assert {"python", "openssl", "vc14_runtime", "xlwings", "xl-behavior"} <= set(listed)
    assert len([path for path in licences.iterdir() if path.is_dir()]) == len(wheels) + 1
    assert "Python Software Foundation" in (licences / "python/python/LICENSE").read_text("utf-8")


def test_the_start_menus_doctor_finds_no_fault(wine, links):
    printed = wine.succeeds(*links["xl_behavior doctor"])
    assert "Found no fault" in printed
    assert "Press Enter" in printed


def test_every_function_gives_what_it_gives_here_and_compiles_nothing(wine, excel):
    def kernels():
        return {path: path.stat().st_mtime for path in wine.home.rglob("*.nb[ic]")}

    def flat(value):
        return [cell for row in as_rows(as_com(value)) for cell in row]

    compiled = kernels()
    for function in functions().values():
        found = excel.call(function.name, *(from_com(as_com(value)) for value in function.example))
        found = [list(found)] if isinstance(found, tuple) and type(found[0]) is not tuple else found
        expected = [
            pytest.approx(cell, rel=1e-6, abs=1e-12) if isinstance(cell, float) else cell
            for cell in flat(function(*function.example))
        ]
        assert flat(found) == expected, function.name
    assert kernels() == compiled != {}


def test_errors_currency_and_dates_cross_intact(excel, windows):
    assert excel.call("SMM_TO_CPR", 6.0) == VALUE_ERROR
    not_available, cpr = -2146826246, pytest.approx(1 - 0.99**12)
    assert windows.call("cell", "SMM_TO_CPR", "1900", ((0.01,), (not_available,))) == FAILED
    column = ((Decimal("0.01"),), (None,), (0.01,))
    assert windows.call("cell", "SMM_TO_CPR", "1900", column) == [[cpr], [""], [cpr]]
    by_date, by_month = (
        windows.call("cell", "OTS_CPR", "1900", 0.06, 0.05, 15.0, month)
        for month in (dt.date(2024, 8, 1), 8.0)
    )
    assert by_date == by_month == pytest.approx(0.192981, abs=5e-7)


def test_a_ribbon_command_gives_what_it_gives_here(wine, excel):
    assert excel.press("command deposit-rates") == []
    assert excel.press("command deposit-rates") == []
    beta = 'ActiveWorkbook.Names("deposit_rates_parameters").RefersToRange.Cells(2, 3).Value'
    expected = find_command("deposit-rates").run_example().tables["Parameters"]["Beta"][0]
    assert excel.app.evaluate(beta) == pytest.approx(expected, rel=1e-4)
    assert scratch(wine) == []


def test_the_server_has_the_profiles_own_letters_and_finds_a_synced_folder(wine, excel, windows):
    key = r"HKCU\Software\SyncEngines\Providers\OneDrive\1"
    (folder := wine.home / "Bank" / "Treasury - Documents" / "ALCO").mkdir(parents=True)
    (folder / "bank.xlsx").touch()
    wine.set_value(key, "MountPoint", wine.as_windows(folder.parent))
    wine.set_value(key, "UrlNamespace", "https://bank.example/sites/Treasury/Shared Documents/")
    address = "https://bank.example/sites/Treasury/Shared Documents/ALCO/bank.xlsx"
    excel.call("SMM_TO_CPR", 0.0)
    imports = "import pathlib, tempfile; from udfs.hosts.synced_folders import workbook_folder"
    for code, expected in (
        ("pathlib.Path.home()", wine.home),
        ("tempfile.gettempdir()", wine.temporary),
        (f"workbook_folder({address!r})", folder),
    ):
        windows.in_server(f"{imports}; assert str({code}) == {wine.as_windows(expected)!r}")
    with pytest.raises(OSError, match="WinError"):
        windows.in_server("assert False")


def test_a_server_that_dies_is_started_again_and_leaves_no_inputs(wine, excel, windows):
    excel.call("SMM_TO_CPR", 0.0)
    windows.in_server("s.session.call = lambda *_: __import__('os')._exit(1)")
    assert excel.call("SMM_TO_CPR", 0.01) == pytest.approx(1 - 0.99**12)

    assert excel.press("command rcl-monte-carlo", wait=False) == []
    assert scratch(wine) != []
    with pytest.raises(OSError, match="WinError"):
        windows.in_server("os._exit(1)")
    excel.run_timers()
    assert excel.app.dialogs[-1][1] == RESTARTED
    assert scratch(wine) == []


def test_when_python_cannot_start_a_thousand_cells_cost_one_attempt(wine):
    (mark := wine.installed / "pyvenv.cfg").write_bytes(
        (kept := mark.read_bytes()).replace(b"home = C:", b"home = Q:")
    )
    windows = RealWindows(wine)
    try:
        excel = SimulatedExcel(addin_file(wine), windows)
        assert {excel.call("SMM_TO_CPR", 0.01) for _ in range(1000)} == {VALUE_ERROR}
        assert len(windows.commands) == 1
        assert "Python process exited before" in excel.press("explain")[0]
    finally:
        mark.write_bytes(kept)
        windows.close()


def test_a_new_terminal_knows_the_command_and_keeps_patterns_and_letters(wine):
    (data := wine.home / "data").mkdir()
    for month in (1, 2):
        (data / f"{month}.csv").write_text(f"Date,Łódź\n2024-0{month}-28,5\n", "utf-8")
    command = wine.as_windows(wine.installed / "command")
    assert f"{OWN_PATH};{command}" == wine.user_path()
    printed = wine.succeeds(
        wine.installed / "command" / "xl-behavior.exe", "inspect", r"data\*.csv"
    )
    assert "2 rows" in printed
    assert "Łódź" in printed


def test_the_start_menus_command_line_opens_with_the_help(wine, links):
    assert "onboard" in wine.run(*links["xl_behavior command line"], typed="exit\r\n")[1]


def test_doctor_names_the_policies_in_the_registry(wine):
    defender = r"HKLM\SOFTWARE\Policies\Microsoft\Windows Defender"
    rules = rf"{defender}\Windows Defender Exploit Guard\ASR\Rules"
    wine.set_value(rules, "D4F940AB-401B-4EFC-AADC-AD5F3C50688A", "1")
    security = r"HKCU\Software\Policies\Microsoft\Office\16.0\Excel\Security"
    wine.set_value(security, "requireaddinsig", "1", "REG_DWORD")
    code = "from udfs.hosts.excel import policies; print(*policies.faults())"
    printed = wine.succeeds(wine.python, "-X", "utf8", "-c", code)
    assert "creating child processes" in printed
    assert "signed add-ins only" in printed


def test_a_workbook_of_the_first_release_dropped_on_the_shortcut_gets_its_pack(wine, links):
    (folder := wine.home / "R&D 100%").mkdir()
    workbook = Path(shutil.copy(ROOT / "tests/formats/1_alco_inputs.xlsx", folder / "Łódź.xlsx"))
    printed = wine.succeeds(*links[DROP_SHORTCUT], workbook)
    (values,) = folder.glob("Łódź pack *_values.xlsx")
    assert values.with_stem(values.stem.removesuffix("_values")).is_file()
    summary = openpyxl.load_workbook(values, read_only=True).worksheets[0]
    assert summary["A2"].value in printed


def test_uninstall_needs_no_working_environment(wine, windows):
    windows.close()
    shutil.rmtree(wine.installed / "python")
    wine.succeeds(wine.unpacked / "uninstall.cmd")
    shutil.rmtree(wine.unpacked)
    assert [path for path in wine.home.rglob("*") if "xl_behavior" in path.name] == []
    assert not list(wine.home.rglob(f"{DROP_SHORTCUT}*"))
    assert wine.user_path() == OWN_PATH
