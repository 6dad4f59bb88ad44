"""``gnn``: one forward pass of a trained model, and rounding."""

import os
from dataclasses import dataclass
from functools import cache
from io import BytesIO
from pathlib import Path
from typing import Any

import numpy as np
import torch

from cdpg_pyg.errors import InputError
from cdpg_pyg.graph.network import NONE, Indices
from cdpg_pyg.instance import Instance
from cdpg_pyg.methods.threads import torch_threads
from cdpg_pyg.nn.gnn import PolicyNetwork
from cdpg_pyg.nn.rounding import likeliest_arcs
from cdpg_pyg.nn.tensor_files import load_tensors
from cdpg_pyg.options import settings_from
from cdpg_pyg.run import Run
from cdpg_pyg.transforms.path_features import ARC_FEATURES, NODE_FEATURES, featured_graph

WEIGHTS_FILE = "gnn.pt"
FORMAT_VERSION = 1  # weights fit one set of features and layers, so a change to either needs a new version


@dataclass(frozen=True)
class GNNSettings:
    weights: str | os.PathLike[str] | None = None  # what cdpg fit wrote; by default the shipped ones


def gnn(instance: Instance, run: Run, **options: Any) -> Indices:
    weights = settings_from(GNNSettings, options).weights
    network = instance.core.network
    tree = np.full(len(network.w), NONE, np.int32)
    with torch_threads(run.threads), torch.no_grad(), torch.autocast("cpu", enabled=False):
        model = _shipped_model() if weights is None else load_model(Path(weights).expanduser())
        if len(tree) > 1:
            graph = featured_graph(network, instance.core.distance)
            p = model(graph.x, graph.edge_index, graph.edge_attr)
            tree[1:] = graph.edge_id[likeliest_arcs(p[:, None], graph)[1:, 0]]
    return tree


def new_model(channels: int, layers: int) -> PolicyNetwork:
    return PolicyNetwork(NODE_FEATURES, ARC_FEATURES, channels, layers)


def model_bytes(model: PolicyNetwork) -> bytes:
    content, shape = BytesIO(), {"channels": model.policy.in_channels, "layers": len(model.convs) // 2}
    torch.save({"format_version": FORMAT_VERSION, "shape": shape, "state_dict": model.state_dict()}, content)
    return content.getvalue()


def load_model(path: Path) -> PolicyNetwork:
    stored = load_tensors(path, "file of weights")
    if not isinstance(stored, dict) or not {"format_version", "shape", "state_dict"} <= set(stored):
        raise InputError(
            f"{path} holds no weights for the method gnn; give the {WEIGHTS_FILE} that cdpg fit wrote"
        )
    if stored["format_version"] > FORMAT_VERSION:
        raise InputError(f"{path} has format version {stored['format_version']}; upgrade cdpg-pyg to open it")
    with torch.random.fork_rng(devices=[]):
        model = new_model(**stored["shape"])
    model.load_state_dict(stored["state_dict"])
    return model.float().eval()


@cache
def _shipped_model() -> PolicyNetwork:
    return load_model(Path(__file__).with_name(WEIGHTS_FILE))
