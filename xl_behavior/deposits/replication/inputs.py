"""What a replicating portfolio is fitted from: rules, and series read from a user's tables."""

import datetime as dt
import re
from dataclasses import dataclass

import pandas as pd

from xl_behavior import limits
from xl_behavior.deposits.balances.breaks import read_balances
from xl_behavior.deposits.balances.horizons import Horizon
from xl_behavior.display import frozen_result
from xl_behavior.errors import InputError, listed
from xl_behavior.frames import takes_frames
from xl_behavior.rates.tenors import tenor_in, tenor_years
from xl_behavior.tables import Table, common_months, monthly_series, single_series
from xl_behavior.tables.series import held_by_month

__all__ = ["ReplicationData", "ReplicationRules", "read_replication_data"]

TREND_FORMS = {
    "linear": (0, 1),
    "quadratic": (0, 1, 2),
    "exponential": (),
    "linear and exponential": (0, 1),
    "quadratic and exponential": (0, 1, 2),
}
"""The powers of time in each form."""
TRENDS = (*TREND_FORMS, "none")
CUSTOMER_RATE = "Customer rate"
LONGEST_USUAL_MONTHS = 120
FEWEST_MONTHS_LEFT = 36
"""Unless asked for, a tenor whose rolling mean leaves fewer months than this is left out."""
_TENOR = re.compile(
    r"(?<![\d.,])(\d+y(?=\d))?\d+([.,]\d+)?[ _-]?(m|mo|mth|months?|y|yr|years?)(?![a-z])", re.I
)


@dataclass(frozen=True)
class ReplicationRules:
    """How a replicating portfolio is fitted.

    Attributes:
        trend: ``linear``, ``quadratic``, ``exponential``, ``linear and exponential`` or ``quadratic
            and exponential``. With ``none`` the whole volume is invested.
        rate_terms: Whether the trend also moves with each tenor's rate and the customer's.
        short_weight: The least weight on short tenors, from 0 to 1.
        short_months: The longest tenor that is short.
    """

    trend: str = "linear"
    rate_terms: bool = True
    short_weight: float = 0.0
    short_months: int = 3


@frozen_result()
class ReplicationData:
    """Series by month. Those of the deposits share their months; market rates begin earlier.

    Attributes:
        customer_rates: The rate paid, as a decimal, indexed by month end.
        market_rates: One column a tenor, named by its months. The shortest serves as the one-month
            rate.
        volumes: The product's balance. Without it the volume is taken as steady.
    """

    customer_rates: pd.Series
    market_rates: pd.DataFrame
    volumes: pd.Series | None = None

    @property
    def rolling_yields(self) -> pd.DataFrame:
        """What each tenor earns: the mean of its rate over its last months, this one included."""
        means = {tenor: rates.rolling(tenor).mean() for tenor, rates in self.market_rates.items()}
        return pd.DataFrame(means).reindex(self.customer_rates.index)

    @property
    def spot_rates(self) -> pd.DataFrame:
        """This month's rates, shortest first, and the customer's last."""
        spot = self.market_rates.sort_index(axis=1).reindex(self.customer_rates.index)
        named = spot.rename(columns=lambda tenor: f"{Horizon(months=tenor)} rate")
        return named.assign(**{CUSTOMER_RATE: self.customer_rates})

    @property
    def short_tracking_error(self) -> float:
        """The standard deviation of the margin if all earned the shortest tenor's spot rate."""
        return float((self.spot_rates.iloc[:, 0] - self.customer_rates).std(ddof=0))


@takes_frames
def read_replication_data(
    deposit_rates: Table,
    market_rates: Table,
    balances: Table | None = None,
    tenors: tuple[str, ...] | None = None,
    first_month: dt.date | None = None,
) -> tuple[ReplicationData, list[str]]:
    """The series of a replicating portfolio, in the months that all of them allow.

    Args:
        deposit_rates: Dates and the rate paid on one product.
        market_rates: Dates and one column a tenor, headed 1M, 3M, 1Y and so on.
        balances: Dates and the product's volume.
        tenors: Those to invest in. By default all up to 10Y whose history is long enough.
        first_month: Earlier deposit rates are left out.

    Returns:
        The data, and warnings of tenors and months that were left out.
    """
    start = None if first_month is None else pd.Timestamp(first_month)
    paid = single_series(deposit_rates, "rate").loc[start:]
    if paid.isna().all():
        raise InputError(
            f"first_month: the deposit rates end before {start:%Y-%m}. Give an earlier."
        )
    own = [(deposit_rates, paid)]
    if balances is not None:
        own.append((balances, read_balances(balances)))
    curve, warnings = _chosen_tenors(market_rates, tenors, paid.index)
    # A tenor's rolling yield begins as many months after its rate as it is long.
    rolled = [
        (market_rates, series.loc[series.first_valid_index() :].iloc[tenor - 1 :])
        for tenor, series in curve.items()
    ]
    last = min(series.last_valid_index() for _, series in own)
    paid, *others = common_months(*own, *rolled)
    if early := [series.name for series in curve.values() if series.last_valid_index() < last]:
        warnings.append(
            f"The fit and the ladder end in {paid.index[-1]:%b %Y}, not in {last:%b %Y}, as "
            f"{market_rates.name} has no later {listed(early)}. Add those rates, or set tenors."
        )
    volumes = None if balances is None else others[0]
    return ReplicationData(paid, pd.DataFrame(curve), volumes), warnings


