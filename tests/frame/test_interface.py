"""What a release promised still stands, and the record notices when a part of it goes."""

import json
from dataclasses import replace

import openpyxl
import pytest

from scripts import record_interface as record
from scripts.record_interface import breaks
from udfs.hosts.profile import packaged
from udfs.registry import commands
from xl_behavior import alco

RECORDED = json.loads(record.RECORD.read_text())


def test_the_recorded_functions_names_classes_and_flags_still_stand():
    assert RECORDED["commands"].keys() <= commands().keys()
    now = record.describe_rest()
    assert list(breaks({part: RECORDED[part] for part in now}, now)) == []


def test_every_import_that_the_manual_has_shown_still_works():
    assert record.manual_imports().keys() <= RECORDED["imports"].keys()
    assert [place for place in RECORDED["imports"] if not record.importable(place)] == []
    assert not record.importable("xl_behavior.alco:no_such_name")


@pytest.mark.parametrize("name", RECORDED["templates"])
def test_each_template_keeps_its_tables(name):
    book = openpyxl.load_workbook(packaged(f"{name}.xlsx"), read_only=True, data_only=True)
    texts = {cell for sheet in book for row in sheet.values for cell in row}
    assert RECORDED["templates"][name]["tables"].keys() - texts - set(book.sheetnames) == set()


def broken_in(kind):
    return list(breaks(RECORDED["classes"][f"alco.{kind.__name__}"], record.describe_class(kind)))


def test_a_removed_method_or_property_is_noticed(monkeypatch):
    monkeypatch.delattr(alco.Bank, "total")
    monkeypatch.delattr(alco.Bank, "tier1")
    assert sorted(broken_in(alco.Bank)) == ["/tier1 is gone", "/total is gone"]


def test_a_renamed_parameter_of_a_method_is_noticed(monkeypatch):
    monkeypatch.setattr(alco.Bank, "total", lambda self, which: 0)
    assert broken_in(alco.Bank) == ["/total was ['self', 'side'], and is ['self', 'which']"]


def test_a_removed_field_is_noticed(monkeypatch):
    monkeypatch.delitem(alco.Ladder.__annotations__, "bridge")
    assert broken_in(alco.Ladder) == ["/bridge is gone"]


def test_a_removed_table_or_figure_is_noticed():
    command = commands()["transfer-pricing"]
    report = command.run_example()
    first, *others = report.sheets
    brief, _, *tables = first.blocks
    fewer = replace(first, blocks=[replace(brief, figures=brief.figures[1:]), *tables])
    now = record.describe_command(command, replace(report, sheets=[fewer, *others]))
    assert list(breaks(RECORDED["commands"][command.name], now)) == [
        "/tables/Transfer prices is gone",
        "/figures/Transfer pricing in brief/Margin on assets is gone",
    ]


@pytest.mark.parametrize(
    ("now", "broken"),
    [
        ({"F": ["a", "b=1", "c=2"], "G": []}, False),
        ({"F": ["a"]}, True),
        ({"F": ["b=1", "a"]}, True),
        ({"F": ["a", "b=2"]}, True),
        ({}, True),
    ],
)
def test_the_record_allows_only_additions_at_the_end(now, broken):
    assert bool(list(breaks({"F": ["a", "b=1"]}, now))) == broken
