"""``cdpg evaluate``."""

import argparse

from cdpg_pyg.cli.files import check_output, loaded, loaded_tree, show_and_write
from cdpg_pyg.methods.calls import evaluate_instance
from cdpg_pyg.methods.progress import announce_compiling


def run(arguments: argparse.Namespace) -> int:
    with loaded(arguments) as instance, announce_compiling():
        tree = loaded_tree(arguments.tree, instance, arguments)
        check_output(arguments, [arguments.tree])
        show_and_write(evaluate_instance(instance, tree), arguments)
    return 0
