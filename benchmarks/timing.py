"""What every benchmark shares. A benchmark is a module ``bench_*.py`` with ``measure()``."""

import math
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
RELEASE = "a727888"


@dataclass(frozen=True)
class Result:
    """A ratio, or a peak of memory, beside its target."""

    what: str
    value: float
    unit: str = "times"
    at_least: float = -math.inf
    at_most: float = math.inf

    def row(self) -> str:
        low, high = self.at_least, self.at_most
        target = f"at least {low:g}" if math.isfinite(low) else f"at most {high:g}"
        met = "yes" if low <= self.value <= high else "**no**"
        if not (math.isfinite(low) or math.isfinite(high)):
            target, met = "none", ""
        return f"| {self.what} | {self.value:.3g} {self.unit} | {target} | {met} |"


def seconds(work: Callable[[], object], repeats: int = 3) -> float:
    """The shortest of some runs, after the caller has warmed up what needs it."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def taking_turns(*works: Callable[[], object], repeats: int) -> list[float]:
    """The shortest time of each. As they alternate, a busy spell of the machine slows them all."""
    rounds = [[seconds(work, 1) for work in works] for _ in range(repeats)]
    return [min(times) for times in zip(*rounds, strict=True)]


@contextmanager
def released() -> Iterator[tuple[Path, dict[str, str]]]:
    """A folder with the first release, and the environment in which Python finds it."""
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.check_output(["git", "archive", RELEASE], cwd=ROOT)
        subprocess.run(["tar", "-x"], input=archive, cwd=folder, check=True)
        yield Path(folder), os.environ | {"PYTHONPATH": folder}


def peak_gigabytes(code: str) -> float:
    """The peak resident memory of a new Python process that runs ``code``. Linux only."""
    report = "\nprint(open('/proc/self/status').read().split('VmHWM:')[1].split()[0])"
    done = subprocess.run(
        [sys.executable, "-c", code + report], cwd=ROOT, check=True, capture_output=True, text=True
    )
    return int(done.stdout.split()[-1]) * 1024 / 1e9


def show(results: Iterable[Result]) -> None:
    for result in results:
        print(result.row(), flush=True)
