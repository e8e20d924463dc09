"""``help()`` answers for every public name, examples run, and results print readably."""

import dataclasses
import doctest
import importlib
import inspect
import pydoc
import re
from functools import cached_property

import pytest

import udfs
from scripts.gather_names import ROOT, stubs
from udfs.registry import commands, functions

PACKAGES = [importlib.import_module(f"xl_behavior.{stub.parent.name}") for stub in stubs()]
EVERY_PACKAGE = pytest.mark.parametrize("package", PACKAGES, ids=lambda p: p.__name__[12:])
WITH_EXAMPLES = [
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")
    for floor in ("xl_behavior", "udfs")
    for path in sorted((ROOT / floor).rglob("*.py"))
    if ">>> " in path.read_text("utf-8")
]
FIT = re.compile(r"(fit|study|simulate|project|value|calibrate|compare|choose|backtest)(_|$)")
MODEL_METHODS = {"simulate", "smm", "predict", "forecast"}
"""A class with one of these is a model, unless it is the result of a fit."""


def is_ours(value):
    is_code = inspect.isclass(value) or inspect.isroutine(value)
    return is_code and getattr(value, "__module__", "").startswith("xl_behavior")


def public(package):
    return {name: getattr(package, name) for name in package.__all__}


def written_help(value):
    """Without the signature that a dataclass makes up when it has no docstring."""
    text = inspect.getdoc(value) or ""
    return "" if text.startswith(f"{getattr(value, '__name__', '')}(") else text


def members(kind):
    for name in dir(kind):
        member = inspect.getattr_static(kind, name)
        owner = next((base for base in kind.__mro__ if name in vars(base)), object)
        method = inspect.isfunction(member) or isinstance(member, classmethod | staticmethod)
        named = method or isinstance(member, property | cached_property)
        if named and is_ours(owner) and not name.startswith("_"):
            yield name, getattr(kind, name)


def unexplained(value):
    """Its parameters that its help does not list. Those of a group are listed by the group."""
    if inspect.isclass(value) and issubclass(value, BaseException):
        return []
    target = value.__init__ if inspect.isclass(value) else value
    own = inspect.unwrap(target) if hasattr(target, "__signature__") else value
    listed = re.findall(r"^ +([\w, *]+): ", written_help(value), re.M)
    names = set(inspect.signature(own).parameters) - {"self", "args", "kwargs"}
    return sorted(n for n in names - set(re.findall(r"\w+", " ".join(listed))) if n[0] != "_")


@EVERY_PACKAGE
def test_every_public_name_has_help(package):
    lacking = []
    for name, value in public(package).items():
        if not is_ours(value):
            lacking += [f"{name}, in the package's help"] * (name not in package.__doc__)
            continue
        lacking += [name] * (not written_help(value))
        lacking += [f"{name}({parameter})" for parameter in unexplained(value)]
        if inspect.isclass(value):
            lacking += [f"{name}.{n}" for n, member in members(value) if not written_help(member)]
    assert not lacking, ", ".join(lacking)


@EVERY_PACKAGE
def test_every_model_and_fit_has_an_example(package):
    wanted = [
        name
        for name, value in public(package).items()
        if is_ours(value)
        and (FIT.match(name) or (MODEL_METHODS & set(dir(value)) and not name.endswith("Fit")))
    ]
    assert [name for name in wanted if ">>> " not in getattr(package, name).__doc__] == []
    assert ">>> " in package.__doc__


@EVERY_PACKAGE
def test_every_class_that_holds_data_prints_readably(package):
    heavy = re.compile(r"Array|ndarray|DataFrame|Series|Mapping|dict|Callable|Table")
    raw = [
        name
        for name, kind in public(package).items()
        if is_ours(kind) and inspect.isclass(kind) and not hasattr(kind, "_repr_html_")
        if (kind.__repr__ is object.__repr__ and not getattr(kind, "_is_protocol", False))
        or (
            dataclasses.is_dataclass(kind)
            and any(heavy.search(str(field.type)) for field in dataclasses.fields(kind))
        )
    ]
    assert raw == [], "Give each the decorator xl_behavior.display.readable"


@pytest.mark.parametrize("module", WITH_EXAMPLES)
def test_examples_give_what_they_show_and_their_results_print(module):
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    found = [t for t in doctest.DocTestFinder().find(importlib.import_module(module)) if t.examples]
    assert found
    for test in found:
        assert any(example.want for example in test.examples), f"{test.name} shows no result"
        before, report = set(test.globs), []
        assert not runner.run(test, out=report.append, clear_globs=False).failed, "".join(report)
        for value in (test.globs[name] for name in test.globs.keys() - before):
            if is_ours(type(value)):
                text = repr(value)
                assert len(text.splitlines()) < 80 and " at 0x" not in text, text
                assert "<table" in getattr(value, "_repr_html_", lambda: "<table")()


def test_cell_functions_and_commands_have_help_of_their_own():
    for name, function in functions().items():
        text = " ".join(pydoc.render_doc(getattr(udfs, name)).split())
        assert function.signature in text
        assert all(f"{argument.name}: " in text for argument in function.arguments)
    for command in commands().values():
        text = pydoc.render_doc(command)
        assert all(f"{name}: " in text for name in (*command.inputs, *command.example_settings))
