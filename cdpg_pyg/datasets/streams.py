"""Endless, numbered sequences of generated instances, and the benchmark's splits of them."""

import hashlib
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from cdpg_pyg.datasets.families import FAMILIES, LEAST_NODES, generate_family, log_uniform
from cdpg_pyg.errors import check_choice, check_count, check_positive
from cdpg_pyg.instance import Instance

EDITION = 1  # of the generators: raise it if what a seed yields ever has to change
PURPOSES = "train", "val", "test", "test_large"


@dataclass(frozen=True)
class Stream:
    """The families take turns, so every start of a stream is a fair sample of it.

    Attributes:
        purpose: One of ``PURPOSES``. Streams of different purposes share no seed, whatever their ``seed``.
        min_nodes: The sizes are spread evenly over the logarithm, from this ...
        max_nodes: ... to this.
        seed: Another gives other instances.
        effort: That of ``auto``, which labels them.
    """

    purpose: str
    min_nodes: int
    max_nodes: int
    seed: int = 0
    effort: float = 1.0

    def __post_init__(self) -> None:
        check_choice("purpose", self.purpose, PURPOSES)
        check_count("min_nodes", self.min_nodes, LEAST_NODES)
        check_count("max_nodes", self.max_nodes, self.min_nodes)
        check_count("seed", self.seed, 0)
        check_positive("effort", self.effort)

    @property
    def name(self) -> str:
        """It says all that decides the instances and their labels."""
        sizes = f"{self.min_nodes}-{self.max_nodes}"
        return f"v{EDITION}-{self.purpose}-{sizes}-seed{self.seed}-effort{float(self.effort)}"

    def instance(self, number: int) -> Instance:
        """Its ``name`` is its family. Its values are exact in float32, so that labels hold for such tensors."""
        seeds = np.random.SeedSequence(self.seed, spawn_key=(PURPOSES.index(self.purpose), number))
        random = np.random.default_rng(seeds)
        nodes = round(log_uniform(random, self.min_nodes, self.max_nodes))
        exact = generate_family(FAMILIES[number % len(FAMILIES)], random, nodes)
        keys = "C", "D", "w", "pos"
        return replace(exact, **{key: getattr(exact, key).astype(np.float32).astype(np.float64) for key in keys})


class Split(NamedTuple):
    stream: Stream
    graphs: int
    checksum: str  # of all its instances, without their labels


def checksum(fingerprints: Iterable[str]) -> str:
    return hashlib.sha256("".join(fingerprints).encode()).hexdigest()[:16]


SPLITS = {
    "train": Split(Stream("train", 100, 500), 2000, "3a9228836d3fd6f7"),
    "val": Split(Stream("val", 100, 500, effort=2), 200, "30b0a48eb7ff7497"),
    "test": Split(Stream("test", 100, 500, effort=2), 200, "aa5d4f2abac0ef7d"),
    "test_large": Split(Stream("test_large", 2000, 5000, effort=2), 60, "267eec700e52fe3e"),
}
