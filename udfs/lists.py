"""Splitting a typed list, in which a comma may be a separator or a decimal mark."""

import re
from collections.abc import Callable
from itertools import pairwise

from xl_behavior.errors import InputError

_SURE_SEPARATOR = re.compile(r"(?<!\d),|,(?!\d)")
"""A comma that does not stand between two digits."""
_NUMBER = re.compile(r"\s*([-+\u2212]?\d+)[^\d,.]*")


def split_list(name: str, text: str, mark: str, accepts: Callable[[str], bool]) -> list[str]:
    """The items of a text. With a semicolon in it, only semicolons separate.

    ``mark`` is the decimal mark if the user has set one, and ``accepts`` tells whether a text
    would do as an item. What can be read as one number and as two is refused.
    """
    if ";" in text:
        items = text.split(";")
    else:
        runs = _SURE_SEPARATOR.split(text)
        items = [item for run in runs for item in _items(name, run, mark, accepts)]
    return [item for item in items if item.strip()]


def _items(name: str, run: str, mark: str, accepts: Callable[[str], bool]) -> list[str]:
    """Every comma of ``run`` stands between digits."""
    pieces = run.split(",")
    numbers = [_NUMBER.fullmatch(piece) for piece in pieces]
    if mark == "point" or not all(numbers):  # Such as a piece with a decimal point of its own.
        return pieces
    joined = [f"{a},{b}" for a, b in pairwise(pieces) if _may_be_one(a, b, accepts)]
    if not joined:
        return pieces
    if len(pieces) == 2 and (mark == "comma" or not all(map(accepts, pieces))):
        return [run]
    values = [int(number[1].replace("\u2212", "-")) for number in numbers if number]
    padded = any(re.match(r"0\d", piece) for piece in pieces[1:])
    if len(pieces) > 2 and not padded and values in (sorted(values), sorted(values, reverse=True)):
        return pieces
    one = joined[0].strip()
    raise InputError(
        f"{name}: found {run.strip()}, in which {one} may be one value or two. Put semicolons "
        f"between values, as in {one.replace(',', ';')}, and write one value as "
        f"{one.replace(',', '.')} or as {one};"
    )


def _may_be_one(left: str, right: str, accepts: Callable[[str], bool]) -> bool:
    """With a decimal comma, or one between thousands. No one writes 100.2 as 100,200."""
    thousands = re.fullmatch(r"\d{3}(?!\d).*", right) and re.fullmatch(r"\D*[1-9]\d{0,2}", left)
    decimal = not re.match(r"[1-9]\d+0(?!\d)", right) and accepts(f"{left}.{right}")
    return bool(decimal or (thousands and accepts(left + right)))
