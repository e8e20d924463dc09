"""Mortgages under the model of the US Office of Thrift Supervision."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cache, partial
from typing import Any

import pandas as pd

from xl_behavior.alco.behaviours import loans
from xl_behavior.alco.behaviours.evidence import Evidence, Key
from xl_behavior.alco.behaviours.mortgage_rates import MARKET, SPREAD, estimate_spread
from xl_behavior.alco.behaviours.protocol import LOANS, Answer, ModelTable, Question, behaviour
from xl_behavior.alco.behaviours.tracks import Track
from xl_behavior.alco.book.parameters import CURVE, ORIGINATION, Parameter, Values
from xl_behavior.estimation.slopes import Slope
from xl_behavior.prepayment import OtsModel
from xl_behavior.prepayment.history.back_test import TESTED
from xl_behavior.prepayment.ots.model import LABELS

NAME, TABLE = "OTS", "ots_parameters"
LOWEST_MORTGAGE_RATE = 0.001
"""The model divides by the market rate."""
OTS_FIELDS = {
    "OTS k1": ("k1", -2, 2),
    "OTS k2": ("k2", -2, 2),
    "OTS k3": ("k3", -1000, 1000),
    "OTS k4": ("k4", -1000, 1000),
    "Seasoning months": ("seasoning_months", 0.01, 1200),
    "Seasonal amplitude": ("amplitude", -1, 1),
    "Seasonal phase": ("phase", -100, 100),
}
"""Each with its field of ``OtsModel`` and its bounds."""


def _keep(evidence: Evidence, key: Key, model: OtsModel, *told: str) -> None:
    values = {name: getattr(model, field) for name, (field, *_) in OTS_FIELDS.items()}
    evidence.add([key], values, *told)
    if model.multipliers or model.lag_months != OtsModel.lag_months:
        evidence.fit([key], NAME, model, model.to_frame(), told[0])


def _in_force(model: OtsModel, values: Values) -> OtsModel:
    fields: dict[str, Any] = {key: values[name] for name, (key, *_) in OTS_FIELDS.items()}
    return replace(model, **fields)


def _tracks(fit: Any, model: OtsModel, source: str) -> Iterator[Track]:
    """The coefficients in force are tested together, by the multiplier that they would need."""
    cells, rows = fit.cells, fit.estimates.set_index("Term")[["Estimate", "Lower", "Upper"]]
    drivers = [cells.frame[name] for name in ("ratio", "age_months", "calendar_month")]

    @cache
    def pooled(own: OtsModel) -> pd.DataFrame:
        return cells.pooled(cells.frame["month"], {NAME: own.cpr_at(*drivers)})

    def cpr(values: Values) -> pd.Series:
        return pooled(_in_force(model, values))[NAME] * values[loans.MULTIPLIER.name]

    later = fit.test.by_month[fit.test.held_out][["Actual", TESTED]]
    yield loans.speed_track(
        *(pooled(model), cells.period_months, cpr, loans.MULTIPLIER.name, source),
        later.rename(columns={TESTED: "Forecast"}),
        intervals={name: Slope(*rows.loc[LABELS[key]]) for name, (key, *_) in OTS_FIELDS.items()},
    )


def _estimate(evidence: Evidence) -> None:
    fits = {}
    for table, key in loans.histories(evidence, NAME):
        market = loans.market_for(evidence, table, key)
        fit = loans.fit_ots(evidence, table, market)
        evidence.warnings += [f"{table.name}: {warning}" for warning in fit.warnings]
        errors = fit.test.errors["RMSE out of sample"]
        test = loans.against_a_constant(errors["Fitted on earlier"], errors["Constant"])
        source = evidence.source(table, fit.cells.months)
        _keep(evidence, key, fit.model, source, test)
        evidence.track([key], NAME, partial(_tracks, fit, fit.model, source))
        fits[key] = fit, source
        estimate_spread(evidence, key, market)
    for table, keys in evidence.by_product(TABLE, NAME):
        for key in keys:
            model = OtsModel.from_table(table)
            _keep(evidence, key, model, table.name)
            if key in fits:
                evidence.track([key], NAME, partial(_tracks, fits[key][0], model, fits[key][1]))
            estimate_spread(evidence, key)


@behaviour(
    NAME,
    LOANS,
    SPREAD,
    loans.MULTIPLIER,
    *(
        Parameter(
            name, (), "As in OTS_CPR.", False, getattr(OtsModel, key), low, high, varied=False
        )
        for name, (key, low, high) in OTS_FIELDS.items()
    ),
    needs=(ORIGINATION, CURVE),
    reacts=True,
    tables={TABLE: ModelTable("The table Parameters of ots-calibrate.")},
    inputs=(loans.HISTORY, MARKET),
    estimate=_estimate,
    history=loans.HISTORY,
)
def ots(question: Question) -> Answer:
    """The CPR follows the coupon over the mortgage rate of three months before, age and season.

    It is the product of an S-curve in that ratio, a ramp of seasoning and a yearly wave, fitted by
    least squares weighted by exposure. The mortgage rate is the 10-year rate plus a spread.

    Limits: It has no burnout. The S-curve is known only over the incentives that the history
    covers, and the mortgage spread is the same in every scenario.
    """
    model = _in_force(question.fitted() or OtsModel(), question.values)
    speeds = loans.loan_speeds(question, lowest=LOWEST_MORTGAGE_RATE)
    return Answer(prepaid=speeds.of(model, question.cohort.resets))
