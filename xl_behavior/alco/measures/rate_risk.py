"""Changes in economic value (EVE) and in a year's net interest income (NII) under the shocks."""

from dataclasses import field
from functools import cached_property
from itertools import product

import numpy as np
import pandas as pd

from xl_behavior.alco.book.bank import ROW_KEYS
from xl_behavior.alco.book.columns import SCENARIOS
from xl_behavior.alco.book.rules import published
from xl_behavior.alco.book.shocks import BASE, PARALLEL, across_currencies
from xl_behavior.alco.measures.path_values import added_by_paths
from xl_behavior.alco.measures.rate_model import RateModel
from xl_behavior.alco.measures.repricing import renewals_of
from xl_behavior.alco.measures.value import option_value
from xl_behavior.alco.projection.flows import Renewals
from xl_behavior.alco.projection.methods import (
    ALL_METHODS,
    MODELLED,
    NO_BEHAVIOUR,
    STANDARDISED,
    passed_on,
    reacts,
)
from xl_behavior.arrays import FloatArray
from xl_behavior.display import frozen_result
from xl_behavior.errors import InputError
from xl_behavior.progress import Progress, silent
from xl_behavior.schedules.timeline import in_buckets

__all__ = ["RateRisk"]

EVE, NII = "EVE", "NII"
CASES = (BASE, *SCENARIOS)
COUNTED = "Counted"


@frozen_result("currencies", "repricing_gap")
class RateRisk:
    """EVE and NII under the shocks. A change is the scenario less the base case.

    So a loss is negative. Start with ``changes``, ``worst`` or ``outlier_tests``. A ``measure`` is
    EVE or NII, and a ``method`` Modelled, Standardised or No behaviour.

    Attributes:
        model: The bank, and how it was measured.
        levels: EVE and NII by cohort (its place in ``model.cohorts``), method and scenario.
        repricing_gap: Net principal in the 19 buckets, by the standardised method: one column a
            currency.
        renewals: What reprices within a year, of each cohort in the modelled base case.
        added: What simulated paths add to a cohort's modelled value, by scenario and pair of paths.
        options: By product, the value of floors, caps and calls by the headline method, and its
            changes.
    """

    model: RateModel
    levels: pd.DataFrame
    repricing_gap: pd.DataFrame
    renewals: list[Renewals]
    added: dict[int, FloatArray] = field(default_factory=dict)
    options: pd.DataFrame = field(default_factory=pd.DataFrame)

    @cached_property
    def on_one_path(self) -> pd.DataFrame:
        """The levels without what simulated paths add."""
        return _with_added(self.levels, self.added, -1)

    def added_by_paths(self) -> pd.DataFrame:
        """By product and in all: what paths add to the base case and to each change in value."""
        sums: dict[tuple[str, str], FloatArray] = {}
        for place, pairs in self.added.items():
            key = self.model.cohorts[place].row[1:]
            sums[key] = sums.get(key, 0) + pairs
        rows = []
        if sums:
            sums["All", "All"] = np.sum(list(sums.values()), axis=0)
        for key, pairs in sums.items():
            changes = np.vstack([pairs[0], pairs[1:] - pairs[0]])
            errors = changes.std(axis=1, ddof=1) / np.sqrt(changes.shape[1])
            rows += [(*key, "Added", *changes.mean(axis=1)), (*key, "Standard error", *errors)]
        return pd.DataFrame(rows, columns=["Product", "Currency", "Figure", *CASES])

    @cached_property
    def _changes(self) -> dict[tuple[str, str], pd.DataFrame]:
        sums = self.levels.pivot_table([EVE, NII], ["Method", "Scenario"], "Currency", "sum")
        moves = sums.sub(sums.xs(BASE, level="Scenario"), level="Method")
        tables = {}
        for measure, method in product((EVE, NII), ALL_METHODS):
            table = moves.loc[method][measure].loc[list(SCENARIOS), self.currencies]
            total = [self.counted(row) for row in table.to_numpy()]
            tables[measure, method] = table.assign(**{COUNTED: total}).rename_axis(columns=None)
        return tables

    def counted(self, by_currency: FloatArray) -> float:
        """The regime's rule is for adding currencies. A gain in the only one stands as it is."""
        weight = self.model.bank.rules.regime.gain_weight
        return across_currencies(by_currency, weight if len(by_currency) > 1 else 1.0)

    @property
    def currencies(self) -> list[str]:
        """Those that bear rate risk, in the bank's order."""
        return [code for code in self.model.bank.currencies if code in self.repricing_gap]

    def base(self, measure: str, method: str) -> pd.Series:
        """The level of EVE or NII in the base case, by currency."""
        rows = self.levels[(self.levels["Method"] == method) & (self.levels["Scenario"] == BASE)]
        return rows.groupby("Currency")[measure].sum()

    def changes(self, measure: str, method: str) -> pd.DataFrame:
        """By scenario and currency, with the total that the regime counts."""
        return self._changes[measure, method].copy()

    def by_product(self, measure: str, method: str) -> pd.DataFrame:
        """The base case and the change in each scenario, over all currencies."""
        keys = ["Side", "Product"]
        rows = self.levels[self.levels["Method"] == method]
        table = rows.pivot_table(measure, keys, "Scenario", "sum", sort=False)
        table[list(SCENARIOS)] = table[list(SCENARIOS)].sub(table[BASE], axis=0)
        return table[list(CASES)].rename_axis(columns=None).reset_index()

    def worst(self, measure: str, method: str = "") -> tuple[str, float]:
        """The scenario with the lowest counted change, and its loss, which is 0 for a gain.

        For NII only the parallel shocks count, as in the outlier test.
        """
        counted = self.changes(measure, method or self.model.method)[COUNTED]
        counted = counted[list(PARALLEL)] if measure == NII else counted
        return str(counted.idxmin()), max(0.0, -float(counted.min()))

    def outlier_tests(self) -> pd.DataFrame:
        """By measure and method: the worst loss, positive, against its threshold in Tier 1.

        No behaviour is for comparison only, and so is NII outside the EU.
        """
        rules, tier1, rows = self.model.bank.rules, self.model.bank.tier1, []
        for measure, method in product((EVE, NII), ALL_METHODS):
            scenario, loss = self.worst(measure, method)
            threshold = rules[f"{measure} outlier share of Tier 1"]
            result = "Outlier" if loss / tier1 > threshold else "Within"
            if method == NO_BEHAVIOUR or (measure == NII and rules.regime.name != "EU"):
                result = "For comparison"
            rows.append((measure, method, scenario, loss, loss / tier1, threshold, result))
        columns = ["Measure", "Method", "Worst scenario", "Loss", "Share of Tier 1", "Threshold"]
        return pd.DataFrame(rows, columns=[*columns, "Result"])

    @cached_property
    def caps(self) -> pd.DataFrame:
        """Each core deposit's core, before and after the standardised method's caps."""
        rows = []
        for cohort in self.model.cohorts:
            if cohort.category and (answer := self.model.answer(cohort)).leaving:
                core = self.model.core(cohort)
                passed = passed_on(answer, self.model.parallel_shock(cohort.currency))
                shares = (answer.leaving.stable_share, passed, core.share, core.capped_share)
                years = (core.average_years, core.capped_years, core.overall_years)
                keys = (cohort.product, cohort.currency, cohort.category, cohort.balance)
                rows.append((*keys, *shares, *years, core.binding))
        columns = [
            "Product", "Currency", "Category", "Balance", "Stable share", "Pass-through", "Core",
            "Capped core", "Core's average years", "Capped years", "Overall years", "Caps",
        ]  # fmt: skip
        return pd.DataFrame(rows, columns=columns)

    def five_year_test(self) -> pd.DataFrame:
        """The EBA's cap, on each currency's core and non-core deposits together, uncapped."""
        cap, rows = self.model.bank.rules["EBA cap on average years"], []
        for currency, deposits in self.caps.groupby("Currency", sort=False):
            years = float(np.average(deposits["Overall years"], weights=deposits["Balance"]))
            rows.append((currency, years, cap, "Over the cap" if years > cap else "Within"))
        return pd.DataFrame(rows, columns=["Currency", "Average years", "Cap", "Result"])


