"""A command's input sheet: writing one from the declaration, and reading the user's back."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd

from udfs.arguments import Choice, Date, Flag, Number
from udfs.cell_function import Argument, setting_text
from udfs.command import Command, Input
from udfs.registry import find_command
from udfs.reports import Figure, Figures, Format, OutputTable, Report, Sheet
from udfs.reports.layout import free_name, lay_out
from xl_behavior.errors import InputError, Problems
from xl_behavior.tables import READING_SETTINGS
from xl_behavior.tables.cells import Cells, Rows, as_text, is_blank
from xl_behavior.tables.formats import FORMAT_VERSION, check_format

_COMMAND, _VERSION = "Command", "Format version"
_ABOUT, _INPUTS, _SETTINGS, _READING = "This sheet", "Inputs", "Settings", "Reading settings"
_COLUMNS = "Columns"
_TEXT = "@"


@dataclass(frozen=True)
class InputSheet:
    """What the user wrote on an input sheet."""

    command: Command
    places: dict[str, str]
    """By input: a sheet, a range, a workbook name or a file. Empty text if not given."""
    place_rows: dict[str, int]
    settings: dict[str, Any]


def input_sheet_name(command: Command) -> str:
    return f"{command.name[:24]} inputs"


def input_report(
    command: Command,
    blank: bool = False,
    taken: frozenset[str] = frozenset(),
    frames: Mapping[str, pd.DataFrame] | None = None,
    settings: Mapping[str, Any] | None = None,
) -> Report:
    """The input sheet and a sheet for each table: a working example, headers alone, or these."""
    used = {name.lower() for name in taken}
    own_name = free_name(input_sheet_name(command), used)
    frames = frames or (blank_tables(command) if blank else command.example_inputs())
    homes = {role: free_name(role, used) for role in frames}
    places = [
        Figure(
            role,
            homes.get(role, ""),
            _TEXT,
            "Optional. " * (role in command.optional_inputs) + given.help,
            editable=True,
        )
        for role, given in command.inputs.items()
    ]
    chosen = {**command.new_settings, **((settings or {}) if blank else command.example_settings)}
    reading = [
        Figure(key, chosen.get(key, ""), _TEXT, text, editable=True)
        for key, text in READING_SETTINGS.items()
        if key != "date_system"
    ]
    own = {setting.name for setting in command.settings} | set(READING_SETTINGS)
    reading += [
        Figure(key, value, _TEXT, editable=True) for key, value in chosen.items() if key not in own
    ]
    blocks: list[Figures | OutputTable] = [
        Figures(_ABOUT, [Figure(_COMMAND, command.name), Figure(_VERSION, FORMAT_VERSION)]),
        Figures(_INPUTS, places),
        Figures(_SETTINGS, [_setting(s, chosen.get(s.name, s.default)) for s in command.settings]),
        Figures(_READING, reading),
        *_columns_table(command),
    ]
    start = "Fill in the sheets named below" if blank else "The example is made up. Replace it"
    notes = [
        "Beside an input, give a sheet's name, a range such as Data!A1:F500, a workbook name, or "
        "the path of a file or folder. For some columns of a file, add #COLUMN,COLUMN.",
        "Reading settings are needed only where a message asks for one. To set one for a single "
        "input, write its label as INPUT.SETTING.",
    ]
    control = Sheet(
        own_name,
        f"{command.help} {start}, then press Run.",
        (),
        blocks,
        notes,
        title=f"{command.label}: inputs",
    )
    data = [
        Sheet(homes[role], "", blocks=[OutputTable(role, frame, {"*": "General"})], bare=True)
        for role, frame in frames.items()
    ]
    return Report(command.label, [control, *data])


def setting_cell(control: Sheet, name: str) -> str:
    """The address of a setting's value on an input sheet."""
    (page, *_), block = lay_out(Report("", [control])), control.blocks[2]
    assert isinstance(block, Figures)
    return (
        f"B{page.header_rows[block] + 2 + [figure.label for figure in block.figures].index(name)}"
    )


def blank_tables(command: Command) -> dict[str, pd.DataFrame]:
    def headers(given: Input) -> list[str]:
        return [c.header for c in given.columns] or (list(given.example()) if given.example else [])

    typed = {role: i for role, i in command.inputs.items() if i.example or i.typed or not i.sheet}
    tables = {role: headers(given) for role, given in typed.items()}
    return {role: pd.DataFrame(columns=names) for role, names in tables.items() if names}


