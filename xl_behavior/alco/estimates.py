"""Estimates for the register, from each model family's history."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from xl_behavior import commitments, credit_lines, deposits, prepayment, tables, term_deposits
from xl_behavior.alco.behaviour import MORTGAGE_TENOR_MONTHS
from xl_behavior.alco.book import columns as words
from xl_behavior.alco.book import parameters as names
from xl_behavior.alco.book.positions import Positions
from xl_behavior.alco.book.register import NOT_TESTED, Estimate, modelled_products
from xl_behavior.commitments import columns as facility_columns
from xl_behavior.deposits.account_rows import ACCOUNT, ACCOUNT_COLUMNS
from xl_behavior.deposits.horizons import Horizon
from xl_behavior.deposits.partial_response import PARAMETERS as RATE_PARAMETERS
from xl_behavior.deposits.rate_fit import default_floor
from xl_behavior.errors import InputError, listed
from xl_behavior.rates.curve import Curve
from xl_behavior.tables.cells import plain_name
from xl_behavior.tables.table import Table
from xl_behavior.term_deposits import columns as term_columns

__all__ = ["Estimation"]

HOLDOUT_MONTHS = 12
FEWEST_MONTHS_TO_TEST = 36
STALE_DAYS = 100
ROLLOVER_TOLERANCE = 0.05
"""The fall in the rollover share, from the first half of a history to the second, that fails."""
LINE_PATHS = 5000
DRAWDOWN_MONTHS = [Horizon.parse(horizon).months for horizon in names.DRAWDOWN_HORIZONS]

Key = tuple[str, str]
"""A product and its currency."""


@dataclass(eq=False)
class Estimation:
    """Gathers estimates and warnings, one history at a time.

    A history finds its product by name, with or without the currency's code. One that names no
    product serves every product of its model, and so does a lone series if there is only one.
    """

    positions: Positions
    history_years: int | None = None
    """Of deposit totals and rates, use only so many last years."""
    estimates: list[Estimate] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    @property
    def today(self) -> pd.Timestamp:
        return pd.Timestamp(self.positions.as_of)

    def run_off(self, table: Table, detrend: bool = False) -> None:
        """From totals, or from balances by account."""
        if table.has_header and table.has(ACCOUNT):
            portfolios, _ = deposits.account_portfolios(
                lambda: table.parts(ACCOUNT_COLUMNS, by=ACCOUNT.name), split_by=["product"]
            )
        else:
            portfolios = [
                replace(each, balances=self._recent(table, each.balances))
                for each in deposits.read_totals(table, ["product"])
            ]
        portfolios = [portfolio for portfolio in portfolios if not portfolio.is_sum]
        labels = [(p.group[1] if any(p.group) else p.name, p.currency) for p in portfolios]
        for place, keys in self._matches(table, labels, words.CORE_DEPOSIT):
            study = deposits.study_core(portfolios[place], detrend=detrend)
            source = self._source(table, portfolios[place].balances.index)
            self.warnings += study.warnings
            for horizon, windows in study.curves[study.basis].items():
                for tail in (False, True) if len(windows) else ():
                    share = windows.runoff(names.TAIL_CONFIDENCE if tail else names.BASE_CONFIDENCE)
                    test = study.backtests[horizon]
                    result = f"{test.verdict}: {test.breaches} of {test.falls} falls were larger"
                    name = names.at_horizon(names.RUNOFF, str(horizon), tail)
                    self._add(keys, {name: share}, source, NOT_TESTED if tail else result)

    def deposit_rates(self, table: Table, market_table: Table) -> None:
        """Each column of rates paid, on the market rate of its currency."""
        paid, markets = (tables.monthly_series(each, "rate") for each in (table, market_table))
        for place, keys in self._matches(table, [(name, "") for name in paid], words.ADMINISTERED):
            currency = self._one_currency(table, str(paid.columns[place]), keys)
            market = self._series_for(market_table, markets, currency)
            rates, market = tables.common_months(
                (table, self._recent(table, paid.iloc[:, place])), (market_table, market)
            )
            fit = deposits.fit_partial_response(rates, market, name=f"{table.name}, {rates.name}")
            values = {label: getattr(fit.model, key) for key, label in RATE_PARAMETERS.items()}
            values["Rate floor"] = -1.0 if default_floor(rates) is None else 0.0
            self.warnings += fit.warnings
            self._add(keys, values, self._source(table, rates.index), _test_rates(rates, market))

    def rollover(self, table: Table) -> None:
        """From snapshots or outcomes, by balance and over all tenors."""
        marks = (term_columns.PRODUCT, term_columns.CURRENCY)
        kept = [column.name for column in marks if table.has(column)]
        outcomes = term_deposits.read_outcomes(table, keep=kept)
        self.warnings += [f"{table.name}: {warning}" for warning in outcomes.warnings]
        groups = outcomes.segments.reindex(columns=[column.name for column in marks])
        groups = groups.astype("str").fillna("")
        members = groups.groupby(list(groups.columns)).indices
        for place, keys in self._matches(table, list(members), words.ROLLOVER):
            rows = list(members.values())[place]
            amounts, source, result = outcomes.balances[rows], table.name, NOT_TESTED
            if outcomes.maturity_date is not None:
                dates = outcomes.maturities()[rows]
                source, result = self._source(table, dates), _test_rollover(amounts, dates)
            if amounts.sum() > 0:
                early, _, rolled = amounts.sum(axis=0) / amounts.sum()
                self._add(keys, {"Early withdrawal": early, "Rollover": rolled}, source, result)

    def prepayment(
        self, table: Table, market_table: Table, curves: Mapping[str, Curve], product: str
    ) -> None:
        """The whole history is one product: the one named, or else the only one that could be."""
        ots = self._products(words.OTS)
        held = ots + self._products(words.CONSTANT_CPR) if product or not ots else ots
        keys = _named(held, product, "") if product else held
        if len(keys) != 1:
            raise InputError(
                f"{table.name}: cannot tell which loans it describes. Set loan_product to one of: "
                f"{listed(map(' '.join, held)) or 'none, as no position has a prepayment model'}."
            )
        market = tables.single_series(market_table, "rate")
        pooled = prepayment.is_pool_history(table)
        read = prepayment.read_pool_history if pooled else prepayment.LoanHistory
        fit = prepayment.fit_ots(read(table, market), HOLDOUT_MONTHS)
        source, errors = (
            self._source(table, fit.cells.months),
            fit.test.errors["RMSE out of sample"],
        )
        if keys[0] not in ots:
            mean = fit.cells.pooled(np.zeros(len(fit.cells.frame)), {})["Actual"].iloc[0]
            result = f"RMSE {errors['Constant']:.1%} CPR on later months"
            self._add(keys, {"CPR": mean}, source, result)
            return
        self.warnings += [f"{table.name}: {warning}" for warning in fit.warnings]
        values = {name: getattr(fit.model, key) for name, (key, *_) in names.OTS_FIELDS.items()}
        own, plain = errors["Fitted on earlier"], errors["Constant"]
        result = f"{_verdict(own <= plain)}: RMSE {own:.1%} CPR, against {plain:.1%} for a constant"
        self._add(keys, values, source, result)
        if keys[0][1] in curves and len(known := market[: self.today].dropna()):
            spread = known.iloc[-1] - curves[keys[0][1]].zero(MORTGAGE_TENOR_MONTHS / 12)
            self._add(
                keys, {"Mortgage spread": spread}, self._source(market_table, known.index[-1:])
            )

    def drawdowns(self, table: Table) -> None:
        """Drawings net of repayments, with each month at its mean or at its 99% rate."""
        marks = (facility_columns.PRODUCT, facility_columns.CURRENCY)
        history = commitments.read_facility_history(table, [c.name for c in marks if table.has(c)])
        self.warnings += [f"{table.name}: {warning}" for warning in history.warnings]
        segments, named = list(history.segments.values()), table.has(marks[0])
        labels = [
            (next(iter(each.keys.values())) if named else "", each.currency) for each in segments
        ]
        for place, keys in self._matches(table, labels, words.DRAWDOWN):
            segment = segments[place]
            try:
                fit = commitments.fit_drawdown_rate(segment, names.TAIL_CONFIDENCE)
            except commitments.NotApplicable as reason:
                raise InputError(f"{table.name}, {segment.name}: {reason}") from None
            book, source = segment.book, self._source(table, segment.by_date.index)
            paths = [model.drawn(book, 12).sum(axis=0) for model in (fit.model, fit.prudent)]
            values = _drawdown_values(paths, book.drawn.sum(), book.undrawn.sum())
            self._add(keys, values, source, _test_drawings(fit.rates))

    def credit_lines(
        self, model: "credit_lines.CreditLineModel", book: "credit_lines.Book", seed: int = 0
    ) -> None:
        """The simulated book's mean and 99% quantile serve every product with this model."""
        if not (keys := self._products(words.CREDIT_LINE)):
            self.warnings.append("book: not used, as no position has the model Credit line.")
            return
        run = credit_lines.simulate_drawdowns(
            model, book, 12, LINE_PATHS, seed, (names.TAIL_CONFIDENCE,)
        )
        self.warnings += [f"book: {warning}" for warning in run.warnings]
        undrawn = np.maximum(book.limit - book.drawn, 0).sum()
        paths = [run.amounts.mean, run.amounts.quantile[0]]
        source = f"book, {len(book):,} lines on {LINE_PATHS:,} paths"
        self._add(keys, _drawdown_values(paths, book.drawn.sum(), undrawn), source)

    def _recent(self, table: Table, series: pd.Series) -> pd.Series:
        """Without what was not yet known on the as-of date, and what is too old."""
        first = self.history_years and self.today - pd.DateOffset(years=self.history_years)
        kept = series.loc[first : self.today + pd.offsets.MonthEnd(0)]
        if kept.isna().all():
            raise InputError(
                f"{table.name}: found no value in the years up to {self.today:%Y-%m-%d}. Give a "
                "history that ends then, or raise history_years."
            )
        if len(kept) < len(series):
            table.note(f"Used only {kept.index[0]:%Y-%m-%d} to {kept.index[-1]:%Y-%m-%d}.")
        return kept

    def _products(self, model: str) -> list[Key]:
        rows = modelled_products(self.positions).itertuples(index=False)
        return [(product, currency) for product, currency, own in rows if own == model]

    def _matches(
        self, table: Table, labels: Sequence[Key], model: str
    ) -> Iterator[tuple[int, list[Key]]]:
        """Each label's place, with the products that it serves."""
        held = self._products(model)
        lone = len(labels) == 1 and len({product for product, _ in held}) == 1
        matches = [_named(held, *label) for label in labels]
        if lone and not matches[0] and (keys := _named(held, "", labels[0][1])):
            table.note(f"Took {labels[0][0]} as the product {keys[0][0]}.")
            matches = [keys]
        if unused := [
            " ".join(la).strip() for la, keys in zip(labels, matches, strict=True) if not keys
        ]:
            self.warnings.append(
                f"{table.name}: left out {listed(unused)}, as no position with the model {model} "
                f"has that product. Those that have are: {listed(map(' '.join, held)) or 'none'}."
            )
        # A series for all of a product's currencies comes first, so that one for a currency wins.
        yield from sorted(((n, k) for n, k in enumerate(matches) if k), key=lambda m: -len(m[1]))

    def _one_currency(self, table: Table, name: str, keys: Sequence[Key]) -> str:
        if len(codes := {currency for _, currency in keys}) > 1:
            raise InputError(
                f"{table.name}, column {name}: the product is in {listed(sorted(codes))}. Put the "
                f"currency in the header, as in {' '.join(keys[0])}."
            )
        return codes.pop()

    def _series_for(self, table: Table, frame: pd.DataFrame, currency: str) -> pd.Series:
        """The column with the currency's code, or a lone one that has no other's."""
        codes = {name: set(str(name).upper().split()) for name in frame}
        found = [name for name, own in codes.items() if currency in own]
        if not found and len(codes) == 1:
            found = [
                n for n, own in codes.items() if not own & set(self.positions.frame["currency"])
            ]
        if len(found) != 1:
            raise InputError(f"{table.name}: needs one column headed {currency}. Add or rename it.")
        return frame[found[0]]

    def _source(self, table: Table, dates: pd.DatetimeIndex) -> str:
        first, last = dates.min(), dates.max()
        if abs((self.today - last).days) > STALE_DAYS:
            self.warnings.append(
                f"{table.name}: a history ends on {last:%Y-%m-%d}, far from the as-of date of "
                f"{self.today:%Y-%m-%d}. Give one that ends then."
            )
        return f"{table.name}, {f'{first:%Y-%m} to ' * (first < last)}{last:%Y-%m}"

    def _add(
        self, keys: Sequence[Key], values: Mapping[str, float], source: str, test: str = NOT_TESTED
    ) -> None:
        self.estimates += [
            Estimate(*key, name, float(value), source, test)
            for key in keys
            for name, value in values.items()
        ]


