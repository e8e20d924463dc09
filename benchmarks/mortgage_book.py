"""A made-up book of OTS mortgages. As a script, it times `irrbb` on the release that it finds."""

import json
import time

import numpy as np
import pandas as pd

AS_OF = pd.Timestamp("2025-12-31")
LOANS = 100_000


def mortgage_book(count: int) -> dict[str, pd.DataFrame]:
    """Thirty-year annuities, each with its own day, rate and amount."""
    random = np.random.default_rng(1)
    origination = AS_OF - pd.to_timedelta(random.integers(1, 3000, count), unit="D")
    shared = {"As of": AS_OF, "Side": "Asset", "Product": "Mortgages", "Currency": "USD"}
    terms = {
        "Balance": random.uniform(5e4, 5e5, count).round(2),
        "Rate": random.uniform(0.025, 0.08, count).round(5),
        "Rate type": "Fixed",
        "Origination": origination,
        "Maturity": origination + pd.DateOffset(years=30),
        "Amortisation": "Annuity",
        "Model": "OTS",
    }
    spread = {"Product": ["Mortgages"], "Assumption": "Mortgage spread", "Approved": 0.018}
    return {
        "positions": pd.DataFrame(shared | terms),
        "curves": pd.DataFrame({"Tenor": ["1Y", "30Y"], "Zero rate": [0.035, 0.045]}),
        "assumptions": pd.DataFrame(spread),
    }


if __name__ == "__main__":
    from udfs.commands.alco.irrbb import irrbb

    for size in (100, LOANS):
        book, start = mortgage_book(size), time.perf_counter()
        report = irrbb.run(book, {"tier1": 1e9})
    took = time.perf_counter() - start
    changes = report.tables["Change in EVE"].select_dtypes("number").iloc[:6, 0]
    print(json.dumps({"seconds": took, "changes": changes.tolist()}))
