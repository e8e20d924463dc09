"""Our functions and menu in a real spreadsheet program."""

import os
import signal
import subprocess
import sys

import pytest

from tests.hosts.running_calc import RunningCalc, command_line, installed_in
from udfs.hosts.profile import packaged
from udfs.registry import functions


def test_typed_formulas(calc):
    calc.open()
    for place, text in (("A1", "0.005"), ("A3", "0.01"), ("B1", "=SMM_TO_CPR(A1)")):
        calc.put(place, text)
    calc.put("C1:C3", "{=SMM_TO_CPR(A1:A3)}")
    assert calc.get("B1") == [[pytest.approx(1 - 0.995**12)]]
    assert calc.get("C1:C3") == [
        [pytest.approx(1 - 0.995**12)],
        [""],
        [pytest.approx(1 - 0.99**12)],
    ]


def test_the_worker_answers_an_older_script_line_for_line():
    """One line more, and a script that was not installed again would shift results among cells."""
    done = subprocess.run(
        [sys.executable, "-m", "udfs.hosts.calc.worker"],
        input=b'["cell", "SMM_TO_CPR", "1900", [0.0]]\n',
        capture_output=True,
    )
    assert [float(line) for line in done.stdout.splitlines()] == [0]


def test_a_failure_is_a_real_error(calc):
    calc.open()
    calc.put("A1", "=SMM_TO_CPR(6)")
    calc.put("A2", '=IFERROR(A1;"caught")')
    assert (calc.shown("A1"), calc.shown("A2")) == ("#VALUE!", "caught")


def test_every_functions_example_passes_the_self_test(calc):
    calc.open(packaged("self_test.xlsx"))
    calc.calculate()
    verdicts = {row[0]: row[-1] for row in calc.get("function_checks")[1:]}
    assert verdicts == dict.fromkeys(functions(), "Pass")
    assert calc.shown("spill_checks.result") == "Pass"
    calc.put("function_checks.sum_expected", "-1")
    assert calc.shown("function_checks.result") == "FAIL"


def test_a_menu_command_writes_its_sheets_and_charts_into_the_document(calc):
    calc.open()
    calc.put("A1", "mine")
    calc.click("~Behaviour", "Deposits", "Deposit rates")
    calc.wait_for_sheet("market_rates")
    made = calc.sheets()
    calc.click("~Behaviour", "Run")
    calc.wait_for_sheet("About this run")
    assert calc.get("deposit_rates_parameters")[0][:3] == ["Product", "Intercept", "Beta"]
    assert calc.shown("A1") == "mine"
    drawn = calc.chart_values(calc.sheets()[len(made)])[0]
    market = [row[1] for row in calc.values()["market_rates"][1:]]
    assert any(list(series) == pytest.approx(market) for series in zip(*drawn, strict=True))
    calc.put("A2", "=SHEET(deposit_rates_parameters)")
    ((first,),), last = calc.get("A2"), len(calc.sheets())
    calc.show(made[1])
    calc.click("~Behaviour", "Run")
    calc.wait_for_sheet("About this run (2)")
    assert calc.get("A2") == [[first + last - len(made)]], "A formula follows the newest run"


@pytest.mark.long
def test_calc_tries_a_python_that_fails_once_and_starts_one_that_died(libreoffice, tmp_path):
    """The worker is started by a script that counts, and fails as long as a file is there."""
    (script,) = installed_in(home := tmp_path / "home").rglob("xl_behavior_calc.py")
    worker = f'"{sys.executable}" -m udfs.hosts.calc.worker'
    words = ["sh", "-c", f"echo $$ >>starts; [ ! -e broken ] && exec {worker}"]
    script.write_text(f"{script.read_text('utf-8')}\nWORKER[:] = {words!a}", "utf-8")
    (home / "broken").touch()
    for broken in (True, False):
        calc = RunningCalc(home, "--headless")
        try:
            calc.open()
            calc.fill("A1:A1000", "=SMM_TO_CPR(0.01)")
            starts = (home / "starts").read_text().split()
            assert len(starts) == 1
            if broken:
                assert calc.get("A1:A1000") == [[None]] * 1000
            else:
                os.kill(int(starts[0]), signal.SIGKILL)
                calc.calculate()
                assert calc.get("A1:A1000") == [[pytest.approx(1 - 0.99**12)]] * 1000
        finally:
            calc.close()
        for name in ("broken", "starts"):
            (home / name).unlink(missing_ok=True)


@pytest.mark.long
def test_install_doctor_and_uninstall(libreoffice, tmp_path):
    def files():
        return {path: path.read_bytes() for path in tmp_path.rglob("*") if path.is_file()}

    assert "install --calc" in command_line(tmp_path, "doctor", "--calc").stderr
    assert command_line(tmp_path, "install", "--calc").returncode == 0
    assert command_line(tmp_path, "doctor", "--calc").returncode == 0
    (script,) = tmp_path.rglob("xl_behavior_calc.py")
    script.write_text("# from an older release")
    assert "another release" in command_line(tmp_path, "doctor", "--calc").stderr
    (lock := script.parents[3] / ".lock").touch()
    assert "LibreOffice is running" in command_line(tmp_path, "install", "--calc").stderr
    lock.unlink()
    assert command_line(tmp_path, "install", "--calc").returncode == 0
    assert sum(data.count(b'oor:name="xl_behavior"') for data in files().values()) == 1
    assert command_line(tmp_path, "uninstall", "--calc").returncode == 0
    left = [p for p, data in files().items() if b"behavior" in (data + p.name.encode()).lower()]
    assert left == []
    assert not (tmp_path / ".xl_behavior").exists()
