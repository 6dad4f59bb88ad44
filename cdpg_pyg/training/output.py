"""What the two LightningModules share: a folder that gets their files when the fit ends."""

import os
from abc import ABC, abstractmethod
from pathlib import Path
from typing import Any, ClassVar

from lightning.pytorch import LightningModule

from cdpg_pyg.io.atomic import check_writable


class WritingModule(LightningModule, ABC):
    OUTPUTS: ClassVar[tuple[str, ...]]

    def __init__(self, out: str | os.PathLike | None) -> None:
        super().__init__()
        self.out = out

    @abstractmethod
    def write_outputs(self, folder: Path) -> None: ...

    @abstractmethod
    def summary(self) -> str: ...

    @classmethod
    @abstractmethod
    def check_checkpoint(cls, checkpoint: Any) -> None:
        """Refuse one that another module or a later release wrote."""

    @property
    def out_folder(self) -> Path:
        return Path(self.out or self.trainer.log_dir or self.trainer.default_root_dir).expanduser()

    @property
    def is_trial_run(self) -> bool:
        """Under ``fast_dev_run`` nothing is written."""
        return bool(getattr(self.trainer, "fast_dev_run", False))

    def setup(self, stage: str) -> None:
        if self.out:
            check_writable(self.out_folder, self.OUTPUTS)

    def on_fit_end(self) -> None:
        folder = self.out_folder  # every process must ask: the answer is broadcast
        if self.trainer.is_global_zero and not self.is_trial_run:
            self.write_outputs(folder)
