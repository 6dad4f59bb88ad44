"""``paper``: Algorithm 2 of the CDPG paper."""

import math
import warnings
from collections.abc import Iterable
from dataclasses import dataclass
from functools import partial
from typing import Any, ClassVar

import numpy as np
import torch
from torch import Tensor
from torch_geometric.data import Data

from cdpg_pyg.errors import InputError, check_amount, check_choice, check_count, check_positive
from cdpg_pyg.graph.network import NONE, ROOT, Indices, Network
from cdpg_pyg.graph.paths import shortest_paths
from cdpg_pyg.graph.tree import tree_cost
from cdpg_pyg.instance import Instance
from cdpg_pyg.methods.threads import torch_threads
from cdpg_pyg.nn import CDPGPolicy, round_policy
from cdpg_pyg.nn.devices import runs_kernels
from cdpg_pyg.nn.exact import expected_terms
from cdpg_pyg.nn.placed_network import PlacedNetwork, on_host
from cdpg_pyg.nn.policy import INITS
from cdpg_pyg.nn.terms import widened
from cdpg_pyg.nn.truncated import truncated_terms
from cdpg_pyg.solver.construct.completion import repair_cycles
from cdpg_pyg.solver.options import settings_from
from cdpg_pyg.solver.run import Run
from cdpg_pyg.transforms import AcyclicMask

EPOCHS = 300
EPOCHS_PER_REPORT = 10
OPTIMIZERS = {
    "rmsprop": torch.optim.RMSprop,
    "adam": torch.optim.Adam,
    "nadam": torch.optim.NAdam,
    "adagrad": torch.optim.Adagrad,
}


@dataclass(frozen=True)
class PaperSettings:
    """The paper's settings. :class:`~cdpg_pyg.CDPGModule` describes each."""

    rank: int = 8
    lr: float = 0.06
    optimizer: str = "rmsprop"
    init: str = "normalized"
    value: str = "truncated"
    depth: int | None = None
    tolerance: float | None = None
    depth_factor: float = 1.0
    mask: bool = True
    unreached_penalty: bool = True
    penalty: float = 1.0
    samples: int = 32
    tau: float = 1.0
    alpha: float = 1.0

    def __post_init__(self) -> None:
        check_count("rank", self.rank, 0)
        check_positive("lr", self.lr)
        check_choice("optimizer", self.optimizer, OPTIMIZERS)
        check_choice("init", self.init, INITS)
        check_choice("value", self.value, ("truncated", "exact"))
        if self.depth is not None:
            check_count("depth", self.depth, 0)
        if self.tolerance is not None:
            check_positive("tolerance", self.tolerance)
        check_count("samples", self.samples, 2)
        for name in "depth_factor", "tau":
            check_positive(name, getattr(self, name))
        for name in "penalty", "alpha":
            check_amount(name, getattr(self, name))
        if self.value == "exact" and not self.mask:
            raise InputError("the exact value needs the acyclic mask")

    def has_converged(self, loss: float, previous_loss: float) -> bool:
        return self.tolerance is not None and abs(loss - previous_loss) < self.tolerance * loss


def warn_of_unused(method: str, settings: Any, names: Iterable[str]) -> None:
    """Name those of these fields of a dataclass that were changed from their defaults."""
    changed = sorted(name for name in names if getattr(settings, name) != getattr(type(settings), name))
    if changed:
        warnings.warn(f"the method {method!r}, as it is set, makes no use of {', '.join(changed)}", stacklevel=4)


