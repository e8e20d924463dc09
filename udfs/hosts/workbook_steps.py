"""Sequences of steps that several buttons share."""

import re
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

from udfs.hosts.background_process import BackgroundProcess, Run
from udfs.hosts.deliveries import Delivery, Target
from udfs.hosts.scratch import scratch_folder
from udfs.hosts.steps import HostError, SessionState, Steps
from udfs.hosts.synced_folders import workbook_folder
from udfs.input_files import extract_patterns
from udfs.input_sheets import InputSheet, file_place, is_filled, read_input_sheet
from udfs.reports.saving import write_files
from xl_behavior.errors import InputError
from xl_behavior.tables.cells import Cells, as_rows, as_text


def ask(*step: str) -> Steps[str]:
    """A step whose answer is one text."""
    answer = as_rows((yield step))[0][0]
    return answer if isinstance(answer, str) else as_text(answer)


def describe_target() -> Steps[Target]:
    sheets = frozenset((yield from ask("sheets")).split("/"))
    folder = workbook_folder((yield from ask("file")))
    return Target(sheets, folder, (yield from ask("date system")) == "1904")


def read_cells(place: str) -> Steps[Cells | None]:
    """The cells of a sheet, a name or a range, if the workbook has such a place."""
    address = yield from ask("locate", place)
    if not address:
        return None
    first_row = re.search(r"\d+", address.rpartition("!")[2])
    rows = as_rows((yield ("read", place)))
    return Cells(address.replace("$", ""), rows, int(first_row[0]) if first_row else 1)


def read_sheet(name: str) -> Steps[InputSheet]:
    cells = yield from read_cells(name)
    return read_input_sheet(Cells(name, cells.rows if cells else []))


def gather_inputs(
    sheet: InputSheet, target: Target
) -> Steps[tuple[dict[str, Any], dict[str, Any]]]:
    """The inputs and settings that an input sheet points at."""
    inputs: dict[str, Any] = {}
    for role, place in sheet.places.items():
        cells = (yield from read_cells(place)) if place else None
        if cells and (is_filled(cells) or role not in sheet.command.optional_inputs):
            inputs[role] = replace(cells, folder=target.folder)
            if role == "sources" and not target.folder:
                _refuse_relative(role, *extract_patterns(cells))
        elif place and not cells:
            if (
                not re.search(r"[./\\*]", place)
                and not Path(file_place(place, target.folder)).exists()
            ):
                raise InputError(
                    f"{role}: found no sheet, range, name or file {place}. Correct it."
                )
            inputs[role] = file_place(place, target.folder)
            if not target.folder:
                _refuse_relative(role, inputs[role])
    return inputs, {"date_system": "1904" if target.from_1904 else "1900", **sheet.settings}


def _refuse_relative(role: str, *places: str) -> None:
    for place in places:
        if "://" not in place and not Path(place.strip("\"'")).expanduser().is_absolute():
            raise InputError(
                f"{role}: {place} is to be found from the workbook's folder, and the workbook has "
                "none on this machine. Save it. If it is on OneDrive or SharePoint, sync its "
                "folder and open it from there. Or give the whole path."
            )


def in_background(
    state: SessionState, label: str, work: Callable[..., Any], *arguments: Any
) -> Steps[Any]:
    """Do some work in a process of its own, showing its progress until it ends."""
    if state.run:
        raise InputError("A run is under way. Wait for it, or press Cancel run.")
    if not (state.process and state.process.is_alive()):
        state.process = BackgroundProcess()
    with scratch_folder() as folder:
        run = state.run = Run(state.process, folder, work, *arguments)
        try:
            while run.is_running():
                yield ("wait", f"{label}: {run.status}. Press Cancel run to stop.")
            return run.result()
        finally:
            state.run = None if state.run is run else state.run
            run.cancel()


def hand_over(delivery: Delivery, target: Target, step: str = "import") -> Steps[None]:
    """Save the files, and bring the sheets in. If they cannot come in, they are saved too."""
    write_files(delivery.files)
    if delivery.to_open:
        yield ("open", str(delivery.to_open))
        return
    with scratch_folder() as folder:
        path = folder / "xl_behavior sheets.xlsx"
        path.write_bytes(delivery.workbook)
        try:
            yield (step, str(path))
        except HostError as error:
            rescue = target.new_file("xl_behavior sheets")
            write_files({rescue: delivery.workbook})
            raise HostError(
                f"The sheets could not be added ({error}). They are in {rescue}."
            ) from None
    for name, reference in delivery.names.items():
        yield ("name", name, reference)
    yield ("show", delivery.first_sheet)
