"""The rules of the architecture, and that generated files are current."""

import ast
import subprocess
import sys

import pytest

from scripts.gather_names import ROOT, stubs
from scripts.reference import reference_pages

FAMILIES = {"deposits", "term_deposits", "prepayment", "commitments", "credit_lines"}
LAYERS = ["book", "behaviours", "projection", "measures"]
ABOVE = {"xl_behavior": {"udfs", "workbooks", "xlwings", "xlsxwriter"}, "udfs": {"workbooks"}}


def imports(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{path} has a relative import"
            yield from ([*node.module.split("."), alias.name] for alias in node.names)


@pytest.mark.parametrize("floor", ABOVE)
def test_imports_point_down(floor):
    for path in (ROOT / floor).rglob("*.py"):
        for name in imports(path):
            assert name[0] not in ABOVE[floor], path
            assert name[:2] != ["xlwings", "pro"], path


@pytest.mark.parametrize(
    "package", sorted(FAMILIES | {"rates", "schedules", "estimation", "tables"})
)
def test_families_do_not_import_one_another(package):
    for path in (ROOT / "xl_behavior" / package).rglob("*.py"):
        used = {name[1] for name in imports(path) if name[0] == "xl_behavior"}
        assert not used & ((FAMILIES | {"alco", "sample_bank"}) - {package}), path


@pytest.mark.parametrize("layer", LAYERS[:-1])
def test_the_projection_is_one_path(layer):
    later = LAYERS[LAYERS.index(layer) + 1 :]
    for path in (ROOT / "xl_behavior" / "alco" / layer).rglob("*.py"):
        used = {name[2] for name in imports(path) if name[:2] == ["xl_behavior", "alco"]}
        assert not used & set(later), path


def test_heavy_libraries_load_only_when_needed():
    code = (
        "import sys, udfs, udfs.registry; udfs.SMM_TO_CPR(0.005); udfs.registry.commands(); "
        "print(*{'numba', 'statsmodels', 'scipy', 'duckdb', 'distributed'} & set(sys.modules))"
    )
    loaded = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    )
    assert loaded.stdout.split() == []


def test_stubs_and_reference_are_current():
    for path, text in (stubs() | reference_pages()).items():
        assert path.read_text(encoding="utf-8") == text, "Run python -m scripts.build_generated"
