"""How a result prints: its main parts as text in a terminal, and as tables in a notebook."""

import datetime as dt
import html
import textwrap
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields, is_dataclass
from inspect import ismethod
from typing import Any, TypeVar, dataclass_transform

import numpy as np
import pandas as pd

Class = TypeVar("Class", bound=type)
_WIDTH = 100
_ITEMS = 6
_TABLE = {"max_rows": 12, "max_cols": 10}


def readable(*shown: str) -> Callable[[Class], Class]:
    """Make a class print these fields, properties or methods' results, or else all its fields.

    The names of its other public parts follow, so that a reader knows what to ask for next.
    """

    def decorate(kind: Any) -> Any:
        kind._shown = shown
        kind.__repr__ = _as_text
        kind._repr_html_ = _as_html
        return kind

    return decorate


@dataclass_transform(eq_default=False, frozen_default=True, field_specifiers=(field,))
def frozen_result(*shown: str) -> Callable[[Class], Class]:
    """A frozen, ``readable`` dataclass. It holds arrays, so it is equal only to itself."""
    frozen: Any = dataclass(frozen=True, eq=False)
    return lambda kind: readable(*shown)(frozen(kind))


def _field_names(value: Any) -> list[str]:
    names = [f.name for f in fields(value)] if is_dataclass(value) else None
    names = names or getattr(value, "_fields", None) or vars(value)
    return [name for name in names if not name.startswith("_")]


def _parts(result: Any) -> tuple[dict[str, Any], list[str]]:
    """What is shown, without what is empty, and the names of the rest."""
    shown = {name: getattr(result, name) for name in result._shown or _field_names(result)}
    shown = {name: value() if ismethod(value) else value for name, value in shown.items()}
    others = set(dir(result)) - set(shown) - set(dir(tuple) if isinstance(result, tuple) else ())
    filled = {
        name: value
        for name, value in shown.items()
        if value is not None and not (isinstance(value, str | tuple | list | dict) and not value)
    }
    return filled, sorted(name for name in others if not name.startswith("_"))


def _brief(value: Any, depth: int = 0) -> str:
    """A value in one line."""
    if isinstance(value, float | np.floating):
        return f"{value:,.0f}" if 1e4 <= abs(float(value)) < 1e15 else f"{value:,.5g}"
    if isinstance(value, dt.date):
        return str(value).removesuffix(" 00:00:00")
    if isinstance(value, pd.DataFrame):
        return f"table of {len(value):,} rows and {value.shape[1]:,} columns"
    if isinstance(value, np.ndarray | pd.Series | pd.Index):
        if value.ndim == 1 and len(value) <= _ITEMS:
            return _brief(list(value), depth)
        return f"{' x '.join(f'{size:,}' for size in value.shape) or 1} values"
    if hasattr(value, "_shown") or (is_dataclass(value) and type(value).__str__ is object.__str__):
        name = type(value).__name__
        own = {n: getattr(value, n) for n in _field_names(value)} if depth < 1 else {}
        listed = ", ".join(f"{n}={_brief(each, depth + 1)}" for n, each in own.items())
        return f"{name}({listed if 0 < len(listed) < 2 * _WIDTH else '...'})"
    if isinstance(value, Mapping):
        value = [f"{_brief(k)}: {_brief(each, depth + 1)}" for k, each in value.items()]
    if isinstance(value, list | tuple):
        more = [f"and {len(value) - _ITEMS:,} more"] * (len(value) > _ITEMS)
        return f"[{', '.join([*(_brief(each, depth + 1) for each in value[:_ITEMS]), *more])}]"
    if type(value).__str__ is object.__str__ and " at 0x" in repr(value):
        return getattr(value, "__name__", f"{type(value).__name__}(...)")
    return str(value)


def _lines(name: str, value: Any) -> list[str]:
    """Sentences are never cut short."""
    return list(value) if name in ("warnings", "notes", "findings") else [_brief(value)]


def _is_table(value: Any) -> bool:
    return isinstance(value, pd.DataFrame | pd.Series)


def _as_text(result: Any) -> str:
    shown, others = _parts(result)
    width = max((len(name) for name, value in shown.items() if not _is_table(value)), default=0)
    lines = [type(result).__name__]
    for name, value in shown.items():
        if _is_table(value):
            table = pd.DataFrame(value).to_string(float_format=_brief, **_TABLE)
            lines += [f"  {name}", textwrap.indent(table, "    ")]
            continue
        for number, text in enumerate(_lines(name, value)):
            start = f"  {'' if number else name:<{width}}  "
            lines += textwrap.wrap(
                text, _WIDTH, initial_indent=start, subsequent_indent=" " * len(start)
            )
    if others:
        lines += textwrap.wrap(f"  Also: {', '.join(others)}", _WIDTH, subsequent_indent="    ")
    return "\n".join(lines)


def _as_html(result: Any) -> str:
    shown, others = _parts(result)
    cells = {
        name: pd.DataFrame(value).to_html(float_format=_brief, **_TABLE)
        if _is_table(value)
        else "<br>".join(map(html.escape, _lines(name, value)))
        for name, value in shown.items()
    }
    cells |= {"Also": ", ".join(others)} if others else {}
    rows = "".join(
        f'<tr><th>{name}</th><td style="text-align:left">{cell}</td></tr>'
        for name, cell in cells.items()
    )
    return f"<table><caption>{type(result).__name__}</caption>{rows}</table>"
