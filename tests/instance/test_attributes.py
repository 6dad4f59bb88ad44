"""Each row of the table of attributes passes every door, and so does a row that is only added to it."""

import pickle
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import torch
from torch_geometric.data import Batch

from cdpg_pyg import CDPGModule, evaluate, from_networkx, from_pandas, read, solve, to_networkx, to_pandas, write
from cdpg_pyg.errors import InputError, RefusalError
from cdpg_pyg.instance import ATTRIBUTES, Instance, attributes
from cdpg_pyg.io.network_tables import instance_files
from cdpg_pyg.methods import METHODS
from cdpg_pyg.nn import expected_cost
from cdpg_pyg.pyg import to_data, to_instance
from cdpg_pyg.transforms import AcyclicMask

# Runs the tests of this file on three more rows, with no other change to the package.
TRIAL = """
import sys, types, pytest
table, tests = sys.argv[1:]
rows = '''_ROWS += (
    Attribute("trial_slope", "arcs", default=0.0, column="slope"),
    Attribute("trial_wait", "nodes", default=np.inf, column="wait", infinite="for any", follows_demand=True),
    Attribute("trial_depth", "arcs", default=np.inf, column="depth", infinite="if unknown", in_force=never),
)
ATTRIBUTES ='''
module = sys.modules["cdpg_pyg.instance.attributes"] = types.ModuleType("cdpg_pyg.instance.attributes")
exec(open(table).read().replace("\\nATTRIBUTES =", "\\n" + rows), vars(module))
sys.exit(pytest.main([tests, "-q", "-p", "no:cacheprovider", "-k", "trial_"]))
"""
IDS, EDGES = ["a", "b", "c", "d"], [("d", "c"), ("b", "a"), ("c", "b")]  # a path to the root, a
ROWS = list(ATTRIBUTES.values())
NUMBERS = [row for row in ROWS if not row.is_label]
IN_FORCE = [row for row in ROWS if row.in_force is not attributes.never]
PLAIN = [row for row in ROWS if row.kind == "plain"]


def for_each(rows):
    return pytest.mark.parametrize("row", rows, ids=lambda row: row.name)


def given(row):
    """By edge or by node. Each has a default among them, and they are in force if they can be."""
    if row.is_label:
        return ["DN 20", "", "DN 25"]
    if row.only_at_roots:
        return [2.0, *[row.default] * 3]
    return [2.0, row.default, 2.5] if row.lies_on == "arcs" else [row.default, 2.0, row.default, 2.5]


def path(**values):
    u, v = np.array([[IDS.index(end) for end in edge] for edge in EDGES]).T
    w, is_root = np.array([0.0, 1, 1, 1]), np.arange(4) == 0
    return Instance.from_edges(u, v, np.ones(3), np.ones(3), w, is_root, ids=IDS, **values)


def path_with(row, **others):
    return path(**{row.name: np.array(given(row), row.dtype)}, **others)


def by_owner(data, row):
    """The value of each node or arc, by ids."""
    instance = to_instance(data)
    arcs = [(instance.ids[u], instance.ids[v]) for u, v in zip(instance.tail, instance.head, strict=True)]
    return dict(zip(arcs if row.lies_on == "arcs" else instance.ids, getattr(instance, row.name), strict=True))


def expected(row):
    if row.lies_on == "nodes":
        return dict(zip(IDS, given(row), strict=True))
    return dict(zip(EDGES + [edge[::-1] for edge in EDGES], given(row) * 2, strict=True))


@pytest.mark.slow
def test_a_new_row_is_all_that_an_attribute_needs():
    command = [sys.executable, "-c", TRIAL, attributes.__file__, __file__]
    run = subprocess.run(command, capture_output=True, text=True, cwd=Path(__file__).parents[2], check=False)
    assert run.returncode == 0, run.stdout + run.stderr


@for_each(ROWS)
def test_it_is_written_and_read_as_tables(row, tmp_path):
    for name, content in instance_files(path_with(row)).items():
        (tmp_path / name).write_bytes(content)
    nodes, edges = pd.read_csv(tmp_path / "nodes.csv"), pd.read_csv(tmp_path / "edges.csv")
    assert row.column in (edges if row.lies_on == "arcs" else nodes)
    assert by_owner(read(tmp_path), row) == by_owner(from_pandas(nodes, edges), row) == expected(row)
    for alias in row.aliases:
        renamed = (table.rename(columns={row.column: alias}) for table in (nodes, edges))
        assert by_owner(from_pandas(*renamed), row) == expected(row)


