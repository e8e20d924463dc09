"""Where each product is booked in the ledger, and what the ledger's other accounts are."""

import itertools
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import pandas as pd

from xl_behavior.alco.book import columns
from xl_behavior.alco.extracts.draft.rows import Row
from xl_behavior.alco.extracts.draft.vocabulary import folded, meanings
from xl_behavior.alco.extracts.ledger import TOLERANCE

RESULT = "Result for the year"
_MOST_COMBINED = 12
_NEAR = 0.02
"""A total within this share of an account, and of no other, is taken to be booked there."""


@dataclass(eq=False)
class Product:
    """A product code of an extract, with its rows of the as-of date and of the month before."""

    source: str
    code: str
    rows: pd.DataFrame
    before: pd.DataFrame
    name: str = ""
    row: Row = field(default_factory=Row)

    def totals(self) -> list[float]:
        """In the reporting currency: its positive balances, all of them, and other values."""
        rows = self.rows
        names = [name for name in ("book_value", "market_value") if name in rows]
        amounts = [rows["balance"].clip(lower=0), rows["balance"], *(rows[n] for n in names)]
        return [float((each * rows["worth"]).sum(skipna=False)) for each in amounts]

    @property
    def overdrawn(self) -> float:
        return float((self.rows["balance"].clip(upper=0) * self.rows["worth"]).sum())

    @property
    def account(self) -> str:
        return str(self.row.cells.get("ledger_account", ""))


def equal_accounts(amount: float, ledger: pd.DataFrame, within: float = TOLERANCE) -> list[str]:
    sizes = ledger["balance"].abs()
    near = ((sizes - abs(amount)).abs() <= within * sizes + 0.5) & (sizes > 0)
    return list(ledger.index[near])


def book(products: Sequence[Product], ledger: pd.DataFrame) -> None:
    """By a total that equals an account, alone or with others of its source, or else by name."""

    def free() -> pd.DataFrame:
        return ledger.drop([product.account for product in products], errors="ignore")

    for within, reason in ((TOLERANCE, "equals"), (_NEAR, "is near")):
        for together in _combinations(products, exact=within == TOLERANCE):
            if any(product.account for product in together):
                continue
            for total in map(sum, zip(*(product.totals() for product in together), strict=True)):
                found = equal_accounts(total, free(), within)
                found = [a for a in found if within == TOLERANCE or _may_hold(ledger["name"][a])]
                if len(found := _likeliest(found, together, ledger)) == 1:
                    whose = "its total" if len(together) == 1 else "its total with others"
                    for product in together:
                        product.row.guess(f"{whose} {reason} {found[0]}", ledger_account=found[0])
                    break
        for product in (product for product in products if not product.account):
            named = free().index[free()["name"].map(folded) == folded(product.name or "?")]
            if len(named) == 1:
                product.row.guess("an account has its name", ledger_account=named[0])
    for source in dict.fromkeys(product.source for product in products):
        own = [product for product in products if product.source == source]
        found = equal_accounts(sum(product.overdrawn for product in own), free())
        reason = f"the negative balances of {source} equal its overdraft account"
        if not found and "maturity" not in own[0].rows:
            empty = free()[free()["balance"] == 0]
            found = [a for a, name in empty["name"].items() if "overdraft" in meanings(name)]
        for product in own if len(found) == 1 else ():
            product.row.guess(reason, overdraft_account=found[0])
    for product in (p for p in products if len(p.rows) and not p.account and len(ledger)):
        total = product.rows["balance"].sum()
        product.row.ask("ledger_account", f"where its {total:,.0f} is booked. Blank is not tied.")


def _may_hold(name: str) -> bool:
    """Premises or other assets may be near a product's total by chance."""
    return not meanings(name) & {"sundry", "no interest", "cash", "central bank", "equity"}


def _likeliest(found: list[str], products: Sequence[Product], ledger: pd.DataFrame) -> list[str]:
    """Of accounts with the same balance, those whose names speak of the same as the products'."""
    said = set().union(*(meanings(f"{each.name} {each.source}") for each in products))
    return [a for a in found if meanings(ledger["name"][a]) & said] if len(found) > 1 else found


