"""What a button costs in LibreOffice Calc, beyond its command. It needs Calc as the tests do."""

import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from benchmarks.timing import Result, seconds, show
from tests.hosts.running_calc import RunningCalc, installed_in
from udfs.hosts.deliveries import Target, deliver
from udfs.registry import find_command

COMMAND = find_command("core-deposits")


def press(calc: RunningCalc, *titles: str) -> float:
    """The seconds from the click until the new sheets are in, and the first of them in view."""
    before, start = calc.active_sheet(), time.perf_counter()
    calc.click("~Behaviour", *titles)
    while calc.active_sheet() == before:
        time.sleep(0.02)
    return time.perf_counter() - start


def measure() -> Iterator[Result]:
    inputs = COMMAND.example_inputs()

    def own_work() -> None:
        deliver(COMMAND.run(inputs, COMMAND.example_settings), Target())

    own_work()
    own = seconds(own_work)
    with tempfile.TemporaryDirectory() as folder:
        calc = RunningCalc(installed_in(Path(folder, "home")), "--headless")
        try:
            calc.open()
            _, _, *later = (press(calc, "Deposits", COMMAND.label) for _ in range(5))
        finally:
            calc.close()
    yield Result(
        "A later press of Core deposits in Calc: time against the command's own work and writing",
        min(later) / own,
        at_most=2,
    )


if __name__ == "__main__":
    show(measure())
