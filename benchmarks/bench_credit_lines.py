"""The credit-line simulation against NumPy and the first release, and how its costs grow."""

import os
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from benchmarks.plain_credit_lines import PlainSimulation
from benchmarks.timing import (
    RELEASE,
    ROOT,
    Result,
    on_request,
    peak_gigabytes,
    released,
    seconds,
    show,
    time_ratio,
)
from xl_behavior import credit_lines, sample_bank
from xl_behavior.tables import Table

MONTHS = 48
REFERENCE_BOOK = ROOT.parent / "shared" / "reference" / "rcl_book.csv"
_RUNS = """
import sys
from benchmarks.bench_credit_lines import opened, pd, sample_bank, simulate
model, book = opened({book})
for _ in sys.stdin:
    print(*simulate(model, book, {paths}).drawn[-1, :50], flush=True)
"""


def opened(book: pd.DataFrame) -> tuple[credit_lines.CreditLineModel, credit_lines.Book]:
    frames = sample_bank.credit_line_tables() | {"book": book}
    tables = {role: Table.from_frame(frame, role) for role, frame in frames.items()}
    model = credit_lines.read_credit_line_model(
        tables["annual_matrix"], tables["by_rating"], tables["return_table"]
    )
    model = replace(model, industries=credit_lines.read_industries(tables["correlation"]))
    return model, credit_lines.read_book(tables["book"], model.scale, model.industries)


def simulate(
    model: credit_lines.CreditLineModel, book: credit_lines.Book, paths: int
) -> credit_lines.Drawdowns:
    return credit_lines.simulate_drawdowns(
        model, book, MONTHS, paths, workers=credit_lines.Workers(threads=2)
    )


def speed_up(book: pd.DataFrame, paths: int, plain_paths: int, turns: int) -> float:
    """Both make every path's totals. NumPy's time is linear in the paths, so it gets fewer."""
    model, lines = opened(book)
    plain = PlainSimulation(sample_bank.credit_line_tables() | {"book": book}, model.monthly_matrix)
    ours, theirs = simulate(model, lines, paths).drawn, []

    def by_numpy() -> None:
        theirs.append(plain.run(MONTHS, plain_paths, seed=len(theirs))[0])

    ratio = time_ratio(by_numpy, lambda: simulate(model, lines, paths), turns)
    error = ours.std(axis=1) * np.sqrt(1 / paths + 1 / (turns * plain_paths))
    if (np.abs(ours.mean(axis=1) - np.hstack(theirs).mean(axis=1)) > 4.5 * error).any():
        raise SystemExit("The kernel and plain NumPy disagree on the mean.")
    return ratio * paths / plain_paths


def against_release(what: str, book: str, paths: int) -> Result:
    """``book`` is the code that makes it."""
    code = _RUNS.format(book=book, paths=paths)
    here = ROOT, os.environ | {"PYTHONPATH": str(ROOT)}
    with released() as there, on_request(code, *there) as then, on_request(code, *here) as now:
        if not now() == then() != []:
            raise SystemExit("A seed no longer gives the released figures.")
        speed = time_ratio(then, now, 41)
    return Result(f"Credit lines against release {RELEASE}, {what}", speed, at_least=1)


def gain_by_aiming(book: pd.DataFrame) -> float:
    """The paths' variance of being in the worst 0.05% by peak, times their cost, plain over aimed.

    It is the factor by which the time to any precision of that quantile falls.
    """
    model, lines = opened(book)
    runs = {}

    def run(aim: bool) -> None:
        runs[aim] = credit_lines.simulate_drawdowns(model, lines, MONTHS, 100_000, aim_at_tail=aim)

    speed = time_ratio(lambda: run(False), lambda: run(True), 3)
    quantile, check = runs[True].peak_shares.quantile[-1], runs[False].peak_shares
    if not check.lower[-1] <= quantile <= check.upper[-1]:
        raise SystemExit("Aimed and plain paths disagree on the tail.")
    beyond = runs[True].share.max(axis=0) > quantile
    return 0.0005 * 0.9995 / np.var(beyond * runs[True].weights) * speed


def measure() -> Iterator[Result]:
    large, small = sample_bank.credit_line_book(20_000), sample_bank.credit_line_book(2_000)
    model, tenth = opened(small)
    whole = opened(large)[1]
    simulate(model, tenth, 8)
    if REFERENCE_BOOK.exists():
        ratio = speed_up(pd.read_csv(REFERENCE_BOOK), 20_000, 2_000, 21)
        yield Result("Credit lines against NumPy, reference book, two threads", ratio, at_least=40)
        gain = gain_by_aiming(pd.read_csv(REFERENCE_BOOK))
        yield Result(
            "Its 99.95% peak to a given precision, with `aim_at_tail`",
            gain,
            "times faster",
            at_least=1,
        )
        yield against_release("reference book", f"pd.read_csv({str(REFERENCE_BOOK)!r})", 20_000)
    yield against_release("2,000 lines", "sample_bank.credit_line_book(2_000)", 2_048)
    ratio = speed_up(large, 2_048, 90, 5)
    yield Result("Credit lines against NumPy, 20,000 lines, two threads", ratio, at_least=40)
    base = seconds(lambda: simulate(model, tenth, 2_048))
    more_lines = seconds(lambda: simulate(model, whole, 2_048), repeats=2)
    more_paths = seconds(lambda: simulate(model, tenth, 20_480), repeats=2)
    yield Result("Credit lines, time of ten times the lines", more_lines / base, at_most=12)
    yield Result("Credit lines, time of ten times the paths", more_paths / base, at_most=12)
    peak = peak_gigabytes(
        "from udfs.commands.credit_lines.simulation.monte_carlo import rcl_monte_carlo as command\n"
        "from xl_behavior import sample_bank\n"
        "book = sample_bank.credit_line_book(20_000)\n"
        "command.run(command.example_inputs() | {'book': book}, {'paths': 10_000})"
    )
    yield Result("rcl-monte-carlo, 20,000 lines, 48 months, 10,000 paths", peak, "GB", at_most=1)


if __name__ == "__main__":
    show(measure())
