"""The inputs and settings that the ALCO commands share, and reading them all in one go."""

from __future__ import annotations

import datetime as dt
from dataclasses import dataclass, make_dataclass, replace
from typing import Any

from udfs.arguments import Choice, Count, Date, Flag, Kind, Number, Rate
from udfs.cell_function import REQUIRED
from udfs.command import Input
from udfs.functions.rates import MEAN_REVERSION, QUOTE, VOLATILITY
from udfs.ranges import SEED
from xl_behavior import alco, sample_bank
from xl_behavior.alco import Estimator, declared_behaviours
from xl_behavior.alco.book import columns
from xl_behavior.alco.book.parameters import FITTED
from xl_behavior.alco.book.rules import read_rules
from xl_behavior.alco.book.stresses import read_stresses, stress_table, too_mild
from xl_behavior.alco.measures.gauge import Gauge
from xl_behavior.alco.measures.indicators import Limit, read_limits
from xl_behavior.alco.measures.tally import Tally
from xl_behavior.errors import InputError, Problems
from xl_behavior.progress import Progress
from xl_behavior.rates.curve_tables import CURRENCY, CURVE_COLUMNS, RATE, SPREAD, TENOR
from xl_behavior.tables import Table

FEWEST_OPTION_PATHS = 10
_SPREAD = replace(RATE, help=SPREAD.help)
_NAMED = [name for name, model in declared_behaviours().items() if not model.rate_type]
_POSITION_COLUMNS = [
    replace(column, help=f"{column.help} One of {', '.join(_NAMED)}.")
    if column.name == "model"
    else column
    for column in columns.POSITION_COLUMNS
]
_NEEDS = "; ".join(
    f"{name} needs {' and '.join(needed)}"
    for name, model in declared_behaviours().items()
    if (needed := [each.name for each in model.parameters if each.required])
    and not model.has(FITTED)
)
_ASSUMPTION_COLUMNS = [
    replace(column, help=f"{column.help} {_NEEDS}.") if column.name == "assumption" else column
    for column in columns.ASSUMPTION_COLUMNS
]
INPUTS = {
    "positions": Input(
        "The balance sheet and what is off it: one row a contract, or a pool of like contracts.",
        lambda: sample_bank.bank_positions(),
        _POSITION_COLUMNS,
    ),
    "curves": Input(
        "Each currency's risk-free curve.", lambda: sample_bank.bank_curves(), CURVE_COLUMNS
    ),
    "assumptions": Input(
        "One row a product and assumption. An earlier report's register serves.",
        lambda: sample_bank.bank_assumptions(),
        _ASSUMPTION_COLUMNS,
        sheet="Register",
    ),
    "fx_rates": Input(
        "Needed for positions in several currencies.",
        lambda: sample_bank.bank_fx_rates(),
        columns.FX_COLUMNS,
    ),
    "funding_spreads": Input(
        "The funding spread by currency and tenor, for transfer prices.",
        lambda: sample_bank.bank_funding_spreads(),
        (TENOR, _SPREAD, CURRENCY),
    ),
    "stresses": Input(
        "One row a liquidity stress. Without it: a bank-specific, a market-wide and a combined "
        "one, at starting values.",
        lambda: stress_table(),
        columns.STRESS_COLUMNS,
        sheet="Stresses",
    ),
    "limits": Input(
        "Your limits. An indicator that is not here keeps its starting values.",
        lambda: sample_bank.bank_limits(),
        columns.LIMIT_COLUMNS,
        sheet="Early warnings",
    ),
    "rules": Input(
        "Your supervisor's figures, where they differ from the published ones.",
        columns=columns.RULE_COLUMNS,
        sheet="Rules used",
    ),
    "shock_sizes": Input(
        "Your own shock sizes, for a currency that has none or in place of the published ones.",
        columns=columns.SHOCK_SIZE_COLUMNS,
    ),
    "indices": Input(
        "Needed if a position names an index, such as a prime rate.", columns=columns.INDEX_COLUMNS
    ),
}
MODEL_INPUTS = {
    role: Input(
        table.help + " With a column Product, each product has its own." * bool(table.title),
        sheet=table.title,
    )
    for model in declared_behaviours().values()
    for role, table in model.tables.items()
}
ModelTables: Any = make_dataclass(
    "ModelTables", [(role, Any, None) for role in MODEL_INPUTS], frozen=True
)
"""The behaviours' tables of parameters, which every ALCO command takes."""
AS_OF: dict[str, Kind] = {
    "as_of": Date("The balance sheet's date, if the positions have no column As of.")
}
BUFFER_MONTHS: dict[str, Kind] = {
    "buffer_months": Count("The term for which the liquidity buffer is funded.", low=1, high=360)
}
RATE_SETTINGS: dict[str, Kind] = {
    "tier1": Number("Tier 1 capital in the reporting currency. Blank is the equity.", above=0),
    "regime": Choice("Picks shock sizes, floor and aggregation together.", ("Basel", "EU")),
    "shock_version": Choice("Blank is 2024 under Basel, and 2016 in the EU.", ("2016", "2024")),
    "rate_floor": Flag("The EU's floor on shocked rates. Blank is TRUE in the EU only."),
    "gain_weight": Rate(
        "The share of one currency's gain that counts. Blank is 0 under Basel, 50% in the EU.", 0
    ),
    "method": Choice("The method of the headline. Both are shown.", ("Modelled", "Standardised")),
    "eve_margins": Flag("Whether economic value includes commercial margins."),
    "swing": Rate("The share of itself by which the tornado moves each assumption.", above=0),
    "paths": Count("Rate paths for earnings at risk.", low=100, high=200_000),
    "confidence": Rate("The confidence of earnings at risk.", low=0.5, high=0.9999),
    "mean_reversion": MEAN_REVERSION,
    "volatility": VOLATILITY,
    "seed": SEED,
}
OPTION_PATHS: dict[str, Kind] = {
    "option_paths": Count(
        "Rate paths on which to value prepayment and deposit floors. 0 takes one path a scenario.",
        low=0,
        high=20_000,
    ),
}


