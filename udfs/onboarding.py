"""A bank's input workbook for the pack, drafted from a folder of its raw extracts."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd
from xlsxwriter.utility import xl_rowcol_to_cell

from udfs.commands.alco.extract_inputs import EXTRACT_INPUTS, ExtractInputs
from udfs.commands.alco.inputs import BankInputs
from udfs.commands.alco.pack import alco_pack
from udfs.commands.alco.wording import counted
from udfs.input_sheets import blank_tables, input_report, setting_cell
from udfs.reports import OutputTable, Place, Report, Sheet
from udfs.results import frame_rows
from xl_behavior import alco
from xl_behavior.alco.extracts import fields
from xl_behavior.alco.extracts.draft.rows import ASKED
from xl_behavior.errors import InputError
from xl_behavior.progress import Progress, silent
from xl_behavior.tables import Rows

QUESTIONS = "To fill in"
_BLANK = "No file holds these, so they are left blank."
_ALSO = ("indices", "assumptions", "funding_spreads", "limits")
"""Sheets that a bank is likely to want, and that stand empty if the draft has nothing for them."""
_TEXTS = ("Source", "Code", "Theirs", "Otherwise", "Formerly", "Means none", "Files")


def onboarding_report(
    folder: Path,
    workbook: Path,
    progress: Progress = silent,
    answers: Mapping[str, Any] | None = None,
) -> Report:
    """The sheet Review, the pack's input sheet and the drafted tables, for ``workbook``.

    ``answers`` are put into the cells that are asked for, each by a word of its question.
    """
    draft = alco.draft_sheets(folder, workbook.parent, progress)
    blank = blank_tables(alco_pack)
    frames = {role: frame.astype(object) for role, frame in draft.sheets.items()}
    frames |= {role: frames.get(role, blank[role]) for role in _ALSO}
    asked = list(draft.questions.itertuples(index=False, name=None))
    if not draft.sheets["sources"]["Feeds"].eq(fields.CURVES).any():
        frames[fields.CURVES] = blank[fields.CURVES]
        asked.append((fields.CURVES, 2, "Tenor", "the curve, or add its file and draft again."))
    asked.append(("", 0, "tier1", "Tier 1 capital, for the outlier tests. Blank takes the equity."))
    settings: dict[str, Any] = {"typed_on": draft.as_of, "bank": _bank_name(workbook)}
    for words, value in (answers or {}).items():
        sheet, row, column, _ = asked.pop(_answered(words, [question for *_, question in asked]))
        if sheet:
            frames[sheet].loc[row - 2, column] = value
        else:
            settings[column] = value
    control, guide, *tables = input_report(alco_pack, True, frames=frames, settings=settings).sheets
    rows = [
        (sheet, xl_rowcol_to_cell(row - 1, list(frames[sheet]).index(column)), f"{ASKED} {text}")
        if sheet
        else (control.name, setting_cell(control, column), f"{ASKED} {text}")
        for sheet, row, column, text in asked
    ]
    review = _review(
        draft, pd.DataFrame(rows, columns=["Sheet", "Cell", "Question"]), workbook.name
    )
    return Report("Your bank", [review, control, *map(_for_editing, tables), guide])


def _bank_name(workbook: Path) -> str:
    """A start, which the sheet Review asks the user to correct."""
    words = re.sub(r"[\W_]+", " ", re.sub(r" [\d -]+$", "", workbook.stem)).strip()
    return words[:1].upper() + words[1:]


def _answered(words: str, questions: Sequence[str]) -> int:
    found = [place for place, text in enumerate(questions) if words.lower() in text.lower()]
    if len(found) != 1:
        raise InputError(
            f"answer: {len(found)} questions have the words {words}. Give words of just one. "
            f"The draft asks for: {' '.join(questions)}"
        )
    return found[0]


def _review(draft: alco.Draft, questions: pd.DataFrame, name: str) -> Sheet:
    sources = draft.sheets["sources"]
    guessed = sum(
        frame["Guess"].str.contains("Guess").sum()
        for frame in draft.sheets.values()
        if "Guess" in frame
    )
    unused = pd.DataFrame(draft.skipped.items(), columns=["File", "Why"])
    links = [Place(name) for name in questions["Sheet"]]
    blocks = [
        OutputTable(QUESTIONS, questions, note=_BLANK, links={"Sheet": links}),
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
            "The bank's name, which each page of the pack carries, is taken from this file's. "
            "Correct it on the next sheet.",
            f"Then save, and press ALCO pack or run: xl-behavior pack {name}",
            "Next month, put the new files where these are, and do the same. Paths start at this "
            "workbook's folder, so move the two together.",
        ],
        kind="reading",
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
