"""What a release offers, and what its methods return on generated instances.

Run as a program with a release first on the path, it writes that release's folder. Never remake one.
"""

import argparse
import contextlib
import dataclasses
import importlib
import inspect
import io
import json
import math
import re
import sys
from pathlib import Path

import torch
import yaml

import cdpg_pyg
from cdpg_pyg.cli import _parser, main
from cdpg_pyg.methods import METHODS
from tests.reference import grid_data, hard_data, random_data

PACKAGES = ["", ".datasets", ".io", ".nn", ".plotting", ".training", ".transforms"]
INSTANCES = {
    "small": lambda: random_data(3, nodes=12, extra=20),
    "grid": lambda: grid_data(1, side=9),
    "steiner": lambda: hard_data(0),
    "dense": lambda: hard_data(1),
}
# With the methods that are run on each.
WITH_ATTRIBUTES = {
    "prizes": (lambda: grid_with(prize=[12.0] * 49), ["auto", "exact", "cdpg", "gnn", "paper", "held"]),
    "depots": (lambda: grid_with(roots=[0, 24, 48], opening_cost=[9.0] * 49), ["auto", "exact", "mst"]),
    "lines": (lambda: grid_with(roots=[24], max_flow=[3.5] * 168), ["auto", "exact"]),
    "supplies": (lambda: grid_with(roots=[0, 48], max_supply=[4.5, *[math.inf] * 47, 6.0]), ["auto", "exact"]),
}
BRIEFLY = {"ga": {"generations": 3}, "cdpg": {"epochs": 45}} | {
    method: {"epochs": 20} for method in ("paper", "cdpg-n", "cdpg-gs", "cdpg-mep")
}


def grid_with(roots=(0,), **attributes):
    data = grid_data(2, side=7)
    data.root_index = torch.tensor(roots)
    return data.update({name: torch.tensor(values, dtype=torch.float64) for name, values in attributes.items()})


def parameters(function):
    def default(value):
        return None if value is inspect.Parameter.empty else repr(value)

    return [
        [one.name, one.kind.name, default(one.default)] for one in inspect.signature(function).parameters.values()
    ]


def members(kind):
    """Those that the package defines, with the parameters of each method."""
    own = [base for base in kind.__mro__ if base.__module__.startswith("cdpg_pyg")]
    names = {name for base in own for name in vars(base) if not name.startswith("_")}
    names |= {field.name for field in dataclasses.fields(kind)} if dataclasses.is_dataclass(kind) else set()
    found = {name: getattr(kind, name, None) for name in sorted(names)}
    return {name: parameters(value) if inspect.isroutine(value) else [] for name, value in found.items()}


def signatures():
    found = {}
    for package in (importlib.import_module(f"cdpg_pyg{suffix}") for suffix in PACKAGES):
        for name in package.__all__:
            value, path = getattr(package, name), f"{package.__name__}.{name}"
            found[path] = [] if inspect.isclass(value) and issubclass(value, Exception) else parameters(value)
            if inspect.isclass(value):
                found |= {f"{path}.{member}": rest for member, rest in members(value).items()}
    return found


def homes():
    """The module in which each public name was defined. Pickles name it, and so may programs."""
    packages = [importlib.import_module(f"cdpg_pyg{suffix}") for suffix in PACKAGES]
    values = {f"{one.__name__}.{name}": getattr(one, name) for one in packages for name in one.__all__}
    return {path: f"{value.__module__}:{value.__name__}" for path, value in values.items()}


def flags():
    (commands,) = (action for action in _parser()._actions if isinstance(action, argparse._SubParsersAction))
    found = {
        f"{command} {flag}": [type(action).__name__, action.nargs, repr(action.default)]
        for command, parser in commands.choices.items()
        for action in parser._actions
        for flag in action.option_strings
    }
    for task in "instance", "order", "gnn":
        with contextlib.redirect_stdout(io.StringIO()) as text, contextlib.suppress(SystemExit):
            main(["fit", "--task", task, "--print_config"])
        config = yaml.safe_load(text.getvalue())
        found |= {f"fit {task} --{name}": [] for name in config}
        found |= {f"fit {task} --{group}.{name}": [] for group in ("model", "data") for name in config[group]}
    return found


def options(method):
    """As the message for an unknown option lists them, with those that a method takes apart."""
    try:
        cdpg_pyg.solve(random_data(0), method, no_such_option=1)
    except cdpg_pyg.InputError as error:
        listed = re.findall(r"'(\w+)'", str(error))[1:]
    return sorted({*listed, *BRIEFLY.get(method, {}), *(["effort"] if method == "auto" else [])})


def outcome(method, instance, seed):
    make = INSTANCES.get(instance) or WITH_ATTRIBUTES[instance][0]
    result = cdpg_pyg.solve(make(), method, seed=seed, **BRIEFLY.get(method, {}))
    arcs = result.edge_mask.nonzero().ravel().tolist()
    return {"arcs": arcs, "objective": result.objective, "lower_bound": result.lower_bound}


def write(path, entries):
    lines = ",\n".join(f"{json.dumps(key)}: {json.dumps(value)}" for key, value in entries.items())
    path.write_text(f"{{\n{lines}\n}}\n")


if __name__ == "__main__":
    folder = Path(sys.argv[1])
    folder.mkdir()
    write(folder / "signatures.json", signatures())
    write(folder / "homes.json", homes())
    write(folder / "flags.json", flags())
    write(folder / "options.json", {method: options(method) for method in METHODS})
    runs = [(method, instance, seed) for method in METHODS for seed, instance in enumerate(INSTANCES)]
    runs += [(method, instance, 0) for instance, (_, methods) in WITH_ATTRIBUTES.items() for method in methods]
    write(folder / "trees.json", {" ".join(map(str, run)): outcome(*run) for run in runs})
