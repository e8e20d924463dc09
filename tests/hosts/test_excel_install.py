"""Installing for Excel, with a Windows profile made up in a scratch folder."""

import subprocess
import sys

import pytest
import xlwings

from udfs.hosts import doctor, profile
from udfs.hosts.excel import install
from xl_behavior import InputError


@pytest.fixture
def user(tmp_path, monkeypatch):
    home = tmp_path / "Zoë Müller"
    (scripts := tmp_path / "env" / "Scripts").mkdir(parents=True)
    (scripts.parent / f"xlwings64-{xlwings.__version__}.dll").touch()
    home.mkdir()
    for name, value in (
        ("HOME", home),
        ("USERPROFILE", home),
        ("XDG_CONFIG_HOME", home / "AppData"),
        ("APPDATA", home / "AppData"),
    ):
        monkeypatch.setenv(name, str(value))
    monkeypatch.setattr(install, "on_windows", lambda: True)
    monkeypatch.setattr(xlwings, "has_pywin32", True)
    monkeypatch.setattr(sys, "executable", str(scripts / "python.exe"))
    return home


def test_upgrade_keeps_settings_and_uninstall_leaves_no_file(user):
    path = install.install()
    assert path.parts[-3:] == ("Excel", "XLSTART", "xl_behavior.xlam")
    assert list(install.faults()) == []
    profile.write_settings(profile.read_settings() | {"repair_on_open": "no", "interpreter": "old"})
    install.install()
    text = profile.settings_file().read_bytes().decode("utf-16")
    assert text.splitlines() == [
        "repair_on_open=no",
        f"interpreter={sys.executable}",
        f"excel={path}",
    ]
    install.uninstall()
    assert [file for file in user.rglob("*") if file.is_file() or "behavior" in file.name] == []


def test_doctor_names_each_fault_and_its_remedy(user, monkeypatch):
    def faults():
        return " ".join([*install.faults(), *doctor.python_faults()])

    assert "is not in" in faults()
    assert "names no Python" in faults()
    path = install.install()
    assert "which is gone" in faults()
    (second := path.parents[2] / "AddIns").mkdir()
    (second / path.name).touch()
    monkeypatch.setattr(xlwings, "__version__", "9.9.9")
    monkeypatch.setattr(xlwings, "has_pywin32", False)
    monkeypatch.setattr(sys, "executable", "C:/Пользователь/python.exe")
    monkeypatch.setattr(install, "_excel_policy", lambda name: True)
    for words in (
        "another xl_behavior or xlwings",
        "second copy",
        "xlwings64-9.9.9.dll",
        "pywin32",
        "plainer name",
        "signed add-ins",
        "no add-ins",
    ):
        assert words in faults()


def test_elsewhere_install_points_to_calc(monkeypatch):
    monkeypatch.setattr(install, "on_windows", lambda: False)
    with pytest.raises(InputError, match="--calc"):
        install.install()


def test_a_strangers_folder_cannot_hide_our_modules(tmp_path, monkeypatch):
    for name in ("udfs", "xlwings", "numpy"):
        (tmp_path / f"{name}.py").write_text("raise SystemExit('imported from the folder')")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))

    def start(*flags):
        command = [sys.executable, *flags, "-c", "import udfs.hosts.excel.server"]
        return subprocess.run(command, cwd=tmp_path, capture_output=True, text=True).stderr

    assert "imported from the folder" in start()
    assert start(*profile.PYTHON_FLAGS) == ""
