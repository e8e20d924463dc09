"""Reading a model's two-column table of parameters."""

from collections.abc import Iterable

from xl_behavior.errors import InputError, listed
from xl_behavior.tables import Column, Table, plain_name

PARAMETER_COLUMNS = (
    Column("parameter", "text", "The parameter's name.", ("name", "coefficient")),
    Column("value", "number", "Its value.", ("estimate",)),
)


def read_parameters(table: Table, known: Iterable[str]) -> dict[str, float]:
    """Values by name, spelt as in ``known``. An unknown or repeated name is refused."""
    names = {plain_name(name): name for name in known}
    values: dict[str, float] = {}
    for row, given, value in table.read(PARAMETER_COLUMNS).itertuples():
        name = names.get(plain_name(given)) or names.get(plain_name(given.split("(")[0]))
        if name is None or name in values:
            remedy = "Keep one." if name else f"Use {listed(names.values(), 10)}."
            raise InputError(f"{table.place(row)}: found {given}{' again' * bool(name)}. {remedy}")
        values[name] = float(value)
    return values
