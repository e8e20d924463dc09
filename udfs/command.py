"""The one declaration of a ribbon command: named tables and settings in, a report out."""

import datetime as dt
import inspect
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import pandas as pd

from udfs.arguments import Kind
from udfs.cell_function import Argument, help_text, setting_text, summary, with_groups_spread
from udfs.family import Family
from udfs.reports import OutputTable, Report, Sheet
from xl_behavior import __version__, tables
from xl_behavior.errors import InputError, Problems
from xl_behavior.progress import Progress, silent
from xl_behavior.tables import READING_SETTINGS, Column, ReadOptions, Table
from xl_behavior.tables.cells import Cells, is_blank
from xl_behavior.tables.formats import FORMAT_VERSION
from xl_behavior.tables.unread import review

RUN_SHEET = "About this run"


@dataclass(frozen=True)
class Input:
    """A table that a command reads. ``example`` makes a working one, with sheet headers.

    An optional input without an example starts empty on the input sheet.
    """

    help: str
    example: Callable[[], pd.DataFrame] | None = None
    columns: Sequence[Column] = ()
    sheet: str = ""
    """The sheet to read when the input is a workbook that has one of this name."""
    typed: bool = False
    """Whether users also type it in, so that a blank input workbook has a sheet for it."""
    unless: str = ""
    """For an optional input that is needed after all: the input that can stand in for it."""


@dataclass(frozen=True, eq=False)
class Command:
    """Takes named tables and settings, and returns a report."""

    name: str
    label: str
    help: str
    family: Family
    inputs: Mapping[str, Input]
    optional_inputs: frozenset[str]
    settings: tuple[Argument, ...]
    calculate: Callable[..., Report]
    example_settings: Mapping[str, Any] = field(default_factory=dict)
    new_settings: Mapping[str, Any] = field(default_factory=dict)
    """What a new input sheet has in place of a default, which stays for the sake of old ones."""
    takes_sheet_of: str = ""
    """A command whose input sheet serves it too, as far as it has the same inputs and settings."""

    def __post_init__(self) -> None:
        entries = {
            role: f"A table{', optional' * (role in self.optional_inputs)}. {given.help}"
            for role, given in self.inputs.items()
        } | {setting.name: setting.help for setting in self.settings}
        heading = f"{self.name}: run(inputs, settings) takes these by name, and returns a report."
        example = f'udfs.registry.find_command("{self.name}").run_example()'
        vars(self)["__doc__"] = help_text(heading, self.help, entries, example)

    def __repr__(self) -> str:
        return f"<command {self.name}>"

    def example_inputs(self) -> dict[str, pd.DataFrame]:
        """Made-up tables on which the command runs, by role."""
        return {role: given.example() for role, given in self.inputs.items() if given.example}

    def run_example(self, **settings: Any) -> Report:
        """Run on the example inputs, with any settings changed."""
        return self.run(self.example_inputs(), {**self.example_settings, **settings})

    def run(
        self,
        inputs: Mapping[str, Any],
        settings: Mapping[str, Any] | None = None,
        progress: Progress = silent,
    ) -> Report:
        """Run on inputs that are each a path, a data frame, rows of cells or a ``Table``.

        Settings are as the user typed them. The report ends with a record of the run.
        """
        opened, values = self.open(inputs, settings)
        wants_progress = "progress" in inspect.signature(self.calculate).parameters
        progress(0.0, self.label)
        report = self.calculate(
            **opened, **values, **{"progress": progress} if wants_progress else {}
        )
        progress(1.0, self.label)
        doubts = review(opened.values())
        return replace(
            report,
            sheets=[*report.sheets, run_record(self.name, opened, values)],
            warnings=list(dict.fromkeys([*report.warnings, *doubts])),
            name=self.name,
        )

    def open(
        self, inputs: Mapping[str, Any], settings: Mapping[str, Any] | None = None
    ) -> tuple[dict[str, Table], dict[str, Any]]:
        """The tables and the settings' values, as ``run`` hands them to the calculation."""
        given = {k.strip().lower().replace("-", "_"): v for k, v in (settings or {}).items()}
        problems = Problems()
        values, options = self._read_settings(given, problems)
        opened: dict[str, Table] = {}
        for role in inputs.keys() - self.inputs.keys():
            problems.add(f"{self.name} has no input {role}. Use {', '.join(self.inputs)}.")
        for role, declared in self.inputs.items():
            if inputs.get(role) is not None:
                with problems.gathering():
                    opened[role] = open_table(inputs[role], role, options[role], declared.sheet)
            elif role not in self.optional_inputs:
                problems.add(f"{role}: this input is missing. {declared.help}")
        problems.raise_any()
        return opened, values

    def _read_settings(
        self, given: Mapping[str, Any], problems: Problems
    ) -> tuple[dict[str, Any], dict[str, ReadOptions]]:
        own = {setting.name for setting in self.settings}
        others = {key: value for key, value in given.items() if key not in own}
        options = reading_options(others, list(self.inputs), problems, sorted(own))
        values = {}
        for setting in self.settings:
            with problems.gathering():
                values[setting.name] = setting.read(given.get(setting.name), options[""])
        return values, options


