"""The one declaration of a cell function, from which every host's wrapper is made."""

import inspect
import math
import textwrap
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from udfs.arguments import Kind
from udfs.family import Family, declared_in
from udfs.ranges import Block, Each, paired_by_month
from udfs.results import NO_FINITE_RESULT, to_cells
from xl_behavior import limits
from xl_behavior.errors import InputError
from xl_behavior.settings import spread
from xl_behavior.tables import ReadOptions, Table, as_rows, as_text, is_blank
from xl_behavior.tables.unread import refuse_lookalikes

REQUIRED: Any = inspect.Parameter.empty
IN_FORMULA = ReadOptions(in_formula=True)


@dataclass(frozen=True)
class Argument:
    """An argument of a cell function, or a setting of a command."""

    name: str
    kind: Kind
    default: Any = REQUIRED

    @property
    def required(self) -> bool:
        return self.default is REQUIRED

    @property
    def help(self) -> str:
        """What it means and accepts, and its default."""
        default = "" if self.required else setting_text(self.default)
        usual = f" Default: {default}." if default else ""
        return f"{self.kind.help} Takes {self.kind.describe()}.{usual}"

    def read(self, value: Any, options: ReadOptions) -> Any:
        """The value for the model. An omitted or blank optional argument is its default."""
        if isinstance(value, Table) or not all(all(map(is_blank, row)) for row in as_rows(value)):
            return self.kind.read(self.name, value, options)
        if isinstance(self.kind, Each) and self.default is not None:
            return self.kind.read(self.name, None if self.required else self.default, options)
        if self.required:
            raise InputError(f"{self.name}: found nothing. Give {self.kind.describe()}.")
        return self.default


@dataclass(frozen=True, eq=False)
class CellFunction:
    """Takes cell values (a scalar or a list of rows each), and returns the same."""

    name: str
    help: str
    family: Family
    arguments: tuple[Argument, ...]
    example: tuple[Any, ...]
    calculate: Callable[..., Any]
    slow: bool
    """A slow function's example is run ahead of time, to load its libraries and kernels."""

    def __post_init__(self) -> None:
        entries = {argument.name: argument.help for argument in self.arguments}
        example = f"udfs.{self.name}(*udfs.{self.name}.example)"
        vars(self)["__doc__"] = help_text(self.signature, self.help, entries, example)

    def __repr__(self) -> str:
        return f"<cell function {self.signature}>"

    def __call__(self, *values: Any, **named: Any) -> Any:
        names = [argument.name for argument in self.arguments]
        if unknown := set(named) - set(names[len(values) :]):
            raise InputError(f"{self.signature}: cannot take {', '.join(sorted(unknown))}.")
        return self.call([*values, *(named.get(name) for name in names[len(values) :])])

    @property
    def signature(self) -> str:
        names = (a.name if a.required else f"[{a.name}]" for a in self.arguments)
        return f"{self.name}({', '.join(names)})"

    def call(self, values: Sequence[Any], options: ReadOptions = IN_FORMULA) -> Any:
        if len(values) > len(self.arguments):
            raise InputError(f"{self.signature}: found {len(values)} arguments. Give fewer.")
        padded = [*values, *[None] * (len(self.arguments) - len(values))]
        read = {a.name: a.read(v, options) for a, v in zip(self.arguments, padded, strict=True)}
        read |= paired_by_month(read)
        blocks = {name: value for name, value in read.items() if isinstance(value, Block)}
        # Overflow needs no warning, as a result that is not finite is refused.
        with np.errstate(all="ignore"):
            try:
                cells = (
                    self._cell_by_cell(read, blocks) if blocks else to_cells(self.calculate(**read))
                )
            except (OverflowError, ZeroDivisionError, np.linalg.LinAlgError):
                raise InputError(NO_FINITE_RESULT) from None
        for table in read.values():
            if isinstance(table, Table) and table.options.in_formula:
                refuse_lookalikes(table)
        return cells

    def _cell_by_cell(self, read: dict[str, Any], blocks: dict[str, Block]) -> Any:
        headed = {block.height for block in blocks.values() if block.has_header}
        blocks = {name: block.beside_headers(headed) for name, block in blocks.items()}
        largest = tuple(
            map(max, zip(*(block.values.shape for block in blocks.values()), strict=True))
        )
        limits.check_limit(
            "Result, cells", math.prod(largest), limits.CELLS_IN_MEMORY, "Give fewer."
        )
        blocks = {name: block.padded(largest) for name, block in blocks.items()}
        try:
            shape = np.broadcast_shapes(*(block.values.shape for block in blocks.values()))
        except ValueError:
            sizes = "; ".join(
                "{} has {} rows and {} columns".format(name, *block.values.shape)
                for name, block in blocks.items()
                if block.values.size > 1
            )
            raise InputError(f"The ranges differ in size: {sizes}. Make them alike.") from None
        filled = np.logical_and.reduce([np.broadcast_to(b.filled, shape) for b in blocks.values()])
        flat = {name: np.broadcast_to(b.values, shape)[filled] for name, b in blocks.items()}
        if filled.all():
            rows = to_cells(np.reshape(self.calculate(**read | flat), shape))
        else:
            cells = np.full(shape, "", dtype=object)
            if filled.any():
                cells[filled] = [
                    row[0] for row in to_cells(np.ravel(self.calculate(**read | flat)))
                ]
            rows = cells.tolist()
        return rows[0][0] if shape == (1, 1) else rows


