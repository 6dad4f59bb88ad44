"""The checked problem, and the one table of its attributes."""

from cdpg_pyg.instance.attributes import ARC_ATTRIBUTES, ATTRIBUTES, NODE_ATTRIBUTES, Attribute
from cdpg_pyg.instance.core import Core, Instance
from cdpg_pyg.instance.problem import LIMIT_TOLERANCE, MAX_SIZE

__all__ = [
    "ARC_ATTRIBUTES",
    "ATTRIBUTES",
    "LIMIT_TOLERANCE",
    "MAX_SIZE",
    "NODE_ATTRIBUTES",
    "Attribute",
    "Core",
    "Instance",
]
