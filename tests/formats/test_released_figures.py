"""The figures and workbooks of release a727888, on made-up banks. Never rebuild these files."""

from itertools import takewhile
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

from udfs.commands.alco.inputs import INPUTS
from udfs.input_sheets import read_input_workbook
from udfs.registry import find_command

HERE = Path(__file__).parent
PACK = HERE / "1_alco_pack.xlsx"
CORRECTED = {
    "eve": {("Asset", "Home loans"), ("Asset", "Credit lines"), ("Swap receive", "Payer swaps")},
    "ladder": {("Asset", "Home loans")},
}
"""The upgrade notes say why these rows moved."""


@pytest.fixture(scope="module")
def rerun():
    command = find_command("alco-pack")
    inputs, settings = read_input_workbook(HERE / "1_alco_inputs.xlsx", command)
    return command.run(inputs | {"previous": str(PACK)}, settings | {"reverse_stress": False})


def stored(title, header):
    """The rows of the stored pack under a title and its header."""
    book = openpyxl.load_workbook(PACK, data_only=True, read_only=True)
    rows = iter([row for sheet in book for row in sheet.values])
    next(row for row in rows if row[:1] == (title,) and not any(row[1:]))
    next(row for row in rows if list(row[: len(header)]) == header)
    return pd.DataFrame([row[: len(header)] for row in takewhile(any, rows)], columns=header)


@pytest.mark.parametrize(
    "title", ["Change in EVE", "Contractual ladder", "Behavioural ladder", "Transfer prices"]
)
def test_the_worked_banks_stored_inputs_give_its_stored_figures(rerun, title):
    then = stored(title, list(rerun.tables[title].columns))
    now = rerun.tables[title].select_dtypes("number")
    assert now.shape[1] >= 6
    assert now.to_numpy() == pytest.approx(then[now.columns].to_numpy(float), abs=1e-6, nan_ok=True)


def test_a_stored_pack_serves_as_last_months(rerun):
    (sheet,) = (sheet for sheet in rerun.sheets if sheet.name == "What moved")
    assert "No balance moved. 0 assumptions changed." in sheet.finding


@pytest.mark.parametrize(
    ("name", "command", "title"),
    [("eve", "irrbb", "EVE by product"), ("ladder", "liquidity", "Behavioural ladder")],
)
def test_the_sample_bank_moved_only_where_it_was_corrected(name, command, title):
    then, command = pd.read_csv(HERE / f"1_sample_bank_{name}.csv"), find_command(command)
    roles = [role for role in command.inputs if role in INPUTS and INPUTS[role].example]
    now = command.run({role: INPUTS[role].example() for role in roles}).tables[title]
    amounts = then.select_dtypes("number").columns
    moved = then[(now[amounts] - then[amounts]).abs().max(axis=1) > 100]
    assert list(now["Product"]) == list(then["Product"])
    assert set(zip(moved["Side"], moved["Product"], strict=True)) == CORRECTED[name]