def _combinations(products: Sequence[Product], exact: bool) -> Iterator[Sequence[Product]]:
    """Each alone, then all of a source, then any of a source that are still without an account."""
    held = [product for product in products if len(product.rows)]
    yield from ([product] for product in held)
    for source in dict.fromkeys(product.source for product in held):
        own = [product for product in held if product.source == source and not product.account]
        yield from [own] * bool(own)
        for size in range(2, len(own)) if exact and len(own) <= _MOST_COMBINED else ():
            yield from itertools.combinations(own, size)


def ledger_rows(
    source: str, ledger: pd.DataFrame, products: Sequence[Product], signed: bool
) -> Iterator[Row]:
    """A row for each account that no product is booked to."""
    sides = {product.account: product.row.cells.get("side") for product in products}
    rest = ledger.drop(
        [p.row.cells.get(key) for p in products for key in ("ledger_account", "overdraft_account")],
        errors="ignore",
    )
    said = {account: meanings(name) for account, name in rest["name"].items()}
    said = {a: own | {"no interest"} if "contra" in own else own for a, own in said.items()}
    sides |= {
        a: columns.EQUITY
        for a in rest.index
        if a[:1] not in _classes(sides) and _is_equity(said[a])
    }
    classes = _classes(sides)
    for account, name, balance in rest[["name", "balance"]].itertuples():
        row = Row({"source": source, "code": account, "product": name or f"Account {account}"})
        _side(row, said[account], classes.get(account[:1], ""), balance * signed)
        if not signed and balance > 0 and (_is_contra(said[account]) or _is_cost(said[account])):
            row.guess("its name says that it lowers its side", contra=True)
        if row.cells.get("side") == columns.EQUITY and "result" in said[account]:
            row.cells["product"] = RESULT
        elif row.cells.get("side") != columns.EQUITY:
            _terms(row, said[account], abs(balance))
        yield row


def _classes(sides: dict[str, str | None]) -> dict[str, str]:
    """The side that goes with an account's first digit, where all that are known agree."""
    known = pd.Series({account: side for account, side in sides.items() if account and side})
    groups = known.groupby(lambda account: account[0]) if len(known) else ()
    return {digit: own.iloc[0] for digit, own in groups if own.nunique() == 1}


def _is_equity(said: set[str]) -> bool:
    return "equity" in said or ("result" in said and "no interest" not in said)


def _is_contra(said: set[str]) -> bool:
    return "contra" in said and not said & {"deposit", "borrowing"}


def _is_cost(said: set[str]) -> bool:
    return "cost" in said and _is_equity(said)


def _side(row: Row, said: set[str], of_class: str, balance: float) -> None:
    if _is_equity(said) and not (of_class == columns.ASSET and balance >= 0):
        row.guess("its name speaks of equity, income or costs", side=columns.EQUITY)
    elif _is_contra(said) and of_class in ("", columns.ASSET) and balance <= 0:
        row.guess("its name speaks of a correction to assets", side=columns.ASSET)
    elif of_class == columns.EQUITY or (of_class and not balance):
        row.guess("its number is among those of that side", side=of_class)
    elif balance:
        side = columns.ASSET if balance > 0 else columns.LIABILITY
        row.guess(f"it has a {'debit' if balance > 0 else 'credit'} balance", side=side)
    else:
        row.ask("side", "its side: Asset, Liability, Equity or Left out.")


def _terms(row: Row, said: set[str], balance: float) -> None:
    """No file holds the rate of an account that has no detail."""
    is_asset, name = row.cells.get("side") == columns.ASSET, row.cells["product"]
    liquid = is_asset and bool(said & {"cash", "central bank"}) and "no interest" not in said
    liquid |= is_asset and bool(re.search("cash|kasse", folded(name)))
    if liquid:
        row.guess("its name speaks of cash or reserves", buffer_class="Cash")
    bears = said & {"bears interest", "central bank"} and "no interest" not in said
    if bears and balance:
        row.guess("its name speaks of interest", rate_type=columns.FLOATING)
        row.cells |= {} if liquid else {"amortisation": columns.ON_DEMAND}
        row.ask("rate", f"the rate on {name}, such as 3.9%.")
    elif said & {"loan", "deposit", "borrowing", "security"} and not (
        liquid or "no interest" in said
    ):
        row.ask(
            "rate_type",
            f"the rate type of {name}, with its terms. No extract matches its {balance:,.0f}. If "
            "one does, delete this row and name the account beside its products.",
        )
    else:
        row.guess("nothing says that it bears interest", rate_type=columns.NO_RATE)
        row.cells |= {} if liquid or is_asset else {"amortisation": columns.UNDATED}
