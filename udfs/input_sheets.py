"""A command's input sheet: writing one from the declaration, and reading the user's back."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd

from udfs.arguments import Choice, Date, Flag, Number, Text
from udfs.cell_function import Argument, setting_text
from udfs.command import Command, Input
from udfs.labels import RARE_INPUTS, USUAL_INPUTS, is_rare, label_of, name_in
from udfs.registry import find_command
from udfs.reports import Figure, Figures, Format, OutputTable, Report, Sheet
from udfs.reports.layout import LONG_TABLE, free_name, lay_out
from xl_behavior.errors import InputError, Problems
from xl_behavior.tables import READING_SETTINGS, Column
from xl_behavior.tables.cells import Cells, Rows, as_text, is_blank
from xl_behavior.tables.formats import FORMAT_VERSION, check_format

_COMMAND, _VERSION = "Command", "Format version"
_ABOUT, _INPUTS, _SETTINGS, _READING = "This sheet", "Inputs", "Settings", "Reading settings"
_MORE_INPUTS, _MORE_SETTINGS, _COLUMNS = "More inputs", "More settings", "Columns"
_SECTIONS = {name: name for name in (_ABOUT, _INPUTS, _SETTINGS, _COLUMNS)} | {
    _MORE_INPUTS: _INPUTS,
    _MORE_SETTINGS: _SETTINGS,
    _READING: _SETTINGS,
}
_TEXT, _FLAG = "@", '"TRUE";"TRUE";"FALSE"'
"""Calc would show a flag as 1 or 0."""
_MANY_INPUTS = 12


@dataclass(frozen=True)
class InputSheet:
    """What the user wrote on an input sheet."""

    command: Command
    places: dict[str, str]
    """By input: a sheet, a range, a workbook name or a file. Empty text if not given."""
    place_rows: dict[str, int]
    settings: dict[str, Any]

    def shared_with(self, other: Command) -> "InputSheet":
        """For a command that takes this sheet, without what only the sheet's own command has."""
        own, kept = ({*c.inputs, *(s.name for s in c.settings)} for c in (self.command, other))
        places, settings = (
            {key: v for key, v in given.items() if key.partition(".")[0] not in own - kept}
            for given in (self.places, self.settings)
        )
        return InputSheet(other, places, self.place_rows, settings)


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
    frames = frames or (blank_tables(command) if blank else _example_tables(command))
    homes = {role: free_name(role, used) for role in frames}
    chosen = {**command.new_settings, **((settings or {}) if blank else command.example_settings)}
    blocks: list[Figures | OutputTable] = [
        Figures(_ABOUT, [Figure(_COMMAND, command.name), Figure(_VERSION, FORMAT_VERSION)]),
        *_sections(command, frames, homes, chosen),
    ]
    columns = _columns_table(command)
    apart = len(columns.frame) > LONG_TABLE
    start = "Fill in the sheets named below" if blank else "The example is made up. Replace it"
    notes = [
        "Beside an input, give a sheet's name, a range such as Data!A1:F500, a workbook name, or "
        "the path of a file or folder. For some columns of a file, add #COLUMN,COLUMN.",
        "Messages call each row by its name, which is in brackets where it differs. Reading "
        "settings are needed only where one is asked for. For a single input, add a row labelled "
        "INPUT.SETTING, such as positions.unit.",
    ]
    control = Sheet(
        own_name,
        f"{command.help} {start}, then press Run.",
        (),
        blocks + [columns] * (0 < len(columns.frame) <= LONG_TABLE),
        notes,
        title=f"{command.label}: inputs",
        kind="reading",
    )
    told = "What each column of each input holds. Those that are needed come first."
    data = [
        Sheet(homes[role], "", blocks=[_data_table(role, frame, command.inputs[role])], bare=True)
        for role, frame in frames.items()
    ]
    guide = [Sheet(_COLUMNS, told, blocks=[columns], kind="reading")] * apart
    return Report(command.label, [control, *guide, *data])