def reading_options(
    settings: Mapping[str, Any], roles: Sequence[str], problems: Problems, own: Sequence[str] = ()
) -> dict[str, ReadOptions]:
    """Options by role, from settings such as ``unit`` for all and ``book.unit`` for one."""
    options = dict.fromkeys(["", *roles], ReadOptions())
    for key in sorted(settings, key=lambda key: "." in key):
        role, _, name = key.rpartition(".")
        if name not in READING_SETTINGS or role not in options:
            known = ", ".join([*own, *READING_SETTINGS])
            problems.add(f"There is no setting {key}. Choose from {known}.")
        elif not is_blank(settings[key]):
            with problems.gathering():
                for each in [role] if role else options:
                    options[each] = options[each].with_setting(name, settings[key])
    return options


def open_table(source: Any, role: str, options: ReadOptions, sheet: str = "") -> Table:
    if isinstance(source, Table):
        return source
    if isinstance(source, str | Path):
        return tables.read_table(source, role, options, sheet)
    if isinstance(source, pd.DataFrame):
        return Table.from_frame(source, role, options)
    if isinstance(source, Cells):
        table = Table.from_cells(source.rows, role, options, source.first_row)
        table.source, table.folder = source.sheet, source.folder
        return table
    if isinstance(source, list):
        return Table.from_cells(source, role, options)
    raise InputError(f"{role}: found {type(source).__name__}. Give a table or the path of a file.")


def run_record(name: str, opened: Mapping[str, Table], settings: Mapping[str, Any]) -> Sheet:
    """The sheet that lets a reviewer repeat a run: inputs, how they were read, and settings."""
    inputs = [(role, t.source, len(t), t.fingerprint()) for role, t in opened.items()]
    notes = [(role, note) for role, table in opened.items() for note in table.notes]
    used = [(key, setting_text(value) or "not set") for key, value in settings.items()]
    frames = {
        "Inputs read": pd.DataFrame(inputs, columns=["Input", "Source", "Rows", "Fingerprint"]),
        "Assumed and left out": pd.DataFrame(notes, columns=["Input", "Note"]),
        "Settings used": pd.DataFrame(used, columns=["Setting", "Value"]),
    }
    return Sheet(
        RUN_SHEET,
        f"Made by {name} of xl_behavior {__version__} on {dt.datetime.now():%Y-%m-%d at %H:%M}. "
        f"Its tables are in format version {FORMAT_VERSION}.",
        blocks=[OutputTable(title, frame) for title, frame in frames.items() if len(frame)],
    )


def command(
    label: str,
    family: Family,
    inputs: Mapping[str, Input],
    settings: Mapping[str, Kind],
    example_settings: Mapping[str, Any] | None = None,
    new_settings: Mapping[str, Any] | None = None,
    takes_sheet_of: str = "",
) -> Callable[[Callable[..., Report]], Command]:
    """Declare a ribbon command.

    Its name is the Python name with hyphens, and its help the first paragraph of its docstring.
    It gets each input as a ``Table`` (an optional one defaults to None), each setting by name,
    and ``progress`` if it has such a parameter. Any other parameter is a group: a frozen dataclass
    with inputs and settings as fields. ``example_settings`` go with the example inputs.
    """

    def declare(function: Callable[..., Report]) -> Command:
        calculate, declared = with_groups_spread(function, settings, [*inputs, "progress"])
        parameters = inspect.signature(calculate).parameters
        return Command(
            function.__name__.replace("_", "-"),
            label,
            summary(function),
            family,
            inputs,
            frozenset(role for role in inputs if parameters[role].default is None),
            declared,
            calculate,
            example_settings or {},
            new_settings or {},
            takes_sheet_of,
        )

    return declare
