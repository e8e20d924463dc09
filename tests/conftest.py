import os
import shutil
import subprocess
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
    if (
        not shutil.which("soffice")
        or subprocess.run([SYSTEM_PYTHON, "-c", "import uno"]).returncode
    ):
        lacking("LibreOffice with python3-uno")
