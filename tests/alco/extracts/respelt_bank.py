"""The made-up bank of ``made_bank``, as two other core systems would export it.

Cells are rewritten as text, so no number is rounded. A later month may go into the same target.
"""

import datetime as dt
import json
from dataclasses import dataclass
from decimal import Decimal
from functools import cache, partial
from pathlib import Path

import pandas as pd

from tests.alco.extracts.made_bank import CDS, DEPOSITS, LOANS, months_on

PRODUCTS = {**DEPOSITS, **CDS, **LOANS}
AMOUNTS = ("CUR_BAL", "ORIG_AMT", "PI_PMT", "CR_LIMIT", "PAR", "BOOK_VAL", "MKT_VAL", "PRIN_BAL")
RATES = ("INT_RATE", "MARGIN", "RT_FLR", "RT_CEIL", "COUPON", "RATE")


@dataclass(frozen=True)
class Respelt:
    """What a test needs to know. Products are keyed by their names in ``truth.json``."""

    codes: dict[str, str]
    names: dict[str, str]
    currencies: dict[str, str]
    ledger_accounts: dict[str, str]
    indexes: dict[str, str]
    """The new code of each index."""
    fx_rates: dict[str, float]
    """The worth of one unit of each currency in the ledger's currency, on the as-of date."""
    ledger: dict[str, float]
    """Debits less credits in the ledger's currency, keyed as in ``truth.json``."""
    total_assets: float
    tier1: float


def read(path):
    return pd.read_csv(path, dtype=str, keep_default_na=False)


def snapshots(source, subfolder):
    for path in sorted((source / subfolder).glob("*.csv")):
        yield pd.Timestamp(f"{path.stem[-6:]}01") + pd.offsets.MonthEnd(), read(path)


def read_ledger(source):
    """The as-of date, and the trial balance without its total, with a signed column NET."""
    as_of = pd.Timestamp(json.loads((source / "truth.json").read_text())["as_of"])
    ledger = pd.read_csv(source / "gl_trial_balance.csv", skiprows=3, dtype={"GL_ACCT": str})[:-1]
    return as_of, ledger.assign(NET=ledger.DEBIT - ledger.CREDIT)


def write(table, path, headers, **form):
    """Write the columns that ``headers`` names, in its order."""
    path.parent.mkdir(parents=True, exist_ok=True)
    table[list(headers)].to_csv(path, header=list(headers.values()), index=False, **form)


def changed(table, columns, change):
    """With ``change`` applied to each cell of those of the columns that the table has."""
    change = cache(change)
    new = {c: [change(cell) for cell in table[c].tolist()] for c in columns if c in table}
    return table.assign(**new)


def recoded(table, **codes):
    return table.assign(**{c: table[c].map(new) for c, new in codes.items() if c in table})


@cache
def respelt_date(spelling, cell):
    if not cell.strip("0"):
        return ""
    found = "%Y%m%d" if cell.isdigit() else "%m/%d/%y" if len(cell) == 8 else "%m/%d/%Y"
    return dt.datetime.strptime(cell, found).strftime(spelling)


def with_dates(table, spelling):
    """With all dates in another spelling, and a blank for none."""
    return changed(table, [c for c in table if c.endswith("_DT")], partial(respelt_date, spelling))


def blank_zeros(table):
    terms = ["ORIG_AMT", "PI_PMT", "CR_LIMIT", "MARGIN", "RT_FLR", "RT_CEIL", "CHG_FREQ"]
    return changed(table, [*terms, "AMORT_TRM"], lambda cell: cell if float(cell) else "")


def respelt(products, ledger, account, indexes, currencies, fx_rates):
    net = dict(zip(ledger.DESCR, ledger.NET.round(2), strict=True))
    return Respelt(
        codes={PRODUCTS[old].name: code for old, (code, _) in products.items()},
        names={PRODUCTS[old].name: name for old, (_, name) in products.items()},
        currencies={PRODUCTS[old].name: currency for old, currency in currencies.items()},
        ledger_accounts={p.name: account(p.ledger_account) for p in PRODUCTS.values()},
        indexes=indexes,
        fx_rates=fx_rates,
        ledger=net,
        total_assets=round(sum(ledger.NET[ledger.GL_ACCT < "20000"]), 2),
        tier1=round(-net["TOTAL EQUITY"] - net["AFS UNREALIZED G/L"], 2),
    )


