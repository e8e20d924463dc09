"""The month-end files of a small made-up US bank, as its core system would export them.

Months are counted from January 1970 and rates are in percent. Each account fills a place, which a
new one takes when it leaves. Each month has its own random numbers, so no month changes another.
"""

import datetime as dt
from collections.abc import Iterator
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from xl_behavior.errors import InputError
from xl_behavior.sample_bank.market import AS_OF

__all__ = ["write_extracts"]

BANK = "Example Community Bank (made-up data)"
FIRST_MONTH, LAST_YEAR = int(np.datetime64("2021-01", "M").astype(int)), 2035
SHORT_RATES = {"2022-03": 0.5, "2023-09": 4.0, "2024-02": 4.0, "2024-09": 5.25, "2025-02": 5.25,
               "2025-10": 3.75, "2025-12": 3.75, "2026-01": 3.5}  # fmt: skip
TENOR_MONTHS = {f"{n} Mo": n for n in (1, 2, 3, 4, 6)} | {
    f"{n} Yr": 12 * n for n in (1, 2, 3, 5, 7, 10, 20, 30)
}
PRODUCTS = pd.DataFrame(
    [
        ("CK", "Checking", 2010, 0.28, 70, 0.12, 0, 0, 0.05, 0.05, ""),
        ("SH", "Share savings", 2020, 0.20, 65, 0.15, 0, 0, 0.25, 0.10, ""),
        ("MM", "Money market", 2030, 0.10, 60, 0.22, 0, 0, 0.55, 0.20, ""),
        ("C6", "6-month certificate", 2110, 0.06, 25, 0.35, 6, 0, 0.9, 0, ""),
        ("C12", "12-month certificate", 2120, 0.08, 40, 0.25, 12, 0, 0.9, 0.15, ""),
        ("FRM", "Fixed-rate mortgage", 1310, 0.10, 60, 0.07, 360, 360, 1, 1.75, ""),
        ("ARM", "Adjustable mortgage", 1320, 0.05, 45, 0.12, 360, 360, 1, 2.5, "1Y CMT"),
        ("CRE", "Commercial balloon loan", 1330, 0.03, 55, 0.05, 60, 240, 1, 2.25, ""),
        ("AUT", "Auto loan", 1340, 0.06, 30, 0.15, 60, 60, 1, 2.75, ""),
        ("LOC", "Home equity line", 1350, 0.04, 60, 0, 120, 0, 1, 0.5, "Prime"),
    ],
    columns=["code", "name", "ledger", "share", "millions", "leaves", "term", "amortisation",
             "beta", "margin", "rate_index"],
)  # fmt: skip
"""``leaves`` is a yearly chance, but for certificates the chance at each maturity."""


def _yield(month: Any, tenor_months: Any) -> Any:
    turns = np.array(list(SHORT_RATES), "M8[M]").astype(int)
    short = np.interp(month, turns, list(SHORT_RATES.values()))
    return (short + (3.1 - 0.65 * short) * (tenor_months - 1) / (tenor_months + 48)).round(2)


def _date(month: Any, day: Any) -> Any:
    return (np.asarray(month).astype("M8[M]").astype("M8[D]") + day - 1).astype(str)


def _books(accounts: int, months: range, seed: int) -> Iterator[pd.DataFrame]:
    """Each month's accounts, with the months in which each was opened and its term began."""
    book = PRODUCTS.loc[PRODUCTS.index.repeat(np.ceil(PRODUCTS.share * accounts))].reset_index()
    random, count, term = np.random.default_rng(seed), len(book), book.term.to_numpy()
    book["amount"], book["day"] = random.gamma(2, size=count), random.integers(1, 29, count)
    book["amount"] *= book.millions * 1e6 / book.groupby("code").amount.transform("sum")
    opened = FIRST_MONTH - 1 - random.integers(np.where(term, term.clip(max=72), 120))
    began, number = opened.copy(), 100_001 + np.arange(count)
    renews, leaves = book.code.isin(["C6", "C12"]).to_numpy(), book.leaves.to_numpy()
    for month in range(FIRST_MONTH, months.stop):
        random = np.random.default_rng([seed, month])
        chance, due = random.random(count), month - began == term
        new = np.where(renews, due & (chance < leaves), due | ((1 - chance) ** 12 > 1 - leaves))
        began[new | due], opened[new] = month, month
        number[new] = number.max() + 1 + np.arange(new.sum())
        if month in months:
            swing = random.uniform(0.9, 1.1, count)
            yield book.assign(month=month, number=number, opened=opened, began=began, swing=swing)


