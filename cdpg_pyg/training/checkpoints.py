"""Checkpoints that a kill or a full disk cannot spoil."""

from dataclasses import replace
from io import BytesIO
from pathlib import Path
from typing import Any

import torch
from lightning.pytorch import Callback, LightningModule, Trainer
from lightning.pytorch.callbacks import ModelCheckpoint
from lightning.pytorch.plugins import TorchCheckpointIO

from cdpg_pyg.io.atomic import write_files
from cdpg_pyg.io.results import write
from cdpg_pyg.training.base import DivergedError
from cdpg_pyg.training.module import CDPGModule


class LastCheckpoint(ModelCheckpoint):
    """Renews ``last.ckpt`` every few epochs, and at the end."""

    def __init__(self, epochs: int) -> None:
        super().__init__(filename="last", every_n_epochs=epochs, enable_version_counter=False)

    def load_state_dict(self, state_dict: dict[str, Any]) -> None:
        """A resumed run has its own folder, and leaves the earlier run's checkpoint alone."""

    def on_train_end(self, trainer: Trainer, pl_module: LightningModule) -> None:
        if not pl_module.is_trial_run:
            self.best_model_path = self.format_checkpoint_name({})
            trainer.save_checkpoint(self.best_model_path, weights_only=False)


class AtomicCheckpointIO(TorchCheckpointIO):
    """Lightning stages a file in the system's temporary folder, and a move from there need not be atomic."""

    def save_checkpoint(self, checkpoint: dict[str, Any], path: Any, storage_options: Any = None) -> None:
        if "://" in str(path):
            return super().save_checkpoint(checkpoint, path, storage_options)
        content = BytesIO()
        torch.save(checkpoint, content)
        write_files(Path(path).parent, {Path(path).name: content.getvalue()})


class WriteOnInterrupt(Callback):
    """After Ctrl-C, or a loss that is no number, writes the best tree so far."""

    def on_exception(self, trainer: Trainer, pl_module: LightningModule, exception: BaseException) -> None:
        is_cut_short = isinstance(exception, KeyboardInterrupt | DivergedError)
        if is_cut_short and isinstance(pl_module, CDPGModule) and trainer.global_step and trainer.is_global_zero:
            write(replace(pl_module.result(), interrupted=True), pl_module.out_folder)
