"""Run every benchmark, each in a process of its own, and print the table that the docs hold."""

import subprocess
import sys

from benchmarks.timing import ROOT

print("| Measure | Result | Target | Met |\n| --- | --- | --- | --- |", flush=True)
for path in sorted((ROOT / "benchmarks").glob("bench_*.py")):
    subprocess.run([sys.executable, "-m", f"benchmarks.{path.stem}"], cwd=ROOT, check=True)
