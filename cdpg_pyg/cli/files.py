"""The files that commands share: the instance, a given tree, and the folder that ``--out`` names."""

import argparse
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from cdpg_pyg.datasets.lookup import load_reading
from cdpg_pyg.errors import InputError, StrandedSourcesError
from cdpg_pyg.instance import Instance
from cdpg_pyg.io.atomic import check_writable, write_files
from cdpg_pyg.io.columns import TREE_COLUMNS
from cdpg_pyg.io.plan_files import own_lists, tree_file
from cdpg_pyg.io.reader import describe
from cdpg_pyg.io.results import REPORT_FILE, RESULT_FILES, earlier_files, result_files
from cdpg_pyg.io.tables.header import Dialect
from cdpg_pyg.io.tree_table import read_plan
from cdpg_pyg.plotting import write_report
from cdpg_pyg.solution import Solution


@contextmanager
def loaded(arguments: argparse.Namespace) -> Iterator[Instance]:
    """The instance that the arguments name, once it is shown how it was understood.

    If a source turns out to be cut off, the error names its row.
    """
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


def loaded_tree(path: Path, instance: Instance, arguments: argparse.Namespace) -> Solution:
    """The user's tree, once it is shown how it was understood."""
    dialect = Dialect(dict(arguments.tree_column), arguments.encoding, arguments.decimal, "--tree-column")
    dialect.check_roles(TREE_COLUMNS)
    plan, tables = read_plan(path, instance, dialect)
    print("\n".join(map(describe, tables)), flush=True)
    return plan


def _is_linked_both_ways(instance: Instance, node: int) -> bool:
    """Whether the node would reach a root if no edge were one-way."""
    arcs = instance.tail, instance.head, instance.C, instance.D
    return node in Instance.from_edges(*arcs, np.zeros(len(instance.w)), instance.is_root).core.node


def check_output(arguments: argparse.Namespace, trees: Iterable[Path | None] = ()) -> None:
    """Before the work: can the folder be written, and would no input be lost?"""
    if arguments.out:
        inputs = [tree_file(path) for path in trees if path]
        inputs += own_lists(inputs)
        check_writable(arguments.out, [*RESULT_FILES, *earlier_files(arguments.out), REPORT_FILE], inputs)


def show_and_write(result: Solution, arguments: argparse.Namespace) -> None:
    out = arguments.out
    if not out:
        print(result)
        return
    try:  # before the report, so that no trouble with that can cost the tree
        files = result_files(result)
        write_files(out, files, outdated=[*earlier_files(out), REPORT_FILE])
    finally:
        print(result)
    written = list(files)
    if not arguments.no_report:
        write_report(result, out / REPORT_FILE)
        written.append(REPORT_FILE)
    print(f"Wrote {', '.join(written)} to {out}")
