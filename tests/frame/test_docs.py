"""Every example in the manual runs, and every link in it leads somewhere."""

import os
import re
import subprocess
import sys
from pathlib import Path

import formualizer
import pytest

from scripts.gather_names import ROOT
from tests.conftest import unix_only
from tests.frame.warm_shell import run_in_warm_shell
from udfs.registry import functions

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
WARM = ("monthly-routine", "extracts", "deposit-study")


def blocks(page, *languages):
    found = re.findall(r"^```(\w+)\n(.*?)^```", page.read_text("utf-8"), re.S | re.M)
    return [(language, code) for language, code in found if language in languages]


def pages_with(*languages):
    pages = [page for page in PAGES if blocks(page, *languages)]
    return pytest.mark.parametrize("page", pages, ids=[page.stem for page in pages])


@pytest.mark.long
@unix_only("The examples are run in bash, beside links to the data")
@pages_with("sh", "python")
def test_commands_and_programs_run(page, shared, tmp_path, monkeypatch):
    """A page's blocks run in order, in one folder that holds the public data.

    The short pages start the installed program. The others are spared its start for each command.
    """
    for name in ("data", "reference"):
        (tmp_path / name).symlink_to(shared / name)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")
    names = {"__name__": "__main__"}
    for language, code in blocks(page, "sh", "python"):
        if language == "python":
            exec(code, names)
        elif page.parent.name == "models" or page.stem in WARM:
            run_in_warm_shell(code)
        else:
            done = subprocess.run(
                ["bash", "-euo", "pipefail", "-c", code], capture_output=True, text=True
            )
            assert done.returncode == 0, done.stderr


@pages_with("excel")
def test_formulas_give_the_results_shown(page):
    for _, code in blocks(page, "excel"):
        for line in code.strip().splitlines():
            formula, _, shown = (part.strip() for part in line.partition("->"))
            book = formualizer.Workbook()
            book.add_sheet("S")
            for name, function in functions().items():
                book.register_function(name, function)
            book.set_formula("S", 1, 1, formula)
            value = book.evaluate_cell("S", 1, 1)
            if isinstance(value, str):
                assert value == shown, line
            else:
                scale, digits = (100, shown[:-1]) if shown.endswith("%") else (1, shown)
                half = 0.5001 * 10.0 ** -len(digits.partition(".")[2])
                assert value * scale == pytest.approx(float(digits.replace(",", "")), abs=half), (
                    line
                )


def test_links_lead_somewhere_and_every_page_is_listed():
    for page in PAGES:
        for link in re.findall(r"\]\(([^)#:]+)(?:#[^)]*)?\)", page.read_text("utf-8")):
            assert (page.parent / link).exists(), f"{page.name}: {link}"
    contents = (ROOT / "docs" / "README.md").read_text("utf-8")
    for page in PAGES[1:]:
        assert page.name == "README.md" or f"{page.name})" in contents, page.name
