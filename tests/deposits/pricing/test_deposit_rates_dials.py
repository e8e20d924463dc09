from dataclasses import replace

import numpy as np
import pytest

import udfs
from tests.deposits.pricing.rate_histories import by_hand
from udfs.commands.deposits.pricing.deposit_rates import deposit_rates
from udfs.reports import Report
from udfs.reports.xlsx import ReportWorkbook
from workbooks.templates._deposit_dials import dial_sheets

HEADERS = ["Intercept", "Beta", "Speed up", "Speed down"]


@pytest.fixture(scope="module")
def fitted():
    return deposit_rates.run_example(refit_months=0, holdout_months=0).tables["Parameters"]


def computed(fitted, scenario="Random path", **clicks):
    """The live sheets' tables, once a scenario is chosen and the dials of Checking are turned."""
    sheets = dial_sheets(fitted)
    view, dials = sheets[0].blocks[:2]
    view.figures[1] = replace(view.figures[1], value=scenario)
    for header, count in clicks.items():
        dials.frame.loc[0, header] += count
    return ReportWorkbook(Report("Dials", sheets)).computed().tables


def test_untouched_dials_give_the_errors_of_the_command(fitted):
    live = computed(fitted)
    np.testing.assert_allclose(live["Fit and order"]["RMSE"].astype(float), fitted["RMSE"])
    assert len(live["Projected rates"]) == 360


def test_a_turned_dial_moves_the_scenario_and_the_breaches(fitted):
    live = computed(fitted, "Ramp", **{"Beta": 50, "Speed up": 30})
    turned = fitted.loc[0, HEADERS].to_numpy(dtype=float) + np.array([0, 0.5, 0.3, 0])
    projected = live["Projected rates"].astype(float)
    assert (projected["Market rate"] - projected["Forwards"])[5] == pytest.approx(0.01)
    expected = by_hand(projected["Market rate"], turned, fitted["Start rate"][0], 0.0005)
    np.testing.assert_allclose(projected["Checking"], expected)
    counted = udfs.LINKED_BREACHES(live["Parameters in use"], projected["Market rate"].tolist())
    assert live["Fit and order"]["Breaches"].tolist() == [0, *(row[3] for row in counted[1:])]
    assert counted[1][3] > 0