OTHER_PRODUCTS = {
    "010": ("CK1", "Everyday Checking"),
    "020": ("CK7", "Commercial Checking"),
    "110": ("SV1", "Regular Savings"),
    "210": ("MM2", "Money Market Plus"),
    "306": ("T06", "Certificate 6 Month"),
    "312": ("T12", "Certificate 12 Month"),
    "401": ("RF", "1-4 Family Fixed"),
    "405": ("RA", "1-4 Family Adjustable"),
    "510": ("CM", "Commercial Real Estate"),
    "520": ("CL", "Commercial Revolving Lines"),
    "610": ("HE", "Home Equity Lines"),
    "710": ("AU", "Dealer Auto Loans"),
}
OTHER_INDEXES = {"WSJP": "PRIME", "CMT1": "UST1Y"}
OTHER_LEDGER = {
    "10100": "Vault Cash and Correspondent Balances",
    "10200": "Interest-Bearing Balances at Federal Reserve",
    "12000": "Investment Securities, Amortized Cost",
    "12900": "Market Value Adjustment on Securities",
    "14900": "Overdrawn Deposit Accounts",
    "14990": "Reserve for Loan Losses",
    "16000": "Bank Buildings and Equipment, Net",
    "18000": "Accrued Interest and Other Assets",
    "26000": "Borrowed Funds",
    "28000": "Accrued Expenses and Other Liabilities",
    "30000": "Shareholders' Equity",
    **{str(PRODUCTS[old].ledger_account): name for old, (_, name) in OTHER_PRODUCTS.items()},
}
LONG_DEPOSITS = {
    "ACCT_NO": "Account Number",
    "PROD_CD": "Account Type Code",
    "NAME": "Account Type Description",
    "CIF_NO": "Primary Customer Number",
    "INT_RATE": "Current Interest Rate",
    "CUR_BAL": "Ending Ledger Balance",
    "OPEN_DT": "Date Account Opened",
}
CAMEL_CERTIFICATES = {
    "CIF_NO": "CustomerId",
    "CERT_NO": "CertificateId",
    "PROD_CD": "ProductType",
    "CUR_BAL": "PrincipalBalance",
    "INT_RATE": "NominalRate",
    "TERM": "TermLength",
    "TERM_CD": "TermUnit",
    "ISSUE_DT": "OriginalOpenDate",
    "LST_RNW_DT": "LastRenewalDate",
    "MAT_DT": "NextMaturityDate",
}
GLUED_LOANS = {
    "NOTE_NO": "LNNBR",
    "CIF_NO": "CUSTNBR",
    "PROD_CD": "LNTYPE",
    "GL_ACCT": "GLNBR",
    "NONACCR": "ACCRSTAT",
    "CR_LIMIT": "COMMITAMT",
    "ORIG_AMT": "ORGBAL",
    "CUR_BAL": "CURPRIN",
    "PI_PMT": "PMTAMT",
    "ORIG_DT": "NOTEDATE",
    "MAT_DT": "MATDATE",
    "AMORT_TRM": "AMORTMOS",
    "BLN_FLG": "BALLOONIND",
    "INT_RATE": "CURRATE",
    "RT_TYP": "RATETYPE",
    "IDX_CD": "RATEIDX",
    "MARGIN": "RATESPRD",
    "RT_FLR": "MINRATE",
    "RT_CEIL": "MAXRATE",
    "CHG_FREQ": "RPRCFREQ",
    "NXT_CHG_DT": "NXTRPRCDT",
}
OTHER_SECURITIES = {
    "CUSIP": "Security ID",
    "SEC_TYPE": "Sector",
    "INTENT": "ASC 320 Class",
    "COUPON": "Coupon Rate (%)",
    "MAT_DT": "Stated Maturity",
    "CALL_DT": "Next Call Date",
    "PAR": "Current Face",
    "BOOK_VAL": "Amortized Cost",
    "MKT_VAL": "Fair Value",
    "PLEDGED": "Pledge Status",
}
OTHER_BORROWINGS = {
    "ADV_NO": "Reference",
    "DESCR": "Advance Type",
    "MAT_DT": "Due Date",
    "RT_TYP": "Fixed/Float",
    "RATE": "Contract Rate",
    "PRIN_BAL": "Amount Outstanding",
}


