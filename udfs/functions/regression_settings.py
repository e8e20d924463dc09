"""What the regressions of pool speeds and of drawdown rates both ask."""

from udfs.arguments import Choice, Count, Kind, Text
from udfs.ranges import Many
from xl_behavior.estimation.terms import SEASONS

MACRO_HELP = "Dates and macro series, in any units. Rows after the history are the scenario."
REGRESSION_SETTINGS: dict[str, Kind] = {
    "drivers": Many(
        Text(
            "The series to regress on. unemployment:3 lags one by 3 months, and change in "
            "unemployment takes its change over a period."
        )
    ),
    "seasons": Choice("Seasonal terms: a yearly wave, or a level for each month.", SEASONS),
    "ar_order": Count(
        "Autoregressive terms in the errors. By default 1 if the tests find autocorrelation, "
        "and else 0.",
        high=12,
    ),
}
