"""Training the model behind ``--method gnn``."""

import os
from pathlib import Path
from typing import Any

import torch
from torch import Tensor
from torch_geometric.data import Batch

from cdpg_pyg.errors import InputError, check_positive
from cdpg_pyg.io.atomic import write_files
from cdpg_pyg.methods.gnn import FORMAT_VERSION, WEIGHTS_FILE, model_bytes, new_model
from cdpg_pyg.nn import expected_cost, round_policy
from cdpg_pyg.training.base import BaseModule
from cdpg_pyg.training.plain import make_hparams_plain


class GNNModule(BaseModule):
    r"""Trains one model on many instances, without labels. Fit it with a :class:`GeneratedDataModule`.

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
    """

    OUTPUTS = (WEIGHTS_FILE,)
    FIXED_SETTINGS = "channels", "layers"
    CHECKPOINT_KEY = "cdpg_gnn"

    def __init__(
        self, *, channels: int = 64, layers: int = 4, lr: float = 0.003, out: str | os.PathLike | None = None
    ) -> None:
        super().__init__(out)
        check_positive("lr", lr)
        self.save_hyperparameters(ignore="out")
        make_hparams_plain(self)
        self.model = new_model(self.hparams["channels"], self.hparams["layers"])

    def forward(self, batch: Batch) -> Tensor:
        return self.model(batch.x, batch.edge_index, batch.edge_attr)

    def training_step(self, batch: Batch, batch_idx: int) -> Tensor:
        loss = expected_cost(self(batch), batch).log().mean()
        self._check_finite("loss", loss.item())
        self.log("loss", loss, on_step=False, on_epoch=True, batch_size=batch.num_graphs, sync_dist=True)
        return loss

    def validation_step(self, batch: Batch, batch_idx: int) -> None:
        objective = expected_cost(round_policy(self(batch), batch).float(), batch)
        gap = (1 - batch.lower_bound / objective).mean()
        self.log("val_gap", gap, prog_bar=True, batch_size=batch.num_graphs, sync_dist=True)

    def configure_optimizers(self) -> Any:
        optimizer = torch.optim.Adam(self.parameters(), self.hparams["lr"])
        steps = max(1, self.trainer.estimated_stepping_batches)

        def share(step: int) -> float:
            return min(20 * (step + 1) / steps, max(1 - step / steps, 0.01))

        schedule = torch.optim.lr_scheduler.LambdaLR(optimizer, share)
        return {"optimizer": optimizer, "lr_scheduler": {"scheduler": schedule, "interval": "step"}}

    def write_outputs(self, folder: Path) -> None:
        self._check_finite("sum of the weights", sum(one.float().sum().item() for one in self.parameters()))
        write_files(folder, {WEIGHTS_FILE: model_bytes(self.model)})

    def summary(self) -> str:
        gap = self.trainer.callback_metrics.get("val_gap")
        return "Trained." if gap is None else f"On unseen generated instances the mean proven gap is {gap:.2%}."

    def on_save_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        super().on_save_checkpoint(checkpoint)
        checkpoint[self.CHECKPOINT_KEY] = {"format_version": FORMAT_VERSION}

    @classmethod
    def check_checkpoint(cls, checkpoint: Any) -> None:
        if not isinstance(checkpoint, dict) or cls.CHECKPOINT_KEY not in checkpoint:
            raise InputError("the checkpoint was not written by a GNNModule")
        if (version := checkpoint[cls.CHECKPOINT_KEY]["format_version"]) > FORMAT_VERSION:
            raise InputError(f"the checkpoint has format version {version}; upgrade cdpg-pyg to open it")