def _shares(book: pd.DataFrame) -> dict[str, Any]:
    return {
        "Date Opened": _date(book.opened, book.day.to_numpy()),
        "Current Balance": book.amount * book.swing,
        "Interest Rate": book.margin + book.beta * _yield(book.month, 1),
    }


def _certificates(book: pd.DataFrame) -> dict[str, Any]:
    day = book.day.to_numpy()
    return {
        "Date Opened": _date(book.opened, day),
        "Last Renewal Date": np.where(book.began > book.opened, _date(book.began, day), ""),
        "Maturity Date": _date(book.began + book.term, day),
        "Current Balance": book.amount,
        "Interest Rate": book.margin + book.beta * _yield(book.began, book.term),
    }


def _loans(book: pd.DataFrame) -> dict[str, Any]:
    day, age = book.day.to_numpy(), book.month - book.began
    line, adjusts = book.rate_index == "Prime", book.rate_index != ""
    period, length = np.where(line, 1, 12), book.amortisation.mask(line)
    reset = book.month - age % period
    first_rate = book.margin + _yield(book.began, np.where(adjusts, 12, book.term.clip(upper=120)))
    index = np.where(line, _yield(reset, 1) + 3, _yield(reset, 12))
    rate = first_rate.mask(adjusts, (index + book.margin).clip(4, 12))
    growth = 1 + first_rate / 1200
    owed = book.amount * (1 - (growth**age - 1) / (growth**length - 1))
    return {
        "Note Date": _date(book.began, day),
        "Maturity Date": _date(book.began + book.term, day),
        "Original Amount": book.amount.mask(line),
        "Credit Limit": book.amount.where(line),
        "Current Balance": owed.mask(line, 0.5 * book.amount * book.swing),
        "Interest Rate": rate,
        "Payment Amount": owed * rate / 1200 / (1 - (1 + rate / 1200) ** (age - length)),
        "Amortization Months": length.astype("Int64"),
        "Rate Type": np.where(adjusts, "Variable", "Fixed"),
        "Rate Index": book.rate_index,
        "Margin": book.margin.where(adjusts),
        "Rate Floor": np.where(adjusts, 4, np.nan),
        "Rate Cap": np.where(adjusts, 12, np.nan),
        "Reset Months": np.where(adjusts, period.astype(str), ""),
        "Next Reset Date": np.where(adjusts, _date(reset + period, day), ""),
    }


