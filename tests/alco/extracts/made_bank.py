"""The month-end extracts of a made-up $2 billion US bank, as its core system exports them."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

NOVEMBER = pd.Timestamp("2026-11-30")
MONTHLY_PROFIT = 1.5e6
TENORS = {
    **{"1 Mo": 1, "1.5 Month": 1.5},
    **{f"{months} Mo": months for months in (2, 3, 4, 6)},
    **{f"{years} Yr": 12 * years for years in (1, 2, 3, 5, 7, 10, 20, 30)},
}


class Deposit(NamedTuple):
    name: str
    ledger_account: int
    share_of_accounts: float
    millions: float
    yearly_decay: float
    beta: float
    intercept_percent: float


class Certificate(NamedTuple):
    name: str
    ledger_account: int
    share_of_accounts: float
    millions: float
    term_months: int
    rollover: float


class Loan(NamedTuple):
    name: str
    ledger_account: int
    share_of_accounts: float
    millions: float
    term_months: int
    amortisation_months: int
    rate_index: str
    margin_percent: float
    reset_months: int
    cpr: float


DEPOSITS = {
    "010": Deposit("FREE CHECKING", 21000, 0.24, 180, 0.10, 0, 0),
    "020": Deposit("BUSINESS DDA", 21100, 0.08, 270, 0.18, 0, 0),
    "110": Deposit("STATEMENT SAVINGS", 22000, 0.14, 250, 0.14, 0.15, 0.05),
    "210": Deposit("PREMIER MMDA", 23000, 0.10, 500, 0.25, 0.60, 0.10),
}
CDS = {
    "306": Certificate("6 MO CD", 24000, 0.08, 170, 6, 0.70),
    "312": Certificate("12 MO CD", 24100, 0.10, 230, 12, 0.80),
}
LOANS = {
    "401": Loan("RES MTG 30 FIXED", 14000, 0.10, 380, 360, 360, "", 0, 0, 0.08),
    "405": Loan("RES MTG 5/1 ARM", 14100, 0.03, 150, 360, 360, "CMT1", 2.75, 12, 0.14),
    "510": Loan("CRE BALLOON 7/25", 14200, 0.03, 560, 84, 300, "", 0, 0, 0.06),
    "520": Loan("C&I LINE", 14300, 0.03, 220, 24, 0, "WSJP", 0.5, 1, 0),
    "610": Loan("HELOC", 14400, 0.03, 70, 120, 0, "WSJP", 0.25, 1, 0),
    "710": Loan("INDIRECT AUTO", 14500, 0.04, 20, 72, 72, "", 0, 0, 0.18),
}


def months_on(dates):
    """Whole months since November 2026."""
    return (dates.year - NOVEMBER.year) * 12 + dates.month - NOVEMBER.month


def short_rate(dates):
    """The one-month yield in percent. It is cut by 25 bp in December 2026, and then stays."""
    turns = {-35: 1.5, -32: 1.5, -21: 5.25, -14: 5.25, -4: 3.75, 0: 3.75, 1: 3.5}
    return np.interp(months_on(dates) + 35, np.array(list(turns)) + 35, list(turns.values()))


def prime_rate(dates):
    """In percent. No file holds it."""
    return short_rate(dates) + 3


@dataclass(frozen=True)
class History:
    seed: int
    accounts: int
    ends: pd.DatetimeIndex
    rng: np.random.Generator

    def months(self, code):
        """Each month's end, short rate and random numbers.

        Months after November 2026 draw on streams of their own, so they change no earlier month.
        """
        for end in self.ends:
            later = months_on(end)
            rng = np.random.default_rng([self.seed, int(code), later]) if later > 0 else self.rng
            yield end, short_rate(end), rng

    def count(self, product):
        return max(int(self.accounts * product.share_of_accounts), 5)


def sizes(rng, n, millions):
    drawn = rng.lognormal(0, 0.8, n)
    return drawn * millions * 1e6 / drawn.sum()


def add_months(dates, months):
    days = np.asarray(dates, "M8[D]")
    month = days.astype("M8[M]")
    later = month + np.asarray(months).astype("m8[M]")
    last_day = (later + 1).astype("M8[D]") - 1
    return np.minimum(later.astype("M8[D]") + (days - month.astype("M8[D]")), last_day)


def spelt(dates, spelling):
    """Dates as text. Each distinct one is spelt once, which matters for a large bank."""
    distinct, places = np.unique(np.asarray(dates, "M8[D]"), return_inverse=True)
    return np.array([day.strftime(spelling) for day in distinct.tolist()])[places]


def numbered(prefix, serials):
    return [f"{prefix}{serial:07d}" for serial in serials.tolist()]


def replace(serial, gone):
    serial[gone] = serial.max() + 1 + np.arange(len(gone))


def deposits(history, code):
    """Accounts close at the decay rate, whatever their size, and new ones replace them."""
    product, rng, first = DEPOSITS[code], history.rng, history.ends[0]
    n = history.count(product)
    level, serial = sizes(rng, n, product.millions), np.arange(n)
    opened = np.datetime64(first, "D") - rng.integers(1, 5000, n)
    customer = rng.integers(1, history.accounts, n)
    stays = (1 - product.yearly_decay) ** (1 / 12)
    for end, short, rng in history.months(code):
        new = np.flatnonzero(rng.random(n) > stays) if end > first else np.arange(0)
        replace(serial, new)
        opened[new] = np.datetime64(end, "D") - rng.integers(0, 27, len(new))
        customer[new] = rng.integers(1, history.accounts, len(new))
        balance = level * rng.lognormal(-0.005, 0.1, n)
        overdrawn = (rng.random(n) < 0.015) & (product.beta == 0)
        yield pd.DataFrame(
            {
                "ACCT_NO": numbered(code, serial),
                "CIF_NO": numbered("", customer),
                "PROD_CD": code,
                "OPEN_DT": spelt(opened, "%m/%d/%y"),
                "CUR_BAL": np.where(overdrawn, -rng.uniform(5, 2500, n), balance).round(2),
                "INT_RATE": round(product.intercept_percent + product.beta * short, 3),
            }
        )


def certificates(history, code):
    """A renewed certificate keeps its number and ISSUE_DT, and gets a new LST_RNW_DT."""
    product, rng = CDS[code], history.rng
    n, term = history.count(product), product.term_months
    balance, serial = sizes(rng, n, product.millions).round(2), np.arange(n)
    start = np.datetime64(history.ends[0], "D") - rng.integers(0, term * 30 - 3, n)
    issued, rate = start.copy(), np.full(n, 0.85 * short_rate(history.ends[0]))
    customer = rng.integers(1, history.accounts, n)
    for end, short, rng in history.months(code):
        maturity = add_months(start, term)
        due = maturity <= np.datetime64(end, "D")
        new = np.flatnonzero(due & (rng.random(n) > product.rollover))
        start[due], rate[due] = maturity[due], 0.85 * short
        replace(serial, new)
        issued[new], customer[new] = start[new], rng.integers(1, history.accounts, len(new))
        yield pd.DataFrame(
            {
                "CERT_NO": numbered(code, serial),
                "CIF_NO": numbered("", customer),
                "PROD_CD": code,
                "ISSUE_DT": spelt(issued, "%m/%d/%y"),
                "LST_RNW_DT": np.where(start > issued, spelt(start, "%m/%d/%y"), ""),
                "MAT_DT": spelt(add_months(start, term), "%m/%d/%y"),
                "TERM": term,
                "TERM_CD": "M",
                "CUR_BAL": balance,
                "INT_RATE": rate.round(3),
            }
        )


def loans(history, code):
    """Loans pay off in full at a constant CPR, or at maturity, and new ones replace them."""
    product, rng = LOANS[code], history.rng
    *_, term, amortise, index, margin, reset, cpr = product
    n = history.count(product)
    original, serial = sizes(rng, n, product.millions), np.arange(n)
    age, coupon = rng.integers(0, min(term, 96), n), rng.integers(26, 52, n) / 8
    usage, customer = rng.uniform(0.2, 0.9, n), rng.integers(1, history.accounts, n)
    stopped = rng.random(n) < 0.012
    for end, short, rng in history.months(code):
        age = age + 1
        new = np.flatnonzero((rng.random(n) > (1 - cpr) ** (1 / 12)) | (age >= term))
        replace(serial, new)
        age[new], coupon[new] = 0, round(8 * (4.5 + 0.45 * short)) / 8
        note = add_months(np.datetime64(end.replace(day=15), "D"), -age)
        growth = 1 + coupon / 1200
        if amortise:
            balance = original * (growth**amortise - growth**age) / (growth**amortise - 1)
            payment = original * (growth - 1) / (1 - growth**-amortise)
        else:
            usage = np.clip(usage + rng.normal(0, 0.04, n), 0, 1)
            balance, payment = original * usage / 0.55, 0 * original
        on_prime = index == "WSJP"
        floor = np.where(serial % 3 == 0, 7.0, 4.0) if on_prime else margin
        wait = 1 if reset < 12 else np.where(age < 60, 60 - age, 12 - age % 12)
        next_change = spelt(add_months(note, age + wait), "%Y%m%d") if index else "00000000"
        yield pd.DataFrame(
            {
                "NOTE_NO": numbered(code, serial),
                "CIF_NO": numbered("", customer),
                "PROD_CD": code,
                "ORIG_DT": spelt(note, "%Y%m%d"),
                "MAT_DT": spelt(add_months(note, term), "%Y%m%d"),
                "ORIG_AMT": (original if amortise else 0 * original).round(2),
                "CUR_BAL": balance.round(2),
                "INT_RATE": np.maximum(prime_rate(end) + margin, floor) if on_prime else coupon,
                "RT_TYP": "V" if index else "F",
                "IDX_CD": index,
                "MARGIN": margin,
                "RT_FLR": floor,
                "RT_CEIL": 18 if index else 0,
                "NXT_CHG_DT": next_change,
                "CHG_FREQ": reset,
                "PI_PMT": payment.round(2),
                "AMORT_TRM": amortise,
                "BLN_FLG": "Y" if amortise > term else "N",
                "NONACCR": np.where(stopped, "Y", "N"),
                "CR_LIMIT": (0 * original if amortise else original / 0.55).round(2),
            }
        )


SYSTEMS = [
    ("deposits", "DDA", DEPOSITS, deposits),
    ("cds", "CD", CDS, certificates),
    ("loans", "LN", LOANS, loans),
]


def securities(rng, dates, n=60):
    """The portfolio on each date. Premiums amortise, MBS pay down, and what matures is gone."""
    kind = rng.choice(["UST", "AGY", "MBS", "MUNI"], n)
    bought = (sizes(rng, n, 400) / 5000).round() * 5000
    months = np.where(kind == "MBS", rng.integers(150, 340, n), rng.integers(3, 120, n))
    maturity = add_months(np.datetime64(NOVEMBER.replace(day=15), "D"), months)
    coupon, price = rng.integers(12, 44, n) / 8, rng.uniform(0.98, 1.04, n)
    call = spelt(add_months(maturity, -(months * 3 // 4)), "%m/%d/%Y")
    pledged = rng.random(n) < 0.3
    for date in dates:
        passed = months_on(date)
        left = months - passed
        par = np.where(kind == "MBS", bought * 0.992**passed, bought).round(2)
        market_yield = 4.3 + 0.4 * (short_rate(date) - short_rate(NOVEMBER))
        value = par * (1 + (coupon - market_yield) / 100 * np.minimum(left / 13, 6))
        yield pd.DataFrame(
            {
                "CUSIP": numbered("ZZ", np.arange(n)),
                "SEC_TYPE": kind,
                "INTENT": "AFS",
                "PAR": par,
                "BOOK_VAL": (par * (price - (price - 1) * passed / months)).round(2),
                "COUPON": coupon,
                "MKT_VAL": value.round(2),
                "MAT_DT": spelt(maturity, "%m/%d/%Y"),
                "CALL_DT": np.where(np.isin(kind, ["AGY", "MUNI"]), call, ""),
                "PLEDGED": np.where(pledged, "Y", "N"),
            }
        )[left > 0]


def borrowings(date):
    """The overnight advance rolls, and the others are repaid when they are due."""
    overnight = round(short_rate(date) + 0.15, 2)
    advances = pd.DataFrame(
        [
            ("A101", "FHLB FIXED", 90e6, 4.35, "F", pd.Timestamp("2027-06-15")),
            ("A102", "FHLB FIXED", 70e6, 3.95, "F", pd.Timestamp("2029-03-15")),
            ("A103", "FHLB OVERNIGHT", 40e6, overnight, "V", date + pd.offsets.BDay()),
            ("S001", "SUB DEBT", 20e6, 6.25, "F", pd.Timestamp("2032-09-30")),
        ],
        columns=["ADV_NO", "DESCR", "PRIN_BAL", "RATE", "RT_TYP", "MAT_DT"],
    )
    advances = advances[advances["MAT_DT"] > date]
    return advances.assign(MAT_DT=advances.MAT_DT.dt.strftime("%m/%d/%y"))


def treasury_curve(ends):
    days = pd.bdate_range(ends[0].replace(day=1), ends[-1])[::-1]
    short = short_rate(days)
    rates = {
        name: short + (4 + 0.15 * short - short) * (1 - np.exp(-(months - 1) / 60))
        for name, months in TENORS.items()
    }
    curve = pd.DataFrame({"Date": days.strftime("%m/%d/%Y"), **rates}).round(2)
    curve.loc[days < "2025-02-18", "1.5 Month"] = np.nan
    return curve


def control_accounts(system, products, snapshots):
    """The ledger's lines for one system's month: account, name, and debits less credits."""
    sign = 1 if system == "LN" else -1
    for product, snapshot in zip(products.values(), snapshots, strict=True):
        yield product.ledger_account, product.name, sign * snapshot.CUR_BAL.clip(lower=0).sum()
    if system == "DDA":
        yield 14900, "OVERDRAFTS", -pd.concat(snapshots).CUR_BAL.clip(upper=0).sum()


def unrealised(bonds):
    return (bonds.MKT_VAL - bonds.BOOK_VAL).sum()


def net_assets(lines, bonds, date):
    """The ledger without equity."""
    lines = [
        *lines,
        (10100, "CASH AND DUE FROM", 25e6),
        (10200, "FRB INT BEARING", 145e6),
        (12000, "AFS SECURITIES", bonds.BOOK_VAL.sum()),
        (12900, "AFS UNREALIZED G/L", unrealised(bonds)),
        (14990, "ALLOWANCE FOR CREDIT LOSSES", -16e6),
        (16000, "PREMISES", 35e6),
        (18000, "OTHER ASSETS", 105e6),
        (26000, "BORROWINGS", -borrowings(date).PRIN_BAL.sum()),
        (28000, "OTHER LIABILITIES", -15e6),
    ]
    return pd.DataFrame(lines, columns=["GL_ACCT", "DESCR", "NET"]).round(2).sort_values("GL_ACCT")


def trial_balance(ledger, date):
    debit, credit = ledger.NET.clip(lower=0), (-ledger.NET).clip(lower=0)
    trial = ledger.assign(DEBIT=debit, CREDIT=credit).drop(columns="NET")
    return (
        f"MADE-UP COMMUNITY BANK\nTRIAL BALANCE AS OF {date:%m/%d/%y}\n\n"
        + trial.to_csv(index=False, float_format="%.2f", lineterminator="\n")
        + f",TOTAL,{debit.sum():.2f},{credit.sum():.2f}\n"
    )


def planted_behaviour():
    return {
        "deposits": {
            product.name: {
                "yearly_decay": product.yearly_decay,
                "beta_on_1_mo": product.beta,
                "intercept": product.intercept_percent / 100,
                "speed": 1,
            }
            for product in DEPOSITS.values()
        },
        "cds": {cd.name: {"rollover": cd.rollover, "early_withdrawal": 0} for cd in CDS.values()},
        "loans": {
            loan.name: {"cpr": loan.cpr} for loan in LOANS.values() if loan.amortisation_months
        },
    }


def write_bank(folder, seed=1, accounts=5000, as_of="2026-11-30", months=36) -> dict:
    """Write the extracts, and return the truth, which is also in ``truth.json``.

    ``months`` counts the snapshots up to November 2026. A later ``as_of`` adds its months and
    leaves those as they are. Tier 1 then grows by the profit, and reserves take up all flows.
    """
    folder, as_of = Path(folder), pd.Timestamp(as_of)
    if as_of < NOVEMBER or not as_of.is_month_end:
        raise ValueError("as_of must be a month's end, from November 2026 on.")
    ends = pd.date_range(end=as_of, periods=months + months_on(as_of), freq="ME")
    history = History(seed, accounts, ends, np.random.default_rng(seed))
    lines, codes = {NOVEMBER: [], as_of: []}, []
    for subfolder, system, products, make in SYSTEMS:
        (folder / subfolder).mkdir(parents=True, exist_ok=True)
        for end, *snapshots in zip(ends, *[make(history, code) for code in products], strict=True):
            path = folder / subfolder / f"{system}_{end:%Y%m}.csv"
            pd.concat(snapshots).to_csv(path, index=False)
            if end in lines:
                lines[end] += control_accounts(system, products, snapshots)
        codes += [(system, code, *product[:2]) for code, product in products.items()]

    november_bonds, bonds = securities(history.rng, [NOVEMBER, as_of])
    ledger = net_assets(lines[as_of], bonds, as_of)
    if as_of > NOVEMBER:
        november = net_assets(lines[NOVEMBER], november_bonds, NOVEMBER).NET.sum()
        gain = MONTHLY_PROFIT * months_on(as_of) + unrealised(bonds) - unrealised(november_bonds)
        ledger.loc[ledger.GL_ACCT == 10200, "NET"] += round(november + gain - ledger.NET.sum(), 2)
    assets, equity = ledger.NET[ledger.GL_ACCT < 20000].sum(), ledger.NET.sum()
    ledger.loc[len(ledger)] = (30000, "TOTAL EQUITY", -equity)

    (folder / "gl_trial_balance.csv").write_text(trial_balance(ledger, as_of))
    for name, table in {
        "securities": bonds,
        "borrowings": borrowings(as_of),
        "product_codes": pd.DataFrame(codes, columns=["APPL", "PROD_CD", "DESCR", "GL_ACCT"]),
        "daily-treasury-rates": treasury_curve(ends),
    }.items():
        table.to_csv(folder / f"{name}.csv", index=False)
    truth = {
        "as_of": f"{as_of:%Y-%m-%d}",
        "seed": seed,
        "accounts": accounts,
        "total_assets": round(assets, 2),
        "equity": round(equity, 2),
        "tier1": round(equity - unrealised(bonds), 2),
        "ledger_debits_less_credits": dict(zip(ledger.DESCR, ledger.NET.round(2), strict=True)),
        **planted_behaviour(),
    }
    text = json.dumps(truth, indent=2) + "\n"
    (folder / "truth.json").write_text(text)
    return json.loads(text)
