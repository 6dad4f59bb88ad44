"""The arguments that name an instance and say how to read it."""

import argparse
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from cdpg_pyg.errors import InputError, StrandedSourcesError

if TYPE_CHECKING:
    from cdpg_pyg.instance import Instance
    from cdpg_pyg.solution import Solution


def add_instance_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "instance",
        metavar="INSTANCE",
        help="a folder with nodes.csv and edges.csv, an .xlsx workbook with both, a .stp or .gr file, "
        "a GBA graph (GBA-9) or a generated city (city-9)",
    )
    group = parser.add_argument_group("reading the instance")
    group.add_argument("--root", action="append", metavar="ID", help="a root; repeat it for several depots")
    group.add_argument("--one-way", action="store_true", help="demand moves only from u to v")
    add_table_arguments(group)
    group.add_argument(
        "--datasets", default="datasets", metavar="DIR", help="where GBA graphs are kept (default: datasets)"
    )


def add_table_arguments(group: Any) -> None:
    group.add_argument(
        "--column",
        action="append",
        type=name_and_value,
        default=[],
        metavar="ROLE=NAME",
        help="your name for a column, such as weight=parcels; may be repeated",
    )
    group.add_argument("--encoding", help="the files' encoding, where it cannot be detected")
    group.add_argument("--decimal", choices=[".", ","], metavar="MARK", help="the decimal mark, likewise")


def add_tree_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--tree-column",
        action="append",
        type=name_and_value,
        default=[],
        metavar="ROLE=NAME",
        help="your name for a column of TREE, such as parent=feeder; may be repeated",
    )


@contextmanager
def loaded(arguments: argparse.Namespace) -> Iterator["Instance"]:
    """The instance that the arguments name, once it is shown how it was understood.

    If a source turns out to be cut off, the error names its row.
    """
    from cdpg_pyg.datasets.lookup import load_reading

    options = {name: getattr(arguments, name) for name in ("root", "one_way", "encoding", "decimal")}
    reading = load_reading(arguments.instance, arguments.datasets, columns=dict(arguments.column), **options)
    print(reading.summary(), flush=True)
    try:
        yield reading.instance
    except StrandedSourcesError as error:
        where, advice = arguments.instance, ""
        if reading.tables:
            where = reading.tables[0].where("weight", error.first_node)
            advice = ", or remove the row if it is a total"
        if len(reading.instance.roots) and _is_linked_both_ways(reading.instance, error.first_node):
            advice = (
                ". One-way edges bar the way: demand moves along them towards the root, "
                "so exchange their ends or make them two-way"
            )
        raise InputError(f"{where}: {error}{advice}") from error


def loaded_tree(path: Path, instance: "Instance", arguments: argparse.Namespace) -> "Solution":
    """The user's tree, once it is shown how it was understood."""
    from cdpg_pyg.io.columns import TREE_COLUMNS
    from cdpg_pyg.io.reading import describe
    from cdpg_pyg.io.tables.header import Dialect
    from cdpg_pyg.io.tree_table import read_plan

    dialect = Dialect(dict(arguments.tree_column), arguments.encoding, arguments.decimal, "--tree-column")
    dialect.check_roles(TREE_COLUMNS)
    plan, tables = read_plan(path, instance, dialect)
    print("\n".join(map(describe, tables)), flush=True)
    return plan


def _is_linked_both_ways(instance: "Instance", node: int) -> bool:
    """Whether the node would reach a root if no edge were one-way."""
    import numpy as np

    from cdpg_pyg.instance import Instance

    arcs = instance.tail, instance.head, instance.C, instance.D
    return node in Instance.from_edges(*arcs, np.zeros(len(instance.w)), instance.is_root).core.node


def name_and_value(text: str) -> tuple[str, str]:
    name, _, value = text.partition("=")
    if not name or not value:
        raise argparse.ArgumentTypeError(f"{text!r} needs a name, an equals sign and a value")
    return name, value
