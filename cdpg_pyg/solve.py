"""``solve``, ``improve`` and ``evaluate``."""

import math
import signal
import threading
import time
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, nullcontext
from dataclasses import replace
from functools import partial
from numbers import Real
from typing import Any

from torch_geometric.data import Data

from cdpg_pyg.bounds.first_arc import first_arc_costs
from cdpg_pyg.bounds.prover import ascent_bound
from cdpg_pyg.errors import InputError, check_count, check_positive
from cdpg_pyg.graph.network import NONE
from cdpg_pyg.graph.tree import prune
from cdpg_pyg.instance import Instance
from cdpg_pyg.io.progress import announce_compiling, progress_bar
from cdpg_pyg.methods import METHODS, find_method
from cdpg_pyg.methods.cluster import connected
from cdpg_pyg.methods.outside import run_outside
from cdpg_pyg.methods.remote_pieces import warm_up_workers
from cdpg_pyg.methods.warm_up import tiny_instance, warm_up
from cdpg_pyg.run import Run, usable_cores
from cdpg_pyg.search.merge import merge_trees
from cdpg_pyg.solution import Result, Tree, as_tree, price


def solve(
    data: Data,
    method: str = "auto",
    *,
    time_limit: float | None = None,
    gap: float | None = None,
    seed: int = 0,
    threads: int | None = None,
    warm_start: Tree | None = None,
    progress: bool = False,
    ray: str | None = None,
    **options: Any,
) -> Result:
    """Find a cheap tree that links every source to a root.

    Ctrl-C ends the search and returns the best tree so far, with ``interrupted`` set. A second one raises.

    Args:
        data: The instance. A ``Batch`` is one instance with several roots.
        method: ``"auto"``; ``"exact"``, which goes on until the tree is proven optimal; ``"gnn"``, the trained
            model; ``"paper"``; a baseline, such as ``"held"``; or ``"module:function"`` for one of your own.
        time_limit: Seconds in the solver; ``"auto"`` uses them all unless it proves its tree optimal.
            Without it, the effort follows the instance's size, and the same seed gives the same tree.
        gap: Stop as soon as this gap is proven, such as 0.01 for 1%. Without a time limit the run goes on
            for it as long as the gap keeps narrowing.
        seed: The seed of all random choices.
        threads: How many cores to use. By default, all that this process may use.
        warm_start: A tree to start from, in any form that :func:`evaluate` takes. The result is never worse.
        progress: Whether to show a progress bar on standard error.
        ray: The address of a Ray cluster that takes the independent pieces, for ``"auto"`` and ``"exact"``.
        **options: Settings of the method, such as ``epochs``.

    Raises:
        InputError: The instance, the warm start or an option cannot be used.
    """
    function = find_method(method)
    if method not in METHODS:
        function = partial(run_outside, function, data)
    run = _new_run(time_limit, gap, seed, threads)
    if gap is not None and method not in ("auto", "exact"):
        raise InputError(f"the method {method!r} proves no gap as it goes; use 'auto' or 'exact'")
    if ray is not None and method not in ("auto", "exact"):
        raise InputError(f"the method {method!r} does not run on a cluster; use 'auto' or 'exact'")
    with announce_compiling() if progress else nullcontext():
        tiny_instance()
        started = time.perf_counter()
        instance = Instance.from_data(data)
        if warm_start is not None:
            given = price(instance, as_tree(instance, warm_start)).parent_arc.int().numpy()
            run.warm_start = prune(instance.core.network, instance.tree_to_core(given))
        checking = time.perf_counter() - started
        warm_up(method)
    with ExitStack() as stack:
        if ray is not None:
            stack.enter_context(connected(ray))
            warm_up_workers()
            run.on_ray = True
        if progress:
            stack.enter_context(progress_bar(run, instance.label))
        stack.enter_context(_stop_on_interrupt(run))
        run.started = time.perf_counter() - checking
        result = _run_method(function, instance, run, options)
    return replace(result, method=method)


def improve(data: Data, tree: Tree, **settings: Any) -> Result:
    """Local search alone, from any tree, such as one that a GNN's policy was rounded to.

    Args:
        data: The instance. Pass it unmasked, so that the search may use every arc.
        tree: As for :func:`evaluate`. The result is never worse.
        **settings: ``time_limit``, ``effort``, ``seed``, ``threads`` and ``progress``, as for :func:`solve`.
    """
    settings = {"gradient": False, "bound": False} | settings
    result = solve(data, "auto", warm_start=tree, **settings)
    return replace(result, method="local search")


def evaluate(data: Data, tree: Tree) -> Result:
    """Check and price a tree made elsewhere, and bound its gap.

    Args:
        data: The instance.
        tree: A bool mask ``[m]`` of the arcs built, each node's parent ``[n]`` with -1 for none, or a
            :class:`Result`. Where only a parent is given, the cheapest of parallel arcs is taken.

    Raises:
        InputError: The tree is no solution. An edge that carries nothing is charged, with a warning.
    """
    instance = Instance.from_data(data)
    arcs = as_tree(instance, tree)
    result = price(instance, arcs, ascent_bound(instance.core.network, instance.core.distance))
    if idle := int(((result.parent != NONE) & (result.flow == 0)).sum()):
        warnings.warn(f"{idle} of the tree's edges carry nothing; their construction is charged", stacklevel=2)
    return result


def _new_run(time_limit: float | None, gap: float | None, seed: int, threads: int | None) -> Run:
    check_count("seed", seed, 0)
    if seed >= 2**63:
        raise InputError(f"seed must be below 2^63, not {seed}")
    if time_limit == math.inf:
        time_limit = None
    if time_limit is not None:
        check_positive("time_limit", time_limit)
    if gap is not None and not (isinstance(gap, Real) and 0 <= gap < 1):
        raise InputError(f"gap must be a fraction from 0 to below 1, such as 0.01 for 1%, not {gap!r}")
    if threads is None:
        threads = usable_cores()
    check_count("threads", threads)
    return Run(seed=int(seed), time_limit=time_limit, gap=gap, threads=int(threads))


def _run_method(function: Any, instance: Instance, run: Run, options: dict[str, Any]) -> Result:
    network = instance.core.network
    run.lower_bound = float(first_arc_costs(network, instance.core.distance).sum())
    tree = prune(network, function(instance, run, **options))
    if run.warm_start is not None:
        tree = merge_trees(network, run.warm_start, tree)
    result = price(instance, instance.tree_from_core(tree), run.lower_bound)
    run.report(result.objective, done=1.0)
    return replace(
        result,
        seed=run.seed,
        seconds=run.elapsed(),
        history=run.history,
        interrupted=run.interrupted,
        losses=run.losses,
    )


@contextmanager
def _stop_on_interrupt(run: Run) -> Iterator[None]:
    """Turn the first Ctrl-C into a request to stop, unless the program handles the signal itself."""
    in_main_thread = threading.current_thread() is threading.main_thread()
    if not in_main_thread or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield
        return

    def request_stop(*_: object) -> None:
        run.interrupted = True
        signal.signal(signal.SIGINT, signal.default_int_handler)

    signal.signal(signal.SIGINT, request_stop)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
