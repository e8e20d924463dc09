"""The made-up bank's positions in our layout, written from its files without the product's help."""

import numpy as np
import pandas as pd

from tests.alco.extracts.made_bank import CDS, DEPOSITS, LOANS
from tests.alco.extracts.user import PRIME, RESERVES

BONDS = {
    "UST": ("Treasuries", "Level 1"),
    "AGY": ("Agency bonds", "Level 2A"),
    "MBS": ("Mortgage-backed securities", "Level 2A"),
    "MUNI": ("Municipal bonds", None),
}


def read(path):
    return pd.read_csv(path, dtype={"PROD_CD": str, "NXT_CHG_DT": str, "MAT_DT": str})


def day(texts, spelling):
    return pd.to_datetime(texts.astype("str"), format=spelling, errors="coerce")


def names(rows, products):
    return rows.PROD_CD.map({code: product.name for code, product in products.items()})


def deposits(rows):
    return {
        "Side": "Liability",
        "Product": names(rows, DEPOSITS),
        "Segment": np.where(rows.PROD_CD == "020", "Corporate", "Retail"),
        "Transactional": rows.PROD_CD == "010",
        "Balance": rows.CUR_BAL,
        "Rate": rows.INT_RATE / 100,
        "Rate type": "Administered",
        "Model": "Decay",
    }


def certificates(rows):
    return {
        "Side": "Liability",
        "Product": names(rows, CDS),
        "Segment": "Retail",
        "Balance": rows.CUR_BAL,
        "Rate": rows.INT_RATE / 100,
        "Origination": day(rows.LST_RNW_DT.fillna(rows.ISSUE_DT), "%m/%d/%y"),
        "Maturity": day(rows.MAT_DT, "%m/%d/%y"),
        "Model": "Rollover",
    }


def loans(rows):
    floats, line, made = rows.RT_TYP == "V", rows.CR_LIMIT > 0, day(rows.ORIG_DT, "%Y%m%d")
    return {
        "Side": "Asset",
        "Product": names(rows, LOANS),
        "Segment": np.where(rows.PROD_CD.isin(["510", "520"]), "Corporate", "Retail"),
        "Balance": rows.CUR_BAL,
        "Limit": rows.CR_LIMIT.where(line),
        "Rate": rows.INT_RATE / 100,
        "Rate type": np.where(floats, "Floating", "Fixed"),
        "Index": rows.IDX_CD,
        "Margin": rows.MARGIN.where(floats) / 100,
        "Floor": rows.RT_FLR.where(floats) / 100,
        "Cap": rows.RT_CEIL.where(floats) / 100,
        "Next reset": day(rows.NXT_CHG_DT, "%Y%m%d"),
        "Reset months": rows.CHG_FREQ.where(floats),
        "Origination": made,
        "Maturity": day(rows.MAT_DT, "%Y%m%d"),
        "Amortisation": np.where(line, "Bullet", "Annuity"),
        "Amortisation end": (made + pd.DateOffset(months=300)).where(rows.BLN_FLG == "Y"),
        "Payment": rows.PI_PMT.mask(line),
        "Status": np.where(rows.NONACCR == "Y", "Non-performing", "Performing"),
        "Model": np.where(line, "Drawdown", "Constant CPR"),
    }


def securities(rows):
    pool = rows.SEC_TYPE == "MBS"
    return {
        "Side": "Asset",
        "Product": rows.SEC_TYPE.map(lambda kind: BONDS[kind][0]),
        "Buffer class": rows.SEC_TYPE.map(lambda kind: BONDS[kind][1]),
        "Balance": rows.PAR,
        "Book value": rows.BOOK_VAL,
        "Market value": rows.MKT_VAL,
        "Rate": rows.COUPON / 100,
        "Maturity": day(rows.MAT_DT, "%m/%d/%Y"),
        "Call date": day(rows.CALL_DT, "%m/%d/%Y"),
        "Pledged": rows.PLEDGED,
        "Amortisation": np.where(pool, "Annuity", "Bullet"),
        "Payment months": np.where(pool, 1, 6),
        "Model": np.where(pool, "Constant CPR", "Contractual"),
    }


def borrowings(rows):
    return {
        "Side": "Liability",
        "Product": rows.DESCR,
        "Segment": np.where(rows.DESCR == "SUB DEBT", "Financial", "Bank"),
        "Balance": rows.PRIN_BAL,
        "Rate": rows.RATE / 100,
        "Rate type": rows.RT_TYP,
        "Maturity": day(rows.MAT_DT, "%m/%d/%y"),
    }


def without_detail(ledger, reserves):
    unrated = {"Rate type": "None"}
    cash = {"Buffer class": "Cash"}
    rows = {
        "CASH AND DUE FROM": ("Asset", unrated | cash),
        "FRB INT BEARING": ("Asset", {"Rate type": "Floating", "Rate": reserves} | cash),
        "AFS UNREALIZED G/L": ("Asset", unrated),
        "ALLOWANCE FOR CREDIT LOSSES": ("Asset", unrated),
        "PREMISES": ("Asset", unrated),
        "OTHER ASSETS": ("Asset", unrated),
        "OTHER LIABILITIES": ("Liability", unrated | {"Amortisation": "None"}),
        "TOTAL EQUITY": ("Equity", {}),
    }
    return [
        {"Side": side, "Product": name, "Balance": ledger[name] * (-1) ** (side != "Asset"), **more}
        for name, (side, more) in rows.items()
    ]


def direct_inputs(folder, truth, move=0.0):
    """``move`` is how far the one-month rate has moved since the user's answers."""
    month = truth["as_of"][:7].replace("-", "")
    parts = [
        deposits(read(folder / f"deposits/DDA_{month}.csv")),
        certificates(read(folder / f"cds/CD_{month}.csv")),
        loans(read(folder / f"loans/LN_{month}.csv")),
        securities(read(folder / "securities.csv")),
        borrowings(read(folder / "borrowings.csv")),
        without_detail(truth["ledger_debits_less_credits"], RESERVES + move),
    ]
    frame = pd.concat(map(pd.DataFrame, parts), ignore_index=True)
    quotes = pd.read_csv(folder / "daily-treasury-rates.csv", index_col=0).iloc[0].dropna() / 100
    fixings = {"Index": ["WSJP", "CMT1"], "Tenor": ["1M", "1Y"]}
    return {
        "positions": frame.assign(**{"Currency": "USD", "As of": truth["as_of"]}),
        "curves": pd.DataFrame({"Tenor": quotes.index, "Semiannual par rate": quotes.to_numpy()}),
        "indices": pd.DataFrame(fixings | {"Fixing": [PRIME + move, quotes["1 Yr"]]}),
    }
