"""Files, tables and graphs, in and out: one module for each format."""

from cdpg_pyg.lazy import load_on_use

__all__ = ["from_networkx", "from_pandas", "read", "read_tree", "to_networkx", "to_pandas", "write"]

load_on_use(
    __name__,
    {
        "pyg.readers": ["from_networkx", "from_pandas", "read", "read_tree"],
        "io.frames": ["to_pandas"],
        "io.graphs": ["to_networkx"],
        "io.results": ["write"],
    },
)
