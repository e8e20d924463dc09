"""Libraries load only when needed, and generated files are current."""

import subprocess
import sys

from scripts.gather_names import stubs
from scripts.reference import reference_pages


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