def other_account(number):
    return f"{str(number)[:3]}-{str(number)[3:]}0"


def as_other_core(source, target, product_list=False) -> Respelt:
    """Rewrite the bank as another US core system would export it.

    Without ``product_list``, deposits carry their product's name, loans their ledger account, and
    certificates neither. Loan rates are decimals, and ``ACCRSTAT`` is N where a loan does not
    accrue. The Treasury's file is only renamed.
    """
    source, target = Path(source), Path(target)
    codes = {old: code for old, (code, _) in OTHER_PRODUCTS.items()}
    names = {old: name for old, (_, name) in OTHER_PRODUCTS.items()}
    accounts = {old: other_account(product.ledger_account) for old, product in PRODUCTS.items()}
    for end, table in snapshots(source, "deposits"):
        table = recoded(table.assign(NAME=table.PROD_CD), PROD_CD=codes, NAME=names)
        path = target / "Deposit Trial" / f"Deposit Accounts {end:%b%Y}.txt"
        write(with_dates(table, "%d-%b-%Y"), path, LONG_DEPOSITS, sep="\t")
    for end, table in snapshots(source, "cds"):
        table = recoded(table, PROD_CD=codes, TERM_CD={"M": "Months"})
        path = target / "time" / f"TimeAccounts_{end:%m-%d-%Y}.psv"
        write(with_dates(table, "%Y-%m-%d 00:00:00"), path, CAMEL_CERTIFICATES, sep="|")
    for end, table in snapshots(source, "loans"):
        table = recoded(
            changed(table.assign(GL_ACCT=table.PROD_CD), RATES, lambda c: str(Decimal(c) / 100)),
            PROD_CD=codes,
            GL_ACCT=accounts,
            RT_TYP={"F": "FIX", "V": "ADJ"},
            IDX_CD=OTHER_INDEXES,
            NONACCR={"N": "A", "Y": "N"},
            BLN_FLG={"N": "0", "Y": "1"},
        )
        path = target / "eom" / f"{end:%Y-%m}" / "LNMAST.TXT"
        write(with_dates(blank_zeros(table), "%m/%d/%Y"), path, GLUED_LOANS, sep="|")

    as_of, ledger = read_ledger(source)
    bonds = recoded(
        changed(read(source / "securities.csv"), AMOUNTS, lambda cell: f"${Decimal(cell):,.2f}"),
        SEC_TYPE={"UST": "Treasury", "AGY": "Agency", "MBS": "Agency MBS", "MUNI": "Municipal"},
        PLEDGED={"Y": "Pledged", "N": "Unpledged"},
    )
    path = target / f"Bond Accounting {as_of:%b%Y}.txt"
    write(with_dates(bonds, "%b %d, %Y"), path, OTHER_SECURITIES, sep="\t")
    advances = recoded(read(source / "borrowings.csv"), RT_TYP={"F": "Fixed", "V": "Floating"})
    path = target / "Wholesale Funding.txt"
    write(with_dates(advances, "%Y-%m-%d"), path, OTHER_BORROWINGS, sep="|")
    rows = [
        ("Made-up Savings Bank", None, None),
        (f"Statement of Condition, {as_of:%B %d, %Y}", None, None),
        (None, None, None),
        ("G/L Number", "Account Title", "Ending Balance"),
        *[(other_account(a), OTHER_LEDGER[a], net) for a, net in ledger[["GL_ACCT", "NET"]].values],
    ]
    path = target / f"General Ledger {as_of:%b%Y}.xlsx"
    pd.DataFrame(rows).to_excel(path, sheet_name="GL", header=False, index=False)
    (target / "yield-curve-rates.csv").write_text((source / "daily-treasury-rates.csv").read_text())
    if product_list:
        table = pd.DataFrame({"code": codes, "name": names, "account": accounts})
        headers = {"code": "Type", "name": "Type Name", "account": "Principal G/L"}
        write(table, target / "Type Table.txt", headers, sep="|")
    dollars = dict.fromkeys(PRODUCTS, "USD")
    return respelt(OTHER_PRODUCTS, ledger, other_account, OTHER_INDEXES, dollars, {"USD": 1.0})


