"""Evaluating, merging and repairing the trees of a ``Network`` on a device, as the kernels do on the CPU."""

import numpy as np
import torch
from torch import Tensor

from cdpg_pyg.graph.dag import typical_flow
from cdpg_pyg.graph.network import NONE, ROOT, Floats, Indices, Network
from cdpg_pyg.nn.devices import widest_float
from cdpg_pyg.nn.doubling import at_arcs, path_maxima, path_sums, subtree_sums
from cdpg_pyg.nn.level_sweeps import STEPS_PER_CHECK
from cdpg_pyg.nn.terms import add_at


def on_host(tree: Indices | Tensor) -> Indices:
    return tree.cpu().numpy().astype(np.int32) if isinstance(tree, Tensor) else tree


class PlacedNetwork:
    """A tree is a tensor of the arc that each node takes, or ``NONE``. Only loops' flags go to the host."""

    def __init__(self, network: Network, device: torch.device) -> None:
        self.device, self.dtype = device, widest_float(device)
        self.edge_index = self.place(np.stack([network.tail, network.head]))
        self.tail, self.head = self.edge_index
        self.C, self.D, self.w = map(self.place, (network.C, network.D, network.w))
        self.nodes = torch.arange(len(network.w), device=device)
        self.idle_flow = typical_flow(float(network.w.sum()), len(network.w))

    def place(self, values: Floats | Indices | Tensor) -> Tensor:
        values = values if isinstance(values, Tensor) else torch.from_numpy(values)
        return values.to(self.device, self.dtype if values.is_floating_point() else torch.long)

    def parents(self, tree: Tensor) -> Tensor:
        return at_arcs(self.head, tree, NONE)

    def cost(self, tree: Tensor) -> float:
        """J of a valid tree, pruned or not."""
        return float(self._pruned(tree)[1].sum())

    def merged(self, first: Tensor, second: Tensor) -> Tensor:
        """As ``merge_trees``."""
        (first, first_costs), (second, second_costs) = self._pruned(first), self._pruned(second)
        parents = torch.cat([self.parents(first), self.parents(second)])
        children = self.nodes.repeat(2)
        region = self._components(children, parents.where(parents > ROOT, children))
        return second.where(add_at(region, second_costs - first_costs, len(region))[region] < 0, first)

    def repaired(self, choice: Tensor) -> Tensor:
        """As ``repair_cycles``."""
        is_chosen = choice[self.tail] == torch.arange(len(self.tail), device=self.device)
        arrives = path_maxima(self.parents(choice), (self.nodes == ROOT).int()) > 0
        return self.spanned(choice.where(arrives, NONE), (self.C + self.idle_flow * self.D).where(~is_chosen, 0))

    def spanned(self, tree: Tensor, length: Tensor) -> Tensor:
        """As ``span``, by Bellman and Ford. A node changes its arc only for a shorter way, so no cycle closes."""
        is_fixed, arcs = (tree != NONE) | (self.nodes == ROOT), len(length)
        distance = path_sums(self.parents(tree), at_arcs(length, tree, 0)).where(is_fixed, torch.inf)
        length, number = length.where(~is_fixed[self.tail], torch.inf), torch.arange(arcs, device=self.device)
        while True:
            for _ in range(STEPS_PER_CHECK):
                through = distance[self.head] + length
                before, distance = distance, distance.scatter_reduce(0, self.tail, through, "amin")
                shortest = number.where(through == distance[self.tail], arcs)
                first = torch.full_like(tree, arcs).scatter_reduce_(0, self.tail, shortest, "amin")
                tree = first.where(distance < before, tree)
            if not (distance < before).any():
                return tree

    def _pruned(self, tree: Tensor) -> tuple[Tensor, Tensor]:
        """The tree without the arcs that carry nothing, and what each node's arc adds to J."""
        flow = subtree_sums(self.parents(tree), self.w)
        tree = tree.where(flow > 0, NONE)
        return tree, at_arcs(self.C, tree, 0) + flow * at_arcs(self.D, tree, 0)

    def _components(self, first: Tensor, second: Tensor) -> Tensor:
        """The lowest node of each node's component, by hooking and pointer jumping."""
        label = self.nodes
        while not torch.equal(ours := label[first], theirs := label[second]):
            label = label.scatter_reduce(0, ours.maximum(theirs), ours.minimum(theirs), "amin")
            for _ in range(len(label).bit_length()):
                label = label[label]
        return label
