"""The groups under which users find functions and commands."""

from enum import StrEnum


class Family(StrEnum):
    """In the order of the ribbon. The value is the group's label."""

    DEPOSITS = "Deposits"
    TERM_DEPOSITS = "Term deposits"
    PREPAYMENT = "Prepayment"
    COMMITMENTS = "Commitments"
    CREDIT_LINES = "Credit lines"
    RATES = "Rates"
    ALCO = "ALCO"
