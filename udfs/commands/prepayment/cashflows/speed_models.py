"""The prepayment models that a command can project, by the name that the user gives."""

from __future__ import annotations

import datetime as dt
from typing import NamedTuple

from xl_behavior import prepayment
from xl_behavior.errors import InputError
from xl_behavior.tables import Table


class Offer(NamedTuple):
    label: str
    reader: str = ""
    """The class in ``xl_behavior.prepayment`` whose ``from_table`` reads ``parameters``."""
    takes: str = "parameters"
    """The setting or input that gives the model's values."""
    needs_age: bool = True
    needs_rates: bool = False


MODELS = {
    "constant": Offer("a constant speed", takes="cpr", needs_age=False),
    "psa": Offer("the PSA curve", takes="psa_speed"),
    "12-year": Offer("the 12-year life", takes=""),
    "by-month": Offer("your speeds by month", needs_age=False),
    "by-age": Offer("your speeds by age", "SpeedByAge"),
    "survival": Offer("your survival table", "SurvivalTable"),
    "ots": Offer("the OTS model", "OtsModel", needs_rates=True),
    "multiplicative": Offer("the multiplicative model", "MultiplicativeModel", needs_rates=True),
    "additive": Offer("the additive model", "AdditiveModel", needs_rates=True),
    "cpr-curve": Offer("the fitted CPR curve", "AgeCurve", needs_rates=True),
    "pool-regression": Offer("the pool regression", "PoolRegression", needs_rates=True),
    "logit": Offer("the loan-level logit", "LoanLogit", needs_rates=True),
    "strikes": Offer("subjective strikes", "StrikeModel", needs_rates=True),
}


def choose_model(
    name: str,
    parameters: Table | None,
    cpr: float | None,
    psa_speed: float | None,
    as_of: dt.date | None,
) -> tuple[Offer, prepayment.SpeedModel]:
    """The model, and its description. A value that it would ignore is refused."""
    if name == "auto":
        name = "constant" if cpr is not None else "psa" if psa_speed is not None else "ots"
    offer = MODELS[name]
    given = {"cpr": cpr, "psa_speed": psa_speed, "parameters": parameters}
    for key, value in given.items():
        if value is not None and key != offer.takes:
            raise InputError(f"{key}: the model {name} does not use it. Clear it, or set model.")
    if cpr is not None:
        return offer._replace(label=f"a CPR of {cpr:.2%}"), prepayment.ConstantSpeed(cpr)
    if name == "psa":
        speed = 100.0 if psa_speed is None else psa_speed
        return offer._replace(label=f"{speed:g} PSA"), prepayment.PsaSpeed(speed)
    if name == "12-year":
        return offer, prepayment.FixedLife()
    if parameters is None and name == "ots":
        return offer._replace(label="the standard OTS model"), prepayment.OtsModel()
    if parameters is None:
        raise InputError(f"{offer.takes}: found nothing, and the model {name} needs it. Give it.")
    if name == "by-month":
        return offer, prepayment.SpeedByMonth.from_table(parameters, as_of)
    try:
        return offer, getattr(prepayment, offer.reader).from_table(parameters)
    except InputError as error:
        raise InputError(f"{error} If this table is not for the model {name}, set model.") from None
