"""A digest of all that a compiled function is made from.

numba copies into a kernel the functions that it calls and the constants that they read, but its own cache looks
only at the kernel's file. This follows the names in the code, so comments and unrelated edits do not count.
"""

import hashlib
import inspect
from collections.abc import Iterable
from enum import EnumMeta
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numba
import numpy as np


def fingerprint(value: Any) -> str:
    """Of a compiled function, a constant, a numba type, or a tuple of these. It is the same in every process."""
    return hashlib.sha256(_describe(value, (), set()).encode()).hexdigest()


def _describe(value: Any, names: tuple[str, ...], seen: set[Any]) -> str:
    """``names`` are those in the code that uses the value, and so all that it can take from a module."""

    def each(items: Iterable[Any]) -> str:
        return f"({', '.join(_describe(item, names, seen) for item in items)})"

    if isinstance(value, tuple):
        return _describe(type(value), names, seen) + each(value)
    if isinstance(value, frozenset):
        return repr(sorted(_describe(item, names, seen) for item in value))
    if isinstance(value, np.ndarray):
        return repr((value.dtype, value.shape, value.tobytes()))
    if isinstance(value, CodeType):
        variables = value.co_argcount, value.co_varnames, value.co_freevars, value.co_names
        return repr((value.co_code, value.co_exceptiontable, variables)) + each(value.co_consts)
    if isinstance(value, ModuleType):
        if (value, names) in seen or value.__name__.partition(".")[0] != __name__.partition(".")[0]:
            return value.__name__
        seen.add((value, names))
        return each(_named(vars(value), names))
    if isinstance(value, numba.types.BaseTuple):  # its text leaves out the names of the fields
        return each((getattr(value, "instance_class", tuple), *value.types))
    if isinstance(value, numba.types.Type):
        return str(value)
    if isinstance(value, EnumMeta):
        return repr(value.__members__)
    if isinstance(value, type | FunctionType):
        fields = getattr(value, "_fields", ()), getattr(value, "_field_defaults", {})
        return f"{value.__module__}.{value.__qualname__}{fields}"
    source = getattr(value, "__wrapped__", None)
    if inspect.isfunction(source):
        return repr(getattr(value, "targetoptions", None)) + _describe_function(source, seen)
    return repr(value)


def _describe_function(function: FunctionType, seen: set[Any]) -> str:
    title = f"{function.__module__}.{function.__qualname__}"
    if function in seen:
        return title
    seen.add(function)
    names = _names_in(function.__code__)
    enclosed = tuple(cell.cell_contents for cell in function.__closure__ or ())
    parts = function.__code__, function.__defaults__, enclosed, *_named(function.__globals__, names)
    return title + _describe(parts, names, seen)


def _names_in(code: CodeType) -> tuple[str, ...]:
    inner = (name for part in code.co_consts if isinstance(part, CodeType) for name in _names_in(part))
    return (*code.co_names, *inner)


def _named(namespace: dict[str, Any], names: tuple[str, ...]) -> list[tuple[str, Any]]:
    return [(name, namespace[name]) for name in names if name in namespace]
