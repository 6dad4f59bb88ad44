"""Scoring a model's trees on the labelled benchmark."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from statistics import fmean
from typing import Any

import numpy as np
from torch import Tensor
from torch_geometric.data import Batch, Data

from cdpg_pyg.datasets.label_check import CHANGED, ROUNDING, label_cost, without_loops
from cdpg_pyg.errors import InputError
from cdpg_pyg.graph.network import NONE
from cdpg_pyg.pyg import to_instance, without_tensor
from cdpg_pyg.solution import Solution, as_solution, relative_gap

_LABELS = "parent_index", "objective", "lower_bound", "family", "name"


class CDPGEvaluator:
    r"""Scores trees for the graphs of :class:`CDPGBenchmarkDataset`, in the manner of OGB's evaluators.

    It checks each tree and computes its J in float64. The scores are means over the graphs, and 0.01 is 1%:

    .. math::
        \text{excess} = J / J_\text{label} - 1, \quad \text{proven gap} = (J - \text{lower bound}) / J

    Of the older keys, ``gap`` and ``gap/FAMILY`` hold the excess, and ``gap_to_bound`` holds J / lower bound - 1.

    Example:
        >>> from cdpg_pyg.datasets import CDPGBenchmarkDataset, CDPGEvaluator
        >>> graphs = CDPGBenchmarkDataset("datasets", split="train", limit=2)
        >>> CDPGEvaluator().eval({"data": graphs, "y_pred": [data.y for data in graphs]})["excess"]
        0.0
    """

    eval_metric = "gap"

    @property
    def expected_input_format(self) -> str:
        """What :meth:`eval` takes, to be printed."""
        return (
            "{'data': data, 'y_pred': y_pred}\n"
            "- data: graphs of CDPGBenchmarkDataset: a split, a list of graphs or of batches, or one of either\n"
            "- y_pred: a list with a tree for each entry of data, or one tensor for all graphs, joined as in\n"
            "  a Batch. A tree is a bool mask [num_edges] of the arcs built, as data.y is; or each node's parent\n"
            "  [num_nodes], with -1 or the node itself for none, as data.parent_index is; or one graph's Result.\n"
            "  It must lead every source to a root. Every arc in it is charged, used or not."
        )

    @property
    def expected_output_format(self) -> str:
        """What :meth:`eval` returns, to be printed."""
        return (
            "{'excess': float, 'proven_gap': float, 'excess/city': float, ...}\n"
            "- excess: the mean over the graphs of J / (the label's J) - 1; below 0 where the labels are beaten\n"
            "- proven_gap: the mean of (J - lower_bound) / J, which the gap to the optimum cannot exceed\n"
            "- excess/FAMILY: the excess over the graphs of each family that is present\n"
            "- older keys: gap and gap/FAMILY hold the excess, and gap_to_bound holds J / lower_bound - 1"
        )

    def eval(self, input_dict: Mapping[str, Any]) -> dict[str, float]:
        """The scores, such as ``excess``, of the trees ``input_dict["y_pred"]`` for ``input_dict["data"]``.

        Args:
            input_dict: See :attr:`expected_input_format`. The graphs may have gained features, or have passed
                :class:`~cdpg_pyg.transforms.AcyclicMask`, but no cost, demand or root may have changed.

        Raises:
            InputError: A tree is no solution. The message names its graph and the fault.
        """
        if not isinstance(input_dict, Mapping) or not {"data", "y_pred"} <= input_dict.keys():
            raise InputError(f"the evaluator expects {self.expected_input_format}")
        older, scores = defaultdict(list), defaultdict(list)
        for graph, tree in _pairs(input_dict["data"], input_dict["y_pred"]):
            try:
                instance, bound = to_instance(graph), float(graph.lower_bound)
                label, cost = label_cost(graph, instance), as_solution(instance, tree).objective
                if cost < bound * (1 - ROUNDING):
                    raise InputError(f"the tree costs less than the lower bound: {CHANGED}")
            except InputError as error:
                raise InputError(f"graph {graph.name}: {error}") from error
            excess = cost / label - 1
            scores["excess"].append(excess)
            scores["proven_gap"].append(relative_gap(cost, bound))
            scores[f"excess/{graph.family}"].append(excess)
            older["gap"].append(excess)
            older["gap_to_bound"].append(cost / bound - 1)
            older[f"gap/{graph.family}"].append(excess)
        return {key: fmean(values) for key, values in (older | scores).items()}


def _pairs(data: Any, y_pred: Any) -> list[tuple[Data, Any]]:
    """Each single graph with its own tree."""
    entries = list(data) if isinstance(data, Iterable) and not isinstance(data, Data) else [data]
    if not entries or not all(isinstance(one, Data) and all(key in one for key in _LABELS) for one in entries):
        raise InputError(f"data must be one or more graphs of CDPGBenchmarkDataset, with {', '.join(_LABELS)}")
    groups = [entry.to_data_list() if isinstance(entry, Batch) else [entry] for entry in entries]
    graphs = [graph for group in groups for graph in group]
    if not isinstance(y_pred, list | tuple):
        groups, y_pred = [graphs], [y_pred]
    elif len(y_pred) == len(graphs):
        groups = [[graph] for graph in graphs]
    elif len(y_pred) != len(groups):
        raise InputError(f"y_pred has {len(y_pred):,} trees, for {len(graphs):,} graphs")
    trees = [tree for group, joined in zip(groups, y_pred, strict=True) for tree in _parted(joined, group)]
    return list(zip(graphs, trees, strict=True))


def _parted(joined: Any, graphs: list[Data]) -> list[Any]:
    if isinstance(joined, Solution):
        if len(graphs) == 1:
            return [joined]
        joined = joined.edge_mask
    if isinstance(joined, Tensor) and joined.is_floating_point():
        raise InputError("y_pred holds scores; decode them into trees, given as a bool mask or as integer parents")
    values = np.asarray(without_tensor(joined))
    if values.dtype.kind not in "biu":
        raise InputError(f"y_pred must hold bool masks or integer parents, not {values.dtype}")
    is_mask = values.dtype == np.bool_
    starts = np.cumsum([0, *(graph.num_edges if is_mask else graph.num_nodes for graph in graphs)])
    if values.shape != (starts[-1],):
        form, items = ("a bool mask", "arcs") if is_mask else ("integer parents", "nodes")
        where = f"graph {graphs[0].name} has" if len(graphs) == 1 else f"its {len(graphs):,} graphs have"
        advice = "" if is_mask else "; give a mask of 0 and 1 as bools"
        raise InputError(
            f"y_pred has {form} of shape {list(values.shape)}, but {where} {starts[-1]:,} {items}{advice}"
        )
    if is_mask:
        return np.split(values, starts[1:-1])
    trees = []
    for graph, start, parent in zip(graphs, starts, np.split(values.astype(np.int64), starts[1:-1]), strict=False):
        outside = (parent != NONE) & ((parent < start) | (parent >= start + len(parent)))
        if outside.any():
            raise InputError(
                f"graph {graph.name}: node {outside.argmax()} has the parent {parent[outside][0]}, but in y_pred "
                f"this graph's nodes are {start} to {start + len(parent) - 1}"
            )
        trees.append(without_loops(np.where(parent == NONE, NONE, parent - start)))
    return trees
