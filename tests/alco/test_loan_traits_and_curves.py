"""A loan's traits, and strikes on the whole curve, in a bank's projection. All data is made up."""

import numpy as np
import pandas as pd
import pytest

from tests.alco import small_bank
from tests.prepayment.components.test_traits import TIMES, TRAITS
from xl_behavior import alco, prepayment
from xl_behavior.errors import InputError
from xl_behavior.estimation import UniformStrikes
from xl_behavior.rates import Scenario
from xl_behavior.tables import Table

CURVE = pd.DataFrame({"Currency": "USD", "Tenor": ["1Y", "10Y"], "Zero rate": [0.02, 0.045]})


def first_month(model, role, table, scenario=Scenario(), **terms):
    """The bank with one bullet of 100 over two years, and what that repays in its first month."""
    row = small_bank.position("Asset", "Loan", 100, 0.06, "Fixed", "2027-12-31", model=model)
    frames = {
        "positions": pd.DataFrame(
            [row | {"origination": "2025-06-30", "payment_months": 1} | terms]
        ),
        "assumptions": pd.DataFrame(
            [{"Product": "Loan", "Assumption": "Mortgage spread", "Approved": 0}]
        ),
        "curves": CURVE,
    }
    tables = {name: Table.from_frame(frame, name) for name, frame in frames.items()}
    bank = alco.open_bank(**tables, model_tables={role: Table.from_frame(table, role)})
    (projection,) = alco.project(bank, [scenario])
    return bank, projection.flows.repaid[:32].sum()


def test_the_positions_traits_multiply_the_speed():
    table = pd.DataFrame([["Refinancing", 0, 0.1], *TRAITS], columns=["Component", "At", "Value"])
    given = ("Multiplicative", "component_parameters", table)
    own = {"original_balance": 2.5e5, "FICO": 750, "LTV": 0.9}
    repaid = first_month(*given, **own, Occupancy="Investor")[1]
    assert 1 - (1 - repaid / 100) ** 12 == pytest.approx(0.1 * TIMES)
    with pytest.raises(InputError, match="found no column occupancy"):
        first_month(*given, **own)


@pytest.mark.parametrize(("terms", "months"), [({}, 23), ({"next_reset": "2026-12-31"}, 11)])
def test_strikes_see_the_twisted_curve_up_to_the_reset(terms, months):
    model = prepayment.StrikeModel(UniformStrikes(0, 0.4), whole_curve=True)
    twist = Scenario("Twist", lambda rates, years: rates + 0.01 * np.exp(-years))
    given = ("Strikes", "strike_parameters", model.to_frame(), twist)
    bank, repaid = first_month(*given, **terms, highest_incentive=0.0)
    growth = twist.today(bank.curves["USD"], np.arange(1, 122) / 12)
    growth, ahead = growth[1:] - growth[0], np.arange(1, months + 1)
    # The bank's mortgage rate is the continuous 10-year rate, taken as compounded monthly.
    spread = np.log1p(growth[-1] / 120) - growth[-1] / 120
    discounts = np.exp(-growth[:months] - spread * ahead)
    assert repaid == pytest.approx(100 * (0.005 * discounts.sum() + discounts[-1] - 1) / 0.4)
