"""No output replaces an input, and a lack of memory is told in words."""

import subprocess
import sys

import pandas as pd
import pytest

from tests.conftest import linux_only
from udfs.hosts.background_process import BackgroundProcess
from udfs.hosts.session import HostSession
from udfs.input_files import input_files
from udfs.reports import OutputTable, Report, Sheet
from udfs.reports.saving import save_report
from workbooks import cli
from xl_behavior import InputError, limits, memory
from xl_behavior.errors import Problems
from xl_behavior.tables.cells import Cells


@pytest.mark.parametrize("name", ["b.xlsx", "b_values.xlsx"])
@pytest.mark.parametrize("source", ["{name}#Sheet", "", "*.xlsx"])
def test_an_input_is_spared_before_it_is_even_read(tmp_path, name, source):
    (tmp_path / name).write_text("mine")
    given = f"balances={tmp_path}/{source.format(name=name)}"
    with pytest.raises(InputError, match=f"{name}: is one of the inputs"):
        cli.run("core-deposits", tmp_path / "b.xlsx", [given])


@pytest.mark.parametrize("name", ["b.xlsx", "b_values.xlsx"])
def test_a_read_only_file_is_spared(tmp_path, name):
    (tmp_path / name).touch(0o444)
    with pytest.raises(InputError, match=f"{name}: is read-only"):
        cli.run("core-deposits", tmp_path / "b.xlsx")


def test_extracts_count_as_inputs(tmp_path):
    (tmp_path / "ledger.xlsx").touch()
    sheet = Cells("sources", [["Source", "Files"], ["Ledger", "led*.xlsx"]], folder=tmp_path)
    assert list(input_files({"sources": sheet})) == [tmp_path / "ledger.xlsx"]


def test_a_long_tables_file_gives_way_to_an_input(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "ROWS_ON_SHEET", 1000)
    (mine := tmp_path / "b_loans.csv").write_text("mine")
    sheet = Sheet("Loans", "Many.", blocks=[OutputTable("Loans", pd.DataFrame({"A": range(1001)}))])
    written = save_report(Report("Loans", [sheet]), tmp_path / "b.xlsx", inputs=[mine])
    assert [path.name for path in written] == ["b.xlsx", "b (2)_loans.csv"]
    assert mine.read_text() == "mine"


@linux_only("Only Linux holds a process to a limit on its memory")
@pytest.mark.parametrize(
    ("kilobytes", "program"),
    [
        (500_000, "-m workbooks run irrbb --example --out x.json"),
        (900_000, "-c 'import os, workbooks.memory_guard as guard; guard.watch(); os.abort()'"),
    ],
)
def test_the_command_line_under_a_limit(tmp_path, kilobytes, program):
    line = f'ulimit -c 0; ulimit -v {kilobytes}; exec "$0" {program}'
    done = subprocess.run(["sh", "-c", line, sys.executable], capture_output=True, cwd=tmp_path)
    assert done.returncode == 1
    assert done.stderr.startswith(b"Error: There is not enough memory")
    assert done.stderr.count(b"\n") == 1


@pytest.mark.parametrize(
    "error",
    [
        ImportError("libarrow.so: failed to map segment from shared object"),
        RuntimeError("can't start new thread"),
        RuntimeError("Out of Memory Error: could not allocate block"),
        OSError(12, "Cannot allocate memory"),
    ],
)
def test_a_librarys_lack_of_memory_is_no_fault_of_the_file(error):
    def read():
        try:
            raise error
        except Exception:
            raise InputError("Check the file.") from None

    with pytest.raises(MemoryError), Problems().gathering():
        read()
    assert not memory.ran_out(InputError("found 'out of memory'. Give a number."))


def test_a_button_names_memory(monkeypatch):
    from udfs.hosts.button_actions import ACTIONS

    def press(_):
        yield BackgroundProcess()

    monkeypatch.setattr(memory, "limit_bytes", lambda: 500_000 * 1024)
    monkeypatch.setitem(ACTIONS, "run", press)
    assert HostSession().press("run")[2].startswith("There is not enough memory")
