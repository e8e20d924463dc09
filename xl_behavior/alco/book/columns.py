"""The columns of the ALCO input tables, and the words that they allow."""

from xl_behavior.tables import Column

__all__ = ["SCENARIOS"]

ASSET, LIABILITY, EQUITY, COMMITMENT = "Asset", "Liability", "Equity", "Commitment"
RECEIVE_LEG, PAY_LEG = "Swap receive", "Swap pay"
OPTION_BOUGHT, OPTION_SOLD, FUNDING_LINE = "Option bought", "Option sold", "Funding line"
SIGNS = {
    ASSET: 1, LIABILITY: -1, EQUITY: -1, COMMITMENT: 1, RECEIVE_LEG: 1, PAY_LEG: -1,
    OPTION_BOUGHT: 1, OPTION_SOLD: -1, FUNDING_LINE: -1,
}  # fmt: skip
"""The sign of a side's flows when they come back: in to the bank, or out of it."""
SWAP_LEGS, OPTIONS = (RECEIVE_LEG, PAY_LEG), (OPTION_BOUGHT, OPTION_SOLD)
UNRATED = (EQUITY, COMMITMENT, FUNDING_LINE)

CONTRACTUAL = "Contractual"
DAY_COUNTS = ("30/360", "ACT/360", "ACT/365")
EUROPEAN, BERMUDAN = "European", "Bermudan"
PERFORMING, NON_PERFORMING = "Performing", "Non-performing"
FIXED, FLOATING, ADMINISTERED, NO_RATE = "Fixed", "Floating", "Administered", "None"
BULLET, LINEAR, ANNUITY, ON_DEMAND, UNDATED = "Bullet", "Linear", "Annuity", "On demand", "None"
BUFFER_CLASSES = ("Cash", "Level 1", "Level 2A", "Level 2B")
DEPOSIT_CLASSES = ("retail stable", "retail less stable", "operational", "corporate", "financial")
FACILITY_CLASSES = ("credit facility", "liquidity facility", "guarantee")
DEPOSIT_CATEGORIES = ("retail transactional", "retail non-transactional", "wholesale")
SCENARIOS = ("Parallel up", "Parallel down", "Steepener", "Flattener", "Short up", "Short down")

POSITION_CHOICES = {
    "side": tuple(SIGNS),
    "segment": ("Retail", "Corporate", "Bank", "Financial"),
    "rate_type": (FIXED, FLOATING, ADMINISTERED, NO_RATE),
    "amortisation": (BULLET, LINEAR, ANNUITY, ON_DEMAND, UNDATED),
    "buffer_class": BUFFER_CLASSES,
    "lcr_class": (*DEPOSIT_CLASSES, *FACILITY_CLASSES),
    "day_count": DAY_COUNTS,
    "call_style": (EUROPEAN, BERMUDAN),
    "status": (PERFORMING, NON_PERFORMING),
}
POSITION_SYNONYMS = {
    "side": {
        "assets": ASSET, "liabilities": LIABILITY, "capital": EQUITY, "off balance": COMMITMENT,
        "off balance sheet": COMMITMENT, "commitments": COMMITMENT, "guarantee": COMMITMENT,
        "contingent funding": FUNDING_LINE, "contingent": FUNDING_LINE,
        **{
            name: side
            for side, word in ((OPTION_BOUGHT, "bought"), (OPTION_SOLD, "sold"))
            for option in ("cap", "floor", "option")
            for name in (f"{option} {word}", f"{word} {option}")
        },
    },
    "segment": {
        "household": "Retail", "small business": "Retail", "wholesale": "Corporate",
        "sovereign": "Corporate", "public": "Corporate", "banks": "Bank",
        "other financial": "Financial", "non-financial corporate": "Corporate",
    },
    "rate_type": {
        "float": FLOATING, "variable": FLOATING, "managed": ADMINISTERED, "F": FIXED,
        "V": FLOATING, "adjustable": FLOATING,
    },
    "amortisation": {"level": ANNUITY, "level payment": ANNUITY, "interest only": BULLET},
    "buffer_class": {"L1": "Level 1", "L2A": "Level 2A", "L2B": "Level 2B"},
    "day_count": {
        "bond basis": "30/360", "30/360 bond basis": "30/360", "30/360 US": "30/360",
        "actual/360": "ACT/360", "A/360": "ACT/360", "actual/365": "ACT/365", "A/365": "ACT/365",
        "ACT/365F": "ACT/365", "ACT/365 fixed": "ACT/365", "actual/365 fixed": "ACT/365",
    },
    "call_style": {"once": EUROPEAN, "one time": EUROPEAN, "bermuda": BERMUDAN},
    "status": {
        "current": PERFORMING, "accruing": PERFORMING, "accrual": PERFORMING, "active": PERFORMING,
        "open": PERFORMING, "non-accrual": NON_PERFORMING, "NPL": NON_PERFORMING,
        "default": NON_PERFORMING, "defaulted": NON_PERFORMING, "impaired": NON_PERFORMING,
    },
    "lcr_class": {"stable": "retail stable", "less stable": "retail less stable"},
}  # fmt: skip


