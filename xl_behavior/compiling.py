"""The one way to declare a compiled loop, and ``compile_kernels``, which fills their cache.

A kernel lives in a module with ``kernel`` in its name. Its annotations are its only signature:
arguments are converted to that, so no input makes Numba compile again. Numba itself is loaded at a
kernel's first call.
"""

import ast
import hashlib
import importlib
import operator
import pickle
import threading
import types
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import cache, partial, update_wrapper, wraps
from pathlib import Path
from typing import Annotated, Any, Generic, ParamSpec, TypeVar, get_args, get_type_hints

import numpy as np
from numpy.typing import DTypeLike

from xl_behavior.progress import Progress, silent

P = ParamSpec("P")
R = TypeVar("R")
F = TypeVar("F", bound=Callable[..., Any])

_ROOT = Path(__file__).parent
_SCALARS: dict[Any, Callable[[Any], Any]] = {int: operator.index, float: float, bool: bool}
_lessons: list[Callable[[], object]] = []
"""What Numba has yet to learn of the parts declared so far."""
_lock = threading.RLock()


@dataclass(frozen=True)
class Reads:
    """Annotates an array that a kernel only reads. One of another type or layout is copied."""

    dtype: DTypeLike
    dimensions: int = 1

    def __call__(self, given: Any) -> np.ndarray:
        array = np.asarray(given).astype(self.dtype, "C", "safe", copy=False)
        view = (array if array.flags.aligned else array.copy()).view()
        view.flags.writeable = False
        return view


@dataclass(frozen=True)
class Writes:
    """Annotates an array that a kernel changes. A copy would lose that, so it must fit as it is."""

    dtype: DTypeLike
    dimensions: int = 1


Floats1 = Annotated[np.ndarray, Reads(np.float64)]
Floats2 = Annotated[np.ndarray, Reads(np.float64, 2)]
Floats3 = Annotated[np.ndarray, Reads(np.float64, 3)]
Integers1 = Annotated[np.ndarray, Reads(np.int64)]
Integers2 = Annotated[np.ndarray, Reads(np.int64, 2)]


class Kernel(Generic[P, R]):
    """A function that runs compiled, and without Python's lock. ``plain`` is it as written."""

    def __init__(self, plain: Callable[P, R], options: dict[str, Any]) -> None:
        self.plain, self._options = plain, options
        self._compiled: Any = None
        self._converters: list[Callable[[Any], Any]] = []
        update_wrapper(self, plain)

    def __call__(self, *arguments: P.args, **named: P.kwargs) -> R:
        compiled = self._compiled or self.compiled()
        return compiled(*_converted(self._converters, arguments), **named)

    def given(self, *first: Any) -> Callable[..., R]:
        """The kernel with its first arguments converted once, for many short calls."""
        call = partial(self.compiled(), *_converted(self._converters[: len(first)], first))
        return lambda *others: call(*_converted(self._converters[len(first) :], others))

    def compiled(self) -> Any:
        """Numba's function, from the cache if it is there. A cache that fails is done without."""
        with _lock:
            if self._compiled is None:
                import numba

                _teach_borrowing()
                while _lessons:
                    _lessons.pop()()
                signature, self._converters = _typed_fields(self.plain)
                options = {"nogil": True, "error_model": "numpy", **self._options}
                function = _named_for_its_sources(self.plain)
                try:
                    self._compiled = numba.njit([signature], cache=True, **options)(function)
                except (RuntimeError, OSError, EOFError, pickle.UnpicklingError):
                    self._compiled = numba.njit([signature], **options)(function)
        return self._compiled


def kernel(**options: Any) -> Callable[[Callable[P, R]], Kernel[P, R]]:
    """Declare a function that Python calls, by position, with these options of ``numba.njit``.

    A parameter is an ``int``, a ``float``, a ``bool``, a NumPy ``Generator``, an array annotated
    with ``Reads`` or ``Writes``, or a named tuple of those.
    """
    return lambda function: Kernel(function, options)


def part(**options: Any) -> Callable[[F], F]:
    """Declare a function that kernels call. It is compiled into them, and stays plain Python."""

    def teach(function: F) -> None:
        from numba.extending import register_jitable

        register_jitable(error_model="numpy", **options)(function)

    return partial(_declared, teach)


def lowered(emit: Callable[..., list[Any]]) -> Callable[[F], F]:
    """Declare a part from arrays to a tuple of scalars, whose instructions ``emit`` writes.

    That gets llvmlite's builder, a context that repeats its body so many times, and each array
    with its ``data`` and ``nitems``. It gives the scalars.
    """

    def instructions(context: Any, builder: Any, call: Any, values: Any) -> Any:
        from numba.core import cgutils

        pairs = zip(call.args, values, strict=True)
        arrays = (context.make_array(kind)(context, builder, value) for kind, value in pairs)
        found = emit(builder, partial(cgutils.for_range, builder), *arrays)
        return context.make_tuple(builder, call.return_type, found)

    def teach(function: F) -> None:
        import numba
        from numba.extending import lower_builtin, type_callable

        kinds = get_args(get_type_hints(function)["return"])
        result = numba.typeof(tuple(kind() for kind in kinds))
        type_callable(function)(lambda context: wraps(function)(lambda *arrays: result))
        lower_builtin(function, numba.types.VarArg(numba.types.Any))(instructions)

    return partial(_declared, teach)


