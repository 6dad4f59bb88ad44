"""Check and price a tree made elsewhere, and bound its gap."""

import argparse
from pathlib import Path

from cdpg_pyg.cli.instance_arguments import add_instance_arguments, add_tree_arguments, loaded, loaded_tree
from cdpg_pyg.cli.output import add_output_arguments, check_output, show_and_write


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_instance_arguments(parser)
    parser.add_argument("tree", type=Path, metavar="TREE", help="a table with the columns node and parent")
    add_tree_arguments(parser)
    add_output_arguments(parser)


def run(arguments: argparse.Namespace) -> int:
    from cdpg_pyg.methods.calls import evaluate_instance
    from cdpg_pyg.methods.progress import announce_compiling

    with loaded(arguments) as instance, announce_compiling():
        tree = loaded_tree(arguments.tree, instance, arguments)
        check_output(arguments, [arguments.tree])
        show_and_write(evaluate_instance(instance, tree), arguments)
    return 0
