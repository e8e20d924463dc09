"""Made-up term deposits, with the truth about each beside the snapshots that show it.

The history has what real ones have: no snapshots on weekends and holidays, maturities on such
days, renewals a few days late, interest added at rollover, top-ups, partial withdrawals before
and at maturity, changes of tenor, odd terms, and several deposits in one account.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import pandas as pd
from pandas.tseries.holiday import USFederalHolidayCalendar

from xl_behavior.days import add_months, as_dates, day_numbers
from xl_behavior.display import frozen_result
from xl_behavior.sample_bank.market import AS_OF, market_rate_history
from xl_behavior.term_deposits.shares import OUTCOMES, shares_of

__all__ = [
    "TermDepositSample",
    "term_deposit_history",
    "term_deposit_macro",
    "term_deposit_outcomes",
    "term_deposit_scenario",
    "term_deposit_snapshots",
]

TENORS = pd.DataFrame(
    [
        ("1W", 0, 7, -2.6, 1.5),
        ("1M", 1, 0, -2.0, 1.7),
        ("3M", 3, 0, -1.6, 1.4),
        ("6M", 6, 0, -1.3, 1.1),
        ("1Y", 12, 0, -0.9, 0.8),
        ("Other", 0, 45, -1.5, 0.5),
    ],
    columns=["tenor", "months", "days", "early", "rollover"],
)
"""Each tenor's length, and its log-odds against withdrawal at maturity."""
USUAL_MIX = (0.06, 0.30, 0.28, 0.18, 0.14, 0.04)
SHORT_MIX = (0.35, 0.5, 0.15, 0.0, 0.0, 0.0)
SLOPES = pd.DataFrame(
    {"Early withdrawal": [40.0, 25.0], "Rollover": [-45.0, -25.0]}, ["Market rate", "Unemployment"]
)
"""How the log-odds move with each series, a month before maturity, from its ``USUAL`` level."""
USUAL = pd.Series([0.045, 0.05], SLOPES.index)
KEEPS_TENOR = 0.8
GRACE_DAYS = 7
WARM_UP_DAYS = 400
TYPICAL_BALANCE = 1.2e9
"""The whole book is about this large, however many deposits stand for it."""


@frozen_result("snapshots")
class TermDepositSample:
    """Made-up term deposits as a bank would see them, and the truth behind that.

    Attributes:
        snapshots: One row for each deposit and day on which it is seen.
        deposits: The truth: each deposit's dates, tenor and principal, and the amounts that left
            ``early``, were ``withdrawn`` at maturity, and ``rolled``.
        macro: The series that the outcomes follow, by month end.
    """

    snapshots: pd.DataFrame
    deposits: pd.DataFrame
    macro: pd.DataFrame


def term_deposit_macro() -> pd.DataFrame:
    """A made-up market rate and unemployment, by month end."""
    macro = market_rate_history("USD")
    cycle = np.arange(len(macro)) / 12
    return macro.assign(Unemployment=(0.05 + 0.012 * np.sin(2.9 * cycle)).round(4))


def term_deposit_scenario() -> pd.DataFrame:
    """A made-up next year, in which the market rate and unemployment each rise by a point."""
    now = term_deposit_macro().iloc[-1]
    rise = np.arange(1, 13) * 0.01 / 12
    dates = pd.date_range(AS_OF, periods=13, freq="ME")[1:]
    return pd.DataFrame({"Date": dates} | {s: (now[s] + rise).round(5) for s in SLOPES.index})


def term_deposit_snapshots(chains: int = 12, months: int = 24, every_days: int = 1) -> pd.DataFrame:
    """Snapshots of a made-up ``term_deposit_history`` of short deposits, few enough for a sheet.

    Args:
        chains: About how many deposits there are at a time.
        months: The length of the history.
        every_days: Business days from one snapshot to the next.
    """
    rows = _short_deposits(chains, months)
    days = rows["Observation Date"]
    return rows[days.isin(days.unique()[::-every_days])].reset_index(drop=True).copy()


@lru_cache(maxsize=4)
def _short_deposits(chains: int, months: int) -> pd.DataFrame:
    return term_deposit_history(chains, months, mix=SHORT_MIX).snapshots


def term_deposit_outcomes(sample: TermDepositSample | None = None) -> pd.DataFrame:
    """The true balance and count of each tenor and outcome, over made-up deposits that ran out.

    Args:
        sample: Without it, a ``term_deposit_history`` of 400 chains and 24 months.
    """
    deposits = (sample or term_deposit_history(chains=400, months=24)).deposits
    rows = [
        (tenor, outcome, group[amount].sum().round(2), int((group["outcome"] == outcome).sum()))
        for tenor in TENORS["tenor"]
        for group in [deposits[deposits["complete"] & (deposits["tenor"] == tenor)]]
        for outcome, amount in zip(OUTCOMES, ("early", "withdrawn", "rolled"), strict=True)
    ]
    return pd.DataFrame(rows, columns=["Tenor", "Outcome", "Balance", "Count"])