CURRENCY = Column("currency", "text", "The three-letter code, such as USD.", ("ccy",))
POSITION_COLUMNS = (
    Column.optional("as_of", "date", "The balance sheet's date. Or use the setting.", "as of date"),
    Column(
        "side",
        "text",
        "Asset, Liability or Equity; Commitment for a guarantee, a letter of credit or a loan "
        "offer; Swap receive and Swap pay for the two legs of a swap; Option bought or Option "
        "sold for a cap or floor; Funding line for contingent funding.",
    ),
    Column("product", "text", "Its line in the reports, and its key to the assumptions."),
    Column.optional(
        "segment",
        "text",
        "Retail (with small business), Corporate, Bank or Financial. Blank is Financial, which "
        "has the harshest supervisory treatment.",
        "counterparty",
    ),
    CURRENCY,
    Column(
        "balance",
        "number",
        "Principal outstanding in its own currency, positive on either side. Of a swap leg, "
        "cap or floor, the notional.",
        ("amount", "current balance", "outstanding", "principal", "notional"),
        blanks="keep",
    ),
    Column.optional("limit", "number", "Of a facility or a commitment, drawn and undrawn.", low=0),
    Column.optional("rate", "rate", "Today's yearly rate.", "interest rate", "coupon"),
    Column.optional(
        "rate_type",
        "text",
        "Fixed, Floating, Administered (the bank sets it) or None (no rate risk, as for premises).",
        "fixed or floating",
    ),
    Column.optional(
        "next_reset",
        "date",
        "When a floating rate is next set, or a fixed period ends before maturity.",
        "next reset date",
        "reset date",
        "repricing date",
        "fixed until",
        "fixed rate end",
        "end of fixed period",
        ahead=True,
    ),
    Column.optional(
        "maturity", "date", "The last payment. Blank if there is none.", "maturity date", ahead=True
    ),
    Column.optional(
        "amortisation",
        "text",
        "Bullet, Linear, Annuity, On demand or None. Blank is Bullet. Without a maturity, blank "
        "is On demand for liabilities and cash, and None (never repaid) for other assets.",
        "amortization",
    ),
    Column.optional("buffer_class", "text", "Cash, Level 1, Level 2A or Level 2B."),
    Column.optional(
        "model",
        "text",
        "The behavioural model. Blank is Contractual.",
        "behavioural model",
        "behavioral model",
    ),
    Column.optional(
        "origination",
        "date",
        "The start date. It gives a loan's age and a deposit's term, which most models need.",
        "origination date",
        "start date",
        past=True,
    ),
    Column.optional(
        "margin",
        "rate",
        "The commercial margin within the rate, or over the index. Blank is the rate less today's "
        "matched rate, and 0 for a swap and after a fixed period.",
        "spread",
    ),
    Column.optional(
        "payment_months", "count", "Months between payments. Blank is 1.", low=0, high=120
    ),
    Column.optional("reset_months", "count", "Months between resets of the rate.", low=0, high=600),
    Column.optional(
        "transactional", "flag", "TRUE for a retail account used for salary or payments."
    ),
    Column.optional(
        "lcr_class",
        "text",
        f"Of a deposit: {', '.join(DEPOSIT_CLASSES)}. Of a limit: {', '.join(FACILITY_CLASSES)}. "
        "Blank is the segment's highest deposit rate, or a credit facility.",
    ),
    Column.optional("market_value", "number", "Of a buffer asset. Blank is its balance.", low=0),
    Column.optional(
        "index",
        "text",
        "What a floating rate follows, as named in the input indices. Blank is the curve.",
        "rate index",
        "reference rate",
    ),
    Column.optional(
        "floor",
        "rate",
        "The lowest rate paid.",
        "rate floor",
        "life floor",
        "floor rate",
        "minimum rate",
    ),
    Column.optional(
        "cap",
        "rate",
        "The highest rate paid.",
        "rate cap",
        "life cap",
        "cap rate",
        "ceiling",
        "maximum rate",
    ),
    Column.optional("periodic_cap", "rate", "The largest change of the rate at one reset.", low=0),
    Column.optional(
        "day_count",
        "text",
        "30/360, ACT/360 or ACT/365. With one, the running coupon is paid whole. Blank leaves out "
        "the interest accrued so far.",
        "day count convention",
        "accrual basis",
    ),
    Column.optional(
        "amortisation_end",
        "date",
        "A balloon: instalments as if to this date, and the rest at maturity.",
        "amortization end",
        "amortisation end date",
        "amortization end date",
        ahead=True,
    ),
    Column.optional(
        "interest_only_until",
        "date",
        "No principal is due up to this date.",
        "interest only end",
        ahead=True,
    ),
    Column.optional(
        "payment",
        "number",
        "The actual instalment: interest and principal, or of a linear loan its principal.",
        "instalment",
        "installment",
        "payment amount",
        low=0,
    ),
    Column.optional(
        "call_date",
        "date",
        "When the issuer may first repay.",
        "next call date",
        "first call date",
        ahead=True,
    ),
    Column.optional("call_price", "number", "Per 100. Blank is 100."),
    Column.optional(
        "call_style",
        "text",
        "European (once), or Bermudan (on each payment from then on), which blank is.",
        "call type",
    ),
    Column.optional(
        "book_value",
        "number",
        "Of a security. Income includes its accretion to par.",
        "amortised cost",
        "amortized cost",
        low=0,
    ),
    Column.optional("status", "text", "Performing, which blank is, or Non-performing."),
    Column.optional(
        "pledged",
        "text",
        "TRUE, or the amount that is encumbered and so not in the buffer.",
        "encumbered",
    ),
    Column.optional(
        "insured",
        "text",
        "The insured amount of a deposit, or TRUE for all of it.",
        "insured balance",
        "insured amount",
    ),
    Column.optional(
        "days_to_draw",
        "count",
        "Of a funding line: until the money arrives. Blank is 1.",
        low=0,
        high=3650,
    ),
    Column.optional(
        "original_balance",
        "number",
        "The amount lent, for a model that looks at it.",
        "original amount",
        low=0,
    ),
)
ASSUMPTION_COLUMNS = (
    Column("product", "text", "As in the positions."),
    Column.optional(
        "currency", "text", "Blank holds for each currency that has no row of its own."
    ),
    Column(
        "assumption", "text", "The parameter's name, such as Beta or Run-off 1Y.", ("parameter",)
    ),
    Column.optional("estimate", "number", "From a study. A history given to the pack replaces it."),
    Column.optional(
        "approved", "number", "The committee's value, which wins.", "approved value", "value"
    ),
    Column.optional("source", "text", "Where the value comes from."),
    Column.optional("back_test", "text", "The result of its last back-test.", "back-test result"),
    Column.optional("moves_to", "text", "In a row Migration share: the product that gets it."),
    Column.optional(
        "pricing_model",
        "text",
        "In one row of a product whose rate is administered: Two betas, Constant beta or Partial "
        "response. It stays until you change it.",
    ),
    Column.optional("approved_by", "text", "Who approved the value, such as ALCO.", "approver"),
    Column.optional("approved_on", "date", "When.", "approval date"),
    Column.optional(
        "review_by", "date", "The day by which it must be reviewed.", "review date", "next review"
    ),
)
INDEX_COLUMNS = (
    Column("index", "text", "As in the positions, such as Prime.", ("name",)),
    Column.optional("currency", "text", "Blank holds for every currency.", "ccy"),
    Column(
        "tenor", "text", "That of the rate on the curve which it follows, such as 1M.", ("term",)
    ),
    Column.optional(
        "fixing",
        "rate",
        "Its rate today. Blank is the curve's.",
        "today's fixing",
        "rate",
        "current rate",
    ),
    Column.optional(
        "beta", "number", "The share of the curve's move that it takes. Blank is 1.", low=0, high=3
    ),
    Column.optional(
        "lag_months",
        "number",
        "The months by which it follows. Blank is 0.",
        "lag",
        low=0,
        high=120,
    ),
)
FX_COLUMNS = (
    CURRENCY,
    Column(
        "fx_rate",
        "number",
        "What one unit is worth in the reporting currency, which itself has 1.",
        ("rate", "fx", "exchange rate", "spot"),
        low=1e-12,
    ),
)
STRESS_COLUMNS = (
    Column("stress", "text", "Its name.", ("scenario", "name")),
    Column("run_off_confidence", "share", "Of the run-off of deposits.", low=0.5, high=0.9999),
    Column.optional(
        "extra_run_off", "share", "A further share of core deposits that leaves in 30 days."
    ),
    Column("rollover_cut", "share", "The share of term-deposit rollovers that no longer happens."),
    Column("prepayment_cut", "share", "The share by which the CPR falls."),
    Column("drawdown_quantile", "share", "Of drawings on undrawn limits.", low=0.5, high=0.9999),
    Column(
        "haircut_level_1", "share", "Lost on selling or pledging Level 1 assets other than cash."
    ),
    Column("haircut_level_2a", "share", "The same for Level 2A assets."),
    Column("haircut_level_2b", "share", "The same for Level 2B assets."),
    Column.optional(
        "uninsured_run_off", "share", "As the extra run-off, of the uninsured part alone."
    ),
)
LIMIT_COLUMNS = (
    Column(
        "indicator",
        "text",
        "As on the summary, such as Survival horizon. For one shock: EVE ratio at +300 bp, and "
        "likewise EVE loss, NII loss or Second-year NII loss, as shares of the base case.",
    ),
    Column.optional(
        "early_warning", "number", "The value past which the light is amber.", "warning"
    ),
    Column("limit", "number", "The value past which the light is red."),
)
KEY_FIGURE_COLUMNS = (
    Column("section", "text", "As the earlier pack wrote it."),
    Column("figure", "text", "The figure's name."),
    Column("value", "number", "Its value."),
    Column("as_of", "date", "The earlier pack's date."),
    Column("reporting_currency", "text", "That of its amounts."),
)
RULE_COLUMNS = (
    Column("rule", "text", "As in the table Rules used, such as Core share cap: wholesale."),
    Column("value", "number", "Your supervisor's figure, shares as decimals."),
)
SHOCK_SIZE_COLUMNS = (
    CURRENCY,
    *(
        Column(name, "number", f"The {name} shock in basis points.", low=0, high=2000)
        for name in ("parallel", "short", "long")
    ),
)
