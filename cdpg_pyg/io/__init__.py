"""Files, tables and graphs, in and out."""

from cdpg_pyg.io.frames import from_pandas, to_pandas
from cdpg_pyg.io.graphs import from_networkx, to_networkx
from cdpg_pyg.io.reader import read
from cdpg_pyg.io.results import write
from cdpg_pyg.io.tree_table import read_tree

__all__ = ["from_networkx", "from_pandas", "read", "read_tree", "to_networkx", "to_pandas", "write"]
