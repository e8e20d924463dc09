"""Depositors who move when the market pays more: what the models of deposits share of that."""

from collections.abc import Iterator

from xl_behavior.alco.behaviours.answers import Reaction
from xl_behavior.alco.behaviours.protocol import Question
from xl_behavior.alco.book.migration import EARLY_SENSITIVITY, SENSITIVITY, SHARE, targets
from xl_behavior.alco.book.parameters import Parameter, Values
from xl_behavior.deposits.balances.spread_model import HIGHEST_SENSITIVITY

DOUBTFUL = 0.4
"""A balance that loses a third for each point of spread may have been typed in percent."""
_SENSITIVITY = Parameter(
    SENSITIVITY,
    help="What a lasting point of spread takes off the log balance, or off the log-odds of "
    "rollover. 0.1 is about 10% of a balance.",
    default=0,
    high=HIGHEST_SENSITIVITY,
    reacts=True,
)
BALANCE_PARAMETERS = (
    _SENSITIVITY,
    Parameter(SHARE, help="Of what the spread drives out, the share that lands under Moves to."),
)
TERM_PARAMETERS = (
    _SENSITIVITY,
    Parameter(
        EARLY_SENSITIVITY,
        help="What that point adds to the log-odds of early withdrawal. Left out, it is the "
        f"{SENSITIVITY}.",
        high=3,
        reacts=True,
    ),
)


def reaction(question: Question) -> Reaction | None:
    """As the product's assumptions have it. None if the spread moves nobody."""
    values, cohort = question.values, question.cohort
    sensitivity = values.get(SENSITIVITY, 0.0)
    early, share = values.get(EARLY_SENSITIVITY, sensitivity), values.get(SHARE, 0.0)
    if not (sensitivity or early):
        return None
    target = targets(question.bank.register).get(cohort.row[1:], "") if share else ""
    return Reaction(sensitivity, early, share, target)


def balance_doubts(values: Values) -> Iterator[str]:
    if (found := values.get(SENSITIVITY, 0.0)) > DOUBTFUL:
        yield (
            f"its {SENSITIVITY} of {found:g} is far above the 0.08 to 0.13 of US totals. If you "
            f"meant {found:g} percent for each point of spread, give {found / 100:g}."
        )
