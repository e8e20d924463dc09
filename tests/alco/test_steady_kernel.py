"""The kernel for plain monthly loans gives what the general one does."""

from dataclasses import astuple

import numpy as np
import pytest

from tests.alco import generated
from xl_behavior import alco
from xl_behavior.rates import Scenario
from xl_behavior.schedules import steady_kernel, walk

SHOCKS = [Scenario(), Scenario.parallel(-0.02)]


def results(model):
    rows = generated.book(model, 3, 60).assign(**{"Payment months": 1})
    rows = rows.drop(columns=["Next reset", "Reset months", "Floor", "Cap", "Call date"])
    rows.loc[::5, "Interest only until"] = "2026-11-30"
    rows.loc[1:4, "Maturity"] = ["2026-01-15", "2026-02-28", "2026-03-01", "2026-09-30"]
    rows.loc[rows["Amortisation"] == "Bullet", "Interest only until"] = None
    found = []
    for each in alco.project(generated.open_bank(model, rows), SHOCKS):
        weights = each.market.discount(each.bank.timeline.years)
        found += [*astuple(each.flows), *astuple(each.weighted(weights))]
        found += [alco.income_by_month(each)]
    return found


@pytest.mark.parametrize("model", ["Contractual", "OTS"])
def test_flows_values_by_row_and_income_agree(model, monkeypatch):
    strides, steady = set(), steady_kernel.advance_steadily

    def watched(*given):
        strides.add((given[-1].stride, given[-1].earnings))
        steady(*given)

    monkeypatch.setattr(steady_kernel, "advance_steadily", watched)
    monkeypatch.setattr(walk, "STEADY_FROM", np.inf)
    general = results(model)
    assert not strides
    monkeypatch.setattr(walk, "STEADY_FROM", 1)
    for found, expected in zip(results(model), general, strict=True):
        np.testing.assert_allclose(found, expected, rtol=1e-10, atol=1e-9)
    assert strides == {(0, False), (1, False), (1, True)}
