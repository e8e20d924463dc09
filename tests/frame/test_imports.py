"""Imports point down and form no circle. Those inside functions and for type checks count too."""

import ast
import graphlib
from collections import defaultdict
from functools import cache

import pytest

from scripts.gather_names import ROOT

FAMILIES = {"deposits", "term_deposits", "prepayment", "commitments", "credit_lines"}
SHARED = {"rates", "schedules", "estimation", "tables"}
ORDERS = {
    "": ["xl_behavior", "udfs", "workbooks"],
    "udfs.": ["functions", "commands", "hosts"],
    "xl_behavior.alco.": ["book", "behaviours", "projection", "measures", "validation", "extracts"],
}
"""In each package, a part imports only those listed before it."""
SPREADSHEETS = {"xlwings", "xlsxwriter", "formualizer", "pyopenvba"}


@cache
def modules():
    paths = [path for floor in ORDERS[""] for path in (ROOT / floor).rglob("*.py")]
    names = (".".join(path.relative_to(ROOT).with_suffix("").parts) for path in paths)
    return {name.removesuffix(".__init__"): path for name, path in zip(names, paths, strict=True)}


@cache
def lazy_names():
    """The module behind each public name, such as ``xl_behavior.deposits.core_ratio``."""
    return {
        f"xl_behavior.{stub.parent.name}.{line.names[0].name}": (
            f"xl_behavior.{stub.parent.name}.{line.module}"
        )
        for stub in (ROOT / "xl_behavior").glob("*/__init__.pyi")
        for line in ast.parse(stub.read_text("utf-8")).body
    }


def imported(source):
    """The modules that a source imports, or reaches through a package's public names."""
    nodes, bound = list(ast.walk(ast.parse(source))), {}
    for node in nodes:
        if isinstance(node, ast.Import):
            bound |= {alias.asname or alias.name: alias.name for alias in node.names}
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, "An import is relative"
            for alias in node.names:
                name = bound[alias.asname or alias.name] = f"{node.module}.{alias.name}"
                ours = node.module in modules() and name not in modules()
                yield lazy_names().get(name, node.module if ours else name)
    for node in nodes:
        if isinstance(node, ast.Attribute) and isinstance(node.value, ast.Name):
            name = f"{bound.get(node.value.id)}.{node.attr}"
            yield from [lazy_names()[name]] if name in lazy_names() else []


@cache
def graph():
    return {name: set(imported(path.read_text("utf-8"))) for name, path in modules().items()}


def within(module, package):
    return f"{module}.".startswith(f"{package}.")


def faults(imports):
    """Each broken rule. Packages count as wholes too, so two folders cannot need each other."""
    siblings = defaultdict(set)
    for module, target in ((name, each) for name in imports for each in imports[name]):
        here, there = module.split("."), target.split(".")
        if within(target, "xlwings.pro") or (here[0] == "xl_behavior" and there[0] in SPREADSHEETS):
            yield f"{module} imports {target}"
        split = next((i for i, (a, b) in enumerate(zip(here, there, strict=False)) if a != b), None)
        if split is None or there[0] not in ORDERS[""]:
            continue
        package, ours, theirs = "".join(f"{p}." for p in here[:split]), here[split], there[split]
        siblings[package + ours].add(package + theirs)
        order = ORDERS.get(package, [])
        upward = ours in order and theirs in order[order.index(ours) :]
        across = ours in FAMILIES | SHARED and theirs in FAMILIES | {"alco", "sample_bank"}
        if upward or (across and package == "xl_behavior."):
            yield f"{module} imports {target}"
    try:
        graphlib.TopologicalSorter(siblings).prepare()
    except graphlib.CycleError as circle:
        yield f"A circle: {', '.join(circle.args[1])}"


def test_the_source_keeps_the_rules():
    assert list(faults(graph())) == []


@pytest.mark.parametrize(
    ("module", "source", "fault"),
    [
        ("xl_behavior.rates.curve", "import udfs.ranges", "imports udfs.ranges"),
        ("xl_behavior.rates.curve", "import xlsxwriter", "imports xlsxwriter"),
        ("udfs.ranges", "from xlwings import pro", "imports xlwings.pro"),
        ("udfs.ranges", "from workbooks import cli", "imports workbooks.cli"),
        ("xl_behavior.deposits.new", "from xl_behavior import prepayment", "imports"),
        ("xl_behavior.tables.new", "from xl_behavior.deposits import core_ratio", "imports"),
        ("xl_behavior.alco.book.new", "from xl_behavior.alco import project", "imports"),
        ("udfs.hosts.steps", "def late():\n    import udfs.hosts.session", "A circle"),
        (
            "xl_behavior.prepayment.history.new",
            "from xl_behavior import prepayment\nprepayment.fit_ots",
            "A circle",
        ),
    ],
)
def test_a_broken_rule_is_found(module, source, fault):
    changed = graph() | {module: graph().get(module, set()) | set(imported(source))}
    assert fault in " ".join(faults(changed))
