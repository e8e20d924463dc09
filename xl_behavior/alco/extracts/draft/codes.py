"""The draft of the sheets codes and indices: what each value of a coded column means."""

import re
from collections.abc import Collection, Iterator, Mapping

import pandas as pd

from xl_behavior.alco.book import columns
from xl_behavior.alco.extracts import fields
from xl_behavior.alco.extracts.draft.headers import Matches
from xl_behavior.alco.extracts.draft.rows import Row
from xl_behavior.alco.extracts.draft.survey import Look
from xl_behavior.alco.extracts.draft.vocabulary import NO_INDEX, index_name
from xl_behavior.alco.extracts.fields import LEFT_OUT
from xl_behavior.errors import listed
from xl_behavior.tables import plain_name

_YES = ("y", "yes", "true", "t", "1", "j", "ja", "x", "o", "oui", "s", "si", "wahr")
_NO = ("n", "no", "false", "f", "0", "nein", "non", "falsch")
_PAIRS = ({"Y", "N"}, {"J", "N"}, {"1", "0"}, {"Yes", "No"}, {"ja", "nein"})
_MEANINGS: dict[str, dict[object, str]] = {
    "rate_type": {
        columns.FIXED: "f fx fix fxd fest festzins fixe fijo vast",
        columns.FLOATING: "v var vr a adj arm adjustable flt variabel variabl indexed",
    },
    "status": {
        columns.PERFORMING: "a act ok good normal aktiv laufend dormant inactive new renewed",
        columns.NON_PERFORMING: "na nonacc nonaccr ausgefallen ausfall notleidend zinslos",
        LEFT_OUT: "closed paid paidoff chargedoff chargeoff writtenoff matured geschlossen",
    },
    "amortisation": {
        columns.ANNUITY: "ann amort amortizing amortising pi annuitat annuitaet annuitaten",
        columns.LINEAR: "lin equalprincipal raten ratentilgung",
        columns.BULLET: "blt io endfallig endfaellig infine",
    },
    "payment_months": {
        1: "m mo monthly monatlich",
        3: "q qtr quarterly vierteljahrlich",
        6: "s sa semi semiannual semiannually halbjahrlich",
        12: "a y annual annually yearly jahrlich",
    },
    "reset_unit": {"Days": "d", "Weeks": "w", "Months": "m", "Quarters": "q", "Years": "y a"},
    "segment": {
        "Retail": "r ret p personal consumer individual privat privatkunde",
        "Corporate": "b bus business commercial corp firmen firmenkunde",
    },
    "outcome": {
        "prepaid": "payoff paidoff refinanced",
        "defaulted": "chargeoff",
        "censored": "sold",
    },
    "debit_or_credit": {"Debit": "d dr s soll", "Credit": "c cr h haben"},
}
_MEANINGS["reset_months"] = _MEANINGS["payment_months"]
_MEANINGS["payment_unit"] = _MEANINGS["reset_unit"]


def is_coded(field: str, look: Look) -> bool:
    """Whether a field's values are their words for ours, and not numbers or names as they stand."""
    if field == "currency":
        return not all(re.fullmatch("[A-Za-z]{3}", text) for text in look.distinct)
    if field in ("pledged", "insured"):
        return look.numbers is None or set(look.distinct) <= {"0", "1"}
    if field in ("payment_months", "reset_months"):
        return look.numbers is None
    return field in (*fields.CHOICES, "index")


def code_rows(
    source: str, field: str, matches: Matches, seen: Collection[str], mapped: Row
) -> Iterator[Row]:
    """``seen`` holds the codes of all months. One that stands for none goes to the mapping."""
    look, codes = matches[field][0], dict.fromkeys(sorted(seen))
    if field in ("status", "pledged", "insured"):  # Next month may have the other of yes and no.
        codes |= dict.fromkeys(sorted(next((p for p in _PAIRS if set() < set(codes) < p), ())))
    if field == "index" and (none := [c for c in codes if plain_name(c).strip("0") in NO_INDEX]):
        mapped.guess(f"{listed(none)} stands for none", means_none="; ".join(none))
        codes = {code: None for code in codes if code not in none}
    for code in codes:
        row = Row({"source": source, "column": field, "theirs": code})
        ours, reason = _meaning(field, code, look, matches)
        if ours == "":
            choices = f": {listed(fields.CHOICES[field])}" if field in fields.CHOICES else ""
            rows = (look.texts == code).sum()
            row.ask("ours", f"what {code} means in {look.header}, on {rows:,} rows{choices}.")
        yield row.guess(reason, ours=ours) if reason else row


def _meaning(field: str, code: str, look: Look, matches: Matches) -> tuple[object, str]:
    plain, rows = plain_name(code), look.texts == code
    flag = (plain in _YES) - (plain in _NO) if len(look.distinct) <= 2 else 0
    if field == "index":
        return index_name(code), "the usual name for it"
    if field in ("pledged", "insured") and flag:
        return "TRUE" if flag > 0 else "FALSE", "it is a yes or a no"
    if field in ("pledged", "insured") and re.fullmatch(f"(un|not)?({field}|encumbered)", plain):
        return "FALSE" if plain.startswith(("un", "not")) else "TRUE", "it says so"
    failing = bool(look.words & {"nonaccrual", "non"})
    if field == "status" and flag and (failing or "accrual" in look.words):
        stopped = (flag > 0) == failing
        return columns.NON_PERFORMING if stopped else columns.PERFORMING, "it is a yes or a no"
    known = _known(field).get(plain, "")
    if field == "rate_type" and (told := _by_other_terms(rows, matches)) and known in ("", told):
        return told, f"its rows have {'an' if told == columns.FLOATING else 'no'} index or reset"
    if known and not (field == "status" and failing and known == LEFT_OUT):
        return known, "the usual meaning of that code"
    balances = matches["balance"][0].numbers if "balance" in matches else None
    if field == "status" and balances is not None and rows.any() and not balances[rows].any():
        return LEFT_OUT, "none of its rows has a balance"
    if field == "status" and rows.mean() > 0.7:
        return columns.PERFORMING, "most rows have it"
    if field == "status" and failing and len(look.distinct) <= 2 and 0 < rows.mean() < 0.3:
        return columns.NON_PERFORMING, "few rows have it"
    return "", ""


def _known(field: str) -> Mapping[str, object]:
    ours = {choice: choice for choice in fields.CHOICES.get(field, ())}
    usual = {
        code: word for word, codes in _MEANINGS.get(field, {}).items() for code in codes.split()
    }
    spellings = usual | columns.POSITION_SYNONYMS.get(field, {}) | ours
    return {plain_name(code): word for code, word in spellings.items()}


def _by_other_terms(rows: pd.Series, matches: Matches) -> str:
    """Floating if nearly all the rows name an index or a reset, and Fixed if none does."""
    looks = [matches[name][0] for name in ("index", "next_reset") if name in matches]
    if not looks or not rows.any():
        return ""
    share = (~looks[0].texts[rows].map(plain_name).str.strip("0").isin(NO_INDEX)).mean()
    return columns.FLOATING if share > 0.9 else columns.FIXED if share == 0 else ""
