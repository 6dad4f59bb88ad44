"""Random numbers for kernels. The state travels in ``walker.state``, so threads cannot disturb each other."""

from typing import Any

import numpy as np

from cdpg_pyg.graph.jit import inline

_QUANTILES = (np.arange(256) + 0.5) / 256
_GUMBEL = -np.log(-np.log(_QUANTILES))
LARGEST_GUMBEL = float(_GUMBEL[-1])


@inline
def _bits(walker: Any) -> int:
    """The upper 32 bits of Knuth's 64-bit linear congruential generator."""
    state = walker.state[0]
    state.random = state.random * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    return np.int64(state.random >> np.uint64(32))  # type: ignore[return-value]


@inline
def uniform(walker: Any) -> float:
    """Strictly between 0 and 1."""
    return (_bits(walker) + 0.5) * 2.0**-32


@inline
def below(walker: Any, count: int) -> int:
    return (_bits(walker) * count) >> 32


@inline
def gumbel(walker: Any) -> float:
    """The least of ``cost - temperature * gumbel`` over some options is a heat-bath choice among them."""
    return _GUMBEL[_bits(walker) >> 24]
