"""The instances of a benchmark, loaded one at a time."""

import pickle
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from cdpg_pyg.bench.plan import Plan, source_count
from cdpg_pyg.datasets.catalog import GBA_GRAPHS, built_in_name
from cdpg_pyg.datasets.gba import size_mismatch
from cdpg_pyg.datasets.lookup import check_instance_name, load_instance
from cdpg_pyg.errors import InputError
from cdpg_pyg.instance import Instance
from cdpg_pyg.solver.bounds.prover import ascent_bound


class Case(NamedTuple):
    """An instance, perhaps with only some of its sources."""

    instance: str
    sources: int | None = None  # where the plan varies their number
    problem: str = ""  # why it could not be loaded
    fingerprint: str = ""
    arcs: int = 0
    lower_bound: float = 0.0
    gba: int | None = None  # its number, if it is one of the paper's graphs
    pickled: bytes = b""  # without its core, which is part of each run's work


def load_cases(plan: Plan, datasets: str) -> Iterator[Case]:
    """A name that means nothing is refused at once. An instance that cannot be had is a case with a problem."""
    for name in plan.instances:
        check_instance_name(name)
    short = {name: built_in_name(name) or Path(name).expanduser().resolve().name for name in plan.instances}
    uses = Counter(short.values())
    for name in plan.instances:
        label = short[name] if uses[short[name]] == 1 else name
        try:
            instance = load_instance(name, datasets)
            _ = instance.core
        except InputError as error:
            yield Case(label, problem=str(error))
            continue
        if instance.generated:
            label += " (generated)"
        if not plan.sources:
            known = instance.name or ""
            is_gba = known in GBA_GRAPHS and not size_mismatch(instance, known)
            yield _case(label, instance)._replace(gba=GBA_GRAPHS[known] if is_gba else None)
        # One order for all counts, so that each set of sources holds the smaller ones.
        sources = np.random.RandomState(0).permutation(np.flatnonzero((instance.w > 0) & ~instance.is_root))
        for count in sorted({source_count(rule, len(instance.w), len(sources)) for rule in plan.sources}):
            w = instance.w.copy()
            w[sources[count:]] = 0.0
            yield _case(label, replace(instance, w=w))._replace(sources=count)


def _case(label: str, instance: Instance) -> Case:
    return Case(
        label,
        fingerprint=instance.fingerprint,
        arcs=len(instance.tail),
        lower_bound=instance.bound_from_core(ascent_bound(instance.core.network, instance.core.distance)),
        pickled=pickle.dumps(replace(instance)),
    )
