"""The columns of the four sheets that describe a bank's extracts, and the words that they allow."""

from dataclasses import replace

from xl_behavior.alco.book import columns
from xl_behavior.alco.book.columns import POSITION_COLUMNS
from xl_behavior.tables.columns import Column, ColumnKind

DATE_MARK = "{date}"
NOT_USED, LEFT_OUT = "not used", "Left out"
POSITIONS, LEDGER, CURVES, FX_RATES = "positions", "ledger", "curves", "fx_rates"
BALANCES, RATES_PAID, TERM_DEPOSITS = "deposit_balances", "deposit_rates", "term_deposits"
LOAN_HISTORY, FACILITIES = "loan_history", "facilities"
PRODUCT_LIST, NOTHING = "product list", "nothing"
HISTORIES = (BALANCES, RATES_PAID, TERM_DEPOSITS, LOAN_HISTORY, FACILITIES)
SERIES = ("market_rates", "mortgage_rates")
FEEDS = (POSITIONS, *HISTORIES, LEDGER, CURVES, FX_RATES, *SERIES, PRODUCT_LIST, NOTHING)


def _optional(name: str, kind: ColumnKind, help: str = "") -> Column:
    return Column(name, kind, help, required=False, blanks="keep")


def _as_field(column: Column) -> Column:
    """Without what only the finished positions are held to."""
    return replace(column, aliases=(), required=False, blanks="keep", low=None, high=None)


TERMS = {c.name: _as_field(c) for c in POSITION_COLUMNS if c.name not in ("as_of", "product")}
"""The columns of the positions that an extract or a product can give."""
FIELDS = TERMS | {
    column.name: column
    for column in (
        _optional("date", "date", "The day of the snapshot, if the file's name does not tell."),
        _optional("account", "text", "What identifies an account, or a line of the ledger."),
        _optional("sub_account", "text", "What tells apart the rows that share an account."),
        _optional("customer", "text", "What identifies its owner."),
        _optional("product_code", "text", "The key to the sheet products."),
        _optional("undrawn", "number", "In place of the limit: what can still be drawn."),
        _optional("amortisation_months", "count", "From origination to the amortisation end."),
        _optional("reset_unit", "text", "What reset_months counts, if not months."),
        _optional("payment_unit", "text", "What payment_months counts, if not months."),
        _optional("outcome", "text", "How a loan ended: prepaid, defaulted or censored."),
        _optional("name", "text", "Of a line of the ledger."),
        _optional("debit", "number", "Of a line of the ledger."),
        _optional("credit", "number", "Of a line of the ledger."),
        _optional("debit_or_credit", "text", "Beside a ledger's balances without signs."),
        _optional("fx_rate", "number", "One unit of the currency, in the reporting currency."),
    )
}
"""All that the sheet mapping can name as ours."""
NEEDED = {
    POSITIONS: ("balance", "currency"),
    BALANCES: ("balance", "currency"),
    RATES_PAID: ("balance", "currency", "rate"),
    TERM_DEPOSITS: ("account", "balance", "currency", "origination", "maturity"),
    LOAN_HISTORY: ("account", "balance", "currency", "rate", "maturity"),
    FACILITIES: ("account", "balance", "currency"),
    LEDGER: ("account", "currency"),
    FX_RATES: ("currency", "fx_rate"),
    **dict.fromkeys(SERIES, ("date", "currency", "rate")),
}
"""The fields without which a source cannot feed something."""

