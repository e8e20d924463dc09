"""Mortgages under the model of the US Office of Thrift Supervision."""

from dataclasses import replace

from xl_behavior.alco.behaviours import loans
from xl_behavior.alco.behaviours.evidence import Evidence, Key
from xl_behavior.alco.behaviours.mortgage_rates import MARKET, SPREAD, estimate_spread
from xl_behavior.alco.behaviours.protocol import LOANS, Answer, ModelTable, Question, behaviour
from xl_behavior.alco.book.parameters import CURVE, ORIGINATION, Parameter
from xl_behavior.prepayment import OtsModel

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


def _estimate(evidence: Evidence) -> None:
    for table, key in loans.histories(evidence, NAME):
        market = loans.market_for(evidence, table, key)
        fit = loans.fit_ots(evidence, table, market)
        evidence.warnings += [f"{table.name}: {warning}" for warning in fit.warnings]
        errors = fit.test.errors["RMSE out of sample"]
        test = loans.against_a_constant(errors["Fitted on earlier"], errors["Constant"])
        _keep(evidence, key, fit.model, evidence.source(table, fit.cells.months), test)
        estimate_spread(evidence, key, market)
    for table, keys in evidence.by_product(TABLE, NAME):
        for key in keys:
            _keep(evidence, key, OtsModel.from_table(table), table.name)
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
)
def ots(question: Question) -> Answer:
    """The CPR follows the coupon over the mortgage rate of three months before, age and season."""
    fields = {key: question.values[name] for name, (key, *_) in OTS_FIELDS.items()}
    model = replace(question.fitted() or OtsModel(), **fields)
    speeds = loans.loan_speeds(question, lowest=LOWEST_MORTGAGE_RATE)
    return Answer(prepaid=speeds.of(model, question.cohort.resets))
