"""start.py around an environment that is old, broken or not ours. Wine has the whole install."""

import os
import shutil
import subprocess
import sys

import pytest

from scripts.gather_names import ROOT


@pytest.fixture
def user(tmp_path):
    """An install of the first release whose Python is gone, in a folder outside the code page."""
    home = tmp_path / "Łucja"
    conf = "repair_on_open=no\r\ninterpreter=gone\r\nexcel=here\r\n".encode("utf-16")
    for name, data in {
        "xl_behavior/pyvenv.cfg": b"home = gone",
        "xl_behavior/bin/python": b"",
        "xl_behavior/Scripts/python.exe": b"",
        ".xl_behavior/xl_behavior.conf": conf,
        "Library/Application Support/" * (sys.platform == "darwin")
        + "Microsoft/Excel/XLSTART/xl_behavior.xlam": b"",
    }.items():
        (home / name).parent.mkdir(parents=True, exist_ok=True)
        (home / name).write_bytes(data)
    return home


def start(home, *words, folder=ROOT):
    """With no library in reach, and a pipe as narrow as Windows'."""
    places = ("HOME", "USERPROFILE", "LOCALAPPDATA", "APPDATA", "XDG_CONFIG_HOME")
    variables = os.environ | dict.fromkeys(places, str(home)) | {"PYTHONIOENCODING": "cp1252"}
    variables.pop("XL_BEHAVIOR_ROOT", None)
    command = [sys.executable, "-S", folder / "start.py", *words]
    return subprocess.run(command, env=variables, capture_output=True, encoding="utf-8")


def files(home):
    own = (path for path in home.rglob("*") if "xl_behavior" in str(path.relative_to(home)))
    return {path: path.read_bytes() for path in own if path.is_file()}


def test_uninstall_needs_no_working_environment(user):
    assert start(user, "uninstall").stdout == "Removed.\n"
    assert files(user) == {}
    assert f"Nothing is installed in {user}" in start(user, "uninstall").stderr


def test_removing_one_host_leaves_the_other(user):
    before = files(user)
    assert start(user, "uninstall", "--calc").returncode == 0
    assert files(user) == before


def test_a_folder_that_is_not_ours_is_never_replaced(user):
    (user / "xl_behavior" / "pyvenv.cfg").unlink()
    before = files(user)
    for verb in ("install", "uninstall"):
        assert "Move it away" in start(user, verb).stderr
    assert files(user) == before


@pytest.mark.long
def test_an_install_that_fails_brings_the_earlier_one_back(user, tmp_path):
    (tmp_path / "wheels").mkdir()
    shutil.copy(ROOT / "start.py", tmp_path)
    before = files(user)
    done = start(user, "install", folder=tmp_path)
    assert done.returncode
    assert f"Installing into {user}" in done.stdout
    assert "No matching distribution" in done.stderr
    assert files(user) == before
