"""What a benchmark's config asks for."""

import glob
import json
import math
import re
from dataclasses import dataclass, field, replace
from itertools import product
from pathlib import Path
from typing import Any

from cdpg_pyg.errors import InputError, check_count, check_positive
from cdpg_pyg.methods import checked_device, find_method
from cdpg_pyg.solver.options import check_own_options, settings_from

_SOURCE_COUNT = re.compile(r"(\d+(?:\.\d+)?) ?(%|log2 n|)")


@dataclass(frozen=True)
class Entry:
    """A method with its options: one row of the tables."""

    method: str
    name: str = ""
    options: dict[str, Any] = field(default_factory=dict)
    grid: dict[str, Any] = field(default_factory=dict)  # lists of values; once expanded, the ones taken
    seeds: int | None = None  # at most
    time_limit: float | None = None
    max_arcs: int | None = None
    baseline: bool = True  # whether the subject is tested against it

    @property
    def label(self) -> str:
        return " ".join([self.name or self.method, *(f"{name}={value}" for name, value in self.grid.items())])


@dataclass(frozen=True)
class Plan:
    instances: list[str] = field(default_factory=list)
    methods: list[Entry] = field(default_factory=list)
    seeds: int = 1
    time_limit: float | None = None
    timeout: float | None = None
    threads: int | None = None
    sources: list[str] = field(default_factory=list)
    subject: str | None = None  # the row that the significance test is about
    device: str = "cpu"  # of the methods that use torch


def make_plan(config: dict[str, Any], overrides: dict[str, Any]) -> Plan:
    """Check a config. ``overrides`` come from flags; a method named there keeps its entries in the config."""
    plan = settings_from(Plan, config | {name: value for name, value in overrides.items() if name != "methods"})
    entries = [_entry(given) for given in _listed(plan.methods)]
    names = overrides.get("methods")
    if names:
        listed, entries = entries, []
        for name in names:
            entries += [entry for entry in listed if name == (entry.name or entry.method)] or [_entry(name)]
    plan = replace(
        plan,
        instances=list(dict.fromkeys(path for name in _listed(plan.instances) for path in _expand(str(name)))),
        methods=[point for entry in entries for point in _grid_points(entry)],
        sources=list(dict.fromkeys(map(str, _listed(plan.sources)))),
    )
    if not names and plan.subject not in [None, *(entry.label for entry in plan.methods)]:
        raise InputError(f"the subject {plan.subject!r} is none of the methods")
    _check(plan)
    # If no method uses torch, the device is refused.
    user = max(plan.methods, key=lambda entry: find_method(entry.method).uses_torch)
    return replace(plan, device=checked_device(user.method, plan.device))


def source_count(rule: str, nodes: int, sources: int) -> int:
    """How many sources a rule keeps: ``100``, ``10%`` of them, or ``4 log2 n``."""
    match = _SOURCE_COUNT.fullmatch(rule)
    if not match:
        raise InputError(f"{rule!r} is no number of sources such as 100, 10% or 4 log2 n")
    unit = {"": 1, "%": sources / 100, "log2 n": math.log2(nodes)}[match[2]]
    return min(max(1, round(float(match[1]) * unit)), sources)


def _listed(value: Any) -> list[Any]:
    if value is None:
        return []
    return value if isinstance(value, list) else [value]


def _expand(name: str) -> list[str]:
    path = Path(name).expanduser()
    return [name] if path.exists() else sorted(glob.glob(str(path))) or [name]


def _entry(given: Any) -> Entry:
    given = {"method": given} if isinstance(given, str) else given
    if not isinstance(given, dict) or "method" not in given:
        raise InputError(f"an entry of methods is a name, or settings with 'method:' among them, not {given!r}")
    entry = settings_from(Entry, given)
    find_method(entry.method)
    for name in "options", "grid":
        if not isinstance(getattr(entry, name), dict):
            raise InputError(f"the {name} of {entry.method} must be settings such as {{epochs: 100}}")
    options = {str(name): _number(value) for name, value in entry.options.items()}
    check_own_options(options | entry.grid)
    return replace(entry, name=str(entry.name), options=options)


def _grid_points(entry: Entry) -> list[Entry]:
    lists = [map(_number, _listed(values)) for values in entry.grid.values()]
    points = [dict(zip(entry.grid, values, strict=True)) for values in product(*lists)]
    return [replace(entry, options=entry.options | point, grid=point) for point in points]


def _number(value: Any) -> Any:
    """YAML 1.1 takes 1e-6 for text."""
    return float(value) if isinstance(value, str) and re.fullmatch(r"[\d.]*\d[eE][+-]?\d+", value) else value


def _check(plan: Plan) -> None:
    for name in "instances", "methods":
        if not getattr(plan, name):
            raise InputError(f"the benchmark has no {name}; list them in its config, or give --{name}")
    labels = [entry.label for entry in plan.methods]
    for label in labels:
        if labels.count(label) > 1:
            raise InputError(f"two methods are called {label!r}; give one a name")
    check_count("seeds", plan.seeds)
    for holder in plan, *plan.methods:
        for name in "seeds", "threads", "max_arcs", "time_limit", "timeout":
            check = check_positive if name.startswith("time") else check_count
            if getattr(holder, name, None) is not None:
                check(name, getattr(holder, name))
    for entry in plan.methods:
        try:
            json.dumps(entry.options)
        except TypeError as error:
            raise InputError(f"the options of {entry.label} must be plain numbers, texts or lists") from error
    for rule in plan.sources:
        source_count(rule, 1, 1)
