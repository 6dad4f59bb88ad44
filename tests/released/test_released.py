"""A program written against a release keeps working, and gets trees that are no worse."""

import json
from pathlib import Path

import pytest

from tests.released import record

RELEASE = Path(__file__).with_name("0.1.0")
# These may find better trees and bounds than they did. All others return the very same.
IMPROVING = {"auto", "exact", "gnn"}
POSITIONAL = "POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD"


def released(name):
    return json.loads((RELEASE / f"{name}.json").read_text())


def test_every_call_still_binds_in_the_same_way():
    now = record.signatures()
    for name, before in released("signatures").items():
        assert name in now
        added = [one for one in now[name] if one not in before]
        assert [one for one in before if one not in now[name]] == [], name
        assert all(default is not None or kind.startswith("VAR") for _, kind, default in added), name
        in_order = [one for one in before if one[1] in POSITIONAL]
        assert now[name][: len(in_order)] == in_order, name


def test_every_flag_is_still_there_with_its_default():
    now, before = record.flags(), released("flags")
    assert {flag: now.get(flag) for flag in before} == before


@pytest.mark.parametrize(("method", "names"), released("options").items())
def test_every_method_still_has_its_options(method, names):
    assert set(names) <= set(record.options(method))


@pytest.mark.parametrize("run", released("trees"))
def test_trees_and_bounds(run):
    method, instance, seed = run.split()
    before, now = released("trees")[run], record.outcome(method, instance, int(seed))
    if method in IMPROVING:
        assert now["objective"] <= before["objective"] * 1.0005
        assert before["lower_bound"] * 0.9995 <= now["lower_bound"] <= before["objective"]
    else:
        assert now["arcs"] == before["arcs"]
        assert now["lower_bound"] == pytest.approx(before["lower_bound"], rel=1e-12)
