"""The checkpoints of ``cdpg fit``: writing them safely, finding them, and resuming with their settings."""

import re
import warnings
from collections.abc import Collection, Iterator
from dataclasses import replace
from io import BytesIO
from pathlib import Path
from typing import Any

import torch
from jsonargparse import Namespace
from lightning.pytorch import Callback, LightningModule, Trainer
from lightning.pytorch.callbacks import ModelCheckpoint
from lightning.pytorch.plugins import TorchCheckpointIO

from cdpg_pyg.errors import InputError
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


def find_checkpoint(name: str, trainer: Namespace) -> str | None:
    """The file that ``last`` or ``hpc`` means. Lightning looks for ``last`` only in the new run's empty folder."""
    root = Path(trainer.default_root_dir or ".")
    if name not in ("last", "hpc") or "://" in str(trainer.default_root_dir):
        return name
    if name == "hpc":
        numbered = [path for path in root.glob("hpc_ckpt_*.ckpt") if re.fullmatch(r"hpc_ckpt_\d+", path.stem)]
        if not numbered:
            raise InputError(f"--ckpt_path hpc: {root} holds no hpc_ckpt_N.ckpt")
        return str(max(numbered, key=lambda path: int(path.stem.removeprefix("hpc_ckpt_"))))
    found = [path for folder in _checkpoint_folders(root, trainer) for path in folder.glob("last*.ckpt")]
    if not found:  # as in Lightning, so that one command can start a job and continue it
        warnings.warn(f"--ckpt_path last: found no last.ckpt under {root}, so the fit starts afresh", stacklevel=1)
        return None
    return str(max(found, key=lambda path: path.stat().st_mtime_ns))


def _checkpoint_folders(root: Path, trainer: Namespace) -> list[Path]:
    own = [Path(one["dirpath"]) for one in _arguments_of(trainer.callbacks) if one.get("dirpath")]
    logger = next(_arguments_of(trainer.logger), {})
    logs = Path(logger.get("save_dir") or root, logger.get("name", "lightning_logs") or "")
    return own or [root / "checkpoints", *logs.glob("*/checkpoints")]


def _arguments_of(given: Any) -> Iterator[dict[str, Any]]:
    for one in given if isinstance(given, list) else [given]:
        if isinstance(one, Namespace):
            yield one.as_dict().get("init_args", {})


def merge_settings(
    model: Namespace, stored: dict[str, Any], flags: Collection[str], asked: Collection[str]
) -> None:
    """Give ``model`` the checkpoint's settings, but for those among the ``flags``.

    A config is passed again for its other parts. It yields, with a warning where it ``asked`` for another value.
    """
    for name, value in stored.items():
        if name not in model or name in flags or model[name] == value:
            continue
        if name in asked and not (name == "seed" and model[name] is None):
            warnings.warn(
                f"the fit goes on with the checkpoint's {name} {value}, not the config's {model[name]}; "
                f"--model.{name} changes it",
                stacklevel=1,
            )
        model[name] = value


def warn_of_lost_optimizer_flags(config: Namespace, checkpoint: dict[str, Any]) -> None:
    """Lightning restores an optimizer and its scheduler whole, over what ``--optimizer.lr`` and such say."""
    optimizers, schedules = checkpoint.get("optimizer_states"), checkpoint.get("lr_schedulers")
    group = optimizers[0]["param_groups"][0] if optimizers else {}
    schedule = schedules[0] if schedules else {}
    group = group | {"lr": group.get("initial_lr", group.get("lr"))}
    for part, stored in ("optimizer", group), ("lr_scheduler", schedule):
        for name, value in next(_arguments_of(config.get(part)), {}).items():
            kept = stored.get(name)
            if isinstance(value, int | float) and isinstance(kept, int | float) and kept != value:
                warnings.warn(f"--{part}.{name} {value} has no effect: the checkpoint has {kept}", stacklevel=1)
