"""Every public function and class has an example in its docstring, which runs and prints what it shows."""

import doctest
from importlib import import_module

import pytest

PACKAGES = ["", ".datasets", ".gnn", ".io", ".nn", ".plotting", ".training", ".transforms"]
MODULES = [import_module(f"cdpg_pyg{package}") for package in PACKAGES]
# What several packages offer is tested once.
PUBLIC = {getattr(module, name): f"{module.__name__}.{name}" for module in MODULES for name in module.__all__}


def examples_of(public):
    """The doctests of a function or class and of its methods, each with an empty namespace."""
    return [test for test in doctest.DocTestFinder().find(public, globs={}) if test.examples]


@pytest.mark.parametrize("public", PUBLIC, ids=PUBLIC.get)
def test_it_has_an_example_that_runs(public, tmp_path_factory, monkeypatch):
    examples = examples_of(public)
    assert examples or (isinstance(public, type) and issubclass(public, Exception)), "its docstring has no example"
    runner = doctest.DocTestRunner(verbose=False, optionflags=doctest.ELLIPSIS)
    for test in examples:
        monkeypatch.chdir(tmp_path_factory.mktemp("example"))
        report = []
        if runner.run(test, out=report.append).failed:
            pytest.fail("".join(report), pytrace=False)
