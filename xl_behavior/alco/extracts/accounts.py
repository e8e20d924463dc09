"""From an extract's rows to positions: each product's terms fill the blanks, and all is counted."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from xl_behavior.alco.book import columns
from xl_behavior.alco.extracts.fields import LEFT_OUT, TERMS
from xl_behavior.alco.extracts.files import type_of
from xl_behavior.alco.extracts.snapshots import PRODUCT_ROW, Extract
from xl_behavior.alco.extracts.sources import Source
from xl_behavior.days import add_months, as_dates, day_numbers

DEFAULTED, BY_PRODUCT = "Defaulted", "By product"
"""A blank that was filled in, and a term for which the extract has no column at all."""
CLASSES = ("side", "segment", "model", "buffer_class", "lcr_class", "transactional", "currency")
"""What a product is, and no extract is expected to say. Filling these in is no default."""


@dataclass(frozen=True, eq=False)
class Finding:
    """Rows that were left out or defaulted, and why."""

    kind: str
    reason: str
    rows: pd.Index


def of_product(source: Source, rows: pd.DataFrame, name: str) -> pd.Series:
    """For each row its product's value, which is missing where the sheet has a blank."""
    values = source.products[name].replace("", None).astype(type_of(name))
    places = source.products.index.get_indexer(rows[PRODUCT_ROW])
    many = len(rows) > len(values) and values.dtype == "str"
    return pd.Series((values.astype("category") if many else values).array.take(places), rows.index)


def term(source: Source, rows: pd.DataFrame, name: str) -> pd.Series:
    """The rows' own values, and in their blanks the product's."""
    if name in rows and not (rows[name].isna().any() and _is_told(source, name)):
        return rows[name]
    usual = of_product(source, rows, name)
    return rows[name].astype(type_of(name)).fillna(usual) if name in rows else usual


def _is_told(source: Source, name: str) -> bool:
    return bool(source.products[name].replace("", None).notna().any())


def with_derived(rows: pd.DataFrame) -> pd.DataFrame:
    """With the limit and the amortisation end, where the extract gives them in another way."""
    if "undrawn" in rows:
        limit = rows["balance"].clip(lower=0) + rows["undrawn"].where(rows["undrawn"] > 0)
        rows = rows.assign(limit=rows["limit"].fillna(limit) if "limit" in rows else limit)
    if {"amortisation_months", "origination", "maturity"} <= set(rows):
        known = rows[["origination", "amortisation_months"]].dropna()
        months = known["amortisation_months"].to_numpy(np.int64)
        end = pd.Series(
            as_dates(add_months(day_numbers(known["origination"]), months)), known.index
        )
        end = end.reindex(rows.index)
        # An end within two months of maturity is the same day, counted from the first payment.
        end = end.where(end > rows["maturity"] + pd.Timedelta(days=62))
        rows = rows.assign(amortisation_end=end.fillna(rows.get("amortisation_end", end)))
    return rows


def is_left_out(source: Source, rows: pd.DataFrame) -> dict[str, pd.Series]:
    """By reason, the rows that the sheets take out."""
    return {
        f"The product is marked {LEFT_OUT}": term(source, rows, "side") == LEFT_OUT,
        f"The status is marked {LEFT_OUT}": term(source, rows, "status") == LEFT_OUT,
    }


def account_positions(extract: Extract) -> tuple[pd.DataFrame, list[Finding]]:
    """The positions of the as-of date, with the row of each one's product."""
    source, rows, findings = extract.source, with_derived(extract.latest), []
    empty = (rows["balance"] == 0) & ~(term(source, rows, "limit") > 0)
    for reason, out in (is_left_out(source, rows) | {"No balance and no limit": empty}).items():
        findings.append(Finding(LEFT_OUT, reason, rows.index[out[rows.index]]))
        rows = rows[~out[rows.index]]
    positions = {"product": of_product(source, rows, "product").astype("str")}
    positions["balance"] = rows["balance"]
    for name in (n for n in TERMS if n != "balance" and (n in rows or _is_told(source, n))):
        if (values := term(source, rows, name)).notna().any():
            positions[name] = values.astype(type_of(name))
            filled = values.notna() & (rows[name].isna() if name in rows else True)
            if name not in CLASSES:
                reason = f"Took the product's {TERMS[name].header.lower()}"
                findings.append(
                    Finding(DEFAULTED if name in rows else BY_PRODUCT, reason, rows.index[filled])
                )
    frame = pd.DataFrame(positions).assign(**{PRODUCT_ROW: rows[PRODUCT_ROW]})
    if {"margin", "rate_type"} <= set(frame):
        # A system fills the margin with 0 where there is no index. Ours would mean no profit.
        resets = frame["next_reset"].notna() if "next_reset" in frame else False
        unindexed = (frame["rate_type"] == columns.FIXED) & ~resets & (frame["margin"] == 0)
        frame["margin"] = frame["margin"].mask(unindexed)
    return frame, [finding for finding in findings if len(finding.rows)]
