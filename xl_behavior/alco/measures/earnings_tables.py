"""Projected income as tables: by year, month and product, its margin, and why it changes."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from xl_behavior.alco.book.bank import ROW_KEYS, Bank
from xl_behavior.alco.book.columns import ASSET, EQUITY, LIABILITY
from xl_behavior.alco.measures.income_lines import OVERNIGHT, Line
from xl_behavior.arrays import FloatArray
from xl_behavior.display import frozen_result
from xl_behavior.rates import Market

__all__ = ["Earnings"]

CASH, FUNDING = "Overnight cash", "Overnight funding"


@frozen_result("base", "by_year")
class Earnings:
    """What ``study_earnings`` finds. Start with ``by_year``.

    Amounts are in the reporting currency. Balances are positive, and interest that is paid is
    negative.

    Attributes:
        bank: The bank that was projected.
        base: What rates do in the base case: ``forwards`` or ``unchanged``.
        scenarios: Their names, with the base case first.
        rows: The side, product and currency of each line that bears interest.
        interest, mean_balances: By line, month and scenario.
        sides: Assets, overnight cash, liabilities, overnight funding and equity: each today and at
            every month's end, by scenario.
        short_rates: By line, month and scenario, the one-month rate in its currency.
        views: What another view of depositors adds to income, by month and scenario.
        new_business: The mean term and margin at which each product is replaced.
        warnings: What is doubtful in the plan, the scenarios or the margins.
    """

    bank: Bank
    base: str
    scenarios: Sequence[str]
    rows: pd.DataFrame
    interest: FloatArray
    mean_balances: FloatArray
    sides: Mapping[str, FloatArray]
    short_rates: FloatArray
    views: Mapping[str, FloatArray]
    new_business: pd.DataFrame
    warnings: tuple[str, ...]

    @classmethod
    def of(
        cls,
        bank: Bank,
        base: str,
        markets: Mapping[str, Market],
        lines: Sequence[Line],
        idle: Sequence[Line],
        views: Mapping[str, FloatArray],
        new_business: pd.DataFrame,
        warnings: tuple[str, ...],
    ) -> Self:
        """From the lines with interest and the ``idle`` ones. Overnight money is cash while it is
        positive, and else funding."""
        sums: dict[tuple[str, str, str], list[FloatArray]] = {
            c.row: [] for c in bank.rate_sensitive
        }
        for line in lines:
            before = sums.get(line.row) or [np.zeros(1)] * 3
            sums[line.row] = [old + new for old, new in zip(before, line[1:], strict=True)]
        for row in [row for row in sums if row[1] == OVERNIGHT and not row[0]]:
            balance, mean, interest = sums.pop(row)
            for side, name, sign in ((ASSET, CASH, 1), (LIABILITY, FUNDING, -1)):
                if (held := sign * balance > 0).any():
                    own = (sign * mean > 0) | ((mean == 0) & (sign > 0))
                    sums[side, name, row[2]] = [balance * held, mean * own, interest * own]
        months, names = len(lines[0].interest), next(iter(markets.values())).names
        totals = dict.fromkeys((ASSET, CASH, LIABILITY, FUNDING, EQUITY), 0 * lines[0].balance)
        for row, balance in (*((r, own[0]) for r, own in sums.items()), *(i[:2] for i in idle)):
            if (key := row[1] if row[1] in (CASH, FUNDING) else row[0]) in totals:
                totals[key] = totals[key] + balance * (1 if row[0] == ASSET else -1)
        short = {code: market.monthly(months) for code, market in markets.items()}
        return cls(
            bank,
            base,
            names,
            pd.DataFrame(list(sums), columns=ROW_KEYS),
            np.array([own[2] for own in sums.values()]),
            np.abs([own[1] for own in sums.values()]),
            totals,
            np.array([short[row[2]] for row in sums]),
            views,
            new_business,
            warnings,
        )

    @cached_property
    def months(self) -> pd.DatetimeIndex:
        """The last day of each month."""
        timeline = self.bank.timeline
        ends = timeline.month_ends[: self.interest.shape[1]]
        return pd.DatetimeIndex(np.datetime64(timeline.as_of) + ends, name="Month")

    def _long(self, columns: Mapping[str, FloatArray], key: str = "Year") -> pd.DataFrame:
        """From arrays by period and scenario."""
        periods = range(1, len(self.months) // 12 + 1) if key == "Year" else self.months
        index = pd.MultiIndex.from_product([self.scenarios, periods], names=["Scenario", key])
        return pd.DataFrame({k: v.T.ravel() for k, v in columns.items()}, index).reset_index()

    @cached_property
    def by_year(self) -> pd.DataFrame:
        """By scenario and year: ``NII``, its ``Change`` from the base case in that year, also as a
        share, and the ``Margin`` on the mean earning assets."""
        income = _yearly(self.interest.sum(axis=0))
        assets = _yearly(self.mean_balances[self.rows["Side"] == ASSET].sum(axis=0)) / 12
        change = income - income[:, :1]
        shares = {"Share of base": _over(change, np.abs(income[:, :1])), "Earning assets": assets}
        return self._long(
            {"NII": income, "Change": change, **shares, "Margin": _over(income, assets)}
        )

    @property
    def by_month(self) -> pd.DataFrame:
        """One row a month, and one column a scenario."""
        return pd.DataFrame(self.interest.sum(axis=0), self.months, self.scenarios).reset_index()

    def by_product(self, monthly: bool = False, scenario: str = "") -> pd.DataFrame:
        """``Interest``, ``Mean balance`` and ``Rate`` by product, and by year or else ``monthly``.

        That is in one ``scenario``, or in all.
        """
        interest, balance = self.interest.swapaxes(0, 1), self.mean_balances.swapaxes(0, 1)
        if not monthly:
            interest, balance = _yearly(interest), _yearly(balance) / 12
        signs = self.rows["Side"].map({ASSET: 1.0, LIABILITY: -1.0}).to_numpy()[:, None]
        rate = _over(signs * interest * (12 if monthly else 1), balance)
        figures = {"Interest": interest, "Mean balance": balance, "Rate": rate}
        found = self._long({}, "Month" if monthly else "Year").merge(self.rows, "cross")
        found = found.assign(**{k: own.transpose(2, 0, 1).ravel() for k, own in figures.items()})
        return (found[found["Scenario"] == scenario] if scenario else found).reset_index(drop=True)

    @property
    def balance_sheet(self) -> pd.DataFrame:
        """By scenario and month end. ``Not in the positions`` is what does not balance today."""
        names = ("Assets", CASH, "Liabilities", FUNDING, "Equity")
        sides = {name: side[1:] for name, side in zip(names, self.sides.values(), strict=True)}
        gap = self.bank.total(ASSET) - self.bank.total(LIABILITY) - self.bank.total(EQUITY)
        return self._long(sides, "Month").assign(**{"Not in the positions": gap})

    @property
    def reactions(self) -> pd.DataFrame:
        """By scenario and year: NII if no balance reacts to the spread, NII as run, and the
        ``Cost`` between. Where sensitivities are left out, NII with the usual one follows."""
        income = _yearly(self.interest.sum(axis=0))
        stay, react, *others = ((name, income + _yearly(v)) for name, v in self.views.items())
        return self._long(dict([stay, react, ("Cost", stay[1] - react[1]), *others]))

    @property
    def changes(self) -> pd.DataFrame:
        """Each scenario against the base case, and that against its year before.

        ``Volume`` is each side's growth at the old mix and rates, ``Mix`` the shift between its
        products at the old rates, and ``Rate`` the new rates on the new balances. A line that is
        new has the one-month rate as its old one.
        """
        interest, balances, short = (
            _yearly(each.swapaxes(0, 1)).swapaxes(0, 1) / months
            for each, months in (
                (self.interest, 1),
                (self.mean_balances, 12),
                (self.short_rates, 12),
            )
        )
        old_interest, old_balances, old_short = map(_compared, (interest, balances, short))
        signs = np.where(self.rows["Side"] == ASSET, 1, -1)[:, None, None]
        rates = np.where(old_balances > 0, _over(old_interest, old_balances), signs * old_short)
        at_old_rates, volume = ((balances - old_balances) * rates).sum(axis=0), 0 * interest[0]
        for rows in self.rows.groupby("Side").indices.values():
            growth = _over(balances[rows].sum(axis=0), old_balances[rows].sum(axis=0)) - 1
            own = ((balances - old_balances) * rates)[rows].sum(axis=0)
            volume = volume + np.where(
                np.isnan(growth), own, growth * old_interest[rows].sum(axis=0)
            )
        change = (interest - old_interest).sum(axis=0)
        parts = {"Rate": change - at_old_rates, "Volume": volume, "Mix": at_old_rates - volume}
        frame = self._long({"Change": change, **parts})
        is_base = frame["Scenario"] == self.scenarios[0]
        frame.insert(2, "Against", np.where(is_base, "The year before", self.scenarios[0]))
        return frame.iloc[1:].reset_index(drop=True)


def _yearly(monthly: FloatArray) -> FloatArray:
    return np.asarray(monthly.reshape(-1, 12, *monthly.shape[1:]).sum(axis=1))


def _over(amounts: FloatArray, sizes: FloatArray) -> FloatArray:
    return np.asarray(amounts / np.where(sizes > 0, sizes, np.nan))


def _compared(values: FloatArray) -> FloatArray:
    """By line, year and scenario, what each is set against."""
    old = values[..., :1].repeat(values.shape[2], axis=2)
    old[:, 1:, 0] = values[:, :-1, 0]
    return old