GERMAN_PRODUCTS = {
    "010": ("1000", "Girokonto Privat"),
    "020": ("1150", "Geschäftskonto CHF"),
    "110": ("2000", "Sparbuch"),
    "210": ("2100", "Tagesgeld"),
    "306": ("3006", "Festgeld 6 Monate"),
    "312": ("3112", "Festgeld 12 Monate CHF"),
    "401": ("6000", "Baufinanzierung fest"),
    "405": ("6050", "Baufinanzierung variabel"),
    "510": ("6150", "Gewerbeimmobiliendarlehen CHF"),
    "520": ("7000", "Betriebsmittelkredit"),
    "610": ("7100", "Rahmenkredit"),
    "710": ("7500", "Autokredit"),
}
CURRENCIES = {
    code: "CHF" if "CHF" in name else "EUR" for code, (_, name) in GERMAN_PRODUCTS.items()
}
EURIBOR = {"WSJP": "EURIBOR1M", "CMT1": "EURIBOR12M"}
GERMAN_LEDGER = {
    "10100": "Kassenbestand",
    "10200": "Guthaben bei Zentralnotenbanken",
    "12000": "Schuldverschreibungen und andere festverzinsliche Wertpapiere",
    "12900": "Bewertungsergebnis Wertpapiere",
    "14900": "Überziehungen",
    "14990": "Wertberichtigungen auf Forderungen",
    "16000": "Sachanlagen",
    "18000": "Sonstige Vermögensgegenstände",
    "26000": "Aufgenommene Gelder",
    "28000": "Sonstige Verbindlichkeiten",
    "30000": "Eigenkapital",
    **{str(PRODUCTS[old].ledger_account): name for old, (_, name) in GERMAN_PRODUCTS.items()},
}
GERMAN_ACCOUNT = {"CIF_NO": "Kundennummer", "PROD_CD": "Produktschlüssel", "CURRENCY": "Währung"}
GERMAN_SYSTEMS = {
    ("deposits", "Einlagen/Sichteinlagen_{:%Y-%m-%d}.csv"): {
        "ACCT_NO": "Kontonummer",
        **GERMAN_ACCOUNT,
        "OPEN_DT": "Eröffnungsdatum",
        "CUR_BAL": "Saldo",
        "INT_RATE": "Zinssatz",
    },
    ("cds", "Termingelder/Festgeld_{:%d.%m.%Y}.csv"): {
        "CERT_NO": "Vertragsnummer",
        **GERMAN_ACCOUNT,
        "ISSUE_DT": "Erstanlage am",
        "LST_RNW_DT": "Letzte Prolongation",
        "MAT_DT": "Fälligkeit",
        "TERM": "Laufzeit in Monaten",
        "CUR_BAL": "Anlagebetrag",
        "INT_RATE": "Zinssatz in %",
    },
    ("loans", "Kredite/Darlehen_{:%m_%Y}.csv"): {
        "NOTE_NO": "Darlehensnummer",
        **GERMAN_ACCOUNT,
        "ORIG_DT": "Auszahlungsdatum",
        "MAT_DT": "Endfälligkeit",
        "ORIG_AMT": "Ursprungsbetrag",
        "CUR_BAL": "Restschuld",
        "INT_RATE": "Sollzins",
        "RT_TYP": "Zinsart",
        "IDX_CD": "Referenzzins",
        "MARGIN": "Aufschlag",
        "RT_FLR": "Zinsuntergrenze",
        "RT_CEIL": "Zinsobergrenze",
        "NXT_CHG_DT": "Nächste Zinsanpassung",
        "CHG_FREQ": "Anpassungsrhythmus",
        "PI_PMT": "Rate",  # The instalment, in German.
        "AMORT_TRM": "Tilgungsdauer",
        "BLN_FLG": "Schlussrate",
        "NONACCR": "Zinslos gestellt",
        "CR_LIMIT": "Kreditrahmen",
    },
}
GERMAN_SECURITIES = {
    "CUSIP": "Kennnummer",
    "SEC_TYPE": "Gattung",
    "CURRENCY": "Whg",
    "PAR": "Nominal",
    "BOOK_VAL": "Buchwert",
    "MKT_VAL": "Kurswert",
    "COUPON": "Kupon",
    "MAT_DT": "Fälligkeit",
    "CALL_DT": "Kündigungstermin",
    "PLEDGED": "Verpfändet",
}
GERMAN_BORROWINGS = {
    "ADV_NO": "Geschäftsnummer",
    "DESCR": "Bezeichnung",
    "CURRENCY": "Whg",
    "PRIN_BAL": "Betrag",
    "RATE": "Zinssatz",
    "RT_TYP": "Zinsart",
    "MAT_DT": "Fälligkeit",
}
YES_NO = {"Y": "J", "N": "N"}
GERMAN_CODES = {
    "PROD_CD": {old: code for old, (code, _) in GERMAN_PRODUCTS.items()},
    "RT_TYP": {"F": "fest", "V": "variabel"},
    "IDX_CD": EURIBOR,
    **dict.fromkeys(["BLN_FLG", "NONACCR", "PLEDGED"], YES_NO),
    "SEC_TYPE": {
        "UST": "Bundesanleihe",
        "AGY": "Förderbankanleihe",
        "MBS": "RMBS",
        "MUNI": "Kommunalanleihe",
    },
}
GERMAN_ADVANCES = {
    "FHLB FIXED": "Globaldarlehen",
    "FHLB OVERNIGHT": "Tagesgeldaufnahme",
    "SUB DEBT": "Nachrangdarlehen",
}
GERMAN_FORM = {"sep": ";", "encoding": "cp1252", "lineterminator": "\r\n"}
FRANC_SPREAD = -1.25
"""The CHF curve less the EUR curve, in percent."""


