"""The pack's sheet for each model family. Its light figures follow the register live."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from udfs.commands.alco.pack_governance import PRICES, LiveRegister, stale_after
from udfs.commands.alco.pack_pricing import LivePricing
from udfs.commands.alco.wording import Money
from udfs.reports import Chart, Figure, Figures, Format, Formula, OutputTable, Sheet
from udfs.reports.pieces import number_input
from udfs.reports.report import Block
from xl_behavior import alco
from xl_behavior.alco import ProductProfile
from xl_behavior.alco.behaviours.ots import OTS_FIELDS
from xl_behavior.alco.behaviours.protocol import DEPOSITS, LOANS, TERM_DEPOSITS, declared_kinds
from xl_behavior.alco.book.deposit_caps import share_cap
from xl_behavior.alco.book.parameters import LIMIT, Kind

_LINES = 6
_STALE = (
    "Stale: an assumption or a stress has changed. The tables marked live follow the register. "
    "For the rest, make the pack again."
)


@dataclass(frozen=True)
class FamilySheets:
    liquidity: alco.LiquidityStudy
    model: alco.RateModel
    live: LiveRegister
    money: Money

    def sheets(self) -> list[Sheet]:
        """Only for the families that the bank has."""
        found = []
        for kind in declared_kinds():
            if held := self.liquidity.products(kind):
                own = {DEPOSITS: self._deposits, TERM_DEPOSITS: self._term_deposits}
                other = self._drawings if LIMIT in kind.needs else self._prepayment
                found.append(own[kind](held) if kind in own else other(kind, held))
        return stale_after(PRICES, found, _STALE)

    def _taking(self, products: Sequence[ProductProfile], assumption: str) -> list[ProductProfile]:
        """A live table is for the products that have its assumption in the register."""
        return [p for p in products if assumption in self.live.numbers(p.name, p.currency)]

    def _notes(self, products: Sequence[ProductProfile]) -> list[str]:
        models = dict.fromkeys(each.behaviour for p in products for each in p.profiles)
        return [f"{model.name}: {model.help}".replace("``", "") for model in models if model]

    def _lives(self, what: str, products: Sequence[ProductProfile]) -> str:
        whole = ProductProfile.together(products)
        return (
            f"{what} of {self.money.words(whole.balance)} have an average life of "
            f"{whole.average_life():.1f} years by behaviour, against "
            f"{whole.average_life('contractual'):.1f} by contract."
        )

    def _table(
        self,
        title: str,
        products: Sequence[ProductProfile],
        cells: Callable[[ProductProfile], Mapping[str, object]],
        **formats: Sequence[str],
    ) -> list[OutputTable]:
        """One row a product, and no table without any."""
        rows = [{"Product": p.name, "Currency": p.currency, **cells(p)} for p in products]
        return [self.money.table(title, pd.DataFrame(rows), "", **formats)] if rows else []

    def _run_off(
        self, family: str, products: Sequence[ProductProfile], years: int
    ) -> tuple[Chart, OutputTable]:
        """The chart of the balance that remains, and the table of average lives."""
        timeline = self.liquidity.bank.timeline
        days = timeline.day_after(np.arange(12 * years + 1, step=years // 3))
        left = {product.label: product.remaining() for product in products[:_LINES]}
        if len(products) <= _LINES // 2 and family != "Deposits":
            left["All, by contract"] = ProductProfile.together(products).remaining("contractual")
        frame = pd.DataFrame({"Years": timeline.years, **left}).iloc[days].reset_index(drop=True)
        table = OutputTable(f"{family} remaining", frame, {"Years": "0.0", "*": "0%"})
        (lives,) = self._table(
            f"{family}: average lives",
            products,
            lambda p: {
                "Balance": p.balance,
                "Years by contract": p.average_life("contractual"),
                "Years by behaviour": p.average_life(),
            },
            years=["Years by contract", "Years by behaviour"],
        )
        return table.chart("Share", title="Balance that remains", kind="scatter"), lives

    def _deposits(self, products: list[ProductProfile]) -> Sheet:
        chart, lives = self._run_off("Deposits", products, 12)
        cohorts = [profile.cohort for product in products for profile in product.profiles]
        cohorts = [cohort for cohort in cohorts if cohort.balance > 0]
        frame = pd.DataFrame(map(self._core, cohorts))
        shares = ["Stable share", "Pass-through", "Cap", "Capped core"]
        rates = ["Rate", "Market rate", "Shock"]
        core = self.money.table("Core deposits, live", frame, shares=shares, rates=rates)
        charts = [chart]
        blocks: list[Block] = [core, lives]
        if managed := [cohort for cohort in cohorts if cohort.pricing]:
            given, path = LivePricing(managed[0], self.model, self.live).path()
            title = f"Rate on {managed[0].product} {managed[0].currency}, live"
            charts.append(path.chart("Rate paid", path.frame.columns[4:], title))
            blocks += [*given, path]
        return Sheet(
            "Deposits",
            self._lives("Non-maturity deposits", products),
            charts,
            blocks,
            [
                *self._notes(products),
                "For the standardised method, the core is the stable share times 1 less the "
                "pass-through, within its cap.",
            ],
        )

    def _core(self, cohort: alco.Cohort) -> dict[str, object]:
        passed: object = self.model.pass_through(cohort)
        leaving, key = self.model.answer(cohort).leaving, cohort.row[1:]
        stable: object = leaving and leaving.stable_share
        if "Core years" in self.live.numbers(*key):
            stable = Formula("=1-" + self.live.highest(*key, "Run-off"))
        if cohort.pricing:
            passed = LivePricing(cohort, self.model, self.live).pass_through()
        return {
            "Product": cohort.product,
            "Currency": cohort.currency,
            "Balance": cohort.balance,
            "Rate": cohort.rate,
            "Market rate": self.model.short_rate(cohort.currency),
            "Shock": self.model.parallel_shock(cohort.currency),
            "Stable share": stable,
            "Pass-through": passed,
            "Cap": share_cap(self.model.bank.rules, cohort.category, cohort.financial),
            "Capped core": Formula("=MIN([@Stable share]*(1-[@Pass-through]),[@Cap])"),
            "Core balance": Formula("=[@Balance]*[@Capped core]"),
        }

    def _term_deposits(self, products: list[ProductProfile]) -> Sheet:
        chart, lives = self._run_off("Term deposits", products, 6)
        shares = ["Early withdrawal", "Rollover", "Withdrawal"]
        live = self._table(
            "Term deposits, live",
            self._taking(products, "Rollover"),
            lambda p: {
                "Balance": p.balance,
                **{name: self.live.value(p.name, p.currency, name) for name in shares[:2]},
                "Withdrawal": Formula("=1-[@Early withdrawal]-[@Rollover]"),
                "Lost in one term": Formula("=[@Balance]*(1-[@Rollover])"),
            },
            shares=shares,
        )
        note = "For rate risk a deposit reprices at maturity, however often it rolls."
        finding = self._lives("Term deposits", products)
        return Sheet(
            "Term deposits", finding, [chart], [*live, lives], [*self._notes(products), note]
        )

    def _prepayment(self, kind: Kind, products: list[ProductProfile]) -> Sheet:
        """Also the sheet of any kind that has none of its own."""
        chart, lives = self._run_off("Loans" if kind == LOANS else kind.sheet, products, 24)
        charts = [chart]
        constant = self._table(
            "Constant speeds, live",
            self._taking(products, "CPR"),
            lambda p: {
                "Balance": p.balance,
                "CPR": self.live.value(p.name, p.currency, "CPR"),
                "SMM": Formula("=CPR_TO_SMM([@CPR])"),
                "Prepaid in a month": Formula("=[@Balance]*[@SMM]"),
            },
            rates=["CPR", "SMM"],
        )
        blocks: list[Block] = [lives, *constant]
        if curved := self._taking(products, "OTS k1"):
            loan, terms, curve = self._s_curve(curved[0])
            title = f"Speed of {curved[0].label}, live"
            charts.append(curve.chart("CPR", title=title, kind="scatter"))
            blocks += [loan, terms, curve]
        note = (
            "Prepayment lowers the instalment and keeps the term. A model that looks at the "
            "mortgage rate takes the forward 10-year rate plus the mortgage spread."
        )
        finding = self._lives("Prepayable loans" if kind == LOANS else "Balances", products)
        return Sheet(
            kind.sheet, finding, charts, blocks, [*self._notes(products), *[note] * (kind == LOANS)]
        )

    def _s_curve(self, product: ProductProfile) -> tuple[Figures, OutputTable, OutputTable]:
        key = (product.name, product.currency)
        coupon, age = product.mean_loan()
        month = self.liquidity.bank.timeline.as_of.month % 12 + 1
        figures = [
            number_input("Coupon", coupon, Format.RATE, "ots_coupon", 0, 1, "The book's mean"),
            number_input("Age in months", round(age), Format.WHOLE, "ots_age", 0, 1200),
            number_input("Calendar month", month, Format.WHOLE, "ots_month", 1, 12),
            Figure(
                "Multiplier",
                self.live.value(*key, "Prepayment multiplier"),
                Format.DECIMAL,
                name="ots_multiplier",
            ),
        ]
        rows = [(name.removeprefix("OTS "), self.live.value(*key, name)) for name in OTS_FIELDS]
        terms = pd.DataFrame(rows, columns=["Parameter", "Value"])
        rates = np.round(coupon / 0.005) * 0.005 + np.arange(-6, 7) * 0.005
        speed = (
            "=MIN(ots_multiplier*OTS_CPR(ots_coupon,[@Market rate],ots_age,ots_month,ots_terms),1)"
        )
        curve = pd.DataFrame({"Market rate": rates[rates > 0.001], "CPR": Formula(speed)})
        return (
            Figures(f"A loan of {product.label}, live", figures),
            OutputTable("OTS parameters, live", terms, {"Value": Format.FACTOR}, name="ots_terms"),
            OutputTable("Speed by market rate, live", curve, {"*": Format.SHARE}),
        )

    def _drawings(self, kind: Kind, products: list[ProductProfile]) -> Sheet:
        bank, money, family = self.liquidity.bank, self.money, kind.sheet
        days = bank.timeline.day_after(np.arange(13))
        whole = ProductProfile.together(products)
        cases = {"No stress": whole} | {s.name: whole.under(s) for s in self.liquidity.stresses}
        drawn = {name: case.drawn_so_far()[days] for name, case in cases.items()}
        frame = pd.DataFrame({"Month": np.arange(13), **drawn})
        path = money.table(f"{family}: drawings so far", frame, whole=["Month"])
        shares = ["Share in a year", "Share at 99%"]
        live = self._table(
            f"{family}, live",
            self._taking(products, "Drawdown 1Y"),
            lambda p: {
                "Drawn": p.balance,
                "Undrawn": p.undrawn,
                shares[0]: Formula("=" + self.live.highest(p.name, p.currency, "Drawdown")),
                shares[1]: Formula("=" + self.live.highest(p.name, p.currency, "Drawdown", True)),
                "Drawings in a year": Formula(f"=[@Undrawn]*[@{shares[0]}]"),
                "Drawings at 99%": Formula(f"=[@Undrawn]*[@{shares[1]}]"),
            },
            shares=shares,
        )
        return Sheet(
            family,
            f"Of {money.words(whole.undrawn)} undrawn, "
            f"{money.words(drawn['No stress'][-1])} is expected to be drawn within a year, and "
            f"{money.words(max(line[-1] for line in drawn.values()))} under the harshest stress.",
            [money.chart("Drawings so far", path, list(drawn), "line")],
            [*live, path],
            ["The live table ignores expiry. The projection stops drawing at it."],
        )
