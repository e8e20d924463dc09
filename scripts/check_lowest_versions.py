"""Install the lowest version that we allow of each library, and use each of them once.

``python -m scripts.check_lowest_versions`` needs the network.
"""

import subprocess
import sys
import tempfile
from pathlib import Path

from scripts.gather_names import ROOT

TRIAL = """
import importlib, pkgutil, udfs, xl_behavior
from pathlib import Path
from udfs.hosts import manual
from udfs.registry import functions
from workbooks import cli
from xl_behavior import sample_bank, tables

for module in pkgutil.walk_packages(xl_behavior.__path__, "xl_behavior."):
    if "cluster" not in module.name:
        importlib.import_module(module.name)
for function in functions().values():
    function(*function.example)
manual.MarkdownIt("commonmark").enable("table").render("| a |")
sample_bank.deposit_totals().to_parquet("totals.parquet")
for words in (
    "--help",
    "run --help",
    "call SMM_TO_CPR -0.001",
    "inspect totals.parquet",
    "inputs deposit-rates --out inputs.xlsx",
    "inspect inputs.xlsx#market_rates",
    "run core-deposits --example --out core.xlsx",
    "build-addin --out addin.xlam",
):
    assert not cli.app(words.split(), standalone_mode=False), words

from udfs.reports.xlsx import ReportWorkbook
from workbooks.templates import build_template
ReportWorkbook(build_template("try_a_trade")).to_bytes()
"""


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        uv, environment = [sys.executable, "-m", "uv", "--quiet"], Path(folder, "environment")
        python = environment / ("Scripts/python.exe" if sys.platform == "win32" else "bin/python")
        pins = Path(folder, "lowest.txt")
        lowest = ("--resolution", "lowest-direct", "--only-binary", ":all:", "--python", python)
        for command in (
            [*uv, "venv", "--python", sys.executable, environment],
            [*uv, "pip", "compile", ROOT / "pyproject.toml", *lowest, "-o", pins],
            [*uv, "pip", "install", "--python", python, "--requirement", pins, ROOT],
            [python, "-c", TRIAL],
        ):
            subprocess.run(
                list(map(str, command)), cwd=folder, stdout=subprocess.DEVNULL, check=True
            )
    print("The lowest versions work.")


if __name__ == "__main__":
    main()
