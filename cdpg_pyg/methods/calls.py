"""Running a method on an ``Instance``, and evaluating a tree of one. The command and the Python calls share it."""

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
from pkgutil import resolve_name
from typing import Any

from numpy.typing import ArrayLike

from cdpg_pyg.errors import InputError, RefusalError, check_count, check_positive
from cdpg_pyg.graph.jit import usable_cores
from cdpg_pyg.graph.network import NONE
from cdpg_pyg.graph.tree import prune
from cdpg_pyg.instance import Instance
from cdpg_pyg.methods import USERS_OWN, checked_device, find_method
from cdpg_pyg.methods.by_graph import by_graph
from cdpg_pyg.methods.progress import announce_compiling, progress_bar
from cdpg_pyg.methods.warm_up import warm_up
from cdpg_pyg.solution import Solution, as_solution, evaluate_tree
from cdpg_pyg.solver.auto import kind_of
from cdpg_pyg.solver.bounds.dual import first_arc_costs
from cdpg_pyg.solver.cluster import connected
from cdpg_pyg.solver.construct.merge import merge_trees
from cdpg_pyg.solver.remote import warm_up_workers
from cdpg_pyg.solver.run import Run
from cdpg_pyg.solver.warm_up import tiny_instance


def solve_instance(
    instance: Instance,
    method: str,
    options: dict[str, Any],
    *,
    time_limit: float | None = None,
    gap: float | None = None,
    seed: int = 0,
    threads: int | None = None,
    warm_start: Solution | ArrayLike | None = None,
    progress: bool = False,
    ray: str | None = None,
    device: Any = None,
    data: Any = None,
) -> Solution:
    """``solve`` describes the arguments. ``data`` is the user's own ``Data``, for a method of their own."""
    row = find_method(method)
    function = resolve_name(row.path)
    if row is USERS_OWN:
        function = partial(function, resolve_name(method), data, device)
    elif not row.is_solver:
        function = partial(by_graph, function)
    run = _new_run(time_limit, gap, seed, threads)
    run.device, run.on_ray = checked_device(method, device), ray is not None
    _check_request(instance, method, run)
    with announce_compiling() if progress else nullcontext():
        tiny_instance()
        started = time.perf_counter()
        network = instance.core.network
        if warm_start is not None:
            given = as_solution(instance, warm_start)
            run.warm_start = prune(network, instance.tree_to_core(given.parent_arc, given.served))
        run.big_m = instance.big_m
        checking = time.perf_counter() - started
        warm_up(method, run.device)
        if row.is_solver:
            kind_of(instance).warm_up()
    with ExitStack() as stack:
        if ray is not None:
            stack.enter_context(connected(ray))
            warm_up_workers(kind_of(instance).warm_up)
        if progress:
            stack.enter_context(progress_bar(run, instance.label))
        stack.enter_context(_stop_on_interrupt(run))
        run.started = time.perf_counter() - checking
        solution = _run_method(function, instance, run, options)
    return replace(solution, method=method)


def evaluate_instance(instance: Instance, tree: Solution | ArrayLike, served: ArrayLike | None = None) -> Solution:
    """``evaluate`` describes it."""
    instance.check_honoured("evaluate", find_method("auto").honours)  # whose bound it gives
    _ = instance.core  # a stranded source is the instance's fault, not the tree's
    given = as_solution(instance, tree, served=served)
    bound = instance.bound_from_core(kind_of(instance).plan_bound(instance, given))
    idle = int(((given.parent != NONE) & (given.flow == 0)).sum())
    if idle:
        warnings.warn(f"{idle} of the tree's edges carry nothing; their construction is charged", stacklevel=3)
    return evaluate_tree(instance, given.parent_arc, bound, given.served)


def _check_request(instance: Instance, method: str, run: Run) -> None:
    row, name = find_method(method), f"the method {method!r}"
    if run.gap is not None and not row.is_solver:
        raise InputError(f"{name} proves no gap as it goes; use 'auto' or 'exact'")
    if run.on_ray and not row.is_solver:
        raise InputError(f"{name} does not run on a cluster; use 'auto' or 'exact'")
    if not len(instance.roots) and not row.is_solver and row is not USERS_OWN:
        raise RefusalError(f"{name} needs a root; name one, or use 'auto' or 'exact'")
    instance.check_honoured(name, row.honours)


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


def _run_method(function: Any, instance: Instance, run: Run, options: dict[str, Any]) -> Solution:
    network = instance.core.network
    run.lower_bound = float(first_arc_costs(network, instance.core.distance).sum())
    tree = prune(network, function(instance, run, **options))
    if run.warm_start is not None:
        tree = merge_trees(network, run.warm_start, tree)
    # Under limits, a source that the tree passes may be worth serving and yet not fit.
    served = instance.served_in_core(tree) if instance.limits else None
    solution = evaluate_tree(
        instance, instance.tree_from_core(tree), instance.bound_from_core(run.lower_bound), served
    )
    run.report(solution.objective + run.big_m, done=1.0)
    return replace(
        solution,
        seed=run.seed,
        seconds=run.elapsed(),
        history=run.history,
        interrupted=run.interrupted,
        losses=run.losses,
        presolve=dict(run.removed),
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
