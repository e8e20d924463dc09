"""The paper's inputs, read as a user's files are."""

from dataclasses import replace

import pandas as pd

from xl_behavior import credit_lines
from xl_behavior.tables import Table, read_table

FILES = {
    "book": "rcl_book.csv",
    "annual_matrix": "rcl_annual_matrix.csv",
    "correlation": "rcl_industry_correlation.csv",
    "by_rating": "rcl_behaviour_by_rating.csv",
    "return_table": "rcl_return_table.csv",
}


def reference_files(shared):
    return {role: shared / "reference" / name for role, name in FILES.items()}


def reference_frames(shared):
    return {role: pd.read_csv(path) for role, path in reference_files(shared).items()}


def model_and_book(shared, book=None, **rules):
    tables = {role: read_table(path, role) for role, path in reference_files(shared).items()}
    model = replace(
        credit_lines.read_credit_line_model(
            tables["annual_matrix"], tables["by_rating"], tables["return_table"]
        ),
        industries=credit_lines.read_industries(tables["correlation"]),
        rules=credit_lines.Rules(**rules),
    )
    table = tables["book"] if book is None else Table.from_frame(book, "book")
    return model, credit_lines.read_book(table, model.scale, model.industries)
