"""The columns that the credit-line models read, and their bounds. This loads no SciPy."""

from dataclasses import replace

from xl_behavior.tables import DATE_NAMES, Column
from xl_behavior.tables.columns import ONE_CURRENCY

LONGEST_TENOR = 360
MOST_BUCKETS = 64

_LINE = Column(
    "line", "text", "The line's identifier.", ("line id", "facility", "facility id", "account")
)
_CUSTOMER = Column(
    "customer",
    "text",
    "Lines of one customer share a rating.",
    ("customer id", "client", "borrower", "obligor", "counterparty", "customer name"),
    required=False,
)
_RATING = Column("rating", "text", "The rating.", ("grade", "credit rating", "rating grade"))
_LIMIT = Column(
    "limit",
    "number",
    "The committed amount.",
    ("commitment", "committed", "credit limit", "committed amount", "facility amount"),
    low=0,
)
_DRAWN = Column(
    "drawn",
    "number",
    "The amount drawn.",
    (
        "drawn amount",
        "amount drawn",
        "drawn today",
        "balance",
        "outstanding",
        "drawn balance",
        "utilised",
        "utilized",
    ),
    low=0,
)
_MONTHS_LEFT = Column(
    "months_left",
    "count",
    "Whole months to maturity.",
    ("remaining term", "remaining months", "months to maturity", "months remaining", "left"),
    required=False,
    high=LONGEST_TENOR,
)
_MATURITY = Column(
    "maturity_date",
    "date",
    "The end of the term, in place of months left.",
    ("maturity", "expiry", "expiry date", "end date"),
    ahead=True,
    required=False,
)
_GROUP = Column("rating_group", "text", "Ratings of one group repay alike.", ("group",))
_DATE = Column("date", "date", "The month end.", DATE_NAMES)

BOOK_COLUMNS = (
    replace(_LINE, required=False),
    _CUSTOMER,
    Column("industry", "text", "As in the correlation table.", ("sector", "industry sector")),
    _RATING,
    _LIMIT,
    Column(
        "tenor",
        "count",
        "The full term in months, which a renewal grants again.",
        ("tenor months", "term", "term months", "original term"),
        low=1,
        high=LONGEST_TENOR,
    ),
    Column.optional(
        "currency",
        "text",
        "Only to check that all amounts are in one.",
        "ccy",
        "currency code",
        default=ONE_CURRENCY,
    ),
    replace(_DRAWN, help="The amount drawn today.", required=False, blanks="keep"),
    Column(
        "undrawn",
        "number",
        "The limit less the amount drawn, in place of that.",
        ("undrawn amount", "unused", "unutilised", "unutilized"),
        required=False,
        blanks="keep",
    ),
    replace(_MONTHS_LEFT, blanks="keep", low=0),
    replace(_MATURITY, blanks="keep"),
    Column.optional(
        "months_drawn",
        "count",
        "The months for which today's loan has been open.",
        "months since drawn",
        "loan age",
        low=0,
        high=LONGEST_TENOR,
    ),
    Column.optional(
        "term_out",
        "flag",
        "Whether the line has an unused term-out option.",
        "term out option",
        "option",
    ),
)
GRADE_COLUMNS = (_RATING, replace(_GROUP, blanks="keep"))
BY_RATING_COLUMNS = (
    _RATING,
    Column(
        "draw_probability",
        "share",
        "The chance that an undrawn line is drawn in a month.",
        ("draw", "probability", "draw rate"),
        blanks="keep",
    ),
    Column(
        "usage",
        "share",
        "The share of the limit that a loan takes.",
        ("utilisation", "utilization"),
        blanks="keep",
    ),
    GRADE_COLUMNS[1],
)
RETURN_COLUMNS = (
    _GROUP,
    Column("start_bucket", "count", "The bucket of the drawing.", low=1, high=MOST_BUCKETS),
    Column("return_bucket", "count", "The bucket of the repayment.", low=1, high=MOST_BUCKETS),
    Column(
        "cumulative_probability",
        "share",
        "The chance that the loan is repaid by the end of the return bucket.",
        ("cumulative", "cumulative return probability"),
    ),
)
HISTORY_COLUMNS = (
    _LINE,
    _CUSTOMER,
    _DATE,
    _RATING,
    _LIMIT,
    _DRAWN,
    _MONTHS_LEFT,
    _MATURITY,
)
ACTION_COLUMNS = (
    replace(
        _CUSTOMER,
        help="Who was rated.",
        aliases=(*_CUSTOMER.aliases, "issuer", "country", "company", "entity", "name"),
        required=True,
    ),
    Column("agency", "text", "Each agency's ratings are a history of their own.", required=False),
    replace(_DATE, help="The day of the action.", aliases=("rating date", "action date")),
    replace(_RATING, help="The new rating, or NR if it was withdrawn.", blanks="keep"),
)
