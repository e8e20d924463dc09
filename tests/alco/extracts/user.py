"""What a user does: onboard a folder, answer the draft's questions, and ask for the pack."""

import openpyxl
import pandas as pd

from tests.alco.small_bank import SHORT_PACK
from udfs.commands.alco.pack import alco_pack
from udfs.input_sheets import read_input_workbook
from udfs.onboarding import QUESTIONS, extract_positions, onboarding_report
from udfs.reports.saving import save_report

RESERVES, PRIME, POOL_CPR = 0.039, 0.0675, 0.06
ANSWERS = {
    "the rate on": RESERVES,
    "the rate of Prime": PRIME,
    "the rate of Euribor 1M": "3.75%",
    "the rate of Euribor 12M": "3.89%",
    "the CPR of": POOL_CPR,
    "the Rollover of": 0.8,
    "how its rates are quoted": "zero",
}
"""By a question's words."""
FEW_PATHS = {"paths": 100}


def onboard(folder, tier1=None, answer=True):
    """The workbook beside the folder, and the questions. A question without an answer fails."""
    path = folder.parent / f"{folder.name}.xlsx"
    report = onboarding_report(folder, path)
    save_report(report, path)
    questions = report.tables[QUESTIONS]
    if answer:
        book = openpyxl.load_workbook(path)
        for sheet, cell, question in questions.to_numpy():
            (value,) = [v for k, v in (ANSWERS | {"Tier 1": tier1}).items() if k in question]
            assert book[sheet][cell].value is None
            book[sheet][cell] = value
        book.save(path)
    return path, questions


def edited(path, sheet, where, **cells):
    """A copy of the workbook, with new cells in the rows that have ``where``, or in a new row."""
    book = openpyxl.load_workbook(path)
    headers = [cell.value for cell in book[sheet][1]]
    rows = [
        row[0].row
        for row in book[sheet].iter_rows(min_row=2)
        if where and all(row[headers.index(key)].value == value for key, value in where.items())
    ]
    assert rows or not where
    for row in rows or [book[sheet].max_row + 1]:
        for name, value in cells.items():
            cell = book[sheet].cell(row, headers.index(name.replace("_", " ")) + 1)
            cell.value, cell.data_type = value, "s" if isinstance(value, str) else "n"
    book.save(copy := path.with_stem("edited"))
    return copy


def pack(path, previous=None, **settings):
    inputs, saved = read_input_workbook(path, alco_pack)
    return alco_pack.run(inputs | {"previous": previous}, saved | FEW_PATHS | SHORT_PACK | settings)


def in_force(report):
    return report.tables["Register"].set_index(["Product", "Assumption"])["As run"]


def positions(path, **settings):
    """The positions alone, which is quicker than a pack, and the warnings."""
    inputs, saved = read_input_workbook(path, alco_pack)
    rows, warnings = extract_positions(inputs, saved | settings)
    return pd.DataFrame(rows[1:], columns=rows[0]), warnings
