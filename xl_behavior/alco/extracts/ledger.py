"""The ledger: the positions that only it holds, and the tie of all others to it."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from xl_behavior.alco.book import columns
from xl_behavior.alco.extracts import fields
from xl_behavior.alco.extracts.accounts import Finding
from xl_behavior.alco.extracts.fields import LEFT_OUT
from xl_behavior.alco.extracts.snapshots import PRODUCT_ROW, Extract, in_money
from xl_behavior.alco.extracts.sources import Source, look_up, split_cell
from xl_behavior.errors import Problems, listed

TIES, DIFFERS, NO_DETAIL, NOT_TIED = "Ties", "Differs", "From the ledger", "Not tied"
TIE_COLUMNS = ("Account", "Name", "Products", "Side", "Detail", "Ledger", "Difference", "Result")
TOLERANCE = 1e-4
"""Of an account's balance: what rounding, and exchange rates of four decimals, can explain."""
_ON_BALANCE = (columns.ASSET, columns.LIABILITY, columns.EQUITY)
_TOTAL = r"(?i)total|summe|gesamt|totaal"


def ledger_lines(ledger: Extract, products: pd.DataFrame, problems: Problems) -> pd.DataFrame:
    """The ledger's rows with a signed ``balance``, debits positive, and each one's own product."""
    rows, source = ledger.latest.copy(), ledger.source
    rows["name"] = rows["name"].fillna("") if "name" in rows else ""
    if "balance" not in rows:
        rows["balance"] = net_of(rows)
    rows["balance"] = rows["balance"].fillna(0)
    units = (*source.units("balance"), *source.units("debit"))
    rows["scale"] = max((fields.FACTORS.get(unit, 0) for unit in units), default=0)
    if "debit_or_credit" in rows:
        rows["balance"] *= np.where(rows["debit_or_credit"] == "Credit", -1, 1)
    own = dict(zip(source.products["code"], source.products.index, strict=True))
    rows[PRODUCT_ROW] = [look_up(own, code) or 0 for code in rows["account"].fillna("\n")]
    sides = {account: side for account, side, _ in booked_accounts(products)}
    rows["side"] = rows[PRODUCT_ROW].map(source.products["side"]).astype("str")
    detailed = rows["account"].fillna("\n").map(lambda code: look_up(sides, code)).astype("str")
    twice = rows["side"].notna() & (rows["side"] != LEFT_OUT) & detailed.notna()
    for account in rows["account"][twice].unique():
        problems.add(
            f"products: the ledger account {account} has a row of its own, and products are "
            "booked to it too, so it would count twice. Delete its own row."
        )
    rows["side"] = detailed.fillna(rows["side"])
    heading = rows["account"].isna() & (rows["name"].str.contains(_TOTAL) | (rows["balance"] == 0))
    heading |= rows["side"].isna() & subtotals(rows["name"], rows["balance"])
    rows = rows.assign(side=rows["side"].mask(heading, LEFT_OUT), heading=heading)
    new = rows[rows["side"].isna() & (rows["balance"] != 0)]
    for account, each in new.groupby(new["account"].fillna("(blank)")):
        problems.add(
            f"{source.name}, {ledger.files[-1].name}: the account {account} {each['name'].iloc[0]} "
            f"is new{in_money(each)}. Add it to the sheet products, as a row of its own or as a "
            "product's ledger account."
        )
    if fields.UNSIGNED in source.units("balance"):
        contra = rows[PRODUCT_ROW].map(source.products["contra"]) == 1
        rows["balance"] *= rows["side"].map(columns.SIGNS).fillna(1) * np.where(contra, -1, 1)
    return rows


