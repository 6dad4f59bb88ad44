"""What the training of the GNN and that of the one-pass policy share."""

from pathlib import Path
from typing import Any

import torch

from cdpg_pyg.errors import check_positive
from cdpg_pyg.gnn.weights import MODELS, WEIGHTS_FILE, model_bytes
from cdpg_pyg.io.atomic import write_files
from cdpg_pyg.nn.tensor_files import make_hparams_plain
from cdpg_pyg.training.base import BaseModule


class WeightsModule(BaseModule):
    """Its settings include ``channels``, ``layers`` and ``lr``. Its format version is that of its weights."""

    OUTPUTS = (WEIGHTS_FILE,)
    FIXED_SETTINGS = "channels", "layers"

    def _build_model(self) -> None:
        check_positive("lr", self.hparams["lr"])
        make_hparams_plain(self)
        self.model: Any = MODELS[self.FORMAT_VERSION](self.hparams["channels"], self.hparams["layers"])

    def configure_optimizers(self) -> Any:
        optimizer = torch.optim.Adam(self.parameters(), self.hparams["lr"])
        steps = max(1, self.trainer.estimated_stepping_batches)

        def share(step: int) -> float:
            return min(20 * (step + 1) / steps, max(1 - step / steps, 0.01))

        schedule = torch.optim.lr_scheduler.LambdaLR(optimizer, share)
        return {"optimizer": optimizer, "lr_scheduler": {"scheduler": schedule, "interval": "step"}}

    def write_outputs(self, folder: Path) -> None:
        self._check_finite("sum of the weights", sum(one.float().sum().item() for one in self.parameters()))
        content = model_bytes(self.model, self.FORMAT_VERSION, self.hparams["channels"], self.hparams["layers"])
        write_files(folder, {WEIGHTS_FILE: content})
