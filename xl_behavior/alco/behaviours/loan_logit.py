"""Loans that each have their own chances of a full and of a partial prepayment."""

from typing import Any

from xl_behavior import prepayment
from xl_behavior.alco.behaviours.loans import fitted_model
from xl_behavior.tables import Table


@fitted_model("Loan logit", "logit_parameters", "loan-logit", "Loan logit", synonyms=("logit",))
def loan_logit(table: Table) -> Any:
    """A logit of each loan's own terms. The positions need each column that it was fitted on.

    The chances of a full and of a partial prepayment are fitted by maximum likelihood.

    Limits: A loan's traits stay as they are today. The report of loan-logit has the coefficients'
    intervals.
    """
    return prepayment.LoanLogit.from_table(table)