class PaperModel(torch.nn.Module):
    """Free policy parameters on the masked network, with the paper's loss. ``solve`` and Lightning share it."""

    METHOD: ClassVar[str] = "paper"
    UNUSED: ClassVar[tuple[str, ...]] = "penalty", "samples", "tau", "alpha"

    @classmethod
    def check_settings(cls, settings: PaperSettings) -> None:
        unused = set(cls.UNUSED)
        if settings.value == "exact":
            unused |= {"depth", "depth_factor", "unreached_penalty"}
        if settings.depth is not None:
            unused.add("depth_factor")
        if settings.rank == 0:
            unused.add("init")
        warn_of_unused(cls.METHOD, settings, unused)

    def __init__(self, network: Network, settings: PaperSettings, seed: int) -> None:
        super().__init__()
        self.network, self.settings = network, settings
        data = Data(
            edge_index=torch.from_numpy(np.stack([network.tail, network.head])).long(),
            C=torch.from_numpy(network.C),
            D=torch.from_numpy(network.D),
            w=torch.from_numpy(network.w),
            root_index=torch.tensor([ROOT]),
        )
        if settings.mask:
            self.dag = AcyclicMask()(data)
        else:
            data.root_distance = torch.from_numpy(shortest_paths(network, network.D).distance)
            data.edge_id, data.num_nodes = torch.arange(data.num_edges), len(network.w)
            self.dag = data
        steps = math.ceil(settings.depth_factor * math.log2(len(network.w)))
        self.depth = steps if settings.depth is None else settings.depth
        with torch.random.fork_rng(devices=[]):
            torch.default_generator.manual_seed(seed)
            self.policy = CDPGPolicy(
                self.dag.num_nodes, self.dag.num_edges, rank=settings.rank, init=settings.init
            )
        for embedding in self.policy.Q, self.policy.K:
            embedding.requires_grad_(settings.rank > 0)  # DDP would wait for their gradients
        self._placed: Data | None = None
        self._placed_network: PlacedNetwork | None = None

    def forward(self) -> dict[str, Tensor]:
        """The terms of the loss."""
        return self.terms(widened(self.policy(self.placed_dag().edge_index)))

    def terms(self, p: Tensor) -> dict[str, Tensor]:
        dag, exact = self.placed_dag(), self.settings.value == "exact"
        terms = expected_terms(p, dag) if exact else truncated_terms(p, dag, self.depth)
        names = "construction", "routing", "unreached"
        return dict(zip(names if self.settings.unreached_penalty else names[:2], terms, strict=False))

    def new_optimizer(self) -> torch.optim.Optimizer:
        return OPTIMIZERS[self.settings.optimizer](self.parameters(), lr=self.settings.lr)

    def rounded_tree(self) -> Indices:
        return on_host(self._rounded())

    def evaluated_trees(self) -> list[tuple[Indices | Tensor, float]]:
        """The rounded tree with its J. On an accelerator it stays there."""
        tree = self._rounded()
        cost = self.placed_network().cost(tree) if isinstance(tree, Tensor) else tree_cost(self.network, tree)
        return [(tree, cost)]

    @torch.no_grad()
    def _rounded(self) -> Indices | Tensor:
        dag = self.placed_dag()
        p = self.policy(dag.edge_index).nan_to_num()  # a training that diverges says so itself
        arcs = dag.edge_id.where(round_policy(p, dag), NONE)
        tree = arcs.new_full(dag.w.shape, NONE).scatter_reduce_(0, dag.edge_index[0], arcs, "amax")
        if runs_kernels(tree.device):
            return on_host(tree) if self.settings.mask else repair_cycles(self.network, on_host(tree))
        return tree if self.settings.mask else self.placed_network().repaired(tree)

    def placed_network(self) -> PlacedNetwork:
        """The whole network on the device of the parameters, as precise as that allows."""
        if self._placed_network is None or self._placed_network.device != self.policy.H.device:
            with torch.inference_mode(False):
                self._placed_network = PlacedNetwork(self.network, self.policy.H.device)
        return self._placed_network

    def placed_dag(self) -> Data:
        """The masked graph on the device of the parameters, and in their precision or float32."""
        device, dtype = self.policy.H.device, torch.promote_types(self.policy.H.dtype, torch.float32)
        if self._placed is None or (self._placed.C.device, self._placed.C.dtype) != (device, dtype):
            with torch.inference_mode(False):  # a fit may follow a prediction
                self._placed = self.dag.clone().apply(
                    lambda values: values.to(device, dtype if values.is_floating_point() else None)
                )
        return self._placed


def train(kind: type[PaperModel], instance: Instance, run: Run, epochs: int = EPOCHS, **options: Any) -> Indices:
    """Train for ``epochs`` and round the last policy. The options are those of ``PaperSettings``.

    Unlike a Lightning fit it does not keep the best tree of all epochs: it is the baseline that others are
    measured against, so it does what Algorithm 2 does, and in that time.
    """
    check_count("epochs", epochs)
    settings, network = settings_from(PaperSettings, options), instance.core.network
    kind.check_settings(settings)
    with torch_threads(run.threads), torch.inference_mode(False), torch.enable_grad():
        model = kind(network, settings, run.seed).to(run.device)
        optimizer, previous_loss, epoch_seconds = model.new_optimizer(), math.inf, 0.0
        for epoch in range(1, epochs + 1):
            if run.remaining() <= epoch_seconds:
                break
            began = run.elapsed()
            optimizer.zero_grad()
            loss = torch.stack(list(model().values())).sum()
            value = loss.item()
            if not math.isfinite(value):
                warnings.warn(
                    f"the loss is {value} in epoch {epoch}, so the training ends there; "
                    "try a lower lr, or costs in larger units",
                    stacklevel=1,
                )
                break
            loss.backward()
            optimizer.step()
            run.losses.append(value)
            if settings.has_converged(value, previous_loss):
                break
            previous_loss, epoch_seconds = value, run.elapsed() - began
            if epoch % EPOCHS_PER_REPORT == 0:
                run.report(model.evaluated_trees()[0][1], epoch / epochs)
        return model.rounded_tree()


paper = partial(train, PaperModel)
