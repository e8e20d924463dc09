"""Kernels are compiled once for their sources, whatever they are given, or else without a cache."""

import os
import re
import shutil
import subprocess
import sys

import numpy as np
import pytest

from scripts.gather_names import ROOT
from xl_behavior import compiling
from xl_behavior.deposits.pricing import kernels as pricing

KERNEL = """
from xl_behavior.compiling import kernel
from xl_behavior.parts import scaled

@kernel()
def run(x: int) -> int:
    return scaled(x)
"""
PARTS = """
from xl_behavior.compiling import part
from xl_behavior.factor import FACTOR

@part()
def scaled(x):
    return FACTOR * x
"""
RUN = """
from xl_behavior import compiling, toy_kernel
cached = compiling.compile_kernels()
print(toy_kernel.run(5), cached, len(toy_kernel.run.compiled().stats.cache_hits))
"""
FIRST_CALLS = """
from numba.core import event
from udfs import registry
from xl_behavior import compiling, credit_lines
with event.install_recorder("numba:compile") as recorder:
    for function in registry.functions().values():
        function(*function.example)
    for kernel in compiling.kernels():
        kernel.compiled()
print(*(seen.data["dispatcher"].__name__ for _, seen in recorder.buffer))
"""


def printed(code, folder, **variables):
    own = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"}
    words = [sys.executable, "-B", "-c", code]
    environment = (os.environ if folder == ROOT else own) | variables
    done = subprocess.run(words, cwd=folder, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout.split()


@pytest.fixture
def toy(tmp_path):
    """A package with our ``compiling``, and one kernel whose constant is two imports away."""
    (package := tmp_path / "xl_behavior").mkdir()
    for name in ("compiling.py", "progress.py"):
        shutil.copy(ROOT / "xl_behavior" / name, package)
    sources = {"__init__": "", "toy_kernel": KERNEL, "parts": PARTS, "factor": "FACTOR = 2"}
    for name, source in sources.items():
        (package / f"{name}.py").write_text(source)
    return package


def test_an_upgrade_of_what_a_kernel_calls_replaces_it_in_the_cache(toy):
    assert printed(RUN, toy.parent) == ["10", "True", "0"]
    (toy / "factor.py").write_text("FACTOR = 3")
    assert printed(RUN, toy.parent) == ["15", "True", "0"]
    assert len(list(toy.rglob("*.nbi"))) == 1


def test_without_a_folder_for_the_cache_a_kernel_still_runs(toy):
    """A file stands where each folder would be, which stops an administrator too."""
    (blocked := toy / "__pycache__").write_text("")
    code = f"import numba.misc.appdirs as a; a.AppDirs.user_cache_dir = {str(blocked)!r}{RUN}"
    assert printed(code, toy.parent) == ["10", "False", "0"]


@pytest.mark.long
def test_after_compile_kernels_no_first_call_compiles():
    """Commands reach Numba only through these kernels, which the tests below hold to that."""
    assert compiling.compile_kernels()
    assert printed(FIRST_CALLS, ROOT) == []


def test_numba_is_used_in_one_place_and_with_no_private_option():
    declared = 0
    for floor in ("xl_behavior", "udfs", "workbooks"):
        for path in (ROOT / floor).rglob("*.py"):
            source = path.read_text("utf-8")
            declared += source.count("\n@kernel(")
            assert not re.search(r"[(, ]_nrt\b|@(kernel|part)\(.*\b_\w+=", source), path
            if path.name != "compiling.py":
                assert not re.search(r"^\s*(from|import) numba", source, re.M), path
    assert declared == len(compiling.kernels())


def unaligned(array):
    return np.frombuffer(b" " + array.tobytes(), offset=1).reshape(array.shape)


@pytest.mark.parametrize(
    "respelt",
    [
        np.asfortranarray,
        np.ndarray.tolist,
        unaligned,
        lambda array: array.astype(np.float32),
        lambda array: array.astype(np.int16),
        lambda array: array.astype(">f8"),
        lambda array: array.repeat(2, axis=1)[:, ::2],
        lambda array: np.broadcast_to(array, array.shape),
    ],
)
def test_any_type_or_layout_runs_the_one_compiled_signature(respelt):
    """The rate goes at once to 1 + 2 x market, which is 3 above the actual and then 4 below."""
    points = np.array([[1.0, 1], [2, 2], [1, 1], [1, 1]])
    series = np.array([[0.0, 0, 9], [0, 1, 2], [-9, -9, -9], [-9, -9, -9]])
    found = pricing.errors(respelt(points), respelt(series), np.False_)
    assert found == pytest.approx([np.sqrt((9 + 16) / 2)] * 2)
    assert len(pricing.errors.compiled().signatures) == 1


def test_an_array_to_be_written_is_never_copied_or_compiled_for():
    rates = np.zeros((1, 2, 2), np.float32)
    with pytest.raises(TypeError, match="No matching definition"):
        pricing.simulate_linked(rates, np.ones((2, 2)), np.ones((1, 7)), [0], [-1], [False])
