"""Finding what keeps the add-in from working."""

import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

from udfs.hosts import profile

_PROBE = "import udfs, numba, duckdb, statsmodels; udfs.SMM_TO_CPR(0.005)"


def python_faults() -> Iterator[str]:
    """Faults in the settings and the Python that they name, for either host."""
    interpreter = profile.read_settings().get("interpreter")
    remedy = "Run xl-behavior install again from the Python that you want."
    if not interpreter:
        yield f"{profile.settings_file()} names no Python. {remedy}"
    elif not Path(interpreter).is_file():
        yield f"The settings name {interpreter}, which is gone. {remedy}"
    elif not Path(interpreter).parent.samefile(Path(sys.executable).parent):
        yield f"The settings name {interpreter}, but this is {sys.executable}. {remedy}"
    else:
        command = [interpreter, *profile.PYTHON_FLAGS, "-c", _PROBE]
        probe = subprocess.run(command, capture_output=True, errors="replace", cwd=Path.home())
        if probe.returncode:
            cause = (probe.stderr.strip().splitlines() or ["no message"])[-1]
            yield f"{interpreter} cannot run our functions ({cause}). Install the package again."
