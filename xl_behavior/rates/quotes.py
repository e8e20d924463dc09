"""The ways in which a curve is quoted, and telling them from a header."""

import re

from xl_behavior.errors import InputError, listed
from xl_behavior.tables import Table

QUOTES = {
    "zero": "zero rates, compounded continuously",
    "annual zero": "zero rates, compounded yearly",
    "par": "par rates with yearly coupons",
    "semiannual par": "par rates with half-yearly coupons",
    "ois": "rates of overnight swaps that pay yearly, ACT/360",
}


def header_quote(table: Table, header: str, given: str, assume_zero: bool = True) -> str:
    """As given, or as the header says. One that says nothing gives zero rates, or empty text."""
    words = set(re.findall("[a-z]+", header.lower().replace("annually", "annual")))
    if words & {"factor", "factors", "df", "forward", "forwards", "fwd"}:
        raise InputError(
            f"{table.name}: found the column {header}. Give zero rates or par rates instead."
        )
    if given:
        return given
    zero, half_yearly = words & {"zero", "spot"}, words & {"semiannual", "semi", "half"}
    par = words & {"par", "swap"} and not zero
    if words & {"quarterly", "monthly"} or (half_yearly and not par):
        raise InputError(
            f"{table.name}: the header {header} names a compounding that is not among "
            f"{listed(QUOTES)}. Convert the rates, or set quote."
        )
    if "ois" in words and not zero:
        return "ois"
    if par:
        return "semiannual par" if half_yearly else "par"
    if not (zero or assume_zero):
        return ""
    return "annual zero" if "annual" in words else "zero"
