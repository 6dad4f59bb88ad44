"""The LightningModule for one instance."""

import os
import time
from collections.abc import Mapping
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

import torch
from lightning.pytorch.strategies import DDPStrategy
from torch import Tensor
from torch_geometric.data import Data

from cdpg_pyg.errors import InputError, check_choice, check_count
from cdpg_pyg.graph.jit import usable_cores
from cdpg_pyg.graph.network import Indices
from cdpg_pyg.graph.tree import prune, tree_cost
from cdpg_pyg.instance import Instance
from cdpg_pyg.io.results import RESULT_FILES, write
from cdpg_pyg.methods.baselines.relaxations import MODELS
from cdpg_pyg.methods.paper import PaperModel, PaperSettings, warn_of_unused
from cdpg_pyg.nn.devices import widest_float
from cdpg_pyg.nn.placed_network import on_host
from cdpg_pyg.nn.tensor_files import make_hparams_plain
from cdpg_pyg.pyg import Result, to_instance, to_result
from cdpg_pyg.solution import evaluate_tree
from cdpg_pyg.solver.auto import auto
from cdpg_pyg.solver.bounds.prover import ascent_bound
from cdpg_pyg.solver.gradient.stage import Schedule
from cdpg_pyg.solver.run import Run
from cdpg_pyg.training.base import BaseModule
from cdpg_pyg.training.datamodule import CDPGDataModule
from cdpg_pyg.training.mirror_model import IdleParameter, MirrorDescent, MirrorModel
from cdpg_pyg.training.record import Record


