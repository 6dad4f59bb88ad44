"""``held``: Held and Perner's method. The default solver starts from its tree, so it lives in ``search``."""

from typing import Any

from cdpg_pyg.graph.network import Indices
from cdpg_pyg.instance import Instance
from cdpg_pyg.solver.construct.nearest_pairs import MergingSettings, merge_nearest_pairs
from cdpg_pyg.solver.options import settings_from
from cdpg_pyg.solver.run import Run


def held(instance: Instance, run: Run, **options: Any) -> Indices:
    """The options are those of ``MergingSettings``."""
    return merge_nearest_pairs(instance.core, run, settings_from(MergingSettings, options))[0]
