"""The unit of a column of speeds that are all below 1, and so may be percents or decimals."""

import pandas as pd

from xl_behavior.errors import InputError
from xl_behavior.tables import Column, Table, plain_name
from xl_behavior.tables.options import UNITS
from xl_behavior.tables.units import LARGEST_SURE_DECIMAL

_USUAL = {"cpr": LARGEST_SURE_DECIMAL, "smm": 0.05}
"""Under a header in percent, a median above this is no decimal that a sheet shows as a percent."""
_LIKELY = {"cpr": 0.5, "smm": 0.05}
"""Without a unit, a median above this is questioned."""


def in_decimals(table: Table, column: Column, speeds: pd.Series) -> pd.Series:
    """A column CPR or SMM as it was read, with percents that passed for decimals put right."""
    kind, position = column.name.lower(), table.find(column)
    if position is None or not (typical := speeds[speeds > 0].median()) > 0:
        return speeds
    heading, units = table.headings[position], table.options.unit
    cells = table.sample[position].astype("str")
    told = units.keys() & {kind, plain_name(heading.name)} or cells.str.contains("%").any()
    scaled = not table.in_sheet or pd.to_numeric(cells, errors="coerce").max() > 1
    if told or (heading.unit == "percent" and scaled):
        return speeds
    place = f"{table.name}, column {heading.name}"
    remedy = f"set unit to {kind}:percent or {kind}:decimal."
    if typical > (_USUAL if heading.unit == "percent" else _LIKELY)[kind]:
        if unit := units.get("") or heading.unit:
            told_so = f"{place}: read the speeds, near {typical:.3g}, in {unit}."
            table.note(told_so)
            if "" not in units and (kind == "cpr" or typical <= LARGEST_SURE_DECIMAL):
                table.warn(f"{told_so} To settle it, {remedy}")
            return speeds / UNITS[unit]
        doubt = f"{place}: a typical {kind.upper()} of {typical:.0%} is very fast. It may be in "
        if kind == "smm" and typical > LARGEST_SURE_DECIMAL:
            raise InputError(f"{doubt}percent, so {remedy}")
        table.warn(f"{doubt}percent, and was read in decimals. To settle it, {remedy}")
    elif heading.unit == "percent" and units.get("") != "decimal":
        table.warn(
            f"{place}: the header says percent, but all values are small. Took a typical one as "
            f"{typical:.2%}. To settle it, {remedy}"
        )
    return speeds
