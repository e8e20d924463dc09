"""For commands whose one fit does not see the last months, and is tested on them."""

from udfs.arguments import Count
from xl_behavior import limits

HOLDOUT_MONTHS = Count("The last months, kept out of the fit to test it.", high=limits.MONTHS)
REFIT_NOTE = (
    "These are the parameters that were tested. To fit all months, set holdout_months to 0."
)
