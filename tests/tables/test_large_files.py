"""A file that stays on disk must read just as it does in memory."""

import gzip
import hashlib
from decimal import Decimal
from pathlib import Path

import duckdb
import numpy as np
import pandas as pd
import pytest

from tests.conftest import unix_only
from xl_behavior import InputError
from xl_behavior.tables import (
    Column,
    ReadOptions,
    files,
    large_table,
    large_text,
    read_table,
    scratch,
    staging,
)

COLUMNS = [
    Column("account", "text"),
    Column("date", "date"),
    Column("balance", "number", blanks="drop"),
    Column("rate", "rate"),
]


@pytest.fixture(autouse=True)
def small_is_large(monkeypatch):
    monkeypatch.setattr(files, "IN_MEMORY_BYTES", 1000)
    monkeypatch.setattr(files, "_HEAD_BYTES", 1000)
    monkeypatch.setattr(large_table, "PART_ROWS", 250)
    monkeypatch.setattr(large_text, "BLOCK_BYTES", 3000)
    monkeypatch.setattr(scratch, "KEPT_BYTES", 5000)


@pytest.fixture
def history():
    rng = np.random.default_rng(1)
    days = pd.date_range("2024-01-01", periods=30).astype("datetime64[s]")
    frame = pd.MultiIndex.from_product(
        [days, [f"00{n}é" for n in range(20)]], names=["date", "account"]
    ).to_frame(index=False)
    frame["balance"] = rng.normal(2000, 3000, len(frame)).round(2)
    frame["rate"] = rng.uniform(0.5, 4, len(frame)).round(2)
    return frame[["account", "date", "balance", "rate"]]


def in_parts(source, options=None):
    table = read_table(source, "history", options)
    assert isinstance(table, large_table.LargeTable)
    parts = list(table.parts(COLUMNS, by="account"))
    assert len(parts) > 1
    assert sum(part.account.nunique() for part in parts) == 20
    return pd.concat(parts).sort_index()


def assert_same(found, history):
    expected = history.assign(rate=history.rate / 100)
    pd.testing.assert_frame_equal(found.reset_index(drop=True), expected)


@pytest.mark.parametrize(
    "form",
    [
        {},
        {"sep": ";", "decimal": ",", "date_format": "%d.%m.%Y", "encoding": "cp1252"},
        {"sep": "\t", "encoding": "utf-16", "date_format": "%m/%d/%Y"},
        {"encoding": "utf-8-sig", "lineterminator": "\r\n", "quoting": 1},
        {"compression": "gzip"},
        {"compression": "zip"},
    ],
)
def test_forms_of_text(tmp_path, history, form):
    history.to_csv(tmp_path / "h.csv", index=False, **form)
    assert_same(in_parts(tmp_path / "h.csv"), history)


def test_printing_shows_the_first_rows_and_reads_no_more(tmp_path, history, monkeypatch):
    history.to_csv(tmp_path / "h.csv", index=False)
    table = read_table(tmp_path / "h.csv")
    monkeypatch.setattr(staging.Stage, "load", lambda *_: pytest.fail("a pass"))
    assert isinstance(table, large_table.LargeTable)
    assert "balance" in repr(table) and "004é" in repr(table) and "005é" not in repr(table)


@pytest.mark.parametrize("zone", [None, "Asia/Tokyo"])
def test_parquet(tmp_path, history, zone):
    history.assign(date=history.date.dt.tz_localize(zone)).to_parquet(tmp_path / "h.parquet")
    assert_same(in_parts(tmp_path / "h.parquet"), history)


@pytest.mark.parametrize(
    "name",
    [
        "'; DROP TABLE x; --.csv",
        *(pytest.param(n, marks=unix_only("Windows forbids it")) for n in ('a"b.csv', "a[1]*.csv")),
        "a#b.csv",
    ],
)
def test_any_file_name_is_only_a_name(tmp_path, history, name):
    history.to_csv(tmp_path / name, index=False)
    history.head(300).to_csv(tmp_path / "a1.csv", index=False)
    assert_same(in_parts(tmp_path / name), history)