RATE_UNITS, DATE_ORDERS = ("percent", "decimal", "bp"), ("dmy", "mdy", "ymd", "ym")
FACTORS = {"thousands": 1e3, "millions": 1e6, "cents": 0.01, "negative": -1.0}
UNSIGNED, INVERSE, DIRECT, PER_100, YEARS = "unsigned", "inverse", "direct", "per 100", "years"
OWN_UNITS = {
    "balance": (*FACTORS, UNSIGNED),
    "market_value": (*FACTORS, PER_100),
    "book_value": (*FACTORS, PER_100),
    "fx_rate": (DIRECT, INVERSE),
    **dict.fromkeys(("pledged", "insured"), tuple(FACTORS)),
}
KIND_UNITS = {"rate": RATE_UNITS, "date": DATE_ORDERS, "number": tuple(FACTORS), "count": (YEARS,)}
PERIOD_UNITS = {"reset_months": "reset_unit", "payment_months": "payment_unit"}
PERIOD_MONTHS = {"Days": 1 / 30.4, "Weeks": 7 / 30.4, "Months": 1, "Quarters": 3, "Years": 12}
CHOICES = {
    **dict.fromkeys(PERIOD_UNITS.values(), tuple(PERIOD_MONTHS)),
    **columns.POSITION_CHOICES,
    "side": (*columns.POSITION_CHOICES["side"], LEFT_OUT),
    "status": (*columns.POSITION_CHOICES["status"], LEFT_OUT),
    "outcome": ("open", "prepaid", "defaulted", "censored"),
    "debit_or_credit": ("Debit", "Credit"),
}

_SOURCE = Column("source", "text", "The extract's name, as on the sheet sources.")
GUESS = _optional("guess", "text", "Why the draft chose this. Clear it once you agree.")
SOURCE_COLUMNS = (
    replace(_SOURCE, help="The extract's name in the other sheets and in the pack."),
    Column(
        "files",
        "text",
        f"A file or a pattern, relative to the workbook. {DATE_MARK} stands for the month or day "
        "in a name, and * for any text. Add #SHEET for a sheet of a workbook.",
    ),
    Column("feeds", "text", f"With commas between: {', '.join(FEEDS)}.", blanks="keep"),
    _optional("currency", "text", "Of a curve whose file names none."),
    _optional("quote", "text", "Of a curve whose file does not tell how it is quoted."),
    _optional("decimal_mark", "text", "point or comma, where the file does not tell."),
    _optional("encoding", "text", "Such as cp1250, where letters come out wrong."),
    GUESS,
)
MAPPING_COLUMNS = (
    _SOURCE,
    Column("ours", "text", f"A column of ours, or {NOT_USED}.", blanks="keep"),
    Column("theirs", "text", "The header in the extract.", blanks="keep"),
    _optional("otherwise", "text", "Another header, for rows in which the first is blank."),
    _optional("constant", "text", "In place of a header: one value for all rows."),
    _optional(
        "unit",
        "text",
        f"Of a rate: {', '.join(RATE_UNITS)}. Of a date: {', '.join(DATE_ORDERS)}. Of an amount: "
        f"any of {', '.join(FACTORS)}, or {PER_100} for a price, or {UNSIGNED} for a ledger "
        f"without signs. Of months: {YEARS}. Of an exchange rate: {DIRECT} or {INVERSE}.",
    ),
    _optional("means_none", "text", "Values that stand for a blank, with semicolons between."),
    _optional("formerly", "text", "The header in older files."),
    GUESS,
)
CODE_COLUMNS = (
    _SOURCE,
    Column("column", "text", "The column of ours that holds the codes."),
    Column("theirs", "text", "The code in the extract."),
    Column("ours", "text", f"What it means. The status {LEFT_OUT} drops its rows.", blanks="keep"),
    GUESS,
)
PRODUCT_COLUMNS = (
    _SOURCE,
    Column(
        "code",
        "text",
        "The product's code, or an account of the ledger that has no detail. Blank stands for "
        "rows without a code.",
        blanks="keep",
    ),
    Column("product", "text", "Its line in the reports. Codes may share one.", blanks="keep"),
    replace(TERMS["side"], help=f"As in the positions, or {LEFT_OUT}.", required=True),
    _optional("ledger_account", "text", "Where it is booked, with semicolons between several."),
    _optional("overdraft_account", "text", "Where its negative balances are booked, if apart."),
    _optional("contra", "flag", "TRUE if it lowers its side, in a ledger without signs."),
    *(
        replace(column, help="Fills the rows that have none.")
        for name, column in TERMS.items()
        if name not in ("side", "balance")
    ),
    GUESS,
)
SHEETS = {
    "sources": SOURCE_COLUMNS,
    "mapping": MAPPING_COLUMNS,
    "codes": CODE_COLUMNS,
    "products": PRODUCT_COLUMNS,
}


def units_of(field: str) -> tuple[str, ...]:
    return OWN_UNITS.get(field) or KIND_UNITS.get(FIELDS[field].kind, ())
