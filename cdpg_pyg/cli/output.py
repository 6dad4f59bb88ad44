"""The folder that ``--out`` names."""

import argparse
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from cdpg_pyg.solution import Solution


def add_output_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--out", type=Path, metavar="DIR", help="gets tree.csv, result.json and report.html")
    parser.add_argument("--no-report", action="store_true", help="leave report.html out")


def check_output(arguments: argparse.Namespace, trees: Iterable[Path | None] = ()) -> None:
    """Before the work: can the folder be written, and would no input be lost?"""
    from cdpg_pyg.io.atomic import check_writable
    from cdpg_pyg.io.left_out_table import left_out_file
    from cdpg_pyg.io.results import REPORT_FILE, RESULT_FILES, earlier_files
    from cdpg_pyg.io.tree_table import tree_file

    if arguments.out:
        inputs = [tree_file(path) for path in trees if path]
        inputs += [left_out_file(path) for path in inputs]
        check_writable(arguments.out, [*RESULT_FILES, *earlier_files(arguments.out), REPORT_FILE], inputs)


def show_and_write(result: "Solution", arguments: argparse.Namespace) -> None:
    from cdpg_pyg.io.atomic import write_files
    from cdpg_pyg.io.results import REPORT_FILE, earlier_files, result_files

    out = arguments.out
    try:
        if out:  # before the report, so that no trouble with that can cost the tree
            write_files(out, files := result_files(result), outdated=[*earlier_files(out), REPORT_FILE])
    finally:
        print(result)
    if out:
        if not arguments.no_report:
            from cdpg_pyg.plotting import write_report

            write_report(result, out / REPORT_FILE)
        print(f"Wrote {', '.join([*files, *([] if arguments.no_report else [REPORT_FILE])])} to {out}")
