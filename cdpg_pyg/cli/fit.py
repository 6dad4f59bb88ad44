"""``cdpg fit``, on ``LightningCLI``."""

import logging
import os
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from itertools import pairwise
from pathlib import Path
from typing import Any, Literal

from lightning.pytorch import Trainer
from lightning.pytorch.callbacks import ModelCheckpoint
from lightning.pytorch.cli import LightningArgumentParser, LightningCLI
from lightning.pytorch.loggers import CSVLogger, Logger, TensorBoardLogger
from lightning.pytorch.plugins import CheckpointIO
from lightning.pytorch.utilities.exceptions import MisconfigurationException

from cdpg_pyg.errors import InputError, check_choice
from cdpg_pyg.gnn.datamodule import GNNDataModule
from cdpg_pyg.gnn.module import GNNModule
from cdpg_pyg.gnn.one_pass.datamodule import OnePassDataModule
from cdpg_pyg.gnn.one_pass.module import OnePassModule
from cdpg_pyg.io.atomic import check_writable
from cdpg_pyg.io.configs import find_config, read_config
from cdpg_pyg.methods.tuned import EPOCHS
from cdpg_pyg.nn.tensor_files import allowing_numpy_scalars, load_tensors, plain
from cdpg_pyg.training.checkpoints import (
    AtomicCheckpointIO,
    LastCheckpoint,
    WriteOnInterrupt,
    find_checkpoint,
    merge_settings,
    warn_of_lost_optimizer_flags,
)
from cdpg_pyg.training.datamodule import CDPGDataModule
from cdpg_pyg.training.module import CDPGModule

TASKS: dict[str, Any] = {
    "instance": (CDPGModule, CDPGDataModule),
    "order": (GNNModule, GNNDataModule),
    "gnn": (OnePassModule, OnePassDataModule),
}
EPOCHS_PER_CHECKPOINT = {"instance": 10, "order": 1, "gnn": 1}
TRAINER_DEFAULTS = {
    "max_epochs": EPOCHS,
    "accelerator": "cpu",
    "devices": 1,
    "log_every_n_steps": 1,
    "enable_model_summary": False,
}
# Advice that does not apply to one graph held in memory, and notices between our dependencies.
_IDLE_WARNINGS = (
    "LightningCLI's args parameter",
    "The '(train|val)_dataloader' does not have many workers",
    r"(?s).*(JsonargparseDeprecationWarning|was deprecated in v4)",
    r"`isinstance\(treespec, LeafSpec\)` is deprecated",
)