def german_number(cell, spelling=",f"):
    return cell and format(Decimal(cell), spelling).translate(str.maketrans(",.", ".,"))


german_amount = partial(german_number, spelling=",.2f")


def write_german(table, path, headers):
    currency = table.PROD_CD.map(CURRENCIES) if "PROD_CD" in table else "EUR"
    table = recoded(blank_zeros(table), **GERMAN_CODES).assign(CURRENCY=currency)
    table = changed(changed(table, AMOUNTS, german_amount), RATES, german_number)
    write(with_dates(table, "%d.%m.%Y"), path, headers, **GERMAN_FORM)


def francs_per_euro(date):
    return round(0.925 - 0.0015 * months_on(date), 4)


def write_european_markets(source, target):
    """The last quote of each month. The Treasury's figures stand as the ECB's spot rates."""
    yields = pd.read_csv(source / "daily-treasury-rates.csv", index_col="Date", parse_dates=True)
    yields = yields.groupby(yields.index.to_period("M")).head(1).sort_index().loc[:, "3 Mo":]
    yields.columns = [name.replace(" ", "")[:-1] for name in yields]
    quotes = sorted(yields.unstack().items())
    ecb = [
        "KEY,FREQ,REF_AREA,CURRENCY,PROVIDER_FM,INSTRUMENT_FM,PROVIDER_FM_ID,DATA_TYPE_FM,"
        "TIME_PERIOD,OBS_VALUE,UNIT,UNIT_MULT"
    ]
    francs = ["Datum;Währung;Laufzeit;Nullkuponzins in %"]
    for (tenor, day), percent in quotes:
        key = f"B.U2.EUR.4F.G_N_A.SV_C_YM.SR_{tenor}"
        ecb.append(f"YC.{key},{key.replace('.', ',')},{day:%Y-%m-%d},{percent},PCPA,0")
        lower = german_number(f"{percent + FRANC_SPREAD:.2f}")
        francs.append(f"{day:%d.%m.%Y};CHF;{tenor.replace('Y', 'J')};{lower}")
    exchange = ["Datum;Währung;Kurs je EUR"] + [
        f"{day:%d.%m.%Y};CHF;{german_number(f'{francs_per_euro(day):.4f}')}" for day in yields.index
    ]
    (target / "Marktdaten").mkdir(exist_ok=True)
    for name, lines in {"data": ecb, "Zinskurve_CHF": francs, "Devisenkurse": exchange}.items():
        write_lines(target / "Marktdaten" / f"{name}.csv", lines)


