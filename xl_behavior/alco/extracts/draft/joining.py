"""Setting the extracts beside the list of product codes and the ledger, to check and name them."""

import itertools
from collections.abc import Iterator, Sequence

import pandas as pd

from xl_behavior.alco.extracts import fields
from xl_behavior.alco.extracts.draft.booking import Product, equal_accounts
from xl_behavior.alco.extracts.draft.extract import Drafted
from xl_behavior.alco.extracts.draft.headers import MOST_CODES, unmatched
from xl_behavior.alco.extracts.draft.survey import Look
from xl_behavior.alco.extracts.draft.vocabulary import folded, meanings
from xl_behavior.alco.extracts.ledger import net_of, subtotals
from xl_behavior.alco.extracts.sources import bare_code, look_up, split_cell

_MOST_NAMES = 30
_SECURITIES = {
    "UST": "Treasuries", "TSY": "Treasuries", "AGY": "Agency bonds", "MUNI": "Municipal bonds",
    "MBS": "Mortgage-backed securities", "CORP": "Corporate bonds",
}  # fmt: skip


def set_copies_aside(drafts: Sequence[Drafted]) -> None:
    """An extract that repeats another feeds nothing. The pack warns of one that only overlaps."""
    books = [each for each in drafts if each.kind in (fields.POSITIONS, fields.LEDGER)]
    books.sort(key=lambda each: (-len(each.found.files), len(each.found.source.files)))
    for first, second in itertools.combinations(books, 2):
        one, other = first.found.table, second.found.table
        if not (first.kind and second.kind) or one.headers != other.headers:
            continue
        if one.sample.equals(other.sample):
            second.row.guess(f"it repeats {first.name}", feeds=fields.NOTHING)
            second.kind, second.matches = "", {}


def product_list(drafts: Sequence[Drafted]) -> pd.DataFrame:
    """Every listed ``code``, with its ``name``, ``ledger_account`` and ``other`` cells."""
    frames = [pd.DataFrame(columns=["code", "name", "ledger_account", "other"])]
    for each in (each for each in drafts if each.kind == fields.PRODUCT_LIST):
        named = {field: look.texts for field, (look, _) in each.matches.items()}
        if "product_code" in named:
            others = [look.texts.fillna("") for look in unmatched(each.found, each.matches)]
            other = named["product_code"].str[:0].str.cat(others, sep=" ") if others else ""
            named["code"] = named.pop("product_code").fillna("").map(bare_code)
            frames.append(pd.DataFrame(named).assign(other=other))
    return pd.concat(frames, ignore_index=True).fillna("")


def ledger_accounts(ledger: Drafted | None) -> tuple[pd.DataFrame, bool]:
    """By account its ``name``, ``balance`` and ``currency``, and whether debits are positive."""
    rows = pd.DataFrame() if ledger is None else ledger.latest
    rows = rows.reindex(columns=["account", "name", "balance", "currency", "debit", "credit"]).join(
        rows.get("debit_or_credit", pd.Series(name="debit_or_credit", dtype="str"))
    )
    rows = rows[rows["account"].notna()].astype({"name": "str"}).fillna({"name": ""})
    balance = rows["balance"].fillna(net_of(rows))
    balance = balance.mask(rows["debit_or_credit"] == "Credit", -balance)
    kept = ~subtotals(rows["name"], balance)
    rows, balance = rows[kept], balance[kept]
    signed = (balance < 0).any() and abs(balance.sum()) < 0.2 * balance.abs().sum()
    if ledger is not None and "balance" in ledger.mapped and "debit_or_credit" not in ledger.mapped:
        owned = rows["name"].map(lambda name: bool(meanings(name) & {"cash", "loan", "security"}))
        row = ledger.mapped["balance"]
        scale = "".join(f"{unit}, " for unit in split_cell(row.cells.get("unit"), ","))
        if not signed:
            row.guess("its balances do not sum to 0", unit=scale + fields.UNSIGNED)
        elif balance[owned.astype(bool)].sum() < 0:
            row.guess("its assets are negative", unit=f"{scale}negative")
            balance = -balance
    return rows.assign(balance=balance)[["account", "name", "balance", "currency"]], bool(signed)


def in_home_currency(accounts: pd.DataFrame, fx: dict[str, float]) -> pd.DataFrame:
    worth = accounts["currency"].astype("str").str.upper().map(fx).astype(float).fillna(1.0)
    by_account = accounts.assign(balance=accounts["balance"] * worth).groupby("account", sort=False)
    return by_account.agg({"name": "first", "balance": "sum"})