def subtotals(names: pd.Series, balances: pd.Series) -> pd.Series:
    """The lines that are named like a total, and add up the lines just above or just below."""
    named, amounts = names.str.contains(_TOTAL).to_numpy(bool), balances.fillna(0).to_numpy()
    plain, found = np.where(named, 0.0, amounts), np.zeros(len(names), bool)
    for place in np.flatnonzero(named):
        sums = np.concatenate([plain[:place][::-1].cumsum(), plain[place + 1 :].cumsum()])
        found[place] = np.isclose(sums, amounts[place], rtol=TOLERANCE / 10).any()
    return pd.Series(found, names.index)


def net_of(rows: pd.DataFrame) -> pd.Series:
    """Debits less credits. Some ledgers write all their credits with a minus sign."""
    credits = rows["credit"].fillna(0)
    return rows["debit"].fillna(0) - (credits if credits.sum() >= 0 else -credits)


def booked_accounts(products: pd.DataFrame) -> list[tuple[str, str, int]]:
    """Each account that products with detail name, with its side and the product's row."""
    other = {columns.ASSET: columns.LIABILITY, columns.LIABILITY: columns.ASSET}
    return [
        (account, side, row.Index)
        for row in products[products["side"] != LEFT_OUT].itertuples()
        for cell, side in (
            (row.overdraft_account, other.get(row.side)),
            (row.ledger_account, row.side),
        )
        for account in split_cell(cell)
        if side
    ]


def ledger_positions(
    source: Source, lines: pd.DataFrame, problems: Problems
) -> tuple[pd.DataFrame, list[Finding]]:
    """The lines that have a row of their own under products, with that row's terms."""
    out = lines["side"] == LEFT_OUT
    findings = [
        Finding(LEFT_OUT, "A heading or a total", lines.index[lines["heading"]]),
        Finding(
            LEFT_OUT, f"The account is marked {LEFT_OUT}", lines.index[out & ~lines["heading"]]
        ),
    ]
    findings.append(Finding(LEFT_OUT, "No balance", lines.index[~out & (lines["balance"] == 0)]))
    lines = lines[~out & (lines[PRODUCT_ROW] > 0) & (lines["balance"] != 0)]
    products = source.products.loc[lines[PRODUCT_ROW]].set_axis(lines.index)
    rated = products["side"].isin([columns.ASSET, columns.LIABILITY])
    for blank, name in (
        (products["rate_type"] == "", "Rate type, which is None if it bears no interest"),
        (~products["rate_type"].isin(["", columns.NO_RATE]) & products["rate"].isna(), "Rate"),
    ):
        for row in products[rated & blank].itertuples():
            amount = in_money(lines.loc[[row.Index]].assign(balance=lambda r: r["balance"].abs()))
            problems.add(f"{row.place}: for {row.product}{amount}, fill in the {name}.")
    frame = products[["product", *(name for name in fields.TERMS if name in products)]]
    frame = frame.replace("", None).dropna(axis=1, how="all")
    frame = frame.assign(
        balance=lines["balance"] * lines["side"].map(columns.SIGNS),
        currency=products["currency"].replace("", None).fillna(lines["currency"]),
    )
    return frame, [finding for finding in findings if len(finding.rows)]


def tie(
    lines: pd.DataFrame, detail: pd.DataFrame, products: pd.DataFrame, fx: Mapping[str, float]
) -> pd.DataFrame:
    """One row for each set of accounts and products that belong together, in reporting currency.

    A security counts at its book value, and a negative balance in its overdraft account, if any.
    """
    booked = lines.assign(balance=lines["balance"] * _worth(lines, fx))
    groups = _groups(detail, products, fx, {a: a for a in lines["account"].dropna()})
    rest = booked[(booked["side"] != LEFT_OUT) & (booked["balance"] != 0)]
    for line in rest.drop_duplicates("account").itertuples():
        if not any(line.account in group.accounts for group in groups):
            row = getattr(line, PRODUCT_ROW)
            names = [products["product"][row]] if row else []
            groups.append(_Group({line.account}, names, line.side, np.nan if row else 0.0))
    groups.sort(key=lambda group: min(group.accounts, default="~" * 40).zfill(40))
    rows = [_tie_row(booked[booked["account"].isin(group.accounts)], *group) for group in groups]
    return pd.DataFrame(rows, columns=TIE_COLUMNS)


