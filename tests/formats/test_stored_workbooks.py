"""What users stored with each format version still opens. Never rebuild these made-up files."""

from pathlib import Path

import openpyxl
import pytest

from udfs.input_sheets import read_input_workbook
from udfs.registry import find_command
from xl_behavior import InputError
from xl_behavior.tables import read_table
from xl_behavior.tables.formats import FORMAT_VERSION

HERE = Path(__file__).parent
COMMAND = find_command("deposit-rates")


@pytest.mark.parametrize("version", range(1, FORMAT_VERSION + 1))
def test_stored_inputs_and_parameters_run(version):
    inputs, settings = read_input_workbook(HERE / f"{version}_inputs.xlsx", COMMAND)
    approved = f"{HERE / f'{version}_report.xlsx'}#Parameters"
    quick = {"refit_months": 0, "skill_origins": 1}
    report = COMMAND.run(inputs | {"approved": approved}, settings | quick)
    stored = read_table(approved)
    betas = stored.raw[stored.position("Beta")].tolist()
    assert len(betas) == 4
    assert report.tables["Parameters"]["Beta"].tolist() == pytest.approx(betas, rel=1e-12)


def test_an_input_sheet_of_a_later_release_is_refused(tmp_path):
    book = openpyxl.load_workbook(HERE / "1_inputs.xlsx")
    assert book.active["A6"].value == "Format version"
    book.active["B6"] = FORMAT_VERSION + 1
    book.save(tmp_path / "later.xlsx")
    with pytest.raises(InputError, match="Upgrade xl_behavior"):
        read_input_workbook(tmp_path / "later.xlsx", COMMAND)
