"""The version, and the modules of earlier releases that stored pickles name."""

import sys
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

__version__ = "0.2.0"

MOVED_MODULES = {
    "expansion": "instance.expansion",
    "gradient": "solver.gradient",
    "gradient.mirror": "solver.gradient.mirror",
    "gradient.stage": "solver.gradient.stage",
    "gradient.sweeps": "solver.gradient.sweeps",
    "inputs": "pyg.readers",
    "materials": "solution.materials",
    "nn.blocks": "nn.level_sweeps",
    "nn.flow_network": "gnn.model",
    "nn.gnn": "gnn.one_pass.model",
    "nn.levels": "nn.level_sweeps",
    "nn.pricing": "nn.trees",
    "nn.rounding": "nn.trees",
    "nn.sampling": "nn.trees",
    "pcst": "api",
    "planning.rate_costs": "planning.costs",
    "planning.uav_costs": "planning.costs",
    "plotting.convergence": "plotting.plots",
    "plotting.network": "plotting.plots",
    "plotting.tradeoff_curve": "plotting.plots",
    "solve": "api",
    "tradeoff": "api",
    "training.gnn_data": "gnn.one_pass.datamodule",
    "training.gnn_module": "gnn.one_pass.module",
    "training.order_data": "gnn.datamodule",
    "training.order_module": "gnn.module",
    "unrooted": "instance.unrooted",
}
# Within those modules.
RENAMED_CLASSES = {
    "FamiliesDataModule": "GNNDataModule",
    "FlowNetwork": "GNN",
    "GeneratedDataModule": "OnePassDataModule",
    "GNNModule": "OnePassModule",
    "OrderModule": "GNNModule",
    "PolicyNetwork": "OnePassGNN",
}


class _MovedModules(MetaPathFinder, Loader):
    """Imports an old path as an empty module that looks its names up at the new one."""

    def find_spec(self, name: str, path: Any, target: Any = None) -> ModuleSpec | None:
        package, _, inner = name.partition(".")
        is_moved = package == __package__ and inner in MOVED_MODULES
        return ModuleSpec(name, self, is_package=True) if is_moved else None

    def exec_module(self, module: ModuleType) -> None:
        home = import_module(f"{__package__}.{MOVED_MODULES[module.__name__.partition('.')[2]]}")
        vars(module)["__getattr__"] = lambda name: getattr(home, RENAMED_CLASSES.get(name) or name)


sys.meta_path.append(_MovedModules())