class CDPGModule(BaseModule):
    """Optimises the policy of one instance, and keeps the best tree that it rounds to.

    The loss is :func:`~cdpg_pyg.nn.expected_cost`, or :func:`~cdpg_pyg.nn.truncated_cost` for Algorithm 2 of the
    CDPG paper. Fit it with a :class:`CDPGDataModule`. Each step logs ``loss``, its terms ``loss/construction``,
    ``loss/routing`` and (for the truncated value) ``loss/unreached``, the true cost ``objective`` of the
    rounded tree, and ``best_objective``. ``predict`` gives the best tree, as a mask ``[m]`` of the arcs built.

    Each setting belongs to the methods named before it; given to another, it draws a warning. A change to
    ``hparams``, such as Lightning's ``Tuner`` makes, holds from the next fit on.

    Args:
        method: "cdpg" for annealed mirror steps on the exact value, "paper" for the paper's Algorithm 2, or
            one of its variants "cdpg-n", "cdpg-gs" and "cdpg-mep", which take its settings too.
        seed: By default that of seed_everything, or else 0.
        steps_per_round: cdpg: the steps under one mask, after which the nodes are ordered anew.
        step_size: cdpg: the share of the logits that a step replaces.
        start_temperature: cdpg: at the start of a round, in median construction costs.
        end_temperature: cdpg: at the end of a round.
        rank: paper: the size of the embeddings Q and K; 0 leaves them out.
        lr: paper: the learning rate.
        optimizer: paper: "rmsprop", "adam", "nadam" or "adagrad".
        init: paper: "normalized" (Section 2.3) or "zero_key" (Algorithm 2).
        value: paper: "truncated" for the paper's value solver, or "exact" for the two sweeps.
        depth: paper: the steps of the truncated value; by default log2 of the number of nodes.
        tolerance: paper: stop once a step changes the loss by less than this share.
        depth_factor: paper: the default depth, as a multiple of log2 of the number of nodes.
        mask: paper: whether to use the acyclic mask. Without it, cycles are repaired after rounding.
        unreached_penalty: paper: whether demand that has not arrived is charged its shortest distance.
        penalty: cdpg-n: the weight of the squared acyclicity term.
        samples: cdpg-gs and cdpg-mep: the samples in each step.
        tau: cdpg-gs: the temperature of the Gumbel softmax.
        alpha: cdpg-mep: the weight of the entropy.
        out: The folder for tree.csv and result.json; by default the trainer's log folder.

    Example:
        >>> from lightning import Trainer
        >>> from cdpg_pyg import CDPGDataModule, CDPGModule
        >>> module = CDPGModule()
        >>> trainer = Trainer(max_epochs=15, enable_progress_bar=False, enable_model_summary=False)
        >>> trainer.fit(module, CDPGDataModule("city-9"))
        >>> module.result().gap < 0.1
        True
    """

    OUTPUTS = RESULT_FILES
    CHECKPOINT_KEY = "cdpg"
    FORMAT_VERSION = 1
    NAME = "a CDPGModule"
    FIXED_SETTINGS = "method", "rank", "mask"

    def __init__(
        self,
        *,
        method: str = "cdpg",
        seed: int | None = None,
        steps_per_round: int = Schedule.steps_per_round,
        step_size: float = Schedule.step_size,
        start_temperature: float = Schedule.start_temperature,
        end_temperature: float = Schedule.end_temperature,
        rank: int = PaperSettings.rank,
        lr: float = PaperSettings.lr,
        optimizer: str = PaperSettings.optimizer,
        init: str = PaperSettings.init,
        value: str = PaperSettings.value,
        depth: int | None = None,
        tolerance: float | None = None,
        depth_factor: float = PaperSettings.depth_factor,
        mask: bool = True,
        unreached_penalty: bool = True,
        penalty: float = PaperSettings.penalty,
        samples: int = PaperSettings.samples,
        tau: float = PaperSettings.tau,
        alpha: float = PaperSettings.alpha,
        out: str | os.PathLike | None = None,
    ) -> None:
        super().__init__(out)
        seed = int(os.environ.get("PL_GLOBAL_SEED", 0)) if seed is None else seed
        self.save_hyperparameters(ignore="out")
        self.hparams["seed"] = seed  # a subclass's own argument may still be None
        self._take_hparams()
        self.model: PaperModel | MirrorModel
        self._instance: Instance | None = None
        self._record = Record()
        self._lower_bound: float | None = None
        self._waiting_weights: Mapping[str, Any] | None = None
        self._clock = time.perf_counter()

    def _take_hparams(self) -> None:
        make_hparams_plain(self)
        given = dict(self.hparams)
        check_choice("method", given["method"], ("cdpg", *MODELS))
        check_count("seed", given["seed"], 0)
        self.method, self.seed = given["method"], given["seed"]
        self.schedule = Schedule(**{one.name: given[one.name] for one in fields(Schedule)})
        self.settings = PaperSettings(**{one.name: given[one.name] for one in fields(PaperSettings)})
        self.automatic_optimization = self.method in MODELS
        self._taken = given
        if self.method in MODELS:
            warn_of_unused(self.method, self.schedule, vars(self.schedule))
            MODELS[self.method].check_settings(self.settings)
        else:
            warn_of_unused(self.method, self.settings, vars(self.settings))

    def _follow_hparams(self) -> None:
        """After a change to ``hparams``, have the policy built anew around the same weights."""
        if self._instance is not None:
            for name in self.FIXED_SETTINGS:
                if self.hparams[name] != self._taken[name]:
                    raise InputError(f"{name} cannot change once the policy is built; make a new CDPGModule")
            self._instance, self._waiting_weights = None, self.state_dict()
        self._take_hparams()

    def attach(self, data: Data) -> "CDPGModule":
        """Build the policy for an instance, as ``fit`` does, and return the module. Use it after loading one."""
        instance = to_instance(data)
        if not len(instance.roots):
            raise InputError("a policy leads to a root, and this instance has none; name one, or use solve")
        instance.check_honoured("CDPGModule", ("prize", "opening_cost"))
        self._record.check_instance(instance)
        if dict(self.hparams) != self._taken:
            self._follow_hparams()
        if self._instance is None:
            network = instance.core.network
            if self.method in MODELS:
                self.model = MODELS[self.method](network, self.settings, self.seed)
            else:
                self.model = MirrorModel(network, self.schedule, self.seed)
            self.model.to(self.device)
            if self._waiting_weights is not None:
                self.load_state_dict(self._waiting_weights)
        self._instance, self._waiting_weights = instance, None
        self._record.name, self._record.fingerprint = instance.label, instance.fingerprint
        return self

    @property
    def instance(self) -> Instance:
        """The checked problem that the module is attached to."""
        if self._instance is None:
            raise InputError("the module has no instance: fit it with a CDPGDataModule, or call attach(data)")
        return self._instance

    @property
    def best_objective(self) -> float:
        """The J of the best tree so far."""
        return self._record.objective

    def result(self) -> Result:
        """The best tree so far, with its cost and a lower bound."""
        instance, record = self.instance, self._record
        network = instance.core.network
        if self._lower_bound is None:
            self._lower_bound = ascent_bound(network, instance.core.distance)
        result = to_result(evaluate_tree(instance, instance.tree_from_core(self._best_tree()), self._lower_bound))
        return replace(
            result, method=self.method, seed=self.seed, seconds=record.seconds, history=list(record.history)
        )

    def improve(self, effort: float = 1.0) -> float:
        """Run local search on the best tree so far, and return its J."""
        self._clock = time.perf_counter()
        run = Run(seed=self.seed, threads=usable_cores(), warm_start=self._best_tree())
        tree = auto(self.instance, run, effort, gradient=False, bound=False)
        self._tick()
        self._record.keep_if_best(tree, tree_cost(self.instance.core.network, tree))
        return self.best_objective

    def _best_tree(self) -> Indices:
        tree = self.model.rounded_tree() if self._record.tree is None else on_host(self._record.tree)
        return prune(self.instance.core.network, tree)

    def _tick(self) -> None:
        now = time.perf_counter()
        self._record.seconds += now - self._clock
        self._clock = now

    def setup(self, stage: str) -> None:
        datamodule = getattr(self.trainer, "datamodule", None)
        if not isinstance(datamodule, CDPGDataModule):
            raise InputError("fit a CDPGModule with datamodule=CDPGDataModule(instance)")
        self.attach(datamodule.data)
        if self.method == "cdpg" and isinstance(self.trainer.strategy, DDPStrategy):
            self.for_ddp = IdleParameter()
        super().setup(stage)

    def configure_optimizers(self) -> torch.optim.Optimizer:
        return self.model.new_optimizer()

    def on_train_start(self) -> None:
        if self.method == "cdpg" and not isinstance(self.trainer.optimizers[0], MirrorDescent):
            raise InputError('the method "cdpg" takes mirror steps; another optimizer needs the method "paper"')
        if self.method == "cdpg" and getattr(self.trainer.precision_plugin, "scaler", None) is not None:
            raise InputError(
                'the method "cdpg" has no gradients for precision 16-mixed to scale; use precision 32'
            )
        self.trainer.should_stop = self._record.converged
        self._clock = time.perf_counter()

    def training_step(self, batch: Tensor, batch_idx: int) -> Tensor:
        if not self.automatic_optimization:
            self.optimizers().step()  # type: ignore[union-attr]
        terms = self.model()
        loss = torch.stack(list(terms.values())).sum()
        value = loss.item()
        self._check_finite("loss", value)
        self.log_dict({"loss": loss} | {f"loss/{name}": term for name, term in terms.items()}, batch_size=1)
        if self.method in MODELS and self.settings.has_converged(value, self._record.loss):
            self.trainer.should_stop = self._record.converged = True
        self._record.loss = value
        return loss

    def on_train_batch_end(self, outputs: Any, batch: Tensor, batch_idx: int) -> None:
        self._tick()
        evaluated = self.model.evaluated_trees()
        for tree, cost in evaluated:
            self._record.keep_if_best(tree, cost)
        for name, cost in ("objective", evaluated[0][1]), ("best_objective", self.best_objective):
            self.log(name, torch.tensor(cost, dtype=widest_float(self.device)), prog_bar=True, batch_size=1)

    def predict_step(self, batch: Tensor, batch_idx: int) -> Tensor:
        return self.result().edge_mask

    def write_outputs(self, folder: Path) -> None:
        write(self.result(), folder)

    def summary(self) -> str:
        return str(self.result())

    def on_save_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        checkpoint[self.CHECKPOINT_KEY] = self._record.state()
        super().on_save_checkpoint(checkpoint)

    def on_load_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        super().on_load_checkpoint(checkpoint)
        stored = checkpoint[self.CHECKPOINT_KEY]
        record = Record(**{name: value for name, value in stored.items() if name != "format_version"})
        record.tree = None if record.tree is None else on_host(record.tree)
        record.converged &= checkpoint["hyper_parameters"].get("tolerance") == self.hparams["tolerance"]
        if self._instance is not None:
            record.check_instance(self._instance)
        self._record = record

    def load_state_dict(self, state_dict: Mapping[str, Any], strict: bool = True, assign: bool = False) -> Any:
        if not hasattr(self, "model"):  # load_from_checkpoint: the weights wait for the graph that shapes them
            self._waiting_weights, state_dict = state_dict, {}
        return super().load_state_dict(state_dict, strict, assign)
