"""What a pack keeps for the next one, and the file beside the pack that holds it."""

import datetime as dt
import io
import json
import zipfile
from collections.abc import Mapping, Sequence
from dataclasses import asdict, field
from pathlib import Path
from typing import Any, NamedTuple, Self

import pandas as pd

from xl_behavior.alco.behaviours.protocol import declared_behaviours
from xl_behavior.alco.book.closing import Assumed, Book, digest_of
from xl_behavior.alco.book.market import RateIndex
from xl_behavior.alco.book.rules import Regime, Rules, ShockSizes
from xl_behavior.alco.book.stresses import Stress
from xl_behavior.alco.measures.earnings_tables import Earnings
from xl_behavior.alco.measures.gauge import Gauge
from xl_behavior.alco.measures.simulation import Simulation
from xl_behavior.display import frozen_result
from xl_behavior.errors import InputError
from xl_behavior.rates import Curve
from xl_behavior.tables import Table

__all__ = ["MonthEnd"]

SUFFIX = "_book.zip"
VERSION = 1
_FACTS, _POSITIONS = "month_end.json", "positions.parquet"
FORECAST_COLUMNS = ["Month", "Side", "Product", "Currency", "Interest", "Mean balance"]


class Basis(NamedTuple):
    """How the figures were measured."""

    rules: Rules
    stresses: Sequence[Stress]
    method: str
    margins_in_value: bool
    simulation: Simulation
    held_still: bool


@frozen_result("as_of", "reporting_currency", "figures")
class MonthEnd:
    """A bank at a month's end, as ``close_month`` records it. It holds every position.

    Attributes:
        as_of: The balance sheet's date.
        reporting_currency: That of its amounts.
        book: The positions, as they were typed.
        curves, indices, fx_rates: The market.
        assumed: Each product's models and values.
        tier1: As it was given, or None.
        basis: The rules, the stresses and the settings.
        tables: A digest of the models' tables of parameters.
        figures: Each indicator and headline amount.
        forecast: The base case's interest and mean balance, by product, for twelve months.
    """

    as_of: dt.date
    reporting_currency: str
    book: Book
    curves: Mapping[str, Curve]
    indices: Mapping[tuple[str, str], RateIndex]
    fx_rates: Mapping[str, float]
    assumed: Assumed
    tier1: float | None
    basis: Basis
    tables: str
    figures: Mapping[str, float]
    forecast: pd.DataFrame = field(default_factory=lambda: pd.DataFrame(columns=FORECAST_COLUMNS))

    def to_bytes(self) -> bytes:
        """A zip of one JSON file and one Parquet file, which ``read`` takes back."""
        basis, assumed = self.basis, self.assumed
        facts = {
            "version": VERSION,
            "as_of": str(self.as_of),
            "reporting_currency": self.reporting_currency,
            "curves": {
                k: [c.times_years.tolist(), c.zero_rates.tolist()] for k, c in self.curves.items()
            },
            "indices": [[*key, asdict(index)] for key, index in self.indices.items()],
            "fx_rates": dict(self.fx_rates),
            "assumed": {n: [[*k, v] for k, v in own.items()] for n, own in vars(assumed).items()},
            "tier1": self.tier1,
            "basis": basis._asdict() | {"stresses": list(basis.stresses)},
            "tables": self.tables,
            "figures": dict(self.figures),
            "forecast": self.forecast.astype({"Month": "str"}).to_numpy().tolist(),
        }
        out = io.BytesIO()
        with zipfile.ZipFile(out, "w") as archive:
            archive.writestr(_FACTS, json.dumps(facts, default=asdict), zipfile.ZIP_DEFLATED)
            archive.writestr(_POSITIONS, self.book.frame.to_parquet(index=False))
        return out.getvalue()

    @classmethod
    def read(cls, path: str | Path) -> Self:
        """From a file that ``to_bytes`` or a pack wrote."""
        try:
            with zipfile.ZipFile(path) as archive:
                facts, rows = json.loads(archive.read(_FACTS)), archive.read(_POSITIONS)
            if facts["version"] > VERSION:
                raise InputError(f"{path}: a later release wrote it. Upgrade xl_behavior.")
            return cls._of(facts, Book(lambda: pd.read_parquet(io.BytesIO(rows))))
        except InputError:
            raise
        except (OSError, zipfile.BadZipFile, KeyError, TypeError, ValueError) as error:
            raise InputError(
                f"{path}: cannot be read as a pack's book ({error}). Make that pack again."
            ) from None

    @classmethod
    def _of(cls, facts: dict[str, Any], book: Book) -> Self:
        basis, rules = facts["basis"], facts["basis"]["rules"]
        sizes = {code: ShockSizes(**own) for code, own in rules["own_sizes"].items()}
        basis["rules"] = Rules(Regime(**rules["regime"]), rules["overrides"], sizes)
        basis["stresses"] = tuple(Stress(**each) for each in basis["stresses"])
        basis["simulation"] = Simulation(**basis["simulation"])
        assumed = {n: {tuple(r[:-1]): r[-1] for r in rows} for n, rows in facts["assumed"].items()}
        forecast = pd.DataFrame(facts["forecast"], columns=FORECAST_COLUMNS)
        return cls(
            dt.date.fromisoformat(facts["as_of"]),
            facts["reporting_currency"],
            book,
            {code: Curve(*nodes) for code, nodes in facts["curves"].items()},
            {(name, code): RateIndex(**index) for name, code, index in facts["indices"]},
            facts["fx_rates"],
            Assumed(**assumed),
            facts["tier1"],
            Basis(**basis),
            facts["tables"],
            facts["figures"],
            forecast.astype({"Month": "datetime64[s]"}),
        )


def month_end(gauge: Gauge, positions: Table, earnings: Earnings | None) -> MonthEnd:
    bank, model, models = gauge.bank, gauge.tally.model, declared_behaviours()
    settings = (model.method, model.margins_in_value, model.simulation, gauge.held_still)
    forecast = pd.DataFrame(columns=FORECAST_COLUMNS)
    if earnings:
        rows = earnings.by_product(monthly=True, scenario=earnings.scenarios[0])
        forecast = rows.loc[rows["Month"] <= earnings.months[11], FORECAST_COLUMNS]
    return MonthEnd(
        bank.timeline.as_of,
        bank.reporting_currency,
        Book.of(positions, models, bank.register.fitted),
        bank.curves,
        bank.indices,
        bank.fx_rates,
        Assumed.of(bank, models),
        bank.given_tier1,
        Basis(bank.rules, tuple(gauge.stresses), *settings),
        digest_of(bank.register.fitted),
        gauge.amounts() | gauge.values(),
        forecast,
    )