def with_groups_spread(
    function: Callable[..., Any], kinds: Mapping[str, Kind], others: Sequence[str] = ()
) -> tuple[Callable[..., Any], tuple[Argument, ...]]:
    """The function as it takes single settings, and those with their kinds and defaults.

    A parameter that is in neither ``kinds`` nor ``others`` is a group, as ``spread`` takes one.
    Its fields may stand between other settings, so the order is then that of ``kinds``.
    """
    declared = [*kinds, *others]
    if groups := [name for name in inspect.signature(function).parameters if name not in declared]:
        function = spread(*groups, only=declared)(function)
    parameters = inspect.signature(function).parameters
    if set(parameters) - set(others) != set(kinds):
        raise TypeError(f"{function.__name__}: its parameters and their declarations differ.")
    order = kinds if groups else [name for name in parameters if name in kinds]
    return function, tuple(Argument(n, kinds[n], parameters[n].default) for n in order)


def help_text(heading: str, about: str, entries: Mapping[str, str], example: str) -> str:
    """What ``help()`` shows for a cell function or a command."""
    lines = [
        textwrap.fill(f"{name}: {text}", 96, initial_indent=" " * 4, subsequent_indent=" " * 8)
        for name, text in entries.items()
    ]
    parts = [heading, textwrap.fill(about, 96), "\n".join(["Args:", *lines])]
    return "\n\n".join([*parts, f"Example:\n    {example}"])


def setting_text(value: object) -> str:
    """A setting's value as a user would type it."""
    return ", ".join(map(as_text, value)) if isinstance(value, tuple) else as_text(value)


def summary(function: Callable[..., Any]) -> str:
    """The first paragraph of a docstring, on one line."""
    return " ".join((inspect.getdoc(function) or "").split("\n\n")[0].split())


def cell_function(
    family: Family, arguments: Mapping[str, Kind], example: Sequence[Any], slow: bool = False
) -> Callable[[Callable[..., Any]], CellFunction]:
    """Declare a cell function.

    Its name is the Python name in capitals, its help the first paragraph of its docstring, and
    its defaults those of its signature. A parameter without a kind is a group of settings, whose
    fields have them. ``example`` holds the cell values of a working call.
    """

    def declare(function: Callable[..., Any]) -> CellFunction:
        calculate, declared = with_groups_spread(function, arguments)
        return CellFunction(
            function.__name__.upper(),
            summary(function),
            family,
            declared,
            tuple(example),
            calculate,
            slow,
        )

    return declare


@cache
def functions() -> dict[str, CellFunction]:
    """Every cell function in ``udfs/functions``, by name."""
    return declared_in("udfs.functions", CellFunction)