class _Group(NamedTuple):
    accounts: set[str]
    products: list[str]
    side: str
    detail: float
    """Debits less credits."""


def _groups(
    detail: pd.DataFrame, products: pd.DataFrame, fx: Mapping[str, float], known: Mapping[str, str]
) -> list[_Group]:
    """Products that share an account can only be tied together."""
    detail = detail[detail["side"].isin(_ON_BALANCE)]
    at_book = detail.get("book_value", detail["balance"])
    amounts = at_book.where(at_book > 0, detail["balance"]) * _worth(detail, fx)
    signed = amounts * detail["side"].map(columns.SIGNS)
    groups: list[_Group] = []
    for (row, negative), amount in signed.groupby([detail[PRODUCT_ROW], amounts < 0]).sum().items():
        product = products.loc[row]
        apart = split_cell(product["overdraft_account"]) * negative
        accounts = {look_up(known, a) or a for a in apart or split_cell(product["ledger_account"])}
        side = _ON_BALANCE[amount < 0] if apart else product["side"]
        own = _Group(accounts, [product["product"] + " (overdrawn)" * bool(apart)], side, amount)
        joined = [g for g in groups if g.accounts & accounts or g[:2] == own[:2]] + [own]
        groups = [group for group in groups if group not in joined]
        names = dict.fromkeys(name for group in joined for name in group.products)
        accounts = set().union(*(group.accounts for group in joined))
        groups.append(_Group(accounts, list(names), joined[0].side, sum(g.detail for g in joined)))
    return groups


def _worth(rows: pd.DataFrame, fx: Mapping[str, float]) -> pd.Series:
    return rows["currency"].str.upper().map(fx).astype(float)


def _tie_row(
    own: pd.DataFrame, accounts: set[str], names: Sequence[str], side: str, detail: float
) -> tuple[object, ...]:
    """Amounts are positive on their own side."""
    sign, booked = columns.SIGNS.get(side, 1), own["balance"].sum() if accounts else np.nan
    difference = detail - booked
    rounding = max(own["scale"].sum() / 2, 1.0)
    result = TIES if abs(difference) <= max(TOLERANCE * abs(booked), rounding) else DIFFERS
    result = NO_DETAIL if np.isnan(detail) else result if accounts else NOT_TIED
    labels = (sorted(accounts), dict.fromkeys(own["name"]), names)
    amounts = (round(sign * amount, 2) + 0.0 for amount in (detail, booked, difference))
    return *("; ".join(label) for label in labels), side, *amounts, result


def tie_warnings(ties: pd.DataFrame, lines: pd.DataFrame, fx: Mapping[str, float]) -> list[str]:
    found = [
        f"{row.Products or row.Name}: the extracts hold {row.Detail:,.0f}, and the ledger account "
        f"{row.Account} holds {row.Ledger:,.0f}. The pack uses the extracts. Find the difference "
        f"of {row.Difference:,.0f}."
        for row in ties[ties["Result"] == DIFFERS].itertuples()
    ]
    if len(loose := ties[ties["Result"] == NOT_TIED]):
        found.append(
            f"{listed(loose['Products'])}: a balance of {loose['Detail'].abs().sum():,.0f} is not "
            "tied to the ledger. Fill in Ledger account on the sheet products."
        )
    amounts = (lines["balance"] * _worth(lines, fx))[lines["side"] != LEFT_OUT]
    if abs(amounts.sum()) > max(TOLERANCE * amounts.abs().sum() / 2, 1.0):
        found.append(
            f"The ledger's debits and credits differ by {abs(amounts.sum()):,.0f}, without the "
            "accounts that are left out. Check that the file is whole, that no total counts as an "
            "account, and that income and costs count as equity."
        )
    return found
