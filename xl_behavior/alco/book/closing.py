"""A month's closing: all that its figures rest on, in parts that another month's can replace."""

import datetime as dt
import hashlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from xl_behavior.alco.book.bank import Bank, Cohort, cohorts_of
from xl_behavior.alco.book.columns import ADMINISTERED, CONTRACTUAL, FLOATING
from xl_behavior.alco.book.migration import Key, targets
from xl_behavior.alco.book.parameters import FITTED, NO_MATURITY, Declaration, Values, needing
from xl_behavior.alco.book.positions import settle_parts, settled, typed_positions, with_column
from xl_behavior.alco.book.register import Fitted
from xl_behavior.errors import Problems
from xl_behavior.tables import Table

ROLES = ("model", "pricing")

Place = tuple[str, str, str]
"""A product, a currency, and a model's name or role."""


@dataclass(frozen=True, eq=False)
class Book:
    """Positions as they were typed, whatever their date. They are read when first needed."""

    read: Callable[[], pd.DataFrame]

    @classmethod
    def of(cls, table: Table, models: Mapping[str, Declaration], fitted: Sequence[Fitted]) -> Self:
        def read() -> pd.DataFrame:
            frame = typed_positions(table, models, Problems())[0].drop(columns="as_of")
            settle_parts(table, frame, Problems())
            frame[["pledged", "insured"]] = frame[["pledged", "insured"]].clip(upper=1)
            for column in (column for each in fitted for column in each.columns):
                with_column(table, frame, pd.Series(False, frame.index), column)
            return frame

        return cls(read)

    @cached_property
    def frame(self) -> pd.DataFrame:
        return self.read()

    @cached_property
    def digest(self) -> str:
        frame = self.frame
        dates = dict.fromkeys(frame.select_dtypes("datetime"), "datetime64[s]")
        cells = pd.util.hash_pandas_object(frame.astype(dates), index=False).to_numpy()
        return hashlib.sha256(cells.tobytes()).hexdigest()

    def aged(self, then: dt.date, now: dt.date) -> Self:
        """Balances and rates stay. What fell due between is renewed for its term, and reset."""

        def read() -> pd.DataFrame:
            frame, first, last = self.frame.copy(deep=False), pd.Timestamp(then), pd.Timestamp(now)
            terms = (frame["maturity"] - frame["origination"]).dt.days.fillna((now - then).days)
            periods = (frame["reset_months"] * 365 / 12).round().fillna((now - then).days)
            ended, resets = (
                pd.to_timedelta(
                    ((last - frame[name]).dt.days // days.clip(lower=1) + 1) * days.clip(lower=1),
                    "D",
                )
                .where(frame[name].between(first, last, "right"))
                .fillna(pd.Timedelta(0))
                for name, days in (("maturity", terms), ("next_reset", periods))
            )
            for name in ("maturity", "origination", "amortisation_end", "interest_only_until"):
                frame[name] += ended
            return frame.assign(next_reset=frame["next_reset"] + np.maximum(ended, resets))

        return type(self)(read)

    def cohorts(
        self,
        as_of: dt.date,
        choices: Mapping[Place, str],
        fx: Mapping[str, float],
        models: Mapping[str, Declaration],
        fitted: Sequence[Fitted],
    ) -> tuple[Cohort, ...]:
        """Without assumptions. A model that has lost its table of parameters goes by contract."""
        frame = self.frame.assign(as_of=pd.Timestamp(as_of))
        frame = settled(
            Table("positions", [], pd.DataFrame()), frame, {}, models, Problems(), None
        ).frame
        pooled = frame["model"].isin(needing(models, NO_MATURITY)).to_numpy()
        usable = {
            (f.product, f.currency, f.model): all(c.name in frame for c in f.columns if c.required)
            for f in fitted
        }
        model, pricing = (frame[role].to_numpy(copy=True) for role in ROLES)
        for (product, code), rows in frame.groupby(["product", "currency"]).indices.items():
            if chosen := choices.get((product, code, ROLES[0])):
                model[rows[pooled[rows]]] = chosen
            pricing[rows[pricing[rows] != ""]] = choices.get((product, code, ROLES[1]), "")
            for name in set(model[rows]) & set(models):
                if not usable.get((product, code, name), not models[name].has(FITTED)):
                    model[rows[model[rows] == name]] = CONTRACTUAL
        unpriced = (frame["pricing"] == ADMINISTERED) & (pricing == "")
        frame = frame.assign(model=model, pricing=pricing)
        frame["rate_type"] = frame["rate_type"].mask(unpriced, FLOATING)
        return cohorts_of(frame, lambda traits: {}, fx)


@dataclass(frozen=True)
class Assumed:
    """The models chosen for each product, their values, and where its money moves."""

    choices: Mapping[Place, str]
    values: Mapping[Place, Values]
    moves: Mapping[Key, str]

    @classmethod
    def of(cls, bank: Bank, models: Mapping[str, Declaration]) -> Self:
        choices, values = {(*c.row[1:], ROLES[1]): "" for c in bank.cohorts}, {}
        for c in bank.cohorts:
            if c.category:  # A product with several such models keeps those that its rows name.
                place = (*c.row[1:], ROLES[0])
                choices[place] = c.model if choices.get(place, c.model) == c.model else ""
            if c.pricing:
                choices[c.product, c.currency, ROLES[1]] = c.pricing
            for name in {c.model, c.pricing} & set(models):
                own = {parameter.name for parameter in models[name].parameters}
                values[c.product, c.currency, name] = {
                    key: value for key, value in c.assumptions.items() if key in own
                }
        return cls(choices, values, targets(bank.register))

    def over(self, later: Self) -> Self:
        """With the later ones for the products and models that these do not have."""
        moves = {k: v for k, v in later.moves.items() if (*k, ROLES[1]) not in self.choices}
        return type(self)(
            {**later.choices, **self.choices},
            {**later.values, **self.values},
            moves | {**self.moves},
        )

    def taking(self, later: Self, model: str) -> Self:
        """With the later values of one model, for every product that has it by then.

        The empty name stands for the products that have lost their model.
        """
        values = {place: own for place, own in later.values.items() if place[2] == model}
        pooled = {p[:2] for p, name in later.choices.items() if (p[2], name) == (ROLES[0], model)}
        moves = {key: to for key, to in self.moves.items() if key not in pooled}
        return replace(
            self,
            choices={**self.choices, **{p: n for p, n in later.choices.items() if n == model}},
            values={**self.values, **values},
            moves=moves | {key: to for key, to in later.moves.items() if key in pooled},
        )

    def of_cohort(self, cohort: Cohort) -> Values:
        own = (
            self.values.get((*cohort.row[1:], name), {}) for name in (cohort.model, cohort.pricing)
        )
        return {name: value for values in own for name, value in values.items()}


def digest_of(fitted: Sequence[Fitted]) -> str:
    texts = [f"{each.product} {each.currency} {each.frame.to_csv()}" for each in fitted]
    return hashlib.sha256("".join(sorted(texts)).encode()).hexdigest()
