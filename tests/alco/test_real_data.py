"""The pack on the US curve, savings balances and deposit rate, as the manual builds it."""

import re
from pathlib import Path

import pandas as pd
import pytest

from udfs.reports.xlsx import ReportWorkbook

MANUAL = Path(__file__).resolve().parents[2] / "docs" / "models" / "irrbb.md"


def test_the_pack_on_us_data(shared, monkeypatch, capsys):
    text = MANUAL.read_text(encoding="utf-8")
    code, output = re.search(r"```python\n(.*?)```\s*```text\n(.*?)```", text, re.S).groups()
    monkeypatch.chdir(shared)
    names = {}
    exec(code, names)
    assert capsys.readouterr().out == output

    tables = ReportWorkbook(names["pack"]).computed().tables
    assert set(tables["Checks"]["Result"]) == {"OK"}
    savings = pd.read_csv("data/balances/SAVINGNS.csv", index_col=0)["SAVINGNS"]
    falls = -savings["1989-07-01":"2019-06-01"].pct_change(12)
    runoff = names["register"]["Estimate"]["Run-off 1Y"]
    assert runoff == pytest.approx(falls[falls > 0].quantile(0.95))
    # The Treasuries pay that day's five-year par yield, so they are worth their balance.
    values = tables["EVE by product"].set_index("Product")["Base"]
    assert values["Treasuries"] == pytest.approx(8800, rel=1e-3)
