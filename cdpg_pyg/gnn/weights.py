"""The file ``gnn.pt``, which holds a ``GNN`` or a ``OnePassGNN``."""

from io import BytesIO
from pathlib import Path

import torch

from cdpg_pyg.errors import InputError
from cdpg_pyg.gnn.model import GNN
from cdpg_pyg.gnn.one_pass.model import OnePassGNN
from cdpg_pyg.nn.tensor_files import load_tensors

WEIGHTS_FILE = "gnn.pt"
# Weights fit one set of features and layers, so a change to either needs a new version.
ONE_PASS_FORMAT, GNN_FORMAT = 1, 2
MODELS: dict[int, type[OnePassGNN | GNN]] = {ONE_PASS_FORMAT: OnePassGNN, GNN_FORMAT: GNN}


def model_bytes(model: torch.nn.Module, version: int, channels: int, layers: int) -> bytes:
    content, shape = BytesIO(), {"channels": channels, "layers": layers}
    torch.save({"format_version": version, "shape": shape, "state_dict": model.state_dict()}, content)
    return content.getvalue()


def load_model(path: Path) -> OnePassGNN | GNN:
    stored = load_tensors(path, "file of weights")
    advice = f"{path} holds no weights for the method gnn; give the {WEIGHTS_FILE} that cdpg fit wrote"
    if not isinstance(stored, dict) or not {"format_version", "shape", "state_dict"} <= set(stored):
        raise InputError(advice)
    version = stored["format_version"]
    if isinstance(version, int) and version > max(MODELS):
        raise InputError(f"{path} has format version {version}; upgrade cdpg-pyg to open it")
    try:
        with torch.random.fork_rng(devices=[]):
            model = MODELS[version](**stored["shape"])
        model.load_state_dict(stored["state_dict"])
    except (KeyError, TypeError, RuntimeError) as error:
        raise InputError(advice) from error
    if not all(values.isfinite().all() for values in model.parameters()):
        raise InputError(f"{path} holds weights that are NaN or infinite; train again with a lower learning rate")
    return model.float().eval()
