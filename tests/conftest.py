import gc
import os
import shutil
import subprocess
import sys
from collections import Counter
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from tests.hosts.running_calc import SYSTEM_PYTHON

settings.register_profile(
    "quick",
    max_examples=40,
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("quick")

SHARED = Path(__file__).resolve().parents[2] / "shared"
LONGEST_FIRST = [
    "frame/test_commands",
    "alco/test_every_behaviour",
    "frame/test_docs",
    "alco/extracts/test_onboarding",
    "hosts/test_excel_buttons",
    "hosts/test_templates",
]
"""The first ones compile the kernels, which the last then borrows."""


def pytest_configure(config):
    config.option.loadscopereorder = False  # Else xdist goes by the count of tests alone.


@pytest.hookimpl(trylast=True)
def pytest_collection_modifyitems(config, items):
    """Hand out long files first and small ones last, so that the workers end together."""
    if hasattr(config, "workerinput"):
        counts = Counter(item.path for item in items)
        places = {
            Path(__file__).parent / f"{name}.py": place for place, name in enumerate(LONGEST_FIRST)
        }
        items.sort(key=lambda item: (places.get(item.path, len(places)), -counts[item.path]))


def pytest_collection_finish():
    """Spare the garbage collector its rounds through all the libraries and tests now loaded."""
    gc.collect()
    gc.freeze()
    gc.set_threshold(20_000, 10, 25)


def unix_only(reason):
    return pytest.mark.skipif(sys.platform == "win32", reason=reason)


def linux_only(reason):
    return pytest.mark.skipif(sys.platform != "linux", reason=reason)


def lacking(what):
    """Skip for lack of something on this machine. Under CI that is a failure."""
    (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{what} is not on this machine")


@pytest.fixture(scope="session")
def shared():
    """The folder of real data and published tables beside the checkout."""
    if not (SHARED / "data").is_dir():
        lacking("../shared")
    return SHARED


@pytest.fixture(scope="session")
def libreoffice():
    if sys.platform != "linux":
        pytest.skip("The tests drive LibreOffice from the system Python of Linux")
    if (
        not shutil.which("soffice")
        or subprocess.run([SYSTEM_PYTHON, "-c", "import uno"]).returncode
    ):
        lacking("LibreOffice with python3-uno")
