"""A program written against a release keeps working, and gets trees that are no worse."""

import json
from pathlib import Path
from pkgutil import resolve_name

import pytest

from tests.released import record

RELEASES = "0.1.0", "0.2.0"
# These may find better trees and bounds than they did. All others return the very same.
IMPROVING = {"auto", "exact", "gnn"}
POSITIONAL = "POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD"


def released(release, name):
    return json.loads((Path(__file__).with_name(release) / f"{name}.json").read_text())


def entries(name):
    return [
        pytest.param(key, value, id=f"{release} {key}")
        for release in RELEASES
        for key, value in released(release, name).items()
    ]


@pytest.mark.parametrize("release", RELEASES)
def test_every_call_still_binds_in_the_same_way(release):
    now = record.signatures()
    for name, before in released(release, "signatures").items():
        assert name in now
        added = [one for one in now[name] if one not in before]
        assert [one for one in before if one not in now[name]] == [], name
        assert all(default is not None or kind.startswith("VAR") for _, kind, default in added), name
        in_order = [one for one in before if one[1] in POSITIONAL]
        assert now[name][: len(in_order)] == in_order, name


def test_every_name_is_still_found_where_it_was_defined():
    for name, home in released("0.2.0", "homes").items():
        package, _, member = name.rpartition(".")
        assert resolve_name(home) is resolve_name(f"{package}:{member}"), name


@pytest.mark.slow
@pytest.mark.parametrize("release", RELEASES)
def test_every_flag_is_still_there_with_its_default(release):
    now, before = record.flags(), released(release, "flags")
    assert {flag: now.get(flag) for flag in before} == before


@pytest.mark.parametrize(("method", "names"), entries("options"))
def test_every_method_still_has_its_options(method, names):
    assert set(names) <= set(record.options(method))


@pytest.mark.slow
@pytest.mark.parametrize(("run", "before"), entries("trees"))
def test_trees_and_bounds(run, before):
    method, instance, seed = run.split()
    now = record.outcome(method, instance, int(seed))
    if method in IMPROVING:
        assert now["objective"] <= before["objective"] * 1.0005
        assert before["lower_bound"] * 0.9995 <= now["lower_bound"] <= before["objective"]
    else:
        assert now["arcs"] == before["arcs"]
        assert now["lower_bound"] == pytest.approx(before["lower_bound"], rel=1e-12)
