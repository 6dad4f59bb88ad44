"""Every name that a package lists in ``__all__`` has an entry in the reference, or the build warns."""

from collections.abc import Iterator
from importlib import import_module
from pkgutil import walk_packages

from sphinx.application import Sphinx
from sphinx.domains.python import ObjectEntry
from sphinx.environment import BuildEnvironment
from sphinx.util.logging import getLogger

import cdpg_pyg

INTERNAL = {
    "cdpg_pyg.instance",
    "cdpg_pyg.pyg",
    "cdpg_pyg.solution",
}  # their names are for the package


def _public_names() -> Iterator[str]:
    packages = {found.name for found in walk_packages(cdpg_pyg.__path__, "cdpg_pyg.") if found.ispkg}
    for package in sorted({"cdpg_pyg", *packages} - INTERNAL):
        yield from (f"{package}.{name}" for name in getattr(import_module(package), "__all__", ()))


def _check(_: Sphinx, environment: BuildEnvironment) -> None:
    entries = environment.domains.python_domain.objects
    for name in _public_names():
        if name not in entries or entries[name].aliased:
            getLogger(__name__).warning("%s needs a docstring, and its package a page in docs/reference", name)


def setup(app: Sphinx) -> None:
    # A class that two packages offer has two entries. Both claim the path where it is defined; the first keeps it.
    homes: dict[str, ObjectEntry] = {}

    def set_homes_aside(*_: object) -> None:
        entries = app.env.domains.python_domain.objects
        for name in [name for name, entry in entries.items() if entry.aliased]:
            homes.setdefault(name, entries.pop(name))

    app.connect("doctree-read", set_homes_aside)
    app.connect("env-updated", lambda *_: app.env.domains.python_domain.objects.update(homes))
    app.connect("env-check-consistency", _check)
