"""The checked problem, and the one table of its attributes."""

from cdpg_pyg.instance.core import LIMIT_TOLERANCE, MAX_SIZE, Core, Instance

__all__ = ["LIMIT_TOLERANCE", "MAX_SIZE", "Core", "Instance"]
