"""A method's options, by name."""

from dataclasses import dataclass, fields
from typing import Any, TypeVar

from cdpg_pyg.errors import InputError, check_choice

Settings = TypeVar("Settings")

_SOLVE_ARGUMENTS = ("data", "method", "time_limit", "gap", "seed", "threads", "warm_start", "progress", "ray")


@dataclass(frozen=True)
class NoSettings:
    """Those of a method that has no options."""


def check_own_options(options: dict[str, Any]) -> None:
    """Refuse an argument of ``solve`` among the options of a method."""
    for name in options:
        if name in _SOLVE_ARGUMENTS:
            raise InputError(f"{name} is no option of a method; it has a setting of its own")


def settings_from(kind: type[Settings], options: dict[str, Any]) -> Settings:
    """Build a settings dataclass, refusing an option that it does not have."""
    for name in options:
        check_choice("option", name, [field.name for field in fields(kind)])  # type: ignore[arg-type]
    return kind(**options)