def _ladder(month: int, rungs: int, term: int, spread: float) -> tuple[Any, Any, Any]:
    """The start, maturity and rate of evenly spaced deals, each of which is replaced when due."""
    start = month - (month - np.arange(rungs) * term // rungs) % term
    return start, _date(start + term, 15), _yield(start, term) + spread


def _write(path: Path, title: str, table: pd.DataFrame) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    text = table.to_csv(index=False, float_format="%.2f", lineterminator="\n")
    path.write_text(f"{BANK}: {title}\n{text}", "utf-8")


def _trial_balance(held: pd.DataFrame, as_of: dt.date) -> pd.DataFrame:
    """``held`` has each position's ledger account, name, balance and rate. Cash evens it out."""
    assets = held.ledger < 2000
    debits = held.balance.where(assets, -held.balance)
    interest = debits * held.rate / 1200 * as_of.month
    lines = debits.groupby([held.ledger, held.name]).sum().to_dict() | {
        (1010, "Cash on hand"): 3e6,
        (1390, "Allowance for credit losses"): -2.4e6,
        (1610, "Premises and equipment"): 7e6,
        (1810, "Other assets"): 5e6,
        (2810, "Other liabilities"): -3e6,
        (3010, "Common stock"): -10e6,
        (3020, "Retained earnings"): -20e6 - 3e6 * (as_of.year - AS_OF.year),
        (4010, "Interest income"): -interest[assets].sum(),
        (4510, "Fee income"): -150e3 * as_of.month,
        (5010, "Interest expense"): -interest[~assets].sum(),
        (5510, "Salaries and other operating expense"): 680e3 * as_of.month,
    }
    net = pd.Series(lines).round(2)
    net[1020, "Interest-bearing balance at the Federal Reserve"] = -net.sum()
    sides = pd.DataFrame({"Debit Balance": net[net > 0], "Credit Balance": -net[net < 0]})
    return sides.sort_index().rename_axis(["GL Account", "Account Name"]).reset_index()


def write_extracts(
    folder: str | PathLike[str],
    as_of: dt.date | str = AS_OF,
    accounts: int = 1500,
    months: int = 24,
    seed: int = 0,
) -> None:
    """Write the raw month-end files of a made-up US bank of about $300 million, for ``onboard``.

    The folders ``shares``, ``certificates`` and ``loans`` get a file a month. Beside them lie
    securities, borrowings, a trial balance that ties to the cent, a list of products, and made-up
    yields in the layout of the Treasury's download. Rates are in percent. The prime rate, which no
    file holds, is the one-month yield plus 3: 6.75% on ``AS_OF``, and 6.5% after it.

    The planted behaviour is by chance, so a fit finds it within its sampling error:

    - Checking, share savings and money market accounts close at 12%, 15% and 22% a year. Their
      rates follow the one-month yield at once, with betas of 0.05, 0.25 and 0.55.
    - Of certificates of 6 and 12 months, 65% and 75% roll over. None leaves early.
    - Fixed-rate and adjustable mortgages, balloon loans and auto loans pay off in full at a CPR of
      7%, 12%, 5% and 15%. Home equity lines stay about half drawn.

    Args:
        folder: Where to write. Files of the same names are replaced.
        as_of: A month's last day, up to 2035. A later one gives the same bank, that much later.
        accounts: About how many accounts the bank has. Its size stays the same.
        months: How many monthly files each system gets, back to January 2021 at most.
        seed: Another seed gives another bank of the same kind.
    """
    folder, end = Path(folder), pd.Timestamp(as_of)
    last = int(np.datetime64(end, "M").astype(int))
    if not (end.is_month_end and end.year <= LAST_YEAR and 0 < months <= last - FIRST_MONTH + 1):
        raise InputError(
            f"as_of and months: found {months} months up to {end:%Y-%m-%d}. Give the last day of "
            f"a month, and a history that lies within 2021 to {LAST_YEAR}."
        )
    if accounts < 1:
        raise InputError(f"accounts: found {accounts}. Give 1 or more.")
    books, held = pd.concat(_books(accounts, range(last - months + 1, last + 1), seed)), []
    for system, columns, book in [
        ("shares", _shares, books[books.term == 0]),
        ("certificates", _certificates, books[(books.term > 0) & (books.ledger > 2000)]),
        ("loans", _loans, books[books.ledger < 2000]),
    ]:
        book = book.reset_index(drop=True)
        table = pd.DataFrame({"Account Number": book.number, "Product Code": book.code})
        table = table.assign(**columns(book)).round(2)
        for month, rows in table.groupby(book.month):
            _write(folder / system / f"{system}_{np.datetime64(month, 'M')}.csv", system, rows)
        book = book.assign(balance=table["Current Balance"], rate=table["Interest Rate"])
        held.append(book[book.month == last])

    start, maturity, coupon = _ladder(last, 20, 60, 0)
    left = start + 60 - last
    bonds: dict[str, Any] = {"CUSIP": [f"MADEUP{n}" for n in start], "Security Type": "US Treasury"}
    bonds |= {"Par Value": 3e6, "Book Value": 3e6, "Coupon": coupon, "Maturity Date": maturity}
    bonds["Market Value"] = 3e6 * (1 + (coupon - _yield(last, left)) / 100 * left / 13)
    _write(folder / "securities.csv", "securities held to maturity", pd.DataFrame(bonds))
    start, maturity, rate = _ladder(last, 3, 36, 0.3)
    advances = {"Advance Number": start, "Description": "FHLB advance", "Current Balance": 5e6}
    advances |= {"Interest Rate": rate, "Rate Type": "Fixed", "Maturity Date": maturity}
    _write(folder / "borrowings.csv", "borrowings", pd.DataFrame(advances))
    held += [
        pd.DataFrame({"ledger": 1210, "name": "Securities", "balance": 3e6, "rate": coupon}),
        pd.DataFrame({"ledger": 2510, "name": "Borrowings", "balance": 5e6, "rate": rate}),
    ]
    ledger = _trial_balance(pd.concat(held, ignore_index=True), end)
    _write(folder / "trial_balance.csv", f"trial balance as of {end:%Y-%m-%d}", ledger)
    headers = {"code": "Product Code", "name": "Product Name", "ledger": "GL Account"}
    _write(folder / "products.csv", "products", PRODUCTS[list(headers)].rename(columns=headers))

    days = pd.bdate_range(_date(last - months + 1, 1).item(), end)[::-1]
    month = days.to_numpy().astype("M8[M]").astype(int)
    yields = {tenor: _yield(month, length) for tenor, length in TENOR_MONTHS.items()}
    curve = pd.DataFrame({"Date": days.strftime("%m/%d/%Y"), **yields})
    curve.to_csv(folder / "made-up-treasury-rates.csv", index=False, lineterminator="\n")