def check_columns(each: Drafted, listed: pd.DataFrame, ledger: pd.DataFrame) -> None:
    """Prefer the column of codes that the list knows, and the balances that the ledger does."""
    matches, known = each.matches, set(listed["code"])

    def is_listed(look: Look) -> bool:
        codes = set(map(bare_code, look.distinct[: MOST_CODES + 1]))
        return (
            look.is_code and 0 < len(codes) <= MOST_CODES and len(codes & known) > 0.8 * len(codes)
        )

    def ties(amounts: Look, codes: Look | None) -> int:
        if amounts.numbers is None:
            return 0
        keys = [] if codes is None else codes.texts
        totals = [
            total
            for values in (amounts.numbers, amounts.numbers.clip(lower=0))
            for total in (values.sum(), *(values.groupby(keys).sum() if len(keys) else ()))
        ]
        return sum(bool(equal_accounts(total, ledger)) for total in totals)

    def chosen(field: str) -> Look | None:
        return matches[field][0] if field in matches else None

    free, code = unmatched(each.found, matches), chosen("product_code")
    if not (code and is_listed(code)) and (better := [look for look in free if is_listed(look)]):
        if code and "name" not in matches and code.numbers is None:
            matches["name"] = matches["product_code"]
        code = max(better, key=lambda look: len(look.distinct))
        matches["product_code"] = code, "the list of products has its codes"
    if (balance := chosen("balance")) and not code:
        few = [look for look in free if look.is_code and 1 < len(look.distinct) <= MOST_CODES]
        if better := [look for look in few if ties(balance, look) > ties(balance, None) + 1]:
            code = max(better, key=lambda look: ties(balance, look))
            matches["product_code"] = code, "its codes' totals are accounts of the ledger"
    named = chosen("name")
    if not code and named and len(named.distinct) < min(len(named.texts), _MOST_NAMES):
        code = named
        matches["product_code"] = (
            matches.pop("name")[0],
            "its names repeat, and no column has codes",
        )
    if not (balance and ties(balance, code)) and "book_value" not in matches:
        amounts = [look for look in unmatched(each.found, matches) if ties(look, code)]
        if amounts:
            matches["balance"] = amounts[0], "its totals are accounts of the ledger"


def products_of(each: Drafted, listed: pd.DataFrame, fx: dict[str, float]) -> Iterator[Product]:
    """One for each code of any month, with its name and account where a file gives them."""
    rows, before = each.latest, each.before
    rows = rows.assign(worth=rows["currency"].astype("str").str.upper().map(fx).astype(float))
    held = rows.get("product_code", pd.Series("", rows.index)).fillna("")
    for code in sorted(each.seen.get("product_code") or {""}):
        product = Product(each.name, code, rows[held == code], before)
        product.row.cells |= {"source": each.name, "code": code}
        entries = listed[listed["code"] == bare_code(code)] if code else listed[:0]
        if len(entries) > 1:  # Two systems may use one code. The list then names the system.
            words = set(folded(each.found.source.files).split())
            entries = entries[
                [bool(words & set(folded(text).split())) for text in entries["other"]]
            ]
        told = {name: _in_extract(each, name, held == code) for name in ("name", "ledger_account")}
        if len(entries) == 1:
            told |= {name: entries[name].iloc[0] for name in told if entries[name].iloc[0]}
        product.name = told["name"] or _SECURITIES.get(code.upper(), "")
        if not product.name and len(code) > 3 and any(map(str.isalpha, code)):
            product.name = code
        if told["ledger_account"]:
            product.row.guess("a file gives its account", ledger_account=told["ledger_account"])
        yield product


def _in_extract(each: Drafted, field: str, rows: pd.Series) -> str:
    """A product's name, if all its rows have the same, or every account that they name."""
    if field not in each.matches:
        return ""
    texts = each.matches[field][0].texts.reindex(rows.index)[rows].dropna().unique()
    return "; ".join(sorted(texts)) if field == "ledger_account" or len(texts) == 1 else ""


def name_products(products: Sequence[Product], ledger: pd.DataFrame) -> None:
    """A product without a name takes that of an account of its own. No two sources share one."""
    accounts = [product.account for product in products]
    sources: dict[str, str] = {}
    for product in products:
        name = look_up(ledger["name"].to_dict(), product.account) if product.account else ""
        if not product.name and name and accounts.count(product.account) == 1:
            product.name = name
            product.row.guess("it is named after its account")
        product.name = product.name or f"{product.source} {product.code}".strip()
        if sources.setdefault(product.name, product.source) != product.source:
            product.name += f" ({product.source})"
        product.row.cells["product"] = product.name