class FitCommand(LightningCLI):
    """Lightning's ``fit``, with CSV logs, a ``last.ckpt`` and the result files by default."""

    @staticmethod
    def subcommands() -> dict[str, set[str]]:
        return {"fit": LightningCLI.subcommands()["fit"]}

    def add_arguments_to_parser(self, parser: LightningArgumentParser) -> None:
        parser.add_argument(
            "--task",
            type=Literal["instance", "order", "gnn"],
            default="instance",
            help="instance: optimise one. order: train the shipped model of --method gnn, cdpg_pyg.gnn.GNNModule. "
            "gnn: train the weaker one-pass policy instead. It decides the other flags.",
        )
        parser.add_argument(
            "--out",
            type=str | None,
            default=None,
            help="The folder for the tree and its result, or gnn.pt; by default also for logs and checkpoints.",
        )
        parser.add_argument(
            "--tensorboard", type=bool, nargs="?", const=True, default=False, help="Log to TensorBoard too."
        )

    def parse_arguments(self, parser: LightningArgumentParser, args: Any) -> None:
        super().parse_arguments(parser, args)
        config = self.config.fit
        config.model.out = config.out or config.model.out
        config.trainer.default_root_dir = config.trainer.default_root_dir or config.out
        if config.get("lr_scheduler") and not config.get("optimizer"):
            warnings.warn("--lr_scheduler has no effect without --optimizer", stacklevel=1)
        self._flags = {word.split("=")[0].removeprefix("--") for word in args if word.startswith("--")}
        if config.get("optimizer") and self._flags & {"model.lr", "model.optimizer"}:
            warnings.warn("--model.lr and --model.optimizer have no effect beside --optimizer", stacklevel=1)

    def _parse_ckpt_path(self) -> None:
        # Lightning's own lets the checkpoint's settings replace the flags, and fails on a bad file less clearly.
        config = self.config.fit
        if config.ckpt_path:
            config.ckpt_path = find_checkpoint(str(config.ckpt_path), config.trainer)
        if config.ckpt_path in (None, "", "last", "hpc") or "://" in config.ckpt_path:
            return
        checkpoint = plain(load_tensors(Path(config.ckpt_path), "checkpoint"))
        TASKS[config.task][0].check_checkpoint(checkpoint)
        flags = {flag.removeprefix("model.") for flag in self._flags if flag.startswith("model.")}
        if "seed_everything" in self._flags:
            flags.add("seed")
        merge_settings(config.model, checkpoint["hyper_parameters"], flags, self._settings_asked_for())
        warn_of_lost_optimizer_flags(config, checkpoint)

    def _settings_asked_for(self) -> set[str]:
        """The model's settings that a config names, or that differ from the default in some other way."""
        config, parser = self.config.fit, self._parser("fit")
        paths = [Path(os.fspath(path)) for path in config.config or [] if path is not None]
        sections = [read_config(path).get("model") for path in paths if path.is_file()]
        named = {name for section in sections if isinstance(section, dict) for name in section}
        defaults = parser.get_defaults().model
        return named | {name for name, value in config.model.items() if value != defaults.get(name)}

    def instantiate_classes(self) -> None:
        try:
            super().instantiate_classes()
        except (ValueError, MisconfigurationException) as error:
            raise InputError(str(error)) from error

    def _add_configure_optimizers_method_to_model(self, subcommand: str | None) -> None:
        # --optimizer takes the parameters at this point, and they exist only once the instance is known.
        if isinstance(self.model, CDPGModule):
            self.model.attach(self.datamodule.data)
        super()._add_configure_optimizers_method_to_model(subcommand)

    def instantiate_trainer(self, **kwargs: Any) -> Trainer:
        given = self.config_init.fit.trainer
        callbacks, plugins = [*_as_list(given.callbacks), WriteOnInterrupt()], _as_list(given.plugins)
        if given.enable_checkpointing is not False and not any(isinstance(c, ModelCheckpoint) for c in callbacks):
            callbacks.append(LastCheckpoint(EPOCHS_PER_CHECKPOINT[self.config.fit.task]))
        if not any(isinstance(plugin, CheckpointIO) for plugin in plugins):
            plugins.append(AtomicCheckpointIO())
        loggers = self._loggers(given.logger, given.default_root_dir or ".")
        if not loggers:  # config.yaml would land beside the user's own files
            self.save_config_callback = None
        return super().instantiate_trainer(callbacks=callbacks, plugins=plugins, logger=loggers or False, **kwargs)

    def before_fit(self) -> None:
        self.model._lr_was_given = "model.lr" in self._flags
        if "://" not in self.trainer.default_root_dir:
            check_writable(Path(self.trainer.default_root_dir))

    def after_fit(self) -> None:
        if self.trainer.is_global_zero:
            print(self.model.summary())
            if not self.model.is_trial_run:
                print(f"Wrote {' and '.join(self.model.OUTPUTS)} to {self.model.out_folder}")
            path = getattr(self.trainer.checkpoint_callback, "best_model_path", "")
            if path:
                print(f"Checkpoint: {path}")

    def _loggers(self, given: Any, root: str) -> list[Logger]:
        # Left alone, Lightning would choose by whether TensorBoard happens to be installed.
        loggers = [CSVLogger(root, flush_logs_every_n_steps=1)] if given in (None, True) else _as_list(given)
        if self.config.fit.tensorboard:
            try:
                loggers.append(TensorBoardLogger(root, version=loggers[0].version if loggers else None))
            except ModuleNotFoundError as error:
                raise InputError("--tensorboard needs TensorBoard: pip install tensorboard") from error
        return loggers


def fit(arguments: list[str]) -> None:
    """Run ``cdpg fit`` with these arguments."""
    arguments, task = _resolve(arguments)
    module, datamodule = TASKS[task]
    with _without_idle_advice(), allowing_numpy_scalars():
        try:
            FitCommand(
                module,
                datamodule,
                args=["fit", *arguments],
                seed_everything_default=0,
                trainer_defaults=TRAINER_DEFAULTS,
                save_config_kwargs={"overwrite": True},
                parser_kwargs={"prog": "cdpg", "fit": {"description": "Optimise one instance, or train a GNN."}},
                load_from_checkpoint_support=False,
            )
        except MisconfigurationException as error:
            raise InputError(str(error)) from error
        except SystemExit as stop:
            if isinstance(stop.__context__, KeyboardInterrupt):  # Lightning turns Ctrl-C into status 1
                raise KeyboardInterrupt from None
            raise


def _resolve(given: list[str]) -> tuple[list[str], str]:
    """Put in the paths of packaged configs, and find the task, which Lightning must know before it parses."""
    arguments, task = [], "instance"
    for word in given:
        arguments += word.split("=", 1) if word.startswith(("--config=", "--task=")) else [word]
    for place, (flag, value) in enumerate(pairwise(arguments), start=1):
        if flag in ("--config", "-c"):
            path = find_config(value)
            arguments[place] = str(path)
            task = read_config(path).get("task", task) if path.is_file() else task
        elif flag == "--task":
            task = value
    check_choice("task", task, TASKS)
    return arguments, task


@contextmanager
def _without_idle_advice() -> Iterator[None]:
    with warnings.catch_warnings(), ExitStack() as stack:
        for message in _IDLE_WARNINGS:
            warnings.filterwarnings("ignore", message)
        for logger in map(logging.getLogger, ("lightning.pytorch", "lightning.fabric")):
            stack.callback(logger.setLevel, logger.level)
            logger.setLevel(logging.WARNING)
        yield


def _as_list(value: Any) -> list[Any]:
    if isinstance(value, list | tuple):
        return list(value)
    return [value] if value else []
