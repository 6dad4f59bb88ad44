"""The exceptions for input that cannot be used, and the warning for input that is in doubt."""

import errno
import inspect
import math
import warnings
from collections.abc import Collection, Sequence
from numbers import Integral, Real

SHOWN_ITEMS = 5
NO_ROOM = errno.ENOSPC, errno.EDQUOT, errno.EFBIG


class InputError(ValueError):
    """An instance, tree, file or option that cannot be used. The message names the cause."""


class SizeLimitError(InputError):
    """An instance beyond the stated limit of a baseline. A benchmark tells it from a failure."""


class RefusalError(InputError):
    """An instance that is sound, but has what a method cannot honour. A benchmark tells it from a failure."""


class StrandedSourcesError(InputError):
    """Sources that no path leads from. Whoever read the instance can say in which rows they stand."""

    def __init__(self, message: str, first_node: int = 0) -> None:
        super().__init__(message)
        self.first_node = first_node


class InfeasibleError(InputError):
    """It is proven that no network keeps to the limits. The message says why."""


class OverloadError(InputError):
    """A given tree exceeds limits. The message names each overloaded line and depot."""


class NoTreeFoundError(RuntimeError):
    """The search ended without a network that keeps to the limits. One may still exist."""


def warn(message: str) -> None:
    """Warn at the user's own call, however deep in the package the doubt arose."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] == __package__:
        frame, level = frame.f_back, level + 1
    warnings.warn(message, stacklevel=level)


def first_few(items: Sequence[object], most: int = SHOWN_ITEMS) -> str:
    """List the start of ``items`` for a message, and count the rest."""
    shown = ", ".join(repr(item) for item in items[:most])
    hidden = len(items) - most
    return f"{shown} and {hidden:,} more" if hidden > 0 else shown


def check_count(name: str, value: object, least: int = 1) -> None:
    """Refuse an option that is no whole number of at least ``least``."""
    if not isinstance(value, Integral) or isinstance(value, bool) or int(value) < least:
        raise InputError(f"{name} must be a whole number of at least {least}, not {value!r}")


def check_positive(name: str, value: object) -> None:
    """Refuse an option that is no finite number above 0."""
    if not isinstance(value, Real) or not 0 < float(value) < math.inf:
        raise InputError(f"{name} must be a number above 0, not {value!r}")


def check_amount(name: str, value: object) -> None:
    """Refuse an option that is no finite number of at least 0."""
    if not isinstance(value, Real) or not 0 <= float(value) < math.inf:
        raise InputError(f"{name} must be a number of at least 0, not {value!r}")


def check_share(name: str, value: object) -> None:
    """Refuse an option that is no number from 0 to 1."""
    if not isinstance(value, Real) or not 0 <= float(value) <= 1:
        raise InputError(f"{name} must be a number from 0 to 1, not {value!r}")


def check_choice(name: str, value: object, choices: Collection[str]) -> None:
    if not isinstance(value, str) or value not in choices:
        advice = f"choose from {', '.join(map(repr, choices))}" if choices else "there are none"
        raise InputError(f"unknown {name} {value!r}; {advice}")
