"""What a button costs in LibreOffice Calc, beyond its command. It needs Calc as the tests do."""

import statistics
import tempfile
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from benchmarks.bench_files import write_account_days
from benchmarks.timing import Result, seconds, show
from tests.hosts.running_calc import RunningCalc, installed_in
from udfs.hosts.deliveries import Target, deliver
from udfs.input_sheets import read_input_sheet
from udfs.registry import find_command
from xl_behavior.tables import as_rows
from xl_behavior.tables.cells import Cells

COMMAND = find_command("core-deposits")


def press(calc: RunningCalc) -> None:
    """From the click until the new sheets are in, and the first of them in view."""
    before = calc.active_sheet()
    calc.click("~Behaviour", "Deposits", COMMAND.label)
    while calc.active_sheet() == before:
        time.sleep(0.02)


def own_work(balances: object) -> None:
    deliver(COMMAND.run({"balances": balances}), Target())


def second_press(calc: RunningCalc, file: str = "") -> float:
    """In a new document, on the example or a file. The second run's time over the command's own."""
    calc.open()
    press(calc)  # This one makes the input sheet.
    name = calc.active_sheet()
    if file:
        row = read_input_sheet(Cells(name, calc.values()[name])).place_rows["balances"]
        calc.put(f"{name}!B{row}", file)
    own = partial(own_work, file or as_rows(COMMAND.example_inputs()["balances"]))
    press(calc)
    before, pressed, after = (seconds(work, 1) for work in (own, partial(press, calc), own))
    return 2 * pressed / (before + after)


def measure() -> Iterator[Result]:
    with tempfile.TemporaryDirectory() as folder:
        write_account_days(file := Path(folder, "balances.csv"), 5_000_000)
        own_work(str(file))
        calc = RunningCalc(installed_in(Path(folder, "home")), "--headless")
        try:
            example, large = (
                statistics.median(second_press(calc, given) for _ in range(7))
                for given in ("", str(file))
            )
        finally:
            calc.close()
    what = "A second press of Core deposits in Calc, on its example: time against the command's own"
    yield Result(f"{what} work and writing", example, at_most=2)
    yield Result("The same on a file of 5 million account-days", large, at_most=2)


if __name__ == "__main__":
    show(measure())
