"""A behaviour's chapter of the validation report, from its declaration and its tests."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import pandas as pd

from udfs.commands.alco.validation_sheets import FINE, lit, verdicts_in_words
from udfs.commands.alco.wording import SIGNED, Money, joined, lower_first, product_names, some
from udfs.reports import Chart, Format, OutputTable, Sheet
from xl_behavior import alco
from xl_behavior.alco.book.parameters import LIQUIDITY, RATE_RISK
from xl_behavior.alco.validation.effects import SURVIVAL
from xl_behavior.alco.validation.findings import FAILS, SERIES
from xl_behavior.alco.validation.reach import Reach
from xl_behavior.alco.validation.verdicts import KEYS, OVERALL

_CHARTED = 4
_DATA = ["Product", "Figure", "First", "Last", "Periods", "Source"]
_REFITTED = "Refitted is the validation's own estimate, and Lower and Upper its 95% interval."
_BACK_TEST = "Errors on periods that the fit had not seen. A ratio below 1 beats the naive rule."
_THIRDS = "Refitted to each third of the history."
_NOT_DECLARED = "Its declaration says nothing of this."


@dataclass(frozen=True)
class Chapter:
    model: alco.Behaviour
    bank: alco.Bank
    validation: alco.Validation
    effects: pd.DataFrame
    reaches: Sequence[Reach]

    @property
    def name(self) -> str:
        """The partial response goes by its rate type elsewhere, which says little here."""
        return (
            self.model.synonyms[0] if self.model.name == self.model.rate_type else self.model.name
        )

    def sheet(self) -> Sheet:
        money = Money.of(self.bank)
        tests, found = self._own(self.validation.verdicts), self.validation
        overall = tests["Test"] == OVERALL
        dates = dict.fromkeys(
            ["First", "Last", "From", "To", "Approved on", "Review by"], Format.DATE
        )
        errors = dict.fromkeys(["RMSE", "Naive RMSE"], FINE) | {"Ratio": Format.DECIMAL}
        estimates = self._own(found.estimates)
        approvals = estimates[(estimates["Approved by"] != "") | estimates["Review by"].notna()]
        effects = money.table("effect", self._own(self.effects), "Each figure is a change.")
        tables = [
            OutputTable("purpose, method and limits", self._about(money), header=False),
            lit(OutputTable("verdict", tests.loc[overall, ["Product", "Result", "Finding"]])),
            OutputTable("data", self._data(), dates),
            OutputTable("warnings on its data", self._warnings(), header=False),
            OutputTable("estimates", estimates.iloc[:, :-3], {"*": Format.FACTOR}, _REFITTED),
            *self._parameters(),
            OutputTable("approvals", approvals.iloc[:, [0, 1, -3, -2, -1]], dates),
            OutputTable("back-test", self._own(found.back_tests), errors, _BACK_TEST),
            OutputTable(
                "stability",
                self._own(found.stability).drop(columns="Figure"),
                dates | {"*": Format.FACTOR},
                _THIRDS,
            ),
            replace(effects, formats={**effects.formats, SURVIVAL: SIGNED}),
            lit(
                OutputTable(
                    "tests and thresholds", self._tests(tests[~overall & (tests["Figure"] != "")])
                )
            ),
        ]
        return Sheet(
            self.name,
            verdicts_in_words(found, money, self.model.name),
            self._charts(),
            [replace(t, title=f"{self.name}: {t.title}") for t in tables if len(t.frame)],
            title=f"The model {self.name}"
            + f" ({self.model.name})" * (self.name != self.model.name),
            kind="reading",
        )

    def _own(self, frame: pd.DataFrame) -> pd.DataFrame:
        """Its rows, with the currency in the product's name where the bank has several."""
        rows = frame[frame["Model"] == self.model.name].reset_index(drop=True)
        return rows.assign(Product=product_names(rows, self.bank)).drop(columns=KEYS[1:])

    def _about(self, money: Money) -> pd.DataFrame:
        held, feeds = self._own(self.validation.balances), {p.feeds for p in self.model.parameters}
        results = ["liquidity"] * (feeds != {RATE_RISK}) + ["rate risk"] * (feeds != {LIQUIDITY})
        undrawn = held["Undrawn"].sum()
        purpose = (
            f"{self.model.help} It governs {money.words(held['Balance'].sum())}"
            + f", and {money.words(undrawn)} undrawn," * bool(undrawn)
            + f" in {some(list(held['Product']), 8)}."
            + f" It feeds {joined([*results, 'transfer prices'])}."
        )
        told = {"Purpose": purpose, "Method": self.model.method, "Limits": self.model.limits}
        rows = [(part, text.replace("``", "") or _NOT_DECLARED) for part, text in told.items()]
        return pd.DataFrame(rows, columns=["Part", "Text"])

    def _data(self) -> pd.DataFrame:
        """The dates stand beside the source, and the verdict says why a product has none."""
        rows = self._own(self.validation.data)
        sources = [text.partition(",")[0] for text in rows["Source"]]
        rows = rows.assign(Source=sources)[_DATA]
        return rows.assign(Source=rows["Source"].where(rows["Periods"] > 0, "None"))

    def _warnings(self) -> pd.DataFrame:
        rows = self.validation.balances
        held = set(map(tuple, rows[rows["Model"] == self.model.name][KEYS[:2]].to_numpy()))
        found = [("Warning", r.warning) for r in self.reaches if held & set(r.products)]
        none = [("None", "No warning of this run names its products or their histories.")]
        return pd.DataFrame(found or none, columns=["Kind", "Warning"])

    def _parameters(self) -> list[OutputTable]:
        return [
            OutputTable(
                f"parameters of {f.product} {f.currency}", f.frame, {"*": "General"}, f.source
            )
            for f in self.bank.register.fitted
            if f.model == self.model.name
        ]

    def _tests(self, rows: pd.DataFrame) -> pd.DataFrame:
        names = [
            f"{test}: {lower_first(name)}" for test, name in rows[["Test", "Figure"]].to_numpy()
        ]
        told = rows["Finding"] + " " + rows["Threshold"]
        return rows.assign(Test=names, Finding=told)[["Product", "Test", "Result", "Finding"]]

    def _charts(self) -> list[Chart]:
        """Of the products that fail, and then of the largest."""
        series, overall = self._own(self.validation.series), self._own(self.validation.overall)
        ranked = overall.assign(ok=overall["Result"] != FAILS, less=-overall["Balance"])
        names = ranked.sort_values(["ok", "less"])["Product"]
        charts = []
        for name in names[names.isin(series["Product"])].head(_CHARTED):
            rows = series[series["Product"] == name]
            figure = rows["Figure"].iloc[0]
            frame = rows[rows["Figure"] == figure][["Period", *SERIES]].dropna(axis=1, how="all")
            formats = {"Period": Format.MONTH, "*": Format.RATE}
            table = OutputTable(f"{self.name} on {name}", frame, formats)
            charts.append(table.chart("In the period", title=f"{name}: {lower_first(figure)}"))
        return charts
