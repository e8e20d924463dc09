"""The self test: every function and command, run in the user's own spreadsheet program."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from udfs.command import RUN_SHEET, Command
from udfs.hosts import deliveries
from udfs.hosts.profile import packaged
from udfs.hosts.steps import HostError, SessionState, Steps
from udfs.hosts.workbook_steps import (
    ask,
    describe_target,
    gather_inputs,
    hand_over,
    in_background,
    read_cells,
    read_sheet,
)
from udfs.registry import commands, find_command
from udfs.reports import OutputTable, Report, Sheet
from udfs.reports.xlsx import ReportWorkbook
from xl_behavior.errors import InputError
from xl_behavior.progress import Progress
from xl_behavior.tables import as_text

FUNCTION_CHECKS, SPILL_CHECKS = "function_checks", "spill_checks"
"""The workbook names of the tables whose first column is a function and whose last its verdict."""
PASS, FAIL = "Pass", "FAIL"


def self_test(state: SessionState, only: str = "") -> Steps[str]:
    """Works in a copy of self_test.xlsx. ``only`` names the commands, with spaces between."""
    yield ("new", str(packaged("self_test.xlsx")))
    unbound = yield from ask("repair")
    results = [("Repair formulas", FAIL, unbound)] if unbound else []
    for table, place in ((FUNCTION_CHECKS, "Functions"), (SPILL_CHECKS, "Spill")):
        if (checks := (yield from read_cells(table))) is None:
            raise HostError(f"The self test's workbook lacks the name {table}. Reinstall.")
        results += [
            (as_text(row[0]), *((PASS, "") if row[-1] == PASS else (FAIL, f"See {place}.")))
            for row in checks.rows[1:]
        ]
    for name in only.split() or commands():
        try:
            yield from _try_command(state, find_command(name))
            results.append((name, PASS, ""))
        except (InputError, HostError) as error:
            results.append((name, FAIL, str(error)))
    frame = pd.DataFrame(results, columns=["Function or command", "Result", "Cause"])
    finding = f"{(frame.Result == PASS).sum()} of {len(frame)} checks pass."
    sheet = Sheet(
        "Self test result",
        finding,
        blocks=[OutputTable("Checks", frame, alerts=[FAIL])],
        title="Self test",
    )
    target = yield from describe_target()
    yield from hand_over(deliveries.deliver(Report("Self test", [sheet]), target), target)
    return finding


def _try_command(state: SessionState, command: Command) -> Steps[None]:
    """Take the example out to sheets and back, run it, and read the finding from its sheet."""
    target = yield from describe_target()
    made = yield from in_background(
        state, command.label, deliveries.make_inputs, command.name, False, target
    )
    yield from hand_over(made, target)
    target = yield from describe_target()
    inputs, settings = yield from gather_inputs((yield from read_sheet(made.first_sheet)), target)
    delivery, finding = yield from in_background(
        state, command.label, _checked_run, command.name, inputs, settings, target
    )
    yield from hand_over(delivery, target)
    shown = yield from read_cells(delivery.first_sheet)
    if not shown or finding not in (row[0] for row in shown.rows):
        raise HostError("The output sheet does not hold the finding.")


def _checked_run(
    progress: Progress,
    name: str,
    inputs: dict[str, Any],
    settings: dict[str, Any],
    target: deliveries.Target,
) -> tuple[deliveries.Delivery, object]:
    command = find_command(name)
    report = ReportWorkbook(command.run(inputs, settings, progress)).computed()
    if difference := first_difference(report, ReportWorkbook(command.run_example()).computed()):
        raise InputError(f"Through the sheets, the example gives other figures in {difference}.")
    first = replace(report, sheets=report.sheets[:1])
    return deliveries.deliver(first, target), first.sheets[0].finding


def first_difference(found: Report, expected: Report) -> str:
    """The first table whose numbers differ by more than a sheet's 15 digits can explain."""
    record = {
        b.title
        for sheet in expected.sheets
        if sheet.name.startswith(RUN_SHEET)
        for b in sheet.blocks
    }
    tables = found.tables
    for title, frame in expected.tables.items():
        if title in record:
            continue
        ours, theirs = _numbers(frame), _numbers(tables.get(title, pd.DataFrame()))
        floor = 1e-7 * max(1.0, np.abs(ours).max(initial=0.0))
        if ours.shape != theirs.shape or not np.allclose(ours, theirs, rtol=1e-4, atol=floor):
            return title
    return ""


def _numbers(frame: pd.DataFrame) -> np.ndarray:
    cells = frame.to_numpy(dtype=object).ravel()
    return np.array([c for c in cells if pd.api.types.is_number(c) and np.isfinite(c)], dtype=float)
