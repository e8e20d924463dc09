"""What a header means. Core systems abbreviate, glue words together, and speak several languages.

``data/words.csv`` gives each word's spellings, and ``data/headers.csv`` the words that make the
header of each field, the likeliest first.
"""

import csv
import re
import unicodedata
from collections import defaultdict
from collections.abc import Collection
from functools import cache
from pathlib import Path

UNKNOWN = "?"
_OWNERS = "of loan deposit account security contract borrowing certificate"
_BESIDE = {
    "id": f"{_OWNERS} number code",
    "code": f"{_OWNERS} number code type flag current rate interest status name",
    "part": f"{_OWNERS} flag code amount balance value par status",
    "date": "of date current until",
    "past": f"{_OWNERS} date current",
    "ahead": f"{_OWNERS} date current until rate interest origination",
    "amount": f"{_OWNERS} amount value balance current principal net pi",
    "rate": f"{_OWNERS} rate interest current life par value",
    "count": f"{_OWNERS} period number term rate interest code origination year",
}
"""By sort of field, the words that may stand in its header without changing what it is."""
_JOINS = ("s", "n")
"""Between the parts of a German compound."""
NO_INDEX = ("", "0", "none", "na", "no", "fix", "fixed", "fest", "keine", "ohne")
_INDICES = {
    r"wsj|prime|\bpr[im]?\b": "Prime",
    r"cmt|treas|\btsy|\bust|t ?bill": "CMT",
    r"euribor|\beu[rb]": "Euribor",
    "sofr": "SOFR",
    "saron": "SARON",
    "sonia": "SONIA",
}


def _rows(name: str) -> list[list[str]]:
    with (Path(__file__).parent / "data" / f"{name}.csv").open(encoding="utf-8") as file:
        return list(csv.reader(file))[1:]


@cache
def _spellings() -> dict[str, str]:
    return {each: word for word, others in _rows("words") for each in (word, *others.split())}


@cache
def _skeletons() -> dict[str, str]:
    """Words cut short or without their vowels, such as ``rprc``, where only one word gives that."""
    found = defaultdict(set)
    for spelling, word in _spellings().items():
        for form in (spelling, spelling[0] + re.sub("[aeiou]", "", spelling[1:])):
            for size in range(3 + (form == spelling), len(form) + 1) if len(spelling) > 5 else ():
                found[form[:size]].add(word)
    return {form: min(words) for form, words in found.items() if len(words) == 1} | _spellings()


@cache
def field_sorts() -> dict[str, str]:
    """Each field that can be guessed, with the sort of values that it holds."""
    return {field: sort for field, sort, _ in _rows("headers")}


@cache
def _headers() -> dict[str, list[set[str]]]:
    return {field: [set(h.split()) for h in ways.split("|")] for field, _, ways in _rows("headers")}


def folded(text: str) -> str:
    """In small letters without accents, with a space between words."""
    text = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text).replace("ß", "ss")
    letters = unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode().lower()
    return " ".join(re.findall("[a-z0-9]+", re.sub(r"\b(\w) ?& ?(\w)\b", r"\1\2", letters)))


@cache
def _split(token: str, loosely: bool, whole: bool = True) -> tuple[str, ...]:
    """The fewest known words that spell it, or nothing."""
    known = _skeletons() if loosely else _spellings()
    if token in known and (whole or len(token) > 1):
        return (known[token],)
    ways = [
        (known[token[:cut]], *rest)
        for cut in range(len(token) - 2, 1, -1)
        if token[:cut] in known
        for tail in (token[cut:], *[token[cut + 1 :]] * (cut > 3 and token[cut] in _JOINS))
        if (rest := _split(tail, loosely, False))
    ]
    return min(ways, key=len, default=())


def words_of(header: str) -> set[str]:
    tokens = re.findall("[a-z]+", folded(header[:100]))
    if len(tokens) > 1 and (joined := _spellings().get("".join(tokens))):
        return {joined}
    joined_pairs = re.sub(r"\bas (of|at)\b", "asof", " ".join(tokens)).split()
    return {
        word
        for token in joined_pairs
        for word in _split(token, False) or _split(token, True) or (UNKNOWN,)
    }


def likeness(header: str, field: str) -> float:
    """Above 0 if the header can name the field, and the higher the more of its words say so."""
    words, beside = words_of(header), set(_BESIDE[field_sorts()[field]].split())
    return max(
        (
            10 * len(needed) - rank / 2 - 4 * (UNKNOWN in words) - len(words - needed) / 10
            for rank, needed in enumerate(_headers()[field])
            if needed <= words <= needed | beside | {UNKNOWN}
        ),
        default=0,
    )


@cache
def _names() -> dict[str, re.Pattern[str]]:
    return {meaning: re.compile(pattern) for meaning, pattern in _rows("names")}


def meanings(name: str) -> set[str]:
    """What the name of a product, a file or a ledger account speaks of: see ``data/names.csv``."""
    text = folded(name[:200])
    return {meaning for meaning, pattern in _names().items() if pattern.search(text)}


def index_name(code: str) -> str:
    """Such as Prime, or Euribor 3M. A code that is not known stays as it is."""
    text = folded(code)
    name = next((name for pattern, name in _INDICES.items() if re.search(pattern, text)), "")
    if name in ("", "Prime") or not (tenor := re.search(r"(\d+) ?([myj]?)", text)):
        return name or code
    in_years = tenor[2] in ("y", "j") or (not tenor[2] and name == "CMT" and tenor[1] != "12")
    return f"{name} {int(tenor[1])}{'Y' if in_years else 'M'}"


def are_indices(codes: Collection[str]) -> bool:
    named = [text for text in map(folded, codes) if text.strip("0") not in NO_INDEX]
    known = sum(bool(re.search("|".join(_INDICES), text)) for text in named)
    return len(named) < 20 and known > len(named) / 2 and max(map(len, named)) < 20
