"""Training a policy of one pass, for ``--method gnn``."""

import os
from statistics import fmean

from torch import Tensor
from torch_geometric.data import Batch

from cdpg_pyg.gnn.base_module import WeightsModule
from cdpg_pyg.gnn.weights import ONE_PASS_FORMAT
from cdpg_pyg.nn import expected_cost, round_policy
from cdpg_pyg.solution import relative_gap


class OnePassModule(WeightsModule):
    r"""Trains a policy of one pass, without labels. Fit it with a ``training.GeneratedDataModule``.

    Its public name is ``training.GNNModule``. :class:`cdpg_pyg.gnn.GNNModule` trains the better, shipped model.

    .. math::
        \mathrm{loss} = \frac{1}{|B|} \sum_{G \in B} \log \mathrm{E}_{p_\theta(G)}[J]

    The logarithm of the :func:`~cdpg_pyg.nn.expected_cost` lets each instance count alike in any units.
    ``val_gap`` is the mean proven gap of the rounded trees of unseen instances. At the end it writes ``gnn.pt``,
    for ``solve(data, "gnn", weights=...)``. ``predict`` gives the policy ``[m]`` of each batch.

    Args:
        channels: The size of the embeddings.
        layers: The rounds of messages in both directions.
        lr: The peak of the learning rate, which rises and falls once over the whole fit.
        out: The folder for gnn.pt; by default the trainer's log folder.

    Example:
        >>> from lightning import Trainer
        >>> from cdpg_pyg.training import GeneratedDataModule, GNNModule
        >>> trainer = Trainer(max_epochs=1, enable_progress_bar=False, enable_model_summary=False)
        >>> trainer.fit(GNNModule(out="model"), GeneratedDataModule(2, 1, min_nodes=30, max_nodes=40))
    """

    CHECKPOINT_KEY = "cdpg_gnn"
    FORMAT_VERSION = ONE_PASS_FORMAT
    NAME = "the one-pass training.GNNModule (--task gnn)"

    def __init__(
        self, *, channels: int = 64, layers: int = 4, lr: float = 0.003, out: str | os.PathLike | None = None
    ) -> None:
        super().__init__(out)
        self.save_hyperparameters(ignore="out")
        self._build_model()

    def forward(self, batch: Batch) -> Tensor:
        return self.model(batch.x, batch.edge_index, batch.edge_attr)

    def training_step(self, batch: Batch, batch_idx: int) -> Tensor:
        loss = expected_cost(self(batch), batch).log().mean()
        self._check_finite("loss", loss.item())
        self.log("loss", loss, on_step=False, on_epoch=True, batch_size=batch.num_graphs, sync_dist=True)
        return loss

    def validation_step(self, batch: Batch, batch_idx: int) -> None:
        objective = expected_cost(round_policy(self(batch), batch).float(), batch)
        gap = fmean(map(relative_gap, objective.tolist(), batch.lower_bound.tolist()))
        self.log("val_gap", gap, prog_bar=True, batch_size=batch.num_graphs, sync_dist=True)

    def summary(self) -> str:
        gap = self.trainer.callback_metrics.get("val_gap")
        return "Trained." if gap is None else f"On unseen generated instances the mean proven gap is {gap:.2%}."
