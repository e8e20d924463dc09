"""A monthly cycle on a trend. The usage is made up."""

import numpy as np
import pandas as pd
import pytest

from xl_behavior import commitments
from xl_behavior.tables import Table


def fitted(drift):
    usage = commitments.MonthlyCycle(25, 5, 0.5, 0.3).path(pd.Timestamp("2024-12-31"), 12)
    usage += np.linspace(0, drift, len(usage))
    rows = pd.DataFrame({"Facility": "Cards", "Limit": 100, "Drawn": 100 * usage})
    history = commitments.read_facility_history(Table.from_frame(rows, "history"))
    return commitments.fit_monthly_cycle(history.segments["All"])


def test_a_mild_trend_gets_a_warning():
    assert "level is 5.0 points from" in fitted(0.1).warnings[0]


@pytest.mark.parametrize("drift", [0.3, -0.2, 0.0])
def test_the_swing_is_taken_around_a_strong_trend_as_it_stands_today(drift):
    fit = fitted(drift)
    assert (fit.model.peak, fit.model.valley) == pytest.approx((0.5 + drift, 0.3 + drift), abs=1e-3)
    assert len(fit.warnings) == bool(drift)
