"""A small made-up book on live formulas, where a typed trade moves value and income at once."""

import datetime as dt

import pandas as pd

from udfs.reports import Figure, Figures, Format, Formula, OutputTable, Report, Sheet
from workbooks.templates import MADE_UP
from xl_behavior import sample_bank
from xl_behavior.alco.measures.key_rates import KEY_MONTHS

_HEADERS = [
    "Side", "Product", "Currency", "Balance", "Rate", "Rate type", "Origination", "Maturity",
    "Amortisation", "Payment months", "Margin",
]  # fmt: skip
_FORMATS = {
    "Balance": Format.AMOUNT,
    "Payment months": Format.WHOLE,
    **dict.fromkeys(["Rate", "Margin"], Format.RATE),
    **dict.fromkeys(["Origination", "Maturity"], Format.DATE),
}
_CHOICES = {
    "Side": ["Asset", "Liability", "Equity", "Swap pay", "Swap receive"],
    "Rate type": ["Fixed", "Floating"],
    "Amortisation": ["Bullet", "Linear", "Annuity"],
}
_TRADE_ROWS = 6
_BOOK = "book,curve,book_date"


def _end(year: int, month: int = 12) -> dt.date:
    return (pd.Timestamp(year, month, 1) + pd.offsets.MonthEnd()).date()


def build() -> Report:
    return Report("Try a trade", [_results(), _book()])


def _results() -> Sheet:
    today = _end(2025)
    legs = [
        (side, "New swap", "USD", 100e6, rate, kind, today, _end(2032), "Bullet", months, None)
        for side, rate, kind, months in (
            ("Swap pay", 0.04, "Fixed", 12),
            ("Swap receive", None, "Floating", 3),
        )
    ]
    rows = [*legs, *[(None,) * len(_HEADERS)] * (_TRADE_ROWS - len(legs))]
    note = "Type over these, or add rows. A negative balance sells a part of a product."
    trades = _editable("Trades", pd.DataFrame(rows, columns=_HEADERS), "trades", note)
    shocks = [bp / 1e4 for bp in range(-300, 301, 100)]
    calls = {
        f"{what} {when}": f"={function}({_BOOK},by_shock.shock{',trades' * (when == 'after')})"
        for what, function in (("EVE", "BOOK_VALUE"), ("NII", "BOOK_NII"))
        for when in ("before", "after")
    }
    by_shock = OutputTable(
        "Value and income by shock",
        pd.DataFrame({"Shock": shocks, **dict.fromkeys(calls, 0.0)}),
        {"Shock": "+0.0%;-0.0%;0.0%", "*": Format.AMOUNT},
        "EVE is the economic value of equity, and NII the coming year's net interest income.",
        name="by_shock",
        editable=["Shock"],
        spills=calls,
    )
    keys = OutputTable(
        "Key rates after the trades",
        pd.DataFrame({"Tenor": list(KEY_MONTHS), "DV01": 0.0}),
        {"*": Format.AMOUNT},
        "The change in value for a rise of 1 bp at that tenor.",
        name="key_rates",
        spill=f"=KEY_RATE_DV01({_BOOK},trades)",
    )
    finding = Formula(
        '="Over these shocks, value is at least USD "&FIXED(MIN(by_shock.eve_before)/10^6,1)&" '
        'million before the trades, and "&FIXED(MIN(by_shock.eve_after)/10^6,1)&" million after."'
    )
    charts = [
        by_shock.chart(
            "USD million", [f"{what} before", f"{what} after"], title, y_format="#,##0,,"
        )
        for what, title in (("EVE", "Economic value"), ("NII", "A year's income"))
    ]
    return Sheet(
        "Try a trade",
        finding,
        charts,
        [trades, by_shock, keys],
        ["For every limit, for models of customers and for sized hedges, press What if.", MADE_UP],
        [Formula(f"=BOOK_WARNINGS({_BOOK},trades)")],
        one_page=True,
    )


def _editable(title: str, frame: pd.DataFrame, name: str, note: str = "") -> OutputTable:
    return OutputTable(title, frame, _FORMATS, note, name, editable=_HEADERS, choices=_CHOICES)


def _book() -> Sheet:
    june = _end(2025, 6)
    rows = [
        ("Asset", "Reserves", 80e6, 0.04, "Floating", None, _end(2026, 1), "Bullet", 1, 0.0),
        ("Asset", "Bonds", 170e6, 0.036, "Fixed", _end(2021), _end(2031), "Bullet", 6, 0.0),
        ("Asset", "Mortgages", 450e6, 0.055, "Fixed", _end(2022), _end(2037), "Annuity", 1, 0.018),
        ("Asset", "Loans", 300e6, 0.062, "Floating", _end(2024), _end(2029), "Linear", 3, 0.022),
        ("Liability", "MMDAs", 350e6, 0.025, "Floating", None, _end(2026, 1), "Bullet", 1, -0.015),
        ("Liability", "CDs", 400e6, 0.036, "Fixed", june, _end(2026, 6), "Bullet", 12, -0.003),
        ("Liability", "Notes", 150e6, 0.045, "Fixed", _end(2024), _end(2029), "Bullet", 12, 0.007),
        ("Equity", "Equity", 100e6, *[None] * 7),
    ]
    book = pd.DataFrame([(*row[:2], "USD", *row[2:]) for row in rows], columns=_HEADERS)
    quotes = sample_bank.bank_curves().query("Currency == 'USD'").drop(columns="Currency")
    curve = OutputTable("Curve", quotes, {"*": Format.RATE}, name="curve", editable=list(quotes))
    date = Figure("As of", _end(2025), Format.DATE, name="book_date", editable=True)
    return Sheet(
        "Book",
        "The book before the trades, and its curve. To add a position, insert a row within the "
        "table.",
        blocks=[Figures("Date", [date]), _editable("Positions", book, "book"), curve],
        notes=[MADE_UP],
    )
