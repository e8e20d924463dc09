"""The histories and tables from which behaviours are estimated, and finding each one's product."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import pandas as pd

from xl_behavior.alco.behaviours.tracks import Tail, Track
from xl_behavior.alco.book.positions import Positions
from xl_behavior.alco.book.register import NOT_TESTED, Estimate, Fitted, modelled_products
from xl_behavior.errors import InputError, Problems, listed
from xl_behavior.frames import takes_frames
from xl_behavior.progress import Progress, silent
from xl_behavior.rates import Curve
from xl_behavior.tables import Column, Table, monthly_series, plain_name

HOLDOUT_MONTHS = 12
STALE_DAYS = 100
MARKET = "market_rates"
PRODUCT = Column("product", "text", "As in the positions.", ("product type",), required=False)
CURRENCY = Column("currency", "text", "", ("ccy", "currency code"), required=False)

Key = tuple[str, str]
"""A product and its currency."""


class Sensitivity(NamedTuple):
    """What a history tells of how a product reacts to the spread, whether or not that is used."""

    product: str
    currency: str
    assumption: str
    estimate: float
    lower: float
    upper: float
    result: str
    source: str = ""
    back_test: str = NOT_TESTED


@dataclass(eq=False)
class Evidence:
    """Gathers estimates and warnings.

    A history finds its product by name, with or without the currency's code. One that names no
    product serves every product of its model, and so does a lone series if there is only one.
    """

    positions: Positions
    history_years: int | None = None
    """Of deposit totals and rates, use only so many last years."""
    estimates: list[Any] = field(default_factory=list)
    """Each an ``Estimate`` or a ``Fitted``."""
    warnings: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.curves: Mapping[str, Curve] = {}
        self.settings: Mapping[str, Any] = {}
        self.past_rates: Callable[[str, float], pd.Series | None] = lambda currency, years: None
        """A curve's quotes for a tenor, as decimals by day, where its file has a history."""
        self.sensitivities: list[Sensitivity] = []
        self._given: Mapping[str, Any] = {}
        self._used: set[str] = set()
        self._known: dict[object, Any] = {}
        self._tracks: dict[tuple[Key, str], Callable[[], Iterable[Track | Tail]]] = {}
        self._held = modelled_products(self.positions)

    @property
    def today(self) -> pd.Timestamp:
        """The as-of date of the positions."""
        return pd.Timestamp(self.positions.as_of)

    def offer(
        self,
        behaviours: Iterable[Any],
        given: Mapping[str, Any],
        curves: Mapping[str, Curve],
        problems: Problems,
        progress: Progress = silent,
        **settings: Any,
    ) -> None:
        """Let each behaviour read its inputs. One at fault does not stop the others."""
        self._given, self.curves, self.settings = given, curves, settings
        self._used, self._known, before = set(), {}, len(problems.found)
        models = [m for m in behaviours if given.keys() & set(m.inputs)]
        for done, model in enumerate(models):
            if self.products(model.name) or model.stands_in_for:
                progress(done / len(models), f"Estimating the model {model.name}")
                with problems.gathering():
                    model.estimate(self)
        for role in given if len(problems.found) == before else ():
            if role not in self._used:
                names = [model.name for model in models if role in model.inputs]
                held = any(map(self.products, names))
                why = (
                    "what goes with it is not given"
                    if held
                    else f"no position has the model {' or '.join(names)}"
                )
                self.warnings.append(f"{role}: not used, as {why}.")
                if isinstance(given[role], Table):
                    given[role].warn(self.warnings[-1])
        self.warnings[:] = dict.fromkeys(self.warnings)

    def table(self, role: str) -> Any:
        """An input, or None."""
        self._used.add(role)
        return self._given.get(role)

    def partner(self, role: str, of: str) -> Any:
        """An input without which another cannot be used."""
        if (found := self.table(role)) is None:
            raise InputError(f"{role}: this input is missing, and {of} needs it. Give it.")
        return found

    def markets(self, of: str) -> pd.DataFrame:
        """The input of market rates by month. ``of`` is what cannot do without it."""
        given = self.partner(MARKET, of)
        return self.once(MARKET, lambda: monthly_series(given, "rate"))

    @takes_frames
    def market(self, currency: str, table: Table | None, of: str) -> tuple[Table, pd.Series]:
        """The market rate beside a history: that given, or else the curve's one-month rate, if its
        file has a past."""
        given = self.table(MARKET)
        past = self.past_rates(currency, 1 / 12) if given is None else None
        if past is None or table is None:
            return given, self.series_for(given, self.markets(of), currency)
        table.note(
            f"Took the curve's shortest rates in {currency} as the market, by monthly means."
        )
        return table, past.resample("ME").mean().rename(f"the curve of {currency}")

    def once(self, key: object, work: Callable[[], Any]) -> Any:
        """For work that several behaviours share."""
        if key not in self._known:
            self._known[key] = work()
        return self._known[key]

    def products(self, model: str = "", reading: str = "") -> list[Key]:
        """Those of a model, or of every model that reads an input."""
        held = (key for *key, own in self._held if own.name == model or reading in own.inputs)
        return list(dict.fromkeys((product, currency) for product, currency in held))

    def takes(self, key: Key, assumption: str) -> bool:
        """Whether a model of a product in a currency has this assumption."""
        models = (own for *held, own in self._held if tuple(held) == key)
        return any(each.name == assumption for own in models for each in own.parameters)

    def matches(
        self, role: str, labels: Sequence[Key], model: str = ""
    ) -> Iterator[tuple[int, list[Key]]]:
        """Each label's place, with the products that it serves: of one model, or of any."""
        table, held = self.table(role), self.products(reading=role)
        lone = len(labels) == 1 and len({product for product, _ in held}) == 1
        matches = [named(held, *label) for label in labels]
        if lone and not matches[0] and (keys := named(held, "", labels[0][1])):
            table.note(f"Took {labels[0][0]} as the product {keys[0][0]}.")
            matches = [keys]
        pairs = zip(labels, matches, strict=True)
        if unused := [" ".join(label).strip() for label, keys in pairs if not keys]:
            self.warnings.append(
                f"{table.name}: left out {listed(unused)}, as no position with a model that reads "
                f"it has that product. Those that have are: {listed(map(' '.join, held))}."
            )
        own = [
            [key for key in keys if not model or key in self.products(model)] for keys in matches
        ]
        # A series for all of a product's currencies comes first, so that one for a currency wins.
        yield from sorted(((n, k) for n, k in enumerate(own) if k), key=lambda m: -len(m[1]))

    def by_product(self, role: str, model: str) -> Iterator[tuple[Table, list[Key]]]:
        """A table of parameters for each product: its rows under a column Product, or all."""
        if (table := self.table(role)) is not None:
            parts = table.split(PRODUCT)
            for place, keys in self.matches(role, [(name, "") for name in parts], model):
                yield list(parts.values())[place], keys

    @takes_frames
    def recent(self, table: Table, series: pd.Series) -> pd.Series:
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

    @takes_frames
    def series_for(self, table: Table, frame: pd.DataFrame, currency: str) -> pd.Series:
        """The column with the currency's code, or a lone one that has no other's."""
        codes = {name: set(str(name).upper().split()) for name in frame}
        found = [name for name, own in codes.items() if currency in own]
        if not found and len(codes) == 1:
            held = set(self.positions.frame["currency"].unique())
            found = [name for name, own in codes.items() if not own & held]
        if len(found) != 1:
            raise InputError(f"{table.name}: needs one column headed {currency}. Add or rename it.")
        return frame[found[0]]

    @takes_frames
    def source(self, table: Table, dates: pd.DatetimeIndex) -> str:
        """A history's name and months, for the register. Warns if it ends far from today."""
        first, last = dates.min(), dates.max()
        if abs((self.today - last).days) > STALE_DAYS:
            self.warnings.append(
                f"{table.name}: a history ends on {last:%Y-%m-%d}, far from the as-of date of "
                f"{self.today:%Y-%m-%d}. Give one that ends then."
            )
        return f"{table.name}, {f'{first:%Y-%m} to ' * (first < last)}{last:%Y-%m}"

    def add(
        self,
        keys: Sequence[Key],
        values: Mapping[str, float],
        source: str,
        test: str = NOT_TESTED,
        model: str = "",
    ) -> None:
        """Record values by assumption for each product and currency, with their back-test."""
        self.estimates += [
            Estimate(*key, name, float(value), source, test, model)
            for key in keys
            for name, value in values.items()
        ]

    def fit(
        self,
        keys: Sequence[Key],
        model: str,
        value: Any,
        frame: pd.DataFrame,
        source: str,
        **others: Any,
    ) -> None:
        """Keep a table of parameters, for ``Question.fitted``."""
        self.estimates += [Fitted(*key, model, value, frame, source, **others) for key in keys]

    def track(
        self, keys: Sequence[Key], model: str, make: Callable[[], Iterable[Track | Tail]]
    ) -> None:
        """Say how a model of these products can be tested. Only a validation calls ``make``."""
        self._tracks |= {(key, model): make for key in keys}

    def tracks_of(self, key: Key, model: str) -> list[Track | Tail]:
        """What a product's history holds to test a model on."""
        return list(self._tracks.get((key, model), list)())


def named(held: Sequence[Key], name: str, currency: str) -> list[Key]:
    return [
        (product, code)
        for product, code in held
        if currency in ("", code)
        and plain_name(name) in map(plain_name, ("", product, product + code, code + product, code))
    ]


def verdict(holds: bool, enough: bool = True) -> str:
    """Without ``enough`` data a test can fail, and cannot hold."""
    return "Fails" if not holds else "Holds" if enough else "Too little data"
