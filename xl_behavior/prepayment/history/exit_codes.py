"""Exit codes: what each value of a history's column ``outcome`` means."""

import re

import pandas as pd

from xl_behavior.errors import InputError, listed
from xl_behavior.tables import Table
from xl_behavior.tables.cells import as_text

FLAGS = {"prepaid": "payoff", "defaulted": "default", "censored": "censored"}
"""The flag that each kind of exit sets."""
MEANINGS = ("open", *FLAGS)
_AGENCY_CODES = "01=prepaid; 02, 03, 09=defaulted; 06, 15, 16, 96=censored"
_NAMED = dict.fromkeys(("fannie", "fannie mae", "freddie", "freddie mac"), _AGENCY_CODES)
HOW = "as in 01=prepaid; 03=defaulted; 06=censored, or to fannie or freddie"


def plain_code(code: str) -> str:
    """A sheet turns 01 into 1, so leading zeros tell no codes apart. Nor does case."""
    return re.sub(r"^0*(\d+)(\.0*)?$", r"\1", " ".join(code.lower().split()))


def read_meanings(*settings: str) -> dict[str, str]:
    """Each code's meaning by ``plain_code``. A code that is spelt out wins over a named set."""
    meanings: dict[str, str] = {}
    named = {word: word for word in MEANINGS}
    for entry in re.split(r"[;\n]", ";".join(settings)):
        if plain_code(entry) in _NAMED:
            named |= read_meanings(_NAMED[plain_code(entry)])
            continue
        waiting: list[str] = []
        for part in filter(str.strip, entry.split(",")):
            code, sign, word = map(plain_code, (re.split("([=:])(?=[^=:]*$)", part) + [""] * 2)[:3])
            waiting.append(code)
            if sign and word in MEANINGS and all(waiting):
                for each in waiting:
                    if meanings.setdefault(each, word) != word:
                        raise InputError(f"outcomes: the code {each} has two meanings. Keep one.")
                waiting = []
            elif sign:
                break
        if waiting:
            raise InputError(
                f"outcomes: found {entry.strip()!r}. Set it {HOW}. A code can mean "
                f"{', '.join(MEANINGS)}."
            )
    return named | meanings


def without_meaning(table: Table, header: str, rows: pd.DataFrame) -> str:
    """A message on rows of ``loan``, ``outcome`` and the ``balance`` that it concerns."""
    found = [
        f"{code} (row{'s' * (len(own) > 1)} {listed(own.index.sort_values(), 3)}, with a balance "
        f"of {own.groupby('loan')['balance'].last().sum():,.0f})"
        for _, (code, own) in zip(range(12), rows.groupby("outcome"), strict=False)
    ]
    more = rows["outcome"].nunique() - len(found)
    return (
        f"{table.name}, column {header}: found no meaning for the code{'s' * (len(found) > 1)} "
        f"{'; '.join(found)}{f' and {more:,} more' * (more > 0)}. Set outcomes, {HOW}."
    )


def lookalikes(table: Table, rows: pd.DataFrame) -> list[str]:
    """Unread columns with a few codes that appear only on the last rows of loans that leave.

    Args:
        table: The history, of which only the sample is looked at.
        rows: Whole loans, sorted by ``loan_code`` and ``month_number``.
    """
    last = rows["loan_code"].diff(-1) != 0
    leaving = last & ((rows["month_number"] < rows["month_number"].max()) | (rows["balance"] == 0))
    running = table.sample.index.intersection(rows.index[~last])[:2000]
    left = table.sample.index.intersection(rows.index[leaving & (rows["remaining_months"] > 1)])[
        :2000
    ]
    found, unread = [], table.unread()
    for position, header in enumerate(table.headers):
        if header in unread and len(running):
            cells = table.sample[position]
            usual, own = (cells[at].map(as_text).astype("str") for at in (running, left))
            codes = own[~own.isin(usual)]
            dated = codes.str.contains(r"\d{5}|\d[-/.,]\d").any()
            same_for_all = len(codes) == len(own) and codes.str.lower().isin(("1", "true")).all()
            if usual.nunique() <= 12 and len(codes) > len(own) / 2 and not (dated or same_for_all):
                found += [header] * (codes.nunique() <= 20)
    return found
