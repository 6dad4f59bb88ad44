"""The ``cdpg`` command. Nothing heavy is imported before the arguments are understood."""

import argparse
import errno
import os
import re
import sys
import warnings
from collections.abc import Sequence
from importlib import import_module

from cdpg_pyg.cli.arguments import BAD_INPUT, COMMANDS, IMPOSSIBLE, INTERRUPTED, NONE_FOUND
from cdpg_pyg.errors import NO_ROOM, InfeasibleError, InputError, NoTreeFoundError
from cdpg_pyg.released import __version__

# How torch, C++ libraries, threads and the loader say it.
_NO_MEMORY = re.compile(
    r"(can't|cannot) allocate|out of memory|bad_alloc|can't start new thread|failed to map segment", re.IGNORECASE
)


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command and return its exit status."""
    argv = list(sys.argv[1:] if argv is None else argv)
    sys.path.append(os.getcwd())  # for module:function; last, so that no file here hides a library
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="backslashreplace")  # a name that the terminal cannot show is no failure
    try:
        with warnings.catch_warnings():
            warnings.showwarning = _show_warning
            return _dispatch(argv)
    except (InputError, NoTreeFoundError) as error:
        print(f"cdpg: error: {error}", file=sys.stderr)
        return {InfeasibleError: IMPOSSIBLE, NoTreeFoundError: NONE_FOUND}.get(type(error), BAD_INPUT)
    except Exception as error:
        cause = _shortage(error)
        if cause is None:
            raise
        print(f"cdpg: error: {cause}", file=sys.stderr)
        return BAD_INPUT
    except KeyboardInterrupt:
        print("cdpg: interrupted", file=sys.stderr)
        return INTERRUPTED


def _shortage(error: BaseException | None) -> str | None:
    """What to say if this error, or one that led to it, is for want of disk or memory."""
    if error is None:
        return None
    number = getattr(error, "errno", None)
    if number in NO_ROOM:  # from what Lightning, PyG or numba write on their own
        return f"cannot write: {os.strerror(number)}; free some space and run again"
    if isinstance(error, MemoryError) or number == errno.ENOMEM or _NO_MEMORY.search(str(error)):
        return "out of memory; close other programs, allow this one more, or make the instance smaller"
    return _shortage(error.__cause__ or error.__context__)


def _dispatch(argv: list[str]) -> int:
    if argv[:1] == ["fit"]:  # Lightning parses its own flags
        from cdpg_pyg.cli.fit import fit

        fit(argv[1:])
        return 0
    arguments = _parser().parse_args(argv)
    return import_module(f"{__name__}.{arguments.command}").run(arguments)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="cdpg",
        description="Link sources to a root at the least construction cost plus demand-weighted distance.",
    )
    parser.add_argument("--version", action="version", version=f"cdpg-pyg {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for add_arguments in COMMANDS:
        name, purpose = add_arguments.__name__, add_arguments.__doc__
        subparser = commands.add_parser(name, help=purpose, description=purpose)
        add_arguments(subparser)
        subparser.set_defaults(command=name)
    commands.add_parser("fit", help="Optimise one instance, or train the GNN, with Lightning.")
    return parser


def _show_warning(message: Warning | str, *_: object, **__: object) -> None:
    print(f"cdpg: warning: {message}", file=sys.stderr)
