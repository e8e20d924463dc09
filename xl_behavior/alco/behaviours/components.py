"""Loans whose speed is the product or the sum of curves."""

from typing import Any

from xl_behavior.alco.behaviours.loans import fitted_model
from xl_behavior.prepayment.components.model import (
    AdditiveModel,
    MultiplicativeModel,
    without_defaults,
)
from xl_behavior.tables import Table

TABLE, COMMAND = "component_parameters", "prepayment-components"


@fitted_model("Multiplicative", TABLE, COMMAND, "Multiplicative")
def multiplicative(table: Table) -> Any:
    """The CPR is refinancing times seasoning, seasonality and burnout.

    The four curves are fitted together to the shares prepaid, weighted by exposure.

    Limits: Each curve is known only over the range that the history covers. The report of
    prepayment-components has the curves' intervals.
    """
    return MultiplicativeModel.from_table(table)


@fitted_model("Additive", TABLE, COMMAND, "Additive", synonyms=("components",))
def additive(table: Table) -> Any:
    """The CPR is the sum of its causes. Defaults are left out, as they bring in no cash.

    Each cause has a curve of its own, fitted to the shares prepaid and weighted by exposure.

    Limits: Causes that the history does not code are told apart only by their shapes. The report
    of prepayment-components has the curves' intervals.
    """
    model = AdditiveModel.from_table(table)
    if "Default" in model.curves:
        table.note("Left out the curve Default, as a default brings in no cash.")
    return without_defaults(model)
