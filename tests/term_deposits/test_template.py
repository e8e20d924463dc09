import numpy as np

from udfs.reports.xlsx import ReportWorkbook
from workbooks.templates import build_template
from xl_behavior.term_deposits import OUTCOMES


def test_the_live_sheets_agree_with_the_stored_run():
    report = ReportWorkbook(build_template("term_deposit_study")).computed()
    tables, columns = report.tables, [*OUTCOMES, "Balance", "Count"]
    np.testing.assert_allclose(
        tables["Live shares"][columns].astype(float), tables["Shares by tenor"][columns]
    )
    outflows = tables["Live profile"][["Contractual", "Behavioural"]].astype(float).sum()
    np.testing.assert_allclose(outflows, tables["Book"]["Current Balance"].sum())
    days = (tables["Book"]["Maturity Date"].astype("M8[s]") - np.datetime64("2025-12-31")).dt.days
    by_contract = np.average(days, weights=tables["Book"]["Current Balance"]) / 365.25
    lives = [report.figure(f) for f in ("By contract", "Under the stress", "Average life in years")]
    assert abs(lives[0] - by_contract) < 2 / 365
    assert lives == sorted(set(lives))