@for_each(ROWS)
def test_it_is_read_from_networkx(row):
    for key in row.name, *row.networkx_aliases:
        graph = nx.Graph(EDGES)
        owners = graph.edges if row.lies_on == "arcs" else graph.nodes
        for owner, value in expected(row).items():
            owners[owner].update({} if value == row.default else {key: value})
        assert by_owner(from_networkx(graph, "a", construction=1, transport=1, demand=1), row) == expected(row)


@for_each(NUMBERS)
@pytest.mark.parametrize("fault", [-1.0, np.nan])
def test_it_is_checked(row, fault):
    data = to_data(path_with(row))
    data[row.name][1] = fault
    with pytest.raises(InputError, match=f"'b'.* has {row.name} = {fault}; it must be"):
        to_instance(data)
    data[row.name] = data[row.name][1:]
    with pytest.raises(InputError, match=f"{row.name} has shape .* {row.lies_on}"):
        to_instance(data)


@for_each(ROWS)
def test_it_follows_its_nodes_or_arcs(row):
    data, values = to_data(path_with(row)), expected(row)
    twice = Batch.from_data_list([data, data])
    for whole in data.sort(), data.coalesce(), twice, twice.get_example(1), pickle.loads(pickle.dumps(data)):
        assert by_owner(whole, row) == values
    part = by_owner(data.subgraph(torch.tensor([2, 0, 1])), row)
    assert part == {owner: value for owner, value in values.items() if "d" not in owner}


@for_each([row for row in ROWS if row.kind == "plain" or row.lies_on == "arcs"])
def test_it_passes_the_mask_and_what_choices_add_has_the_default(row):
    values, masked = expected(row), by_owner(AcyclicMask()(to_data(path_with(row))), row)
    assert masked == {owner: values[owner] for owner in (EDGES if row.lies_on == "arcs" else IDS)}
    optional = to_data(path_with(row, prize=np.array([np.inf, np.inf, np.inf, 9])))
    if row.lies_on == "arcs":
        added = {("demand of d", "d"): row.default, ("demand of d", "any root"): row.default}
    else:
        added = {"any root": row.default, "demand of d": values["d"] if row.follows_demand else row.default}
    assert by_owner(AcyclicMask()(optional), row) == masked | added


@for_each(ROWS)
def test_it_is_in_the_fingerprint_where_it_is_in_force(row):
    instance = path_with(row)
    assert instance.in_force == ((row.name,) if row in IN_FORCE else ())
    assert (instance.fingerprint != path().fingerprint) == (row in IN_FORCE)
    assert replace(instance, name="other").fingerprint == instance.fingerprint
    neutral = replace(instance, **{row.name: path().filled(row.name)})
    assert (neutral.in_force, neutral.fingerprint) == ((), path().fingerprint)


@for_each(IN_FORCE)
def test_it_is_refused_by_name_where_it_is_not_declared(row):
    instance, refusal = path_with(row), f"cannot honour {row.name} \\('{row.column}' in tables\\)"
    instance.check_honoured("this", [row.name])
    with pytest.raises(RefusalError, match=f"this {refusal}"):
        instance.check_honoured("this", [])
    if row.kind != "plain":
        return
    data = to_data(instance)
    for method in METHODS:
        with pytest.raises(RefusalError, match=refusal):
            solve(data, method)
    for call in (
        lambda: evaluate(data, torch.tensor([-1, 0, 1, 2])),
        lambda: CDPGModule().attach(data),
        lambda: expected_cost(torch.ones(3), AcyclicMask()(data)),
    ):
        with pytest.raises(RefusalError, match=refusal):
            call()


@for_each([row for row in PLAIN if row not in IN_FORCE])
def test_what_only_describes_an_arc_is_in_the_results(row, tmp_path):
    result = evaluate(to_data(path_with(row)), torch.tensor([-1, 0, 1, 2]))
    stated = {edge: value for edge, value in zip(EDGES, given(row), strict=True) if value != row.default}
    assert nx.get_edge_attributes(to_networkx(result), row.name) == stated
    write(result, tmp_path)
    for table in to_pandas(result), pd.read_csv(tmp_path / "tree.csv"):
        assert table.set_index(["node", "parent"])[row.column].replace("", None).dropna().to_dict() == stated