def _setting(setting: Argument, value: Any) -> Figure:
    kind = setting.kind
    value = "" if value is None or (value is setting.default and setting.required) else value
    note = f"{kind.help} Give {kind.describe()}."
    if isinstance(kind, Number):
        low, high = max(kind.low, kind.above, -1e15), min(kind.high, 1e15)
        return Figure(setting.name, value, "General", note, editable=True, low=low, high=high)
    if isinstance(kind, Flag | Date):
        look = Format.DATE if isinstance(kind, Date) else "General"
        return Figure(setting.name, value, look, note, editable=True)
    choices = kind.choices if isinstance(kind, Choice) else ()
    return Figure(setting.name, setting_text(value), _TEXT, note, editable=True, choices=choices)


def _columns_table(command: Command) -> list[OutputTable]:
    rows = [
        (role, column.header, "needed" if column.required else "optional", column.help)
        for role, given in command.inputs.items()
        for column in given.columns
    ]
    frame = pd.DataFrame(rows, columns=["Input", "Column", "Use", "What it holds"])
    return [OutputTable(_COLUMNS, frame)] if rows else []


def is_input_sheet(rows: Rows) -> bool:
    labels = [as_text(row[0]) for row in rows[:40] if row]
    return _COMMAND in labels and _VERSION in labels


def read_input_sheet(cells: Cells) -> InputSheet:
    """Rows are found by their labels, so the user may insert and move rows."""
    if not is_input_sheet(cells.rows):
        raise InputError(
            f"The sheet {cells.sheet} is no input sheet. Go to one, or press a command's button "
            "to make one."
        )
    sections: dict[str, dict[str, tuple[int, Any]]] = {}
    entries: dict[str, tuple[int, Any]] = {}
    for number, row in enumerate(cells.rows, cells.first_row):
        label, value = as_text(row[0] if row else None), row[1] if len(row) > 1 else None
        if label in (_ABOUT, _INPUTS, _SETTINGS, _READING, _COLUMNS) and is_blank(value):
            entries = sections.setdefault(_SETTINGS if label == _READING else label, {})
        elif label in entries and entries is not sections.get(_COLUMNS):
            raise InputError(f"{cells.sheet}, row {number}: {label} is there twice. Keep one.")
        elif label:
            entries[label] = (number, value)
    about, inputs = sections.get(_ABOUT, {}), sections.get(_INPUTS, {})
    check_format(about.get(_VERSION, (0, ""))[1], cells.sheet)
    return InputSheet(
        find_command(as_text(about.get(_COMMAND, (0, ""))[1])),
        {role: as_text(place) for role, (_, place) in inputs.items()},
        {role: number for role, (number, _) in inputs.items()},
        {key: v for key, (_, v) in sections.get(_SETTINGS, {}).items() if not is_blank(v)},
    )


def is_filled(cells: Cells) -> bool:
    """Whether a table has more than its header. An optional one that has not is not given."""
    return sum(not all(map(is_blank, row)) for row in cells.rows) > 1


def file_place(place: str, folder: Path | None) -> str:
    """A path as typed on an input sheet, which may be in quotes or relative to the workbook."""
    place = place.strip('"')
    return place if "://" in place or folder is None else str(folder / Path(place).expanduser())


def read_input_workbook(path: Path, command: Command) -> tuple[dict[str, Any], dict[str, Any]]:
    """The inputs and settings that a saved workbook gives a command."""
    from xl_behavior.tables.workbook_files import WorkbookFile

    if not path.is_file():
        raise InputError(f"Found no file {path}. Check the path.")
    book = WorkbookFile(path, path.name)
    name = input_sheet_name(command)
    if name not in book.sheets:
        raise InputError(f"{path.name}: found no sheet {name}. Start from a blank input workbook.")
    sheet = read_input_sheet(book.sheet(name))
    inputs: dict[str, Any] = {}
    problems = Problems()
    for role, place in sheet.places.items():
        with problems.gathering():
            cells = book.sheet(place) if place in book.sheets else place and book.find(place)
            if isinstance(cells, Cells):
                if is_filled(cells) or role not in command.optional_inputs:
                    inputs[role] = replace(cells, folder=path.parent)
            elif place:
                inputs[role] = file_place(place, path.parent)
    problems.raise_any()
    return inputs, {"date_system": "1904" if book.from_1904 else "1900", **sheet.settings}
