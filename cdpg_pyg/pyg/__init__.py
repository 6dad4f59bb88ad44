"""The one place where a ``Data`` becomes an ``Instance``, and an ``Instance`` or a ``Solution`` gets tensors."""

from cdpg_pyg.pyg.convert import to_data, to_instance
from cdpg_pyg.pyg.data import CDPGData
from cdpg_pyg.pyg.result import Result, Tree, to_result, without_tensor

__all__ = ["CDPGData", "Result", "Tree", "to_data", "to_instance", "to_result", "without_tensor"]
