"""What a button costs in LibreOffice Calc, beyond its command. It needs Calc as the tests do."""

import tempfile
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from benchmarks.timing import Result, show, taking_turns
from tests.hosts.running_calc import RunningCalc, installed_in
from udfs.hosts.deliveries import Target, deliver
from udfs.registry import find_command

COMMAND = find_command("core-deposits")
TURNS = 7


def press(calc: RunningCalc) -> None:
    """From the click until the new sheets are in, and the first of them in view."""
    before = calc.active_sheet()
    calc.click("~Behaviour", "Deposits", COMMAND.label)
    while calc.active_sheet() == before:
        time.sleep(0.02)


def measure() -> Iterator[Result]:
    inputs = COMMAND.example_inputs()

    def own_work() -> None:
        deliver(COMMAND.run(inputs, COMMAND.example_settings), Target())

    with tempfile.TemporaryDirectory() as folder:
        calc = RunningCalc(installed_in(Path(folder, "home")), "--headless")
        try:
            calc.open()
            press(calc)  # This one makes the input sheet.
            own, pressed = taking_turns(own_work, partial(press, calc), repeats=TURNS)
        finally:
            calc.close()
    yield Result(
        "A later press of Core deposits in Calc: time against the command's own work and writing",
        pressed / own,
        at_most=2,
    )


if __name__ == "__main__":
    show(measure())