def write_lines(path, lines):
    path.write_text("\n".join([*lines, ""]), encoding="cp1252", newline="\r\n")


def as_european(source, target) -> Respelt:
    """Rewrite the bank as a German one, with three products in francs and a ledger in euros.

    Accounts keep their figures, so the ledger's lines for francs change, and equity takes the
    difference. Prime is the one-month rate plus 3, so margins over it are 3 higher over Euribor.
    The ECB's curve starts at three months, on which betas are 1.029 times the planted ones.
    """
    source, target = Path(source), Path(target)
    as_of, ledger = read_ledger(source)
    franc, ledger = 1 / francs_per_euro(as_of), ledger.set_index("GL_ACCT", drop=False)
    for (subfolder, name), headers in GERMAN_SYSTEMS.items():
        for end, table in snapshots(source, subfolder):
            if "MARGIN" in table:
                table["MARGIN"] = (table.MARGIN.astype(float) + 3 * table.IDX_CD.eq("WSJP")).map(
                    str
                )
            write_german(table, target / name.format(end), headers)
        in_francs = table[table.PROD_CD.map(CURRENCIES) == "CHF"]
        overdrawn = -in_francs.CUR_BAL.astype(float).clip(upper=0).sum()
        ledger.loc["14900", "NET"] += overdrawn * (franc - 1)
        ledger.loc[[str(PRODUCTS[c].ledger_account) for c in set(in_francs.PROD_CD)], "NET"] *= (
            franc
        )
    ledger["NET"] = ledger.NET.round(2)
    ledger.loc["30000", "NET"] -= ledger.NET.sum()

    write_german(read(source / "securities.csv"), target / "Depot_A.csv", GERMAN_SECURITIES)
    advances = recoded(read(source / "borrowings.csv"), DESCR=GERMAN_ADVANCES)
    write_german(advances, target / "Refinanzierung.csv", GERMAN_BORROWINGS)
    lines = ["Erfundene Volksbank eG", f"Saldenliste zum {as_of:%d.%m.%Y} in EUR", ""]
    lines.append("Sachkonto;Kontobezeichnung;Soll;Haben")
    for account, net in ledger.NET.items():
        sides = f"{german_amount(net)};" if net > 0 else f";{german_amount(-net)}"
        lines.append(f"{account};{GERMAN_LEDGER[account]};{sides}")
    total = german_amount(ledger.NET.clip(lower=0).sum())
    write_lines(target / "Saldenliste.csv", [*lines, f";Summe;{total};{total}"])
    products = [
        f"{code};{name};{PRODUCTS[old].ledger_account}"
        for old, (code, name) in GERMAN_PRODUCTS.items()
    ]
    write_lines(target / "Produkte.csv", ["Produktschlüssel;Bezeichnung;Sachkonto", *products])
    write_european_markets(source, target)
    return respelt(GERMAN_PRODUCTS, ledger, str, EURIBOR, CURRENCIES, {"EUR": 1.0, "CHF": franc})
