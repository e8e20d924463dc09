"""The OTS model fitted to floating-rate mortgages beside fixed ones. All data is made up."""

import numpy as np
import pandas as pd
import pytest

from udfs.commands.prepayment.ots.ots_calibrate import ots_calibrate
from xl_behavior import sample_bank
from xl_behavior.errors import InputError

MARKET = sample_bank.mortgage_rates()
PLANTED = {"Fixed": (0.2, 0.1, 6.0, 1.1), "Floating": (0.3, 0.12, 4.0, 1.0)}


def history():
    """Exact balances. A floating coupon is set each year, and the instalment worked out again."""
    rates, rows = MARKET["Mortgage rate"].to_numpy(), []
    for kind, (k1, k2, k3, k4) in PLANTED.items():
        for made, margin in zip(range(190, 206, 2), [-0.01, 0.0, 0.01, 0.02] * 2, strict=True):
            owed, coupon = 1e6, rates[made] + margin
            for age, month in enumerate(range(made, 240)):
                if age:
                    owed -= owed * coupon / 12 / ((1 + coupon / 12) ** (301 - age) - 1)
                    speed = k1 - k2 * np.arctan(k3 * (k4 - coupon / rates[month - 3]))
                    owed *= (1 - min(age / 20, 1) * speed) ** (1 / 12)
                if kind == "Floating" and age % 12 == 0:
                    coupon = rates[month] + margin
                rows.append((f"{kind}{made}", MARKET["Date"][month], owed, coupon, age, kind))
    frame = pd.DataFrame(rows, columns=["Loan", "Date", "Balance", "Coupon", "Age", "Rate type"])
    return frame.assign(**{"Remaining term": 300 - frame["Age"]})


def calibrated(rows, **settings):
    inputs = {"history": rows, "market_rates": MARKET}
    return ots_calibrate.run(inputs, {"holdout_months": 0, **settings})


@pytest.mark.parametrize("kind", PLANTED)
def test_each_rate_types_planted_coefficients_come_back(kind):
    found = calibrated(history(), rate_type=kind).tables["Parameters"]["Value"]
    assert list(found[:5]) == pytest.approx([*PLANTED[kind], 20], rel=1e-3)


def test_a_mixed_history_gets_a_warning_and_a_missing_type_is_refused():
    rows = history()
    assert "rate types Fixed, Floating, and fitted one" in " ".join(calibrated(rows).warnings)
    with pytest.raises(InputError, match="found no column rate_type"):
        calibrated(rows.drop(columns="Rate type"), rate_type="floating")
    with pytest.raises(InputError, match="found no floating loan"):
        calibrated(rows.assign(**{"Rate type": "fixed"}), rate_type="floating")
