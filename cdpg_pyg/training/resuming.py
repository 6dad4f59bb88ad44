"""What ``cdpg fit`` makes of ``--ckpt_path``, and of the settings that come with it."""

import re
import warnings
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import Any

from jsonargparse import Namespace

from cdpg_pyg.errors import InputError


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


def _checkpoint_folders(root: Path, trainer: Namespace) -> Iterator[Path]:
    if own := [Path(one["dirpath"]) for one in _arguments_of(trainer.callbacks) if one.get("dirpath")]:
        yield from own
        return
    yield root / "checkpoints"
    logger = next(_arguments_of(trainer.logger), {})
    yield from Path(logger.get("save_dir") or root, logger.get("name", "lightning_logs") or "").glob(
        "*/checkpoints"
    )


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
            if (
                isinstance(value, int | float)
                and isinstance(stored.get(name), int | float)
                and stored[name] != value
            ):
                warnings.warn(
                    f"--{part}.{name} {value} has no effect: the checkpoint has {stored[name]}", stacklevel=1
                )
