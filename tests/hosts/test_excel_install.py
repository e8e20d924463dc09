"""Installing for Excel, with a Windows profile made up in a scratch folder."""

import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest
import xlwings

from tests.conftest import unix_only
from udfs.hosts import doctor, launchers, profile, removal, windows_registry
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
    monkeypatch.chdir(tmp_path)  # The path above it may have any letters.
    monkeypatch.setattr(sys, "executable", str(scripts.relative_to(tmp_path) / "python.exe"))
    monkeypatch.setattr(windows_registry, "values", lambda key: {})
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
    assert removal.uninstall("excel")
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
    monkeypatch.setattr(windows_registry, "values", lambda key: {"disablealladdins": 1})
    for words in (
        "another xl_behavior or xlwings",
        "second copy",
        "dll is not beside",
        "pywin32",
        "plainer name",
        "no add-ins",
    ):
        assert words in faults()


def test_a_path_that_excel_could_not_start_is_refused_before_anything_is_written(user, monkeypatch):
    monkeypatch.setattr(sys, "executable", "C:/Пользователь 用户/python.exe")
    with pytest.raises(InputError, match="XL_BEHAVIOR_ROOT"):
        install.install()
    assert not any(user.iterdir())


def test_a_signed_add_in_is_installed_and_outlasts_a_second_install(user, addin, tmp_path):
    signed = Path(shutil.copy(addin, tmp_path))
    with zipfile.ZipFile(signed, "a") as archive:
        archive.writestr("xl/vbaProjectSignature.bin", "made up")
    assert install.install(signed).read_bytes() == signed.read_bytes()
    assert install.install().read_bytes() == signed.read_bytes()
    signed.write_bytes(b"another release's")
    with pytest.raises(InputError, match="is not the add-in of this"):
        install.install(signed)


@unix_only("Wine's tests cover the PATH and the shortcuts of Windows")
def test_the_command_is_linked_unless_another_has_its_name(user):
    link = user / ".local" / "bin" / "xl-behavior"
    for _ in range(2):
        assert str(link) in launchers.install()
    assert link.resolve() == launchers.command_file().resolve()
    removal.uninstall("calc")
    assert not link.is_symlink()
    link.write_text("mine")
    assert "is not ours" in launchers.install()
    removal.uninstall("calc")
    assert link.read_text() == "mine"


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
