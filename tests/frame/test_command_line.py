"""The command line, run as users run it."""

import gzip
import json
import os
import signal
import subprocess
import sys
import time
import zipfile

import numpy as np
import pandas as pd
import pytest

from tests.conftest import linux_only, unix_only

PROGRAM = [sys.executable, "-m", "workbooks"]


def run(*words, limit=None, **options):
    if limit:
        import resource

        kind, size = getattr(resource, limit[0]), limit[1]
        options["preexec_fn"] = lambda: resource.setrlimit(kind, (size, size))
    command = [*PROGRAM, *map(str, words)]
    return subprocess.run(command, capture_output=True, encoding="utf-8", **options)


def refusal(done):
    assert done.returncode != 0
    assert "Traceback" not in done.stderr
    return done.stderr


@pytest.mark.parametrize(("name", "ratio"), [("WDDNS", 0.890612), ("SAVINGNS", 0.855587)])
def test_core_ratio_of_us_deposits(shared, name, ratio):
    file = f"@{shared}/data/balances/{name}.csv"
    assert float(
        run("call", "CORE_RATIO", f"{file}#date", f"{file}#{name}").stdout
    ) == pytest.approx(ratio, abs=5e-7)


def test_monthly_root_of_the_published_matrix(shared):
    file = shared / "data" / "ratings" / "sp_one_year.csv"
    lines = run("call", "MONTHLY_ROOT_MATRIX", f"@{file}").stdout.splitlines()
    monthly = np.array([line.split(",")[1:] for line in lines[1:]], dtype=float)
    annual = pd.read_csv(file, index_col=0).drop(columns="NR")
    assert monthly[3, 3] == pytest.approx(0.992184, abs=5e-7)
    error = np.linalg.matrix_power(monthly, 12)[:7] - annual.div(annual.sum(axis=1), axis=0)
    assert np.abs(error.to_numpy()).max() < 1.3e-4


def test_deposit_rates_on_australian_data(shared, tmp_path):
    done = run(
        "run", "deposit-rates", "--out", tmp_path / "fit.json", "--set", "skill_origins=2",
        "--input", f"deposit_rates={shared}/data/deposit_rates/f4-data.csv#FRDIRSAC50K",
        "--input", f"market_rates={shared}/data/market_rates/f1.1-data.csv#FIRMMCRT",
    )  # fmt: skip
    tables = json.loads((tmp_path / "fit.json").read_text())
    (fit,) = tables["Parameters"]
    assert fit["RMSE"] <= 0.00640
    # From Nelder-Mead on a plain loop. A second minimum, at beta 0.946, is worse: 0.0063944.
    assert (fit["Beta"], fit["RMSE"]) == (
        pytest.approx(0.9693, abs=1e-3),
        pytest.approx(0.0063835, abs=1e-7),
    )
    assert any("in percent" in row["Note"] for row in tables["Assumed and left out"])
    assert "fit.json" in done.stdout


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("call SMM_TO_CPR 6", "6%"),
        ("call NO_SUCH 1", "There is no function NO_SUCH"),
        ("call SMM_TO_CPR @missing.csv", "found no file missing.csv"),
        ("run rcl-monte-carlo --example --set paths=1.5 --set pahts=1 --out o.xlsx", "2 problems"),
        ("run deposit-rates --example --out o.txt", "ends in .xlsx or .json"),
        ("pack", "--blank"),
    ],
)
def test_one_clear_message_and_no_file(tmp_path, words, message):
    assert message in refusal(run(*words.split(), cwd=tmp_path))
    assert not any(tmp_path.iterdir())


def test_a_negative_argument_is_no_option():
    assert float(run("call", "SMM_TO_CPR", "-0.001").stdout) == pytest.approx(1 - 1.001**12)


def test_a_pipe_keeps_every_letter(tmp_path):
    (tmp_path / "m.csv").write_text("From,Łódź,D\nŁódź,0.9,0.1\nD,0,1\n", "utf-8")
    as_on_windows = os.environ | {"PYTHONIOENCODING": "cp1252"}
    done = run("call", "MONTHLY_ROOT_MATRIX", "@m.csv", cwd=tmp_path, env=as_on_windows)
    assert done.stdout.splitlines()[1].startswith("Łódź,")


def test_an_input_is_never_overwritten(tmp_path):
    assert run("inputs", "deposit-rates", "--out", "in.xlsx", cwd=tmp_path).returncode == 0
    before = (tmp_path / "in.xlsx").read_bytes()
    assert "exists" in refusal(run("pack", "--blank", "in.xlsx", cwd=tmp_path))
    done = run("run", "deposit-rates", "--workbook", "in.xlsx", "--out", "in.xlsx", cwd=tmp_path)
    assert "one of the inputs" in refusal(done)
    assert (tmp_path / "in.xlsx").read_bytes() == before


@unix_only("Windows cannot limit the size of a process's files")
def test_a_full_disk_leaves_the_old_file(tmp_path):
    (old := tmp_path / "x.xlsx").write_text("old")
    done = run("run", "rate-scenarios", "--example", "--out", old, limit=("RLIMIT_FSIZE", 9000))
    assert "the disk is full" in refusal(done)
    assert {file.name: file.read_text() for file in tmp_path.iterdir()} == {"x.xlsx": "old"}


@linux_only("It watches the run through /proc")
def test_an_interrupted_run_leaves_the_old_file(tmp_path):
    (old := tmp_path / "x.xlsx").write_text("old")
    words = ["run", "rcl-monte-carlo", "--example", "--set", "paths=1000000", "--out", old]
    with subprocess.Popen([*PROGRAM, *words], stderr=subprocess.PIPE, text=True) as process:
        with open(f"/proc/{process.pid}/maps") as maps:  # noqa: PTH123
            while process.poll() is None and "llvmlite" not in (maps.seek(0) or maps.read()):
                time.sleep(0.1)
        time.sleep(2)
        process.send_signal(signal.SIGINT)
        assert process.communicate()[1].endswith("Interrupted. Each old file is whole.\n")
    assert process.returncode != 0
    assert {file.name: file.read_text() for file in tmp_path.iterdir()} == {"x.xlsx": "old"}


@linux_only("Only Linux holds a process to a limit on its memory")
@pytest.mark.parametrize("kind", ["gz", "xlsx"])
def test_a_small_archive_of_gigabytes_is_refused_under_a_memory_cap(tmp_path, kind):
    path, block = tmp_path / f"small.{kind}", b"1,2024-01-31,5\n" * 1_000_000
    if kind == "gz":
        path.write_bytes(gzip.compress(b"id,date,balance\n") + gzip.compress(block) * 300)
    else:
        with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
            archive.writestr("[Content_Types].xml", "")
            with archive.open("xl/worksheets/sheet1.xml", "w") as sheet:
                for _ in range(70):
                    sheet.write(block)
    assert "over the limit" in refusal(run("inspect", path, limit=("RLIMIT_AS", 2 * 2**30)))
