"""Local search for Lightning users."""

from lightning.pytorch import Callback, LightningModule, Trainer

from cdpg_pyg.errors import InputError, check_count, check_positive
from cdpg_pyg.training.module import CDPGModule


class LocalSearchCallback(Callback):
    """Improves the best tree of a :class:`CDPGModule` by local search when the fit ends.

    The policy is left as it is, and a resumed run still ends as an uninterrupted one does.

    Args:
        every_n_epochs: Also search after every so many epochs.
        effort: The work of each search, where 1 is about that of ``solve`` without a time limit.

    Example:
        >>> from lightning import Trainer
        >>> from cdpg_pyg.training import LocalSearchCallback
        >>> trainer = Trainer(max_epochs=300, callbacks=[LocalSearchCallback(every_n_epochs=100)])
    """

    def __init__(self, every_n_epochs: int | None = None, effort: float = 1.0) -> None:
        if every_n_epochs is not None:
            check_count("every_n_epochs", every_n_epochs)
        check_positive("effort", effort)
        self.every_n_epochs, self.effort = every_n_epochs, effort

    def on_train_epoch_end(self, trainer: Trainer, pl_module: LightningModule) -> None:
        if self.every_n_epochs and (trainer.current_epoch + 1) % self.every_n_epochs == 0:
            self._search(pl_module)

    def on_fit_end(self, trainer: Trainer, pl_module: LightningModule) -> None:
        self._search(pl_module)

    def _search(self, module: LightningModule) -> None:
        if not isinstance(module, CDPGModule):
            raise InputError("LocalSearchCallback needs a CDPGModule; in a module of your own, call improve()")
        module.improve(self.effort)
