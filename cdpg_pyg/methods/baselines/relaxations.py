"""``cdpg-n``, ``cdpg-gs`` and ``cdpg-mep``: the paper's method with one part replaced, after its appendix E.2."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import torch
from torch import Tensor
from torch.nn.functional import pad
from torch_geometric.utils import softmax

from cdpg_pyg.errors import InputError, SizeLimitError
from cdpg_pyg.graph.network import NONE, ROOT, Network, group_by
from cdpg_pyg.graph.subnetworks import component_labels
from cdpg_pyg.graph.tree import path_sums, subtree_sums
from cdpg_pyg.methods.paper import PaperModel, PaperSettings, train
from cdpg_pyg.nn import doubling
from cdpg_pyg.nn.devices import runs_kernels, widest_float
from cdpg_pyg.nn.trees import gumbel_logits, sample_arcs

MAX_DENSE_NODES = 3000


class NotearsModel(PaperModel):
    """No mask, and the penalty h(P)² with ``h = tr exp(P ⊙ P) − n``.

    No cycle leaves a component of the graph without its root, so each gets a dense matrix of its own.
    """

    METHOD, UNUSED = "cdpg-n", ("samples", "tau", "alpha")

    def __init__(self, network: Network, settings: PaperSettings, seed: int) -> None:
        label = component_labels(network)
        start, members = group_by(label, len(label))
        largest = int(np.diff(start).max())
        if largest > MAX_DENSE_NODES:
            raise SizeLimitError(
                f"cdpg-n takes up to {MAX_DENSE_NODES:,} nodes that hang together without the root, "
                f"and this instance has {largest:,}"
            )
        super().__init__(network, replace(settings, mask=False), seed)
        place = np.empty(len(label), np.int64)
        place[members] = np.arange(len(label)) - start[label[members]]
        first, arcs = group_by(np.where(network.head == ROOT, np.int32(NONE), label[network.tail]), len(label))
        self._blocks = []
        for component in np.flatnonzero(np.diff(first)):
            own = arcs[first[component] : first[component + 1]]
            size = int(start[component + 1] - start[component])
            cells = place[network.tail[own]] * size + place[network.head[own]]
            self._blocks.append((size, torch.from_numpy(own).long(), torch.from_numpy(cells)))

    def terms(self, p: Tensor) -> dict[str, Tensor]:
        return super().terms(p) | {"acyclicity": self.settings.penalty * self.acyclicity(p) ** 2}

    def acyclicity(self, p: Tensor) -> Tensor:
        if self._blocks and self._blocks[0][1].device != p.device:
            self._blocks = [(size, arcs.to(p.device), cells.to(p.device)) for size, arcs, cells in self._blocks]
        values = p.detach().to(widest_float(p.device))
        h, slope = values.new_zeros(()), torch.zeros_like(values)
        for size, arcs, cells in self._blocks:
            P = values.new_zeros(size * size).index_add(0, cells, values[arcs])
            walks = torch.linalg.matrix_exp(P.view(size, size) ** 2)
            h += walks.trace() - size
            # The derivative of tr exp(A) is exp(A)ᵀ; autograd would take eight times as long.
            slope[arcs] = 2 * P[cells] * walks.T.reshape(-1)[cells]
        return h.to(p) + (slope.to(p) * (p - p.detach())).sum()


class _SamplingModel(PaperModel):
    """Its random numbers follow from the seed and the step, so that a resumed run draws the same."""

    steps: Tensor

    def __init__(self, network: Network, settings: PaperSettings, seed: int) -> None:
        if not settings.mask or settings.value != "truncated":
            raise InputError("cdpg-gs and cdpg-mep take neither mask=False nor value='exact'")
        super().__init__(network, settings, seed)
        self.register_buffer("steps", torch.tensor(0))
        self._seed = seed

    def _next_generator(self) -> torch.Generator:
        self.steps += 1
        seed = int(np.random.default_rng([self._seed, int(self.steps)]).integers(2**63))
        return torch.Generator(self.steps.device).manual_seed(seed)


class GumbelModel(_SamplingModel):
    """The paper's loss, averaged over Gumbel-softmax samples of the policy."""

    METHOD, UNUSED = "cdpg-gs", ("penalty", "alpha")

    def terms(self, p: Tensor) -> dict[str, Tensor]:
        dag, logits = self.placed_dag(), gumbel_logits(p, self.settings.samples, self._next_generator())
        samples = softmax(logits / self.settings.tau, dag.edge_index[0], num_nodes=dag.num_nodes)
        return {name: term.mean() for name, term in super().terms(samples).items()}


class EntropyModel(_SamplingModel):
    """The policy gradient from sampled trees, with a reward for entropy.

    A node is judged only by what its own choice can change: its arc, and the way of the demand that passes it.
    """

    METHOD, UNUSED = "cdpg-mep", ("penalty", "tau", "depth", "depth_factor", "unreached_penalty")

    def terms(self, p: Tensor) -> dict[str, Tensor]:
        dag, samples = self.placed_dag(), self.settings.samples
        arc = sample_arcs(p, dag, samples, self._next_generator())[1:].T  # [samples, n - 1]: the root has none
        chosen = dag.edge_id[arc]
        C, w, flow, distance = self._by_kernels(chosen) if runs_kernels(p.device) else self._by_doubling(chosen)
        log_p = p.clamp_min(torch.finfo(p.dtype).tiny).log()

        def estimate(value: Any, scale: Any, own: Any) -> Tensor:
            advantage = scale * (own - own.mean(0)) / (samples - 1)  # against the mean of the other samples
            log_chosen = log_p.index_select(0, arc.ravel()).view_as(arc)
            score = (torch.as_tensor(advantage, dtype=p.dtype, device=p.device) * log_chosen).sum()
            return torch.as_tensor(value, dtype=p.dtype, device=p.device) + (score - score.detach())

        return {
            "construction": estimate(C.sum() / samples, 1.0, C),
            "routing": estimate((distance * w).sum() / samples, flow, distance),
            "entropy": self.settings.alpha * (p * log_p).sum(),
        }

    def _by_kernels(self, arcs: Tensor) -> tuple[Any, ...]:
        """Of each sample and node: its arc's C, its demand, its flow and its distance to the root."""
        chosen, samples, nodes = arcs.numpy(), len(arcs), len(self.network.w)
        parent, length = np.full((samples, nodes), NONE, np.int32), np.zeros((samples, nodes))
        parent[:, 1:] = self.network.head[chosen] + nodes * np.arange(samples)[:, None]
        length[:, 1:] = self.network.D[chosen]
        flow = subtree_sums(parent.ravel(), np.tile(self.network.w, samples)).reshape(samples, nodes)[:, 1:]
        distance = path_sums(parent.ravel(), length.ravel()).reshape(samples, nodes)[:, 1:]
        return self.network.C[chosen], self.network.w[1:], flow, distance

    def _by_doubling(self, arcs: Tensor) -> tuple[Any, ...]:
        network, trees = self.placed_network(), pad(arcs, (1, 0), value=NONE).T
        parent = network.parents(trees)
        flow = doubling.subtree_sums(parent, network.w[:, None].expand_as(parent))
        distance = doubling.path_sums(parent, doubling.at_arcs(network.D, trees, 0))
        return network.C[arcs], network.w[1:], flow[1:].T, distance[1:].T


MODELS = {model.METHOD: model for model in (PaperModel, NotearsModel, GumbelModel, EntropyModel)}

cdpg_n, cdpg_gs, cdpg_mep = (partial(train, model) for model in (NotearsModel, GumbelModel, EntropyModel))