def _sections(
    command: Command,
    frames: Mapping[str, pd.DataFrame],
    homes: Mapping[str, str],
    chosen: Mapping[str, Any],
) -> list[Figures]:
    """What is rare is folded away, but never while it holds anything but its default."""
    many = len(command.inputs) > _MANY_INPUTS
    shown = (_SETTINGS, _INPUTS) if many else (_INPUTS, _SETTINGS)
    rows = {name: list[Figure]() for name in (*shown, _MORE_INPUTS, _MORE_SETTINGS, _READING)}
    for role, given in command.inputs.items():
        optional, place = role in command.optional_inputs, homes.get(role, "")
        need = f"Needed without {given.unless}. " if given.unless else "Optional. " * optional
        rare = frames[role].empty and role in RARE_INPUTS if place else role not in USUAL_INPUTS
        figure = Figure(label_of(role), place, _TEXT, need + given.help, editable=True)
        rows[_MORE_INPUTS if many and optional and rare else _INPUTS].append(figure)
    for setting in sorted(command.settings, key=lambda each: each.name != "bank"):
        rare = is_rare(setting.name, command.family) and not setting.required
        section = _MORE_SETTINGS if rare and setting.name not in chosen else _SETTINGS
        rows[section].append(_setting(setting, chosen.get(setting.name, setting.default)))
    own = {setting.name for setting in command.settings} | {"date_system"}
    for key in (key for key in dict.fromkeys([*READING_SETTINGS, *chosen]) if key not in own):
        label, text = (
            (label_of(key), READING_SETTINGS[key]) if key in READING_SETTINGS else (key, "")
        )
        figure = Figure(label, chosen.get(key, ""), _TEXT, text, editable=True)
        rows[_SETTINGS if key in chosen else _READING].append(figure)
    return [
        Figures(name, figures, folded=name not in shown)
        for name, figures in rows.items()
        if figures
    ]


def setting_cell(control: Sheet, name: str) -> str:
    """The address of a setting's value on an input sheet."""
    (page,) = lay_out(Report("", [control]))
    return next(
        f"B{row}"
        for block, top in page.header_rows.items()
        if isinstance(block, Figures) and _SECTIONS[block.title] == _SETTINGS
        for row, figure in enumerate(block.figures, top + 2)
        if name_in(figure.label) == name
    )


def _needed_first(given: Input) -> list[Column]:
    return sorted(given.columns, key=lambda column: not column.required)


def blank_tables(command: Command) -> dict[str, pd.DataFrame]:
    def headers(given: Input) -> list[str]:
        declared = [column.header for column in _needed_first(given)]
        return declared or (list(given.example()) if given.example else [])

    typed = {role: i for role, i in command.inputs.items() if i.example or i.typed or not i.sheet}
    tables = {role: headers(given) for role, given in typed.items()}
    return {role: pd.DataFrame(columns=names) for role, names in tables.items() if names}


def _example_tables(command: Command) -> dict[str, pd.DataFrame]:
    frames = command.example_inputs()
    for role, frame in frames.items():
        needed = [c.header for c in command.inputs[role].columns if c.required]
        frames[role] = frame[sorted(frame, key=lambda header: header not in needed)]
    return frames


def _data_table(role: str, frame: pd.DataFrame, given: Input) -> OutputTable:
    hints = {c.header: f"{'Needed' if c.required else 'Optional'}. {c.help}" for c in given.columns}
    optional = [column.header for column in given.columns if not column.required]
    return OutputTable(role, frame, {"*": "General"}, hints=hints, optional=optional)


def _setting(setting: Argument, value: Any) -> Figure:
    kind, label = setting.kind, label_of(setting.name)
    value = "" if value is None or (value is setting.default and setting.required) else value
    note = kind.help + f" Give {kind.describe()}." * (not isinstance(kind, Flag | Text))
    if isinstance(kind, Number):
        low, high = max(kind.low, kind.above, -1e15), min(kind.high, 1e15)
        look = Format.AMOUNT if isinstance(value, int | float) and value >= 1e4 else "General"
        return Figure(label, value, look, note, editable=True, low=low, high=high)
    if isinstance(kind, Flag):
        return Figure(label, value, _FLAG, note, editable=True, choices=["TRUE", "FALSE"])
    if isinstance(kind, Date):
        return Figure(label, value, Format.DATE, note, editable=True)
    choices = kind.choices if isinstance(kind, Choice) else ()
    return Figure(label, setting_text(value), _TEXT, note, editable=True, choices=choices)


def _columns_table(command: Command) -> OutputTable:
    rows = [
        (role, column.header, "needed" if column.required else "optional", column.help)
        for role, given in command.inputs.items()
        for column in _needed_first(given)
    ]
    frame = pd.DataFrame(rows, columns=["Input", "Column", "Use", "What it holds"])
    return OutputTable(_COLUMNS, frame)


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
        name = label if entries is sections.get(_ABOUT) else name_in(label)
        if label in _SECTIONS and is_blank(value):
            entries = sections.setdefault(_SECTIONS[label], {})
        elif name in entries and entries is not sections.get(_COLUMNS):
            raise InputError(f"{cells.sheet}, row {number}: {label} is there twice. Keep one.")
        elif label:
            entries[name] = (number, value)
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
    others = [find_command(command.takes_sheet_of)] if command.takes_sheet_of else []
    names = [input_sheet_name(each) for each in (command, *others)]
    if not (name := next((name for name in names if name in book.sheets), "")):
        raise InputError(
            f"{path.name}: found no sheet {' or '.join(names)}. Start from a blank input workbook."
        )
    sheet = read_input_sheet(book.sheet(name))
    sheet = sheet if name == names[0] else sheet.shared_with(command)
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
