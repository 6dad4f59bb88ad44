"""What the LightningModules share: a folder for their files, and their conduct on resuming and on a NaN."""

import inspect
import math
import os
import warnings
from abc import ABC, abstractmethod
from pathlib import Path
from typing import Any, ClassVar, Self

from lightning.pytorch import LightningModule

from cdpg_pyg.errors import InputError
from cdpg_pyg.io.atomic import check_writable
from cdpg_pyg.nn.tensor_files import allowing_numpy_scalars, plain


class DivergedError(InputError):
    """A fit that cannot go on, since its loss is no number."""


class BaseModule(LightningModule, ABC):
    OUTPUTS: ClassVar[tuple[str, ...]]
    CHECKPOINT_KEY: ClassVar[str]
    FORMAT_VERSION: ClassVar[int]
    NAME: ClassVar[str]
    FIXED_SETTINGS: ClassVar[tuple[str, ...]]  # they shape the parameters, so a fit cannot go on with others

    def __init__(self, out: str | os.PathLike | None) -> None:
        super().__init__()
        self.out = out
        self._lr_was_given = False  # only the command can tell a default from the same value given
        self._folder: Path | None = None
        self._resumed_group: dict[str, Any] | None = None

    @abstractmethod
    def write_outputs(self, folder: Path) -> None: ...

    @abstractmethod
    def summary(self) -> str: ...

    @classmethod
    def check_checkpoint(cls, checkpoint: Any) -> None:
        """Refuse one that another module or a later release wrote."""
        if not isinstance(checkpoint, dict) or cls.CHECKPOINT_KEY not in checkpoint:
            raise InputError(f"the checkpoint was not written by {cls.NAME}")
        version = checkpoint[cls.CHECKPOINT_KEY]["format_version"]
        if version > cls.FORMAT_VERSION:
            raise InputError(f"the checkpoint has format version {version}; upgrade cdpg-pyg to open it")

    @classmethod
    def load_from_checkpoint(cls, *args: Any, **kwargs: Any) -> Self:
        """As Lightning's."""
        with allowing_numpy_scalars():
            return super().load_from_checkpoint(*args, **kwargs)

    @property
    def out_folder(self) -> Path:
        """Where the files go when the fit ends."""
        return Path(self.out or self._folder or self.trainer.log_dir or self.trainer.default_root_dir).expanduser()

    @property
    def is_trial_run(self) -> bool:
        """Under ``fast_dev_run`` nothing is written."""
        return bool(getattr(self.trainer, "fast_dev_run", False))

    def setup(self, stage: str) -> None:
        plain(self.hparams)
        if stage == "fit":
            self._folder = self._resumed_group = None
            self._folder = self.out_folder  # every process must ask at once: the answer is broadcast
            if self.out:
                check_writable(self.out_folder, self.OUTPUTS)

    def on_fit_start(self) -> None:
        theirs, ours = set(self._resumed_group or ()), set(self.trainer.optimizers[0].defaults)
        if ours - theirs and theirs - ours - {"params", "initial_lr"}:
            name = type(self.trainer.optimizers[0]).__name__
            raise InputError(f"the checkpoint was fitted with another optimizer than {name}; resume with that one")

    def on_fit_end(self) -> None:
        if self.trainer.is_global_zero and not self.is_trial_run:
            self.write_outputs(self.out_folder)

    def on_save_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        checkpoint.setdefault(self.CHECKPOINT_KEY, {})["format_version"] = self.FORMAT_VERSION
        plain(checkpoint)

    def on_load_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        self.check_checkpoint(plain(checkpoint))
        theirs = checkpoint["hyper_parameters"]
        for name in self.FIXED_SETTINGS:
            if theirs.get(name, self._default(name)) != self.hparams[name]:
                raise InputError(
                    f"the checkpoint has {name} {theirs.get(name)!r}, but the module {self.hparams[name]!r}"
                )
        if self._trainer is not None and self.trainer.state.fn == "fit" and checkpoint.get("optimizer_states"):
            self._resumed_group = checkpoint["optimizer_states"][0]["param_groups"][0]
            if self.automatic_optimization and theirs["lr"] != self.hparams["lr"]:
                self._settle_lr(checkpoint, theirs["lr"])

    def _settle_lr(self, checkpoint: dict[str, Any], theirs: float) -> None:
        """Lightning restores the rate with the optimizer, whatever the module was given."""
        if self.hparams["lr"] == self._default("lr") and not self._lr_was_given:
            warnings.warn(f"the fit goes on with the checkpoint's lr {theirs}, not the default", stacklevel=1)
            self.hparams["lr"] = theirs
            return
        for group in checkpoint["optimizer_states"][0]["param_groups"]:
            for key in {"lr", "initial_lr"} & set(group):
                group[key] = self.hparams["lr"] * (group[key] / theirs)
        for schedule in checkpoint.get("lr_schedulers", []):
            for key in {"base_lrs", "_last_lr"} & set(schedule):
                schedule[key] = [self.hparams["lr"] * (lr / theirs) for lr in schedule[key]]

    def _check_finite(self, name: str, value: float) -> None:
        """Stop before a checkpoint or a file of NaN can replace a good one."""
        if not math.isfinite(value):
            precision = self.trainer.precision
            advice = "a lower lr, or costs in larger units"
            if precision.startswith("16"):
                advice = "precision 32 or bf16-mixed, as float16 ends at 65,504"
            raise DivergedError(
                f"the {name} is {value} in epoch {self.current_epoch}, at precision {precision}; try {advice}"
            )

    def _default(self, name: str) -> Any:
        signatures = (inspect.signature(kind.__init__).parameters for kind in type(self).__mro__)  # type: ignore[misc]
        return next(parameters[name].default for parameters in signatures if name in parameters)