def _named(held: Sequence[Key], name: str, currency: str) -> list[Key]:
    return [
        (product, code)
        for product, code in held
        if currency in ("", code)
        and plain_name(name) in map(plain_name, ("", product, product + code, code + product, code))
    ]


def _drawdown_values(
    balances: Sequence[np.ndarray], drawn: float, undrawn: float
) -> dict[str, float]:
    """From the mean and the tail balance of months 1 to 12. A later fall brings no money back."""
    values = {}
    for tail, path in zip((False, True), balances, strict=True):
        shares = np.clip(np.maximum.accumulate(path - drawn) / (undrawn or np.inf), 0, 1)
        for horizon, month in zip(names.DRAWDOWN_HORIZONS, DRAWDOWN_MONTHS, strict=True):
            values[names.at_horizon(names.DRAWN, horizon, tail)] = shares[month - 1]
    return values


def _verdict(holds: bool) -> str:
    return "Holds" if holds else "Fails"


def _test_rates(rates: pd.Series, market: pd.Series) -> str:
    """Fitted without the last year, and run over it beside no change."""
    seen, later = rates.iloc[:-HOLDOUT_MONTHS], rates.to_numpy()[-HOLDOUT_MONTHS:]
    try:
        model = deposits.fit_partial_response(seen, market.iloc[:-HOLDOUT_MONTHS]).model
    except InputError:
        return NOT_TESTED
    path = model.simulate(market.iloc[-HOLDOUT_MONTHS:], seen.iloc[-1], default_floor(seen))
    own, plain = (1e4 * np.sqrt(np.mean((guess - later) ** 2)) for guess in (path, seen.iloc[-1]))
    return f"{_verdict(own <= plain)}: RMSE {own:.1f} bp, against {plain:.1f} for no change"


def _test_rollover(amounts: np.ndarray, dates: pd.DatetimeIndex) -> str:
    later = np.asarray(dates > dates.min() + (dates.max() - dates.min()) / 2)
    halves = [amounts[rows].sum(axis=0) for rows in (~later, later)]
    if not all(half.sum() > 0 for half in halves):
        return NOT_TESTED
    before, after = (half[-1] / half.sum() for half in halves)
    holds = after >= before - ROLLOVER_TOLERANCE
    return f"{_verdict(holds)}: {before:.0%} rolled in the first half, {after:.0%} in the second"


def _test_drawings(rates: pd.Series) -> str:
    """More than one month of twelve above the earlier 99% rate has a chance of 0.6%."""
    if len(rates) < FEWEST_MONTHS_TO_TEST:
        return NOT_TESTED
    earlier = rates.iloc[:-HOLDOUT_MONTHS].quantile(names.TAIL_CONFIDENCE)
    over = int((rates.iloc[-HOLDOUT_MONTHS:] > earlier).sum())
    return f"{_verdict(over <= 1)}: {over} of {HOLDOUT_MONTHS} later months were above the 99% rate"
