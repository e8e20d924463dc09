"""Showing how a file will be read, before any model runs."""

import pandas as pd

from udfs.reports import OutputTable, Report, Sheet
from xl_behavior.errors import InputError
from xl_behavior.tables import Column, ColumnKind, Table
from xl_behavior.tables.cells import as_text, is_missing, shown
from xl_behavior.tables.layout import is_word
from xl_behavior.tables.series import date_position

SAMPLE_ROWS = 20_000


def inspection_report(table: Table) -> Report:
    """Each column's kind, range and blanks, and what was assumed. Of a long file, its start."""
    rows = len(table)
    head = table.head(SAMPLE_ROWS)
    dates = date_position(head)
    positions = table.chosen or range(len(head.headings))
    described = [_describe(head, position, position == dates) for position in positions]
    names = ["Column", "Read as", "Blanks", "First", "Lowest", "Highest", "Remark"]
    notes = list(dict.fromkeys([*table.notes, *head.notes]))
    if rows > len(head):
        notes.append(f"The columns are described from the first {len(head):,} rows.")
    blocks = [OutputTable("Columns", pd.DataFrame(described, columns=names))]
    if notes:
        blocks.append(OutputTable("Assumed and left out", pd.DataFrame({"Note": notes})))
    finding = f"{table.source} has {rows:,} rows of {len(table.headings):,} columns."
    return Report("Inspection", [Sheet("Inspection", finding, blocks=blocks)])


def _describe(table: Table, position: int, is_date: bool) -> tuple[object, ...]:
    header, raw = table.headers[position], table.raw[position]
    filled = [cell for cell in raw if not is_missing(cell)]
    start = (len(raw) - len(filled), shown(filled[0]).strip("'") if filled else "")
    if not filled:
        return header, "empty", *start, "", "", ""
    worded = sum(map(is_word, filled[:500])) > len(filled[:500]) / 2
    padded = any(
        isinstance(c, str) and c[:1] == "0" and c[1:2].isdigit() and c.isdigit() for c in filled
    )
    if worded or (padded and not is_date):
        return header, "text", *start, "", "", f"{len(set(filled)):,} different values."
    faults = []
    kinds: list[ColumnKind] = ["date"] if is_date else ["number", "date"]
    for kind in kinds:
        try:
            values = table.column(position, Column(header, kind, blanks="keep"))
        except InputError as error:
            faults.append(str(error))
            continue
        remark = _unit(table, position) if kind == "number" and values.abs().max() <= 1000 else ""
        ends = (
            as_text(end) if kind == "date" else f"{end:,.10g}"
            for end in (values.min(), values.max())
        )
        return header, kind, *start, *ends, remark
    return (
        header,
        "unclear",
        *start,
        "",
        "",
        min(faults, key=lambda fault: "date_order" not in fault),
    )


def _unit(table: Table, position: int) -> str:
    """How the column would be read if a model took it for rates."""
    probe = table.head(SAMPLE_ROWS)
    try:
        probe.column(position, Column(table.headers[position], "rate", blanks="keep"))
    except InputError:
        return "As a rate, it would need the setting unit."
    taken = [note.rpartition(" in ")[2] for note in probe.notes if ", as" in note]
    return f"As a rate: in {taken[-1]}" if taken else "As a rate: by its percent signs."