def measure_rate_risk(model: RateModel, progress: Progress = silent) -> RateRisk:
    """Every cohort under the base case and the six shocks, by each method."""
    if not model.cohorts:
        raise InputError("positions: none has a rate, so there is no rate risk. Add the rates.")
    options, rows, renewals, added = [], [], [], {}
    gap = published("buckets")[["Bucket", "Midpoint"]]
    for place, cohort in enumerate(model.cohorts):
        for done, method in enumerate(ALL_METHODS):
            progress((place + done / 3) / len(model.cohorts), "Shocking rates")
            projection = model.project(cohort, method, CASES)
            levels = zip(CASES, *model.levels(projection), strict=True)
            rows += [(method, name, place, *cohort.row, *both) for name, *both in levels]
            if method == model.method:
                worth = option_value(
                    projection, model.margins_in_value, model.simulation.mean_reversion
                )
                options += [(*cohort.row, worth[0], *(worth[1:] - worth[0]))] * bool(worth.any())
            if method == STANDARDISED:
                principal = in_buckets(
                    projection.flows.repricing_principal[:, 0], model.bucket_ends
                )
                gap[cohort.currency] = gap.get(cohort.currency, 0.0) + cohort.sign * principal
        renewals.append(renewals_of(model.project(cohort, MODELLED)))
        if model.simulation.option_paths and reacts(cohort):
            scenarios = [model.scenario(cohort.currency, MODELLED, name) for name in CASES]
            given = (scenarios, model.simulation, model.margins_in_value)
            added[place] = added_by_paths(model.bank, cohort, *given)
    table = pd.DataFrame(rows, columns=["Method", "Scenario", "Cohort", *ROW_KEYS, EVE, NII])
    values = (
        pd.DataFrame(options, columns=[*ROW_KEYS, *CASES])
        .groupby(ROW_KEYS, sort=False, as_index=False)
        .sum()
    )
    return RateRisk(model, _with_added(table, added, 1), gap, renewals, added, values)


def _with_added(levels: pd.DataFrame, added: dict[int, FloatArray], sign: int) -> pd.DataFrame:
    levels = levels.copy()
    for place, pairs in added.items():
        rows = (levels["Cohort"] == place) & (levels["Method"] == MODELLED)
        levels.loc[rows, EVE] += sign * pairs.mean(axis=1)
    return levels
