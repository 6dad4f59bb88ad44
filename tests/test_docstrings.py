"""The examples in the docstrings of the public names run, and print what they show."""

import doctest
from importlib import import_module

import pytest

PACKAGES = ["", ".datasets", ".gnn", ".io", ".nn", ".plotting", ".training", ".transforms"]
MODULES = [import_module(f"cdpg_pyg{package}") for package in PACKAGES]
PUBLIC = [f"{module.__name__}.{name}" for module in MODULES for name in module.__all__]


def examples_of(path):
    """The doctests of a public name and of its methods, each with an empty namespace."""
    package, _, name = path.rpartition(".")
    public = getattr(import_module(package), name)
    return [test for test in doctest.DocTestFinder().find(public, name, globs={}) if test.examples]


@pytest.mark.parametrize("path", PUBLIC)
def test_examples(path, tmp_path_factory, monkeypatch):
    runner = doctest.DocTestRunner(verbose=False, optionflags=doctest.ELLIPSIS)
    for test in examples_of(path):
        monkeypatch.chdir(tmp_path_factory.mktemp("example"))
        report = []
        assert not runner.run(test, out=report.append).failed, "".join(report)
