"""Numbers written as text, in any usual locale."""

import math
import re
from collections.abc import Iterable
from decimal import Decimal
from functools import lru_cache

import numpy as np

from xl_behavior.tables.cells import BadCell, refuse_error

__all__ = ["read_number"]

_SPACES = re.compile(r"[\s'\u2019]")
_CURRENCY = re.compile(
    r"[A-Z]{0,3}[$¢£¤¥฿\u20a0-\u20bf\uffe5]|zł|Kč|[円元]|"
    r"\b(kr|Kr|Ft|Rs|Rp|RM|Fr|lei)\.?(?=\s)|(?<=\s)(kr|Kr|Ft|lei)\.?$"
)
"""Letters alone need a space, so that an identifier such as RM100 is no amount."""
_FORM = re.compile(r"([-+]?)([0-9.,]*[0-9][.,]?)([eE][-+]?[0-9]{1,3})?(-?)(%?)")
_SPACED = re.compile(r"\D*[0-9]{1,3}([\s'\u2019][0-9]{3})+([.,][0-9]*)?\D*")
_INNER_SPACE = re.compile(r"[0-9.,][\s'\u2019]+[0-9.,]")
_DIGITS = {
    mark: re.compile(
        rf"([0-9]*|[1-9][0-9]{{0,2}}(\{group}[0-9]{{3}})+"
        rf"|[1-9][0-9]?(\{group}[0-9]{{2}})+\{group}[0-9]{{3}})(\{point}[0-9]*)?"
    )
    for mark, point, group in (("point", ".", ","), ("comma", ",", "."))
}
UNCLEAR_MARK = (
    "The column does not tell whether that mark stands before decimals or between thousands. "
    "Set decimal_mark to point or comma."
)


@lru_cache(maxsize=4096)
def _parts(text: str) -> tuple[float, str, str, bool] | None:
    """Sign, digits with their marks, exponent, and whether a percent sign follows."""
    text = _CURRENCY.sub(" ", text, count=1) if len(text) <= 60 else ""
    if _INNER_SPACE.search(text) and not _SPACED.fullmatch(text):
        return None
    text = _SPACES.sub("", text).replace("\u2212", "-")
    bracketed = text.startswith("(") and text.endswith((")", ")%"))
    form = _FORM.fullmatch(text[1:].replace(")", "", 1) if bracketed else text)
    if not form or bracketed + bool(form[1]) + bool(form[4]) > 1:
        return None
    negative = bracketed or "-" in (form[1], form[4])
    return -1.0 if negative else 1.0, form[2], form[3] or "", bool(form[5])


def possible_marks(text: str) -> set[str]:
    """The decimal marks under which a text is a number."""
    parts = _parts(text)
    return {m for m, digits in _DIGITS.items() if digits.fullmatch(parts[1])} if parts else set()


def telling_mark(values: Iterable[object]) -> str:
    """The decimal mark that most telling values show, or empty text if none tells."""
    votes = {"point": 0, "comma": 0}
    for value in values:
        marked = isinstance(value, str) and ("." in value or "," in value)
        if marked and len(marks := possible_marks(str(value))) == 1:
            votes[marks.pop()] += 1
    return max(votes, key=votes.__getitem__) if any(votes.values()) else ""


def read_number(value: object, mark: str = "") -> float:
    """A cell as a finite number. ``"5%"`` is 0.05, and ``"(1,200.50)"`` is -1200.5.

    Args:
        value: A number, or text that may have a currency sign and marks between thousands.
        mark: The decimal mark: ``point`` or ``comma``. Without it, text that could be read either
            way is refused.
    """
    refuse_error(value)
    if isinstance(value, str):
        number = _from_text(value, mark)
    elif isinstance(value, int | float | Decimal | np.number) and not isinstance(value, bool):
        number = math.inf if isinstance(value, int) and value.bit_length() > 1000 else float(value)
    else:
        raise BadCell(value, "Give a number.")
    if not abs(number) < 1e100:
        raise BadCell(value, "Give a finite number of ordinary size.")
    return number


def _from_text(text: str, mark: str) -> float:
    parts, marks = _parts(text), possible_marks(text)
    if parts is None or not marks:
        raise BadCell(text, "Give a number.")
    sign, digits, exponent, percent = parts
    if mark and mark not in marks:
        raise BadCell(
            text,
            f"The decimal mark here is the {mark}. Write all numbers alike, or set decimal_mark.",
        )
    if not mark and len(marks) == 2 and not digits.isdigit():
        raise BadCell(text, UNCLEAR_MARK)
    if (mark or marks.pop()) == "point":
        digits = digits.replace(",", "")
    else:
        digits = digits.replace(".", "").replace(",", ".")
    return sign * float(digits + exponent) / (100 if percent else 1)