def test_title_footer_brackets_and_quoted_line_breaks(tmp_path, history):
    odd = history.assign(note="x").astype({"balance": object})
    odd.loc[400, "note"] = "two\nlines"
    odd["balance"] = [f"({-b:,.2f})" if b < 0 else f"{b:,.2f}" for b in history.balance]
    text = "Daily extract\n\n" + odd.to_csv(index=False) + "\nTotal,,1,\nMade up for a test\n"
    (tmp_path / "h.csv").write_text(text, encoding="utf-8")
    found = in_parts(tmp_path / "h.csv")
    assert_same(found, history)
    assert found.index[0] == 4


def test_folder_of_files_with_dates_in_their_names(tmp_path, history):
    for number, (day, rows) in enumerate(history.groupby(history.date.dt.day // 16)):
        order = ["rate", "account", "balance", "date"] if number else list(history)
        rows[order].to_csv(tmp_path / f"part{day}.csv", index=False)
    assert_same(in_parts(tmp_path), history)
    assert_same(in_parts(tmp_path / "part*.csv"), history)
    for month in ("2024-01", "2024-02"):
        history.drop(columns="date").to_csv(tmp_path / f"m_{month}.txt", index=False)
    days = in_parts(tmp_path / "m_*.txt").date.dt.strftime("%F").value_counts().to_dict()
    assert days == {"2024-01-31": 600, "2024-02-29": 600}


@pytest.mark.parametrize(
    ("column", "cell", "message"),
    [
        ("balance", "#N/A", "row 502, column balance: found #N/A"),
        ("balance", "inf", "row 502, column balance: found 'inf'"),
        ("balance", "1_000", "row 502, column balance: found '1_000'"),
        ("date", "2024-02-30", "row 502, column date: found '2024-02-30'"),
        ("account", "", "row 502, column account: found a blank"),
        ("rate", 400, "row 502, column rate: found 400"),
    ],
)
def test_a_fault_far_down_is_named(tmp_path, history, column, cell, message):
    broken = history.assign(date=history.date.dt.strftime("%F")).astype(object)
    broken.loc[500, column] = cell
    broken.to_csv(tmp_path / "h.csv", index=False)
    with pytest.raises(InputError, match=message):
        in_parts(tmp_path / "h.csv")


def test_a_row_with_too_many_fields_is_named(tmp_path, history):
    (tmp_path / "h.csv").write_text(history.to_csv(index=False) + "1,2024-01-01,1,000,2\n" * 60)
    with pytest.raises(InputError, match="row 602: has a value beyond"):
        in_parts(tmp_path / "h.csv")


@pytest.mark.parametrize("blank", [False, True])
def test_totals_equal_pandas(tmp_path, history, blank):
    if blank:
        history.loc[450, "balance"] = np.nan
    history.to_csv(tmp_path / "h.csv", index=False)
    totals = read_table(tmp_path / "h.csv").totals(COLUMNS[1:3], of="balance")
    expected = history.groupby("date").balance.agg(["sum", "count"])
    np.testing.assert_allclose(totals.balance, expected["sum"])
    assert totals.rows.tolist() == expected["count"].tolist()
    assert totals.date.tolist() == expected.index.tolist()


def test_read_and_unit_setting(tmp_path, history):
    history.to_csv(tmp_path / "h.csv", index=False)
    table = read_table(tmp_path / "h.csv", options=ReadOptions().with_setting("unit", "bp"))
    np.testing.assert_allclose(table.read(COLUMNS).rate, history.rate / 1e4)
    assert len(table) == 600
    assert "Read rate in bp, as set." in table.notes


@pytest.mark.parametrize(("order", "by_database"), [("date", True), ("account", False)])
def test_only_scattered_rows_go_through_the_database(
    tmp_path, history, monkeypatch, order, by_database
):
    """And that reaches no other file and loads no extension."""
    monkeypatch.setattr(staging, "MOST_SWEEPS", 2)
    connect, kept = duckdb.connect, []

    def watched(**options):
        kept.append(connect(**options))
        return kept[-1].cursor()

    monkeypatch.setattr(duckdb, "connect", watched)
    history = history.sort_values(order, kind="stable", ignore_index=True)
    odd = history.astype({"balance": object})
    odd.loc[500, "balance"] = f"$ {history.balance[500]}"
    odd.to_csv(tmp_path / "h.csv", index=False)
    assert_same(in_parts(tmp_path / "h.csv"), history)
    assert len(kept) == by_database
    for connection in kept:
        with pytest.raises(duckdb.PermissionException):
            connection.execute("FROM read_csv(?)", [str(tmp_path / "h.csv")])
        for name in ("autoinstall_known_extensions", "autoload_known_extensions"):
            assert connection.execute("SELECT current_setting(?)", [name]).fetchone() == (False,)


def test_parquet_of_any_types_reads_as_a_small_one(tmp_path, history, monkeypatch):
    history.assign(
        account=(history.index % 20 + 10**17).astype("int64"),
        date=(history.date + pd.Timedelta(hours=23)).dt.tz_localize("America/New_York"),
        balance=[Decimal(f"{b:.2f}") if n % 7 else None for n, b in enumerate(history.balance)],
        product=pd.Categorical(["a", None, "b"] * 200),
        closed=[True, False] * 300,
        opened=history.date.dt.date,
    ).to_parquet(tmp_path / "h.parquet")
    further = {"product": "text", "closed": "flag", "opened": "date"}
    columns = [*COLUMNS, *(Column.optional(name, kind) for name, kind in further.items())]
    table = read_table(tmp_path / "h.parquet")
    assert len(table) == 600
    large = table.read(columns)
    monkeypatch.setattr(files, "IN_MEMORY_BYTES", 10**6)
    small = read_table(tmp_path / "h.parquet").read(columns)
    pd.testing.assert_frame_equal(large, small, check_index_type=False)


def test_the_fingerprint_is_that_of_the_bytes(tmp_path, history):
    history.to_csv(tmp_path / "h.csv", index=False)
    once = hashlib.sha256((tmp_path / "h.csv").read_bytes()).digest()
    assert read_table(tmp_path / "h.csv").fingerprint() == hashlib.sha256(once).hexdigest()[:12]


def test_a_file_that_changes_while_it_is_read_is_refused(tmp_path, history):
    history.to_csv(tmp_path / "h.csv", index=False)
    table = read_table(tmp_path / "h.csv")
    history.head(300).to_csv(tmp_path / "h.csv", index=False)
    with pytest.raises(InputError, match="changed while it was read"):
        table.read(COLUMNS)


def test_a_full_disk_is_named(tmp_path, history, monkeypatch):
    history.to_csv(tmp_path / "h.csv", index=False)
    table, plain = read_table(tmp_path / "h.csv"), Path.open

    def full(path, mode):
        if mode != "rb":
            raise OSError(28, "No space left on device")
        return plain(path, mode)

    monkeypatch.setattr(Path, "open", full)
    with pytest.raises(InputError, match=r"No space left on device\). Free some space in"):
        table.read(COLUMNS)


def test_a_small_archive_of_gigabytes_is_refused(tmp_path):
    member = gzip.compress(b"1,2024-01-01,5,1\n" * 1_000_000)
    (tmp_path / "h.gz").write_bytes(gzip.compress(b"account,date,balance,rate\n") + member * 300)
    with pytest.raises(InputError, match=r"bytes unpacked: .* is over the limit"):
        read_table(tmp_path / "h.gz")


@pytest.mark.parametrize(("column", "bad"), [("account", ""), ("balance", -1.0)])
def test_a_count_of_faults_in_one_batch_does_not_pass_for_the_files(history, tmp_path, column, bad):
    history.assign(**{column: bad}).to_csv(path := tmp_path / "h.csv", index=False)
    wanted = [Column("account", "text"), Column("balance", "number", low=-0.5)]
    with pytest.raises(InputError, match=rf"row 2, column {column}.* At least \d+ more rows"):
        list(read_table(path, "history").batches(wanted))


def test_a_file_that_changes_gets_no_fingerprint_of_its_new_rows(history, tmp_path):
    history.to_csv(path := tmp_path / "h.csv", index=False)
    table = read_table(path, "history")
    history.head(500).to_csv(path, index=False)
    with pytest.raises(InputError, match="changed while it was read"):
        table.fingerprint()
