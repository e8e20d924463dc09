"""What an input sheet calls each input and setting, and which of them it folds away."""

import re

from udfs.family import Family
from xl_behavior.tables.formats import slug

_WORDS = {
    # Inputs
    "actual_income": "Interest actually booked",
    "age_curve_parameters": "Fitted curve of CPR by age",
    "annual_matrix": "Yearly rating transitions",
    "approved": "Approved parameters",
    "book": "Credit lines",
    "bounds": "Bounds of the parameters",
    "by_rating": "Behaviour by rating",
    "codes": "Meanings of codes",
    "component_parameters": "Fitted prepayment components",
    "correlation": "Correlation of industries",
    "curves": "Yield curves",
    "facilities": "History of limits and drawings",
    "fx_rates": "Exchange rates",
    "indices": "Rate indices",
    "logit_parameters": "Fitted loan logit",
    "macro": "Economic series",
    "mapping": "Meanings of columns",
    "ots_parameters": "Fitted OTS model",
    "plan": "Business plan",
    "previous": "Last month's pack",
    "previous_fx_rates": "Previous exchange rates",
    "return_table": "Repayment of drawings",
    "sources": "Raw extracts",
    "tape": "Loans today",
    "trades": "Proposed trades",
    # Settings
    "aim_at_tail": "Aim the paths at the tail",
    "ar_order": "Autoregressive terms",
    "as_of": "As-of date",
    "attrition": "Accounts closed in a year",
    "bank": "Bank's name",
    "base": "Rates in the base case",
    "base_cpr": "Base prepayment rate",
    "buffer_months": "Term of the buffer's funding",
    "by": "Group by",
    "by_month": "Several values in a month",
    "cap_percentile": "Cap spikes at",
    "columns": "Your column names",
    "contractual": "Products left at contract",
    "core_months": "Months for the core to leave",
    "cost": "Cost of servicing",
    "cpr": "Yearly prepayment rate",
    "cut_off": "Histories may be cut off",
    "cutoff": "Flag loans from a chance of",
    "deposit_life": "Life of core deposits",
    "deposit_pricing": "Model of deposit rates",
    "detrend": "Remove the trend",
    "deviation": "Spread of the strikes",
    "downgrade": "Stress: grades lost",
    "draw_scale": "Stress: chance of drawing",
    "encoding": "Text encoding",
    "eve_margins": "Margins in economic value",
    "factor_shift": "Stress: shift of industries",
    "fewest": "Fewest cases for an estimate",
    "gain_weight": "Weight of gains in a currency",
    "gaps": "Missing snapshots",
    "generations": "Length of the search",
    "hedge_to": "Aim of the hedges",
    "history_years": "Years of history to use",
    "holdout_months": "Months held out to test",
    "keep_within": "Keep approved values within",
    "lag_months": "Months of lag",
    "layout": "Layout of the file",
    "level": "Quantile",
    "levels": "Quantiles",
    "loan_product": "Product of the loan history",
    "logarithm": "Model the logarithm",
    "long_months": "Tenor of the long rate",
    "macro_lag_months": "Lag of the economic series",
    "method": "Method of the headline",
    "months": "Months to project",
    "move_within": "Move approved values to within",
    "option_paths": "Rate paths for options",
    "order": "ARIMA order",
    "origins": "Number of back-tests",
    "outcomes": "Meanings of exit codes",
    "paths": "Simulated paths",
    "period_months": "Months in a period",
    "prepay_below": "Prepay low strikes at once",
    "psa_speed": "PSA speed",
    "quote": "How the curve is quoted",
    "ramps": "Gradual rate moves",
    "rate_floor": "Floor on shocked rates",
    "rate_rise": "Rise in a deposit's rate",
    "rate_terms": "Trend moves with rates",
    "reduces": "A partial prepayment lowers",
    "refit_months": "Months in which to refit",
    "regime": "Supervisory regime",
    "renew_rating": "Worst rating that is renewed",
    "reverse_stress": "Search for breaking points",
    "root_method": "Monthly matrix by",
    "row": "Row of the position",
    "same_day": "Several balances on a day",
    "scales": "Multipliers to try",
    "scheduler": "Address of a Dask cluster",
    "seed": "Random seed",
    "shock_version": "Year of the shock sizes",
    "shocks": "Rate shocks",
    "short_months": "Longest short tenor",
    "short_weight": "Least weight on short tenors",
    "skill_origins": "Number of forecast tests",
    "split_level": "Quantile to break down",
    "split_month": "Month to break down",
    "spread_effect": "Depositors who move",
    "start_incentive": "Highest incentive so far",
    "strike_on": "Strikes are set on",
    "swing": "Move of each assumption",
    "tenor_months": "Tenor of the market rate",
    "thin_share": "Cut ages thinner than",
    "tier1": "Tier 1 capital",
    "typed_on": "Date of the typed rates",
    "unit": "Unit of rates",
    "usage_scale": "Stress: usage",
    "vanished": "Loans that vanish",
    "vintage": "Length of a vintage",
    "volatility": "Volatility of rates",
    "weights": "Weigh speeds by",
    "whole_curve": "Strikes on the whole curve",
    "within_industry": "Correlation in an industry",
    "years": "Years to project",
}
_RARE = """
    age_band_months ar_order balances cap_from_age cap_percentile cap_to_age categories cohort_date
    cross_default currency_code cut_off cutoff downgrade_months fewest_events first_period gaps
    generations incentive_band keep_within latest_month layout long_months macro_lag_months
    month_order move_within origins outcomes paths_shown period_months prepay_below quote reduces
    refit_months renew_rating repair_correlation root_method rules same_day scheduler seed
    shift_months skill_origins split_level split_month start_incentive start_on_target step_months
    term_out_downgrade term_out_months term_out_rating term_out_tenor thin_share threads
    usage_spread vanished whole_curve within_industry workout_months
"""
_RARE_FOR_A_BANK = """
    buffer_months confidence detrend eve_margins gain_weight history_years loan_product
    mean_reversion option_paths paths ramps rate_floor rate_rise shock_version shocks swing typed_on
    volatility
"""
USUAL_INPUTS = ("previous", "plan", "trades", "decisions")
"""Of a command with very many inputs, these stay in sight even while they are empty."""
RARE_INPUTS = (
    *("shock_sizes", "scenarios", "changed_assumptions", "actual_income"),
    *("book", "annual_matrix", "correlation", "by_rating", "return_table"),
)
"""And these are folded away even if they have a sheet, while that is empty."""


def label_of(name: str) -> str:
    """Plain words. Where they do not spell the name, which messages use, it follows in brackets."""
    words = _WORDS.get(name, name.replace("_", " ").capitalize())
    return words if slug(words) == name else f"{words} ({name})"


def name_in(label: str) -> str:
    """The inverse of ``label_of``. A bare name, such as ``book.unit``, is its own label."""
    bracketed = re.search(r"\(([^()]+)\)$", label)
    return re.sub(r"[\s-]+", "_", (bracketed[1] if bracketed else label).strip().lower())


def is_rare(setting: str, family: Family) -> bool:
    return setting in (_RARE + _RARE_FOR_A_BANK * (family == Family.ALCO)).split()
