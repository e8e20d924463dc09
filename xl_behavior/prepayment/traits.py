"""What tells one borrower from another: loan size, credit score, loan to value and occupancy."""

from collections.abc import Collection
from dataclasses import replace

from xl_behavior.tables import Column

__all__ = ["trait_columns"]

LOAN_SIZE = Column(
    "loan_size", "number", "The amount lent. Without it, the original balance.",
    required=False, low=0,
)  # fmt: skip
CREDIT_SCORE = Column(
    "credit_score", "number", "The borrower's score when the loan was made, on any one scale.",
    ("score", "fico", "fico score", "original credit score"), low=0, high=1000,
)  # fmt: skip
LOAN_TO_VALUE = Column(
    "loan_to_value", "share", "The amount lent over the home's value then, as a decimal.",
    ("ltv", "original ltv", "oltv", "original loan to value"), high=3,
)  # fmt: skip
OCCUPANCY = Column(
    "occupancy", "text", "Who lives there, in your own words or codes: owner, investor.",
    ("occupancy type", "occupancy status"),
)  # fmt: skip
TRAITS = {column.header: column for column in (LOAN_SIZE, CREDIT_SCORE, LOAN_TO_VALUE, OCCUPANCY)}
"""By the names of their curves. Each is as it was when the loan was made."""


def trait_columns(names: Collection[str] = tuple(TRAITS)) -> list[Column]:
    """What a ``LoanHistory`` should read as ``extra``, for a fit of components with these traits.

    Args:
        names: Any of ``Loan size``, ``Credit score``, ``Loan to value`` and ``Occupancy``.
    """
    chosen = (column for name, column in TRAITS.items() if name in names)
    return [replace(column, required=False, blanks="keep") for column in chosen]
