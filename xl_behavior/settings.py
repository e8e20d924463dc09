"""Groups of settings: a frozen dataclass that a function takes whole, and its user field by field.

A group gives its fields' names and defaults once, for library functions, cell functions and
commands alike.
"""

import functools
import inspect
from collections.abc import Callable, Collection, Iterator
from dataclasses import is_dataclass
from inspect import Parameter
from typing import Any, TypeVar

Result = TypeVar("Result")


def spread(
    *names: str, only: Collection[str] | None = None
) -> Callable[[Callable[..., Result]], Callable[..., Result]]:
    """Put the fields of each named parameter in its place in a function's signature.

    The parameter's default is the group, with the defaults of this function. Without a default,
    its annotation is the group's class. A caller gives the fields, or the group by keyword, or
    both, and then the fields win.

    With ``only``, all other fields keep their defaults, and groups within a group are spread too.

    Example:
        >>> from dataclasses import dataclass
        >>> @dataclass(frozen=True)
        ... class Run:
        ...     paths: int = 1000
        ...     seed: int = 0
        >>> @spread("run")
        ... def simulate(months, run=Run(paths=50)):
        ...     return months, run.paths, run.seed
        >>> simulate(12, seed=3), simulate(12, 80, 3), simulate(12, run=Run(seed=3))
        ((12, 50, 3), (12, 80, 3), (12, 1000, 3))
    """

    def decorate(function: Callable[..., Result]) -> Callable[..., Result]:
        own = inspect.signature(function)
        groups = {name: _group(function, own.parameters[name]) for name in names}
        wanted = None if only is None else set(only) - set(own.parameters)
        flat = [
            each.replace(kind=parameter.kind)
            for name, parameter in own.parameters.items()
            for each in (_fields(groups[name], wanted) if name in groups else [parameter])
        ]
        if len({parameter.name for parameter in flat}) < len(flat):
            raise TypeError(f"{function.__name__}: two of its settings have the same name.")
        whole = [own.parameters[name].replace(kind=Parameter.KEYWORD_ONLY) for name in groups]
        by_place = sum(each.kind != Parameter.KEYWORD_ONLY for each in flat)
        # A field without a default may follow a parameter with one, which Signature would refuse.
        signature = inspect.Signature(
            [*flat[:by_place], *(whole if only is None else ()), *flat[by_place:]],
            return_annotation=own.return_annotation,
            __validate_parameters__=False,
        )

        @functools.wraps(function)
        def call(*values: Any, **named: Any) -> Result:
            given = signature.bind(*values, **named).arguments
            for name, group in groups.items():
                given[name] = _built(given.get(name, group), given, wanted)
            return function(**given)

        vars(call)["__signature__"] = signature
        return call

    return decorate


def _group(function: Callable[..., Any], parameter: Parameter) -> Any:
    group = parameter.default
    if group is Parameter.empty:
        group = inspect.get_annotations(function, eval_str=True).get(parameter.name)
    if not is_dataclass(group):
        raise TypeError(f"{function.__name__}: {parameter.name} is neither declared nor a group.")
    return group


def _members(group: Any) -> Iterator[Parameter]:
    """Of a class with its defaults, or of an instance with its values in their place."""
    for name, member in inspect.signature(_class_of(group)).parameters.items():
        yield member if isinstance(group, type) else member.replace(default=getattr(group, name))


def _class_of(group: Any) -> type:
    return group if isinstance(group, type) else type(group)


def _fields(group: Any, wanted: Collection[str] | None) -> Iterator[Parameter]:
    for member in _members(group):
        if wanted is None or member.name in wanted:
            yield member
        elif is_dataclass(member.default):
            yield from _fields(member.default, wanted)


def _built(group: Any, given: dict[str, Any], wanted: Collection[str] | None) -> Any:
    """The group with the fields that were given, which are taken out of ``given``."""
    values = {}
    for member in _members(group):
        value = member.default
        if wanted is None or member.name in wanted:
            value = given.pop(member.name, value)
        elif is_dataclass(value):
            value = _built(value, given, wanted)
        if isinstance(value, _class_of(group)):
            raise TypeError(f"{member.name}: found a whole group. Give a group by its keyword.")
        values[member.name] = value
    return _class_of(group)(**values)