def _declared(teach: Callable[[F], None], function: F) -> F:
    _lessons.append(partial(teach, function))
    return function


def borrowed(argument: R) -> R:
    """A kernel's argument, whose arrays Numba then hands to parts without counting references.

    That counting can take a quarter of the time. The caller keeps the arrays alive.
    """
    return argument


@cache
def _teach_borrowing() -> None:
    from numba import types as typed
    from numba.core import cgutils
    from numba.extending import lower_builtin, type_callable

    def ownerless(context: Any, builder: Any, kind: Any, value: Any) -> Any:
        if isinstance(kind, typed.BaseTuple):
            pairs = zip(kind, cgutils.unpack_tuple(builder, value), strict=True)
            return context.make_tuple(
                builder, kind, [ownerless(context, builder, *p) for p in pairs]
            )
        if not isinstance(kind, typed.Array):
            return value
        array = cgutils.create_struct_proxy(kind)(context, builder, value)
        array.meminfo = array.meminfo.type(None)
        return array._getvalue()

    type_callable(borrowed)(lambda context: lambda argument: argument)
    lower_builtin(borrowed, typed.Any)(
        lambda context, builder, call, values: ownerless(context, builder, call.args[0], values[0])
    )


def kernels() -> list[Kernel[..., Any]]:
    """Every kernel of the package."""
    paths = sorted(path.relative_to(_ROOT.parent) for path in _ROOT.rglob("*kernel*.py"))
    modules = [importlib.import_module(".".join(path.with_suffix("").parts)) for path in paths]
    found = (value for module in modules for value in vars(module).values())
    return list(dict.fromkeys(value for value in found if isinstance(value, Kernel)))


def compile_kernels(progress: Progress = silent) -> bool:
    """Compile every kernel that the cache lacks, and remove those of earlier sources from it.

    Returns whether all are then cached. If not, no folder for the cache could be written, and each
    new process will compile what it needs.
    """
    found, cached = kernels(), True
    for done, each in enumerate(found):
        progress(done / len(found), "Compiling")
        compiled = each.compiled()
        cached &= compiled.stats.cache_path is not None
        if compiled.stats.cache_path:
            module = each.plain.__module__.rpartition(".")[2]
            for file in Path(compiled.stats.cache_path).glob(f"{module}.*.nb[ic]"):
                if sources_digest(each.plain.__module__) not in file.name:
                    with suppress(OSError):
                        file.unlink()
    return cached


@cache
def sources_digest(module: str) -> str:
    """A digest of a module's source, and of all in the package that it imports, however deep."""
    sources, waiting = {}, [module]
    while waiting:
        name = waiting.pop()
        path = _ROOT.parent.joinpath(*name.split(".")).with_suffix(".py")
        if name not in sources and name.startswith(f"{_ROOT.name}.") and path.is_file():
            sources[name] = path.read_bytes()
            for line in ast.parse(sources[name]).body:
                if isinstance(line, ast.ImportFrom):
                    waiting += [str(line.module), *(f"{line.module}.{n.name}" for n in line.names)]
                elif isinstance(line, ast.Import):
                    waiting += [alias.name for alias in line.names]
    return hashlib.sha256(b"".join(sources[name] for name in sorted(sources))).hexdigest()[:12]


def _named_for_its_sources(function: Any) -> types.FunctionType:
    """Numba files a function under its name, and checks its own file alone. It would miss a new
    version of what the function calls, so the name tells that."""
    copy = types.FunctionType(function.__code__, function.__globals__)
    copy.__qualname__ = f"{function.__name__}_{sources_digest(function.__module__)}"
    return copy


def _converted(converters: list[Callable[[Any], Any]], values: Any) -> list[Any]:
    return [convert(value) for convert, value in zip(converters, values, strict=True)]


def _typed_fields(owner: Any) -> tuple[tuple[Any, ...], list[Callable[[Any], Any]]]:
    """Numba's types of a function's parameters or a named tuple's fields, and their converters."""
    hints = get_type_hints(owner, include_extras=True)
    pairs = [_typed(hint) for name, hint in hints.items() if name != "return"]
    return tuple(pair[0] for pair in pairs), [pair[1] for pair in pairs]


def _typed(hint: Any) -> tuple[Any, Callable[[Any], Any]]:
    import numba

    if hint in _SCALARS:
        return numba.typeof(hint()), _SCALARS[hint]
    if hint is np.random.Generator:
        return numba.typeof(np.random.default_rng(0)), _as_it_is
    if hasattr(hint, "_fields"):
        fields, converters = _typed_fields(hint)
        own = numba.types.BaseTuple.from_types(fields, hint)
        if set(converters) == {_as_it_is}:
            return own, _as_it_is
        return own, lambda given: hint._make(_converted(converters, given))
    (array,) = hint.__metadata__
    reads, cell = isinstance(array, Reads), numba.from_dtype(np.dtype(array.dtype))
    own = numba.types.Array(cell, array.dimensions, "C", readonly=reads)
    return own, array if reads else _as_it_is


def _as_it_is(given: Any) -> Any:
    return given
