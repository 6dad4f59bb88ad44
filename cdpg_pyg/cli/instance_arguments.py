"""The arguments that name an instance and say how to read it."""

import argparse
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from cdpg_pyg.errors import InputError, StrandedSourcesError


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


@contextmanager
def loaded(arguments: argparse.Namespace) -> Iterator[Any]:
    """The ``Instance`` that the arguments name. If a source turns out to be cut off, the error names its row."""
    from cdpg_pyg.datasets.lookup import load_instance
    from cdpg_pyg.io.reader import holds_tables, instance_table
    from cdpg_pyg.tables.table import Dialect

    dialect = Dialect(dict(arguments.column), arguments.encoding, arguments.decimal)
    instance = load_instance(
        arguments.instance, arguments.datasets, root=arguments.root, one_way=arguments.one_way, **vars(dialect)
    )
    try:
        yield instance
    except StrandedSourcesError as error:
        where, path = arguments.instance, Path(arguments.instance).expanduser()
        if holds_tables(path):
            where = instance_table(path, "nodes", dialect).where("weight", error.first_node)
        raise InputError(f"{where}: {error}") from error


def name_and_value(text: str) -> tuple[str, str]:
    name, _, value = text.partition("=")
    if not name or not value:
        raise argparse.ArgumentTypeError(f"{text!r} needs a name, an equals sign and a value")
    return name, value