def inputs(*roles: str) -> dict[str, Input]:
    """With the indices and the models' tables."""
    return {role: INPUTS[role] for role in (*roles, "indices")} | MODEL_INPUTS


LIMIT_INPUTS = inputs(
    "positions", "curves", "assumptions", "fx_rates", "stresses", "limits", "rules", "shock_sizes"
)
"""Those of a command that measures every limit of the pack, with its settings."""
LIMIT_SETTINGS = (
    AS_OF | {k: v for k, v in RATE_SETTINGS.items() if k != "swing"} | OPTION_PATHS | QUOTE
)


def given_tables(group: Any) -> dict[str, Table]:
    return {role: table for role, table in vars(group).items() if isinstance(table, Table)}


@dataclass(frozen=True)
class RateSettings:
    """How rate risk is measured. ``RATE_SETTINGS`` has the help of each field."""

    tier1: float | None = None
    regime: str = "Basel"
    shock_version: str | None = None
    rate_floor: bool | None = None
    gain_weight: float | None = None
    method: str = "Modelled"
    eve_margins: bool = True
    swing: float = 0.2
    simulation: alco.Simulation = alco.Simulation()

    def chosen_regime(self) -> alco.Regime:
        own: dict[str, Any] = {"shock_version": self.shock_version, "floored": self.rate_floor}
        own["gain_weight"] = self.gain_weight
        given = {name: value for name, value in own.items() if value is not None}
        return replace(alco.REGIMES[self.regime], **given)

    def model(self, bank: alco.Bank) -> alco.RateModel:
        if 0 < self.simulation.option_paths < FEWEST_OPTION_PATHS:
            raise InputError(f"option_paths: give 0, or at least {FEWEST_OPTION_PATHS}.")
        return alco.RateModel(bank, self.method, self.eve_margins, simulation=self.simulation)

    def study(self, bank: alco.Bank, progress: Progress) -> alco.RateStudy:
        return alco.study_rate_risk(self.model(bank), None, self.swing, progress)


@dataclass(frozen=True)
class Opened:
    bank: alco.Bank
    stresses: tuple[alco.Stress, ...]
    limits: dict[str, Limit]

    def gauge(self, of: alco.RateModel | alco.RateStudy, base: str = "forwards") -> Gauge:
        """A study lends it what has been measured already."""
        tally = of.tally if isinstance(of, alco.RateStudy) else Tally(of)
        return Gauge(tally, self.bank, self.stresses, self.limits, base != "forwards")


@dataclass(frozen=True)
class BankInputs:
    """The tables that describe a bank, and its date. Each command declares those that it takes."""

    positions: Table = REQUIRED
    curves: Table | None = REQUIRED
    assumptions: Table | None = None
    fx_rates: Table | None = None
    funding_spreads: Table | None = None
    stresses: Table | None = None
    limits: Table | None = None
    rules: Table | None = None
    shock_sizes: Table | None = None
    indices: Table | None = None
    models: ModelTables = ModelTables()
    as_of: dt.date | None = None
    quote: str = ""

    def open(
        self,
        rate_settings: RateSettings | None = None,
        estimator: Estimator | None = None,
        problems: Problems | None = None,
        needs_capital: bool = True,
    ) -> Opened:
        """Read every table before refusing any.

        ``rate_settings`` ask for all that rate risk needs. An ``estimator`` reads the models'
        tables itself, beside its histories.
        """
        problems, settings = problems or Problems(), rate_settings or RateSettings()
        rules = read_rules(settings.chosen_regime(), self.rules, self.shock_sizes, problems)
        with problems.gathering():
            stresses = read_stresses(self.stresses)
        with problems.gathering():
            limits = read_limits(self.limits, rules)
        bank = alco.open_bank(
            self.positions,
            self.assumptions,
            self.curves,
            self.fx_rates,
            self.funding_spreads,
            as_of=self.as_of,
            rules=rules,
            rate_risk=rate_settings is not None and needs_capital,
            tier1=settings.tier1,
            estimator=estimator,
            problems=problems,
            indices=self.indices,
            model_tables=None if estimator else given_tables(self.models),
            quote=self.quote,
        )
        warnings = (*bank.warnings, *too_mild(stresses))
        return Opened(replace(bank, warnings=warnings), stresses, limits)
