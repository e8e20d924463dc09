"""What every benchmark shares. A benchmark is a module ``bench_*.py`` with ``measure()``."""

import math
import os
import statistics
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


def time_ratio(work: Callable[[], object], other: Callable[[], object], turns: int) -> float:
    """The time of one over the other's: the median of turns in which they run back to back.

    A busy spell of the machine then slows both sides of a ratio, whereas the shortest of each
    side's times could come from different spells.
    """
    return statistics.median(seconds(work, 1) / seconds(other, 1) for _ in range(turns))


@contextmanager
def on_request(
    code: str, folder: Path, environment: dict[str, str], *arguments: str
) -> Iterator[Callable[[], list[float]]]:
    """Keeps a process in a folder, whose code answers each line that it reads with some numbers."""
    words, pipe = [sys.executable, "-c", code, *arguments], subprocess.PIPE
    with subprocess.Popen(words, cwd=folder, env=environment, stdin=pipe, stdout=pipe) as process:

        def run() -> list[float]:
            process.stdin.write(b"\n")
            process.stdin.flush()
            return list(map(float, process.stdout.readline().split()))

        yield run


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
