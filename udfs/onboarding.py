"""A bank's input workbook for the pack, drafted from a folder of its raw extracts."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd
from xlsxwriter.utility import xl_rowcol_to_cell

from udfs.command import open_table
from udfs.commands.alco.extract_inputs import EXTRACT_INPUTS, ExtractInputs
from udfs.commands.alco.inputs import BankInputs
from udfs.commands.alco.pack import alco_pack
from udfs.commands.alco.wording import counted
from udfs.input_sheets import blank_tables, input_report, setting_cell
from udfs.reports import OutputTable, Report, Sheet
from udfs.results import frame_rows
from xl_behavior import alco
from xl_behavior.alco.extracts import fields
from xl_behavior.alco.extracts.draft.rows import ASKED
from xl_behavior.alco.extracts.files import find_files
from xl_behavior.alco.extracts.sources import read_sources
from xl_behavior.errors import InputError, Problems
from xl_behavior.progress import Progress, silent
from xl_behavior.tables import ReadOptions, Rows

QUESTIONS = "To fill in"
_ALSO = ("indices", "assumptions", "funding_spreads", "limits")
"""Sheets that a bank is likely to want, and that stand empty if the draft has nothing for them."""
_TEXTS = ("Source", "Code", "Theirs", "Otherwise", "Formerly", "Means none", "Files")


def onboarding_report(folder: Path, workbook: Path, progress: Progress = silent) -> Report:
    """The sheet Review, the pack's input sheet and the drafted tables, for ``workbook``."""
    draft = alco.draft_sheets(folder, workbook.parent, progress)
    blank = blank_tables(alco_pack)
    frames = {**draft.sheets, **{role: draft.sheets.get(role, blank[role]) for role in _ALSO}}
    if not draft.sheets["sources"]["Feeds"].eq(fields.CURVES).any():
        frames[fields.CURVES] = blank[fields.CURVES]
    inputs = input_report(alco_pack, True, frames=frames, settings={"typed_on": draft.as_of})
    control, *tables = inputs.sheets
    questions = pd.DataFrame(
        _questions(draft, control, fields.CURVES in frames), columns=["Sheet", "Cell", "Question"]
    )
    sheets = [_review(draft, questions, workbook.name), control, *map(_for_editing, tables)]
    return Report("Your bank", sheets)


def _questions(draft: alco.Draft, control: Sheet, no_curve: bool) -> Iterator[tuple[str, str, str]]:
    for sheet, row, column, question in draft.questions.itertuples(index=False):
        cell = xl_rowcol_to_cell(row - 1, list(draft.sheets[sheet]).index(column))
        yield sheet, cell, f"{ASKED} {question}"
    if no_curve:
        yield (
            fields.CURVES,
            "A2",
            f"{ASKED} the curve, or add its file to the folder and draft again.",
        )
    tier1 = f"{ASKED} Tier 1 capital, for the outlier tests. Blank takes the ledger's equity."
    yield control.name, setting_cell(control, "tier1"), tier1


def _review(draft: alco.Draft, questions: pd.DataFrame, name: str) -> Sheet:
    sources = draft.sheets["sources"]
    guessed = sum(
        frame["Guess"].str.contains("Guess").sum()
        for frame in draft.sheets.values()
        if "Guess" in frame
    )
    unused = pd.DataFrame(draft.skipped.items(), columns=["File", "Why"])
    blocks = [
        OutputTable(QUESTIONS, questions, note="No file holds these, so they are left blank."),
        OutputTable("Files found", sources[["Source", "Files", "Feeds"]]),
        OutputTable("Files not used", unused),
        OutputTable("Other guesses", pd.DataFrame({"Guess": draft.guesses})),
    ]
    return Sheet(
        "Review",
        f"Found {counted(len(sources), 'extract')} up to {draft.as_of}. Fill in "
        f"{counted(len(questions), 'cell')}, and review {counted(guessed, 'guess')}.",
        blocks=[block for block in blocks if len(block.frame)],
        notes=[
            "On the sheets sources, mapping, codes and products, the column Guess says why a row "
            "was drafted as it is. Correct what is wrong, and clear the reason where you agree.",
            f"Then save, and press ALCO pack or run: xl-behavior pack {name}",
            "Next month, put the new files where these are, and do the same. Paths start at this "
            "workbook's folder, so move the two together.",
        ],
    )


def _for_editing(sheet: Sheet) -> Sheet:
    """Codes stay text when they are typed over, and our words come as lists."""
    (table,) = sheet.blocks
    assert isinstance(table, OutputTable)
    headers = list(table.frame)
    choices = {
        column.header: fields.CHOICES[name]
        for name, column in fields.TERMS.items()
        if name in fields.CHOICES and table.title == "products"
    }
    texts = [header for header in headers if header in _TEXTS or header.endswith(" account")]
    rates = {"Rate": "0.00%"} if table.title == "products" else {}
    table = replace(
        table,
        frame=table.frame.astype(object),
        formats={**dict.fromkeys(texts, "@"), **rates, "*": "General"},
        editable=[header for header in headers if header != "Guess"],
        choices=choices,
        alerts=[ASKED],
    )
    return replace(sheet, blocks=[table])


def extract_positions(
    inputs: Mapping[str, Any], settings: Mapping[str, Any]
) -> tuple[Rows, Sequence[str]]:
    """The rows of the positions that the pack would build from these inputs, and the warnings."""
    tables, values = alco_pack.open(inputs, settings)
    own = {role: tables.get(role) for role in ("positions", "curves", "fx_rates", "indices")}
    raw = ExtractInputs(**{r: tables.get(r) for r in EXTRACT_INPUTS}, typed_on=values["typed_on"])
    if (extracts := raw.read(BankInputs(**own, as_of=values["as_of"]))) is None:  # type: ignore[arg-type]
        raise InputError("sources: this workbook has none. Give one that onboard drafted.")
    table = extracts.tables[fields.POSITIONS]
    frame = table.raw.set_axis(table.headers, axis=1).assign(as_of=extracts.as_of)
    return [list(frame), *frame_rows(frame)], extracts.warnings


def extract_files(inputs: Mapping[str, Any]) -> list[Path]:
    """The files that a sheet sources names, which no output may replace."""
    if inputs.get("sources") is None:
        return []
    sheet = open_table(inputs["sources"], "sources", ReadOptions(), "sources")
    sheets = dict.fromkeys(fields.SHEETS) | {"sources": sheet}
    sources, _ = read_sources(sheets, sheet.folder or Path(), Problems())
    return [file.path for source in sources for file in find_files(source)[0]]