def term_deposit_history(
    chains: int = 600,
    months: int = 36,
    seed: int = 0,
    daily: bool = False,
    mix: Sequence[float] = USUAL_MIX,
) -> TermDepositSample:
    """Made-up term deposits that leave early, are withdrawn at maturity, or roll.

    The outcomes follow a multinomial logit by tenor. A higher market rate or unemployment, a month
    before maturity, brings more early withdrawal and less rollover.

    Args:
        chains: About how many deposits there are at a time. One that ends makes way for a new one.
        months: The length of the history.
        seed: The same seed gives the same data.
        daily: Whether they are seen each day, and not each business day.
        mix: The chances of the tenors 1W, 1M, 3M, 6M, 1Y and 45 days.
    """
    last = pd.Timestamp(AS_OF)
    first = last + pd.Timedelta(days=1) - pd.DateOffset(months=months)
    holidays = USFederalHolidayCalendar().holidays(
        first - pd.DateOffset(years=2), last + pd.DateOffset(years=2)
    )
    bank = _Bank(
        np.random.default_rng(seed),
        np.busdaycalendar(holidays=holidays.to_numpy("datetime64[D]")),
        term_deposit_macro().set_index("Date")[SLOPES.index],
        mix,
    )
    first_day, last_day = day_numbers([first.date(), last.date()])
    days = np.arange(int(bank.next_open(first_day)), last_day + 1)
    deposits = _share_accounts(bank.deposits(chains, days[0], last_day))
    deposits = deposits[deposits["gone"] > days[0]].reset_index(drop=True)
    deposits = deposits.assign(
        complete=(deposits["start"] >= days[0]) & (deposits["end"] + GRACE_DAYS <= last_day),
        origination_date=as_dates(deposits["start"].to_numpy()),
        maturity_date=as_dates(deposits["end"].to_numpy()),
    )
    seen = days if daily else days[bank.next_open(days) == days]
    return TermDepositSample(_snapshots(deposits, seen), deposits, bank.macro.reset_index())


