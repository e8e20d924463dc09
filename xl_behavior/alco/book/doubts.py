"""What looks wrong in a bank whose tables are each sound."""

from collections.abc import Iterator

import numpy as np

from xl_behavior.alco.book.bank import BALANCE_TOLERANCE, Bank
from xl_behavior.alco.book.columns import ASSET, FIXED, FLOATING, LIABILITY
from xl_behavior.alco.book.migration import targets

_SHORT_MONTHS, _INDEX_GAP = 3, 0.015
"""A rate that resets so often stands no further than this from the curve plus its margin."""
_STALE_MARGIN = 0.01


def doubts(bank: Bank) -> list[str]:
    return [*_balance_warnings(bank), *_index_warnings(bank), *_margin_warnings(bank)]


def _balance_warnings(bank: Bank) -> list[str]:
    (assets, funding), (received, paid), found = bank.sides(), bank.legs(), []
    if abs(assets - funding) > BALANCE_TOLERANCE * assets:
        found.append(
            f"The balance sheet does not balance: assets are {bank.reporting_currency} "
            f"{assets:,.0f}, and liabilities and equity {funding:,.0f}. Add what is missing, or "
            "check the fx rates."
        )
    if abs(received - paid) > BALANCE_TOLERANCE * (received + paid):
        found.append(
            f"The swaps' receive and pay legs differ by {bank.reporting_currency} "
            f"{abs(received - paid):,.0f}. Give both legs of each swap, with one maturity."
        )
    return found


def _index_warnings(bank: Bank) -> Iterator[str]:
    """A margin over a prime rate that is taken as over the curve drops at the first reset."""
    for cohort in bank.cohorts:
        if cohort.rate_type != FLOATING or cohort.currency not in bank.curves:
            continue
        terms, rate = cohort.terms, cohort.terms["rate"]
        rows = (rate > terms["floor"]) & (rate < terms["cap"]) & (rate != 0)
        rows &= (cohort.places("index", [""]) > 0) & (terms["renewal_months"] <= _SHORT_MONTHS)
        rows &= ~cohort.column("fixed_period") & ~np.isnan(terms["margin"])
        if not (rows.any() and cohort.side in (ASSET, LIABILITY)):
            continue
        implied = np.median((rate - terms["margin"])[rows])
        short = float(bank.curves[cohort.currency].zero(_SHORT_MONTHS / 12))
        if abs(implied - short) > _INDEX_GAP:
            yield (
                f"{cohort.product} in {cohort.currency}: its rate less its margin is "
                f"{implied:.2%}, and it resets to the curve's {short:.2%} plus the margin. If it "
                "follows another index, such as a prime rate, name that under Index."
            )


def _margin_warnings(bank: Bank) -> Iterator[str]:
    """After a move in rates, old term deposits say little of what a new one is paid."""
    takers = {(LIABILITY, target, code) for (_, code), target in targets(bank.register).items()}
    for cohort in (c for c in bank.cohorts if c.row in takers and c.currency in bank.curves):
        rows = cohort.positions
        rows = rows[rows["margin"].isna() & (rows["maturity_day"] > 0) & (rows["balance"] > 0)]
        if cohort.rate_type == FIXED and len(rows):
            gaps = rows["rate"] - bank.curves[cohort.currency].zero(rows["maturity_day"] / 365)
            if abs(gap := np.average(gaps, weights=rows["balance"])) > _STALE_MARGIN:
                yield (
                    f"{cohort.product} in {cohort.currency}: money that moves there is paid about "
                    f"{gap:+.2%} over the curve for good, as today's deposits are. If new ones "
                    "are priced otherwise, give their Margin in the positions."
                )