def _chosen_tenors(
    table: Table, tenors: tuple[str, ...] | None, months: pd.DatetimeIndex
) -> tuple[dict[int, pd.Series], list[str]]:
    curve = _by_tenor(table)
    wanted = [Horizon.parse(tenor, "tenors").months for tenor in tenors or ()]
    if not set(wanted) <= set(curve):
        known = listed((Horizon(months=tenor) for tenor in curve), 30)
        raise InputError(f"tenors: found {listed(tenors or ())}. Choose from {known}.")
    usual = [tenor for tenor in curve if tenor <= LONGEST_USUAL_MONTHS or table.chosen]
    if not wanted and len(usual) < len(curve):
        table.note("Left out the tenors beyond 10Y. Set tenors to take them in.")
    left = {t: curve[t].rolling(t).mean().reindex(months).count() for t in wanted or usual}
    needed = 1 if wanted else max(min(FEWEST_MONTHS_LEFT, max(left.values(), default=0)), 1)
    short = [Horizon(months=tenor) for tenor, count in left.items() if count < needed]
    problem = (
        f"the history of {listed(short or ['each tenor'])} is too short for its rolling yield. "
        "Give rates from as many months before the deposit rates as the tenor is long"
    )
    if (wanted and short) or len(short) == len(left):
        raise InputError(f"{table.name}: {problem}, or set tenors.")
    kept = {tenor: curve[tenor] for tenor in sorted(left) if left[tenor] >= needed}
    return kept, [f"Left out of {table.name}, as {problem}."] * bool(short)


def _by_tenor(table: Table) -> dict[int, pd.Series]:
    """Each column of rates under its tenor in months, which a header or a description names."""
    curve: dict[int, pd.Series] = {}
    frame = monthly_series(table, "rate")
    for name, years in _tenors(table, list(frame)).items():
        series = held_by_month(table, frame[name])
        if not years or not 1 <= (tenor := round(12 * years)) <= limits.MONTHS:
            table.note(f"Left out the column {name}: its header names no tenor of a month or more.")
        elif curve.setdefault(tenor, series) is not series:
            raise InputError(
                f"{table.name}: {curve[tenor].name} and {name} have one tenor. Keep one."
            )
    if not curve:
        raise InputError(
            f"{table.name}: no header names a tenor: {listed(table.headers, 30)}. Head the rates "
            "1M, 3M, 1Y and so on."
        )
    table.note(
        "Tenors in months: " + listed((f"{s.name} is {t}" for t, s in curve.items()), 30) + "."
    )
    return dict(sorted(curve.items()))


def _tenors(table: Table, names: list[str]) -> dict[str, float | None]:
    """In years. A bare number is years too, unless it is over 30 or the others count months."""
    bare = {name: float(name) for name in names if re.fullmatch(r"\d{1,3}(\.\d+)?", name)}
    in_months = max(bare.values(), default=0) > 30 or {6, 12} <= set(bare.values())
    found: dict[str, float | None] = {}
    for name in names:
        labels = table.headings[table.headers.index(name)].labels
        texts = [name, *labels, *table.titles * (len(names) == 1)]
        found[name] = next(filter(None, map(_tenor_named, texts)), None)
    guessed = {name: bare[name] for name in bare if not found[name]}
    if guessed:
        table.warn(
            f"{table.name}: took the headers {listed(guessed, 30)} as "
            f"{'months' if in_months else 'years'}. To settle it, head them as in 6M or 5Y."
        )
    if unclear := [name for name in names if not found[name] and name not in bare]:
        table.warn(
            f"{table.name}: left out {listed(unclear, 30)}, whose tenor is unclear. Head each as "
            "in 6M or 5Y, or name the columns to use as FILE#COLUMN,COLUMN."
        )
    return found | {name: count / (12 if in_months else 1) for name, count in guessed.items()}


def _tenor_named(text: str) -> float | None:
    if re.fullmatch(r"[\d.,]*", text):
        return None
    first = _TENOR.search(text)
    whole = tenor_years(text) if text[0].isdigit() else None
    return whole or (tenor_years(re.sub("[ _-]", "", first[0])) if first else tenor_in(text))