@dataclass(frozen=True, eq=False)
class _Bank:
    random: np.random.Generator
    calendar: np.busdaycalendar
    macro: pd.DataFrame
    mix: Sequence[float]

    def next_open(self, days: np.ndarray) -> np.ndarray:
        dates = np.busday_offset(
            days.astype("datetime64[D]"), 0, "forward", busdaycal=self.calendar
        )
        return dates.astype(np.int64)

    def deposits(self, chains: int, first_day: int, last_day: int) -> pd.DataFrame:
        """Round by round, each chain rolls, or ends and makes way for a new customer's."""
        start = first_day - self.random.integers(WARM_UP_DAYS // 2, WARM_UP_DAYS, chains)
        size = TYPICAL_BALANCE / chains
        live, rounds, opened = self.customers(start, 0, size), [], chains
        while len(live := live[live["start"] <= last_day]):
            lived = self.live_out(live)
            rounds.append(lived)
            rolls = lived["rolled"] > 0
            new = self.customers(lived["gone"][~rolls].to_numpy(), opened, size)
            live = pd.concat([self.renewals(lived[rolls]), new], ignore_index=True)
            opened += len(new)
        return pd.concat(rounds, ignore_index=True)

    def tenors(self, count: int) -> np.ndarray:
        return self.random.choice(len(TENORS), count, p=self.mix)

    def customers(self, days: np.ndarray, first_chain: int, size: float) -> pd.DataFrame:
        count = len(days)
        business = self.random.random(count) < 0.25
        principal = size * np.where(business, 1.6, 0.6) * self.random.lognormal(0, 0.5, count)
        return pd.DataFrame(
            {
                "chain": first_chain + np.arange(count),
                "rolls": 0,
                "days_late": np.inf,
                "segment": np.where(business, "Business", "Retail"),
                "product": np.where(self.random.random(count) < 0.05, "Structured", "Standard"),
                "kind": self.tenors(count),
                "start": self.next_open(days),
                "principal": principal.round(),
            }
        )

    def live_out(self, live: pd.DataFrame) -> pd.DataFrame:
        """Each deposit's maturity and fate. ``broken`` is the day of an early withdrawal."""
        terms, start = TENORS.iloc[live["kind"]], live["start"].to_numpy()
        principal, draw = live["principal"].to_numpy(), self.random.random((7, len(live)))
        end = add_months(start, terms["months"].to_numpy()) + terms["days"].to_numpy()
        end = np.where((terms["months"] > 0) & (draw[0] < 0.5), self.next_open(end), end)
        outcome = (draw[1, :, None] > self.chances(terms, end).cumsum(axis=1)[:, :2]).sum(axis=1)
        # Five days before maturity leave room for a business day, even over a long weekend.
        broken = self.next_open(start + 1 + (draw[2] * (end - start - 5)).astype(int))
        part = np.where(draw[3] < 0.35, 0.1 + 0.6 * draw[4], 1.0)
        early = np.where(outcome == 0, (principal * part).round(2), 0.0)
        remained = principal - early
        rolls = (outcome == 2) | ((outcome == 0) & (draw[5] < 0.6))
        kept = np.where(draw[6] < 0.15, (remained * (0.3 + 4 * draw[6])).round(2), remained)
        return _frame(
            **live,
            tenor=terms["tenor"].to_numpy(),
            end=end,
            outcome=np.array(OUTCOMES)[outcome],
            broken=np.where(outcome == 0, broken, end),
            gone=np.where(remained > 0, end, broken),
            early=early,
            withdrawn=remained - kept * rolls,
            rolled=kept * rolls,
        )

    def chances(self, terms: pd.DataFrame, end: np.ndarray) -> np.ndarray:
        month_before = as_dates(add_months(end, -1))
        row = np.minimum(self.macro.index.searchsorted(month_before), len(self.macro) - 1)
        moves = (self.macro.to_numpy()[row] - USUAL.to_numpy()) @ SLOPES.to_numpy()
        early, rollover = np.exp(np.column_stack([terms["early"], terms["rollover"]]) + moves).T
        return shares_of(np.column_stack([early, np.ones(len(end)), rollover]))

    def renewals(self, rolling: pd.DataFrame) -> pd.DataFrame:
        """What rolls whole takes its interest along, and sometimes more money."""
        draw = self.random.random((4, len(rolling)))
        old = {name: rolling[name].to_numpy() for name in rolling}
        interest = 0.03 * (old["end"] - old["start"]) / 365
        growth = np.where(old["withdrawn"] > 0, 0.0, interest + 0.2 * (draw[0] < 0.05))
        delay = np.where(draw[1] < 0.15, 1 + (3 * draw[2]).astype(int), 0)
        start = self.next_open(old["end"] + delay)
        return _frame(
            **{name: rolling[name] for name in ("chain", "segment", "product")},
            rolls=old["rolls"] + 1,
            days_late=start - old["end"],
            kind=np.where(draw[3] < KEEPS_TENOR, old["kind"], self.tenors(len(rolling))),
            start=start,
            principal=(old["rolled"] * (1 + growth)).round(2),
        )


def _frame(**columns: np.ndarray | pd.Series) -> pd.DataFrame:
    """Built in one step, which is several times faster than column by column."""
    return pd.DataFrame(columns)


def _share_accounts(deposits: pd.DataFrame) -> pd.DataFrame:
    """Put neighbouring chains into one account, where snapshots can still tell them apart."""
    paired = deposits[["chain", "start", "end", "days_late"]].assign(pair=deposits["chain"] // 2)
    both = paired.merge(paired, on="pair", suffixes=("", "_new")).query("chain != chain_new")
    gap = both["start_new"] - both["end"]
    mistaken = gap.between(0, GRACE_DAYS) & (gap <= both["days_late_new"])
    twins = (both["start"] == both["start_new"]) & (both["end"] == both["end_new"])
    apart = paired["pair"].isin(both["pair"][mistaken | twins]) | (paired["pair"] % 2 == 0)
    account = deposits["chain"].where(apart, paired["pair"] * 2)
    return deposits.assign(account_number="TD" + account.astype("str").str.zfill(7))


def _snapshots(deposits: pd.DataFrame, days: np.ndarray) -> pd.DataFrame:
    """One row for each deposit and each day from its origination until it is gone, by date."""
    first = np.searchsorted(days, deposits["start"])
    counts = np.searchsorted(days, deposits["gone"]) - first
    deposit = np.repeat(np.arange(len(deposits)), counts)
    day = days[np.arange(len(deposit)) + np.repeat(first - (counts.cumsum() - counts), counts)]
    order = np.argsort(day, kind="stable")
    day, deposit = day[order], deposit[order]

    def of(column: str) -> pd.Series:
        return deposits[column].take(deposit).reset_index(drop=True)

    return pd.DataFrame(
        {
            "Observation Date": as_dates(day),
            "Account Number": of("account_number"),
            "Current Balance": (of("principal") - of("early") * (day >= of("broken"))).round(2),
            "Origination Date": of("origination_date"),
            "Maturity Date": of("maturity_date"),
            "Currency": "USD",
            "Segment": of("segment"),
            "Product": of("product"),
        }
    )
