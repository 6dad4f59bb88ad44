import math
from io import StringIO

import networkx as nx
import pandas as pd
import pytest

from cdpg_pyg import InfeasibleError, InputError, NoTreeFoundError, from_networkx, from_pandas, read
from tests.hamlet import EDGES, NODES, hamlet

LIMITS, SIZES = [40, 60, 40, 60, math.inf], ["025", "=x", "025", "=x", ""]


def frames():
    return pd.read_csv(StringIO(NODES)), pd.read_csv(StringIO(EDGES), dtype={"size": str})


def from_workbook():
    with pd.ExcelWriter("hamlet.xlsx", engine="openpyxl") as book:
        for name, frame in zip(("nodes", "edges"), frames(), strict=True):
            frame.replace("=x", "'=x").to_excel(book, sheet_name=name, index=False)
    return read("hamlet.xlsx")


@pytest.mark.parametrize("reader", [lambda: read(hamlet()), lambda: from_pandas(*frames()), from_workbook])
def test_every_kind_of_table_gives_limits_and_labels(reader):
    data = reader()
    assert (data.max_flow.tolist(), data["size"]) == (LIMITS * 2, SIZES * 2)
    assert data.max_supply.tolist() == [100, math.inf, math.inf]


def test_a_long_table_keeps_its_labels_as_text():
    data = read(hamlet(edges=EDGES + "mill,plant,30,0,inf,007\n" * 6000 + "mill,plant,1,0,2,a long label\n"))
    assert (data["size"][-2:], data.max_flow[-2:].tolist()) == (["007", "a long label"], [math.inf, 2])


def test_one_way_edges_keep_their_own_limits():
    data = read(
        hamlet(edges="u,v,cost,transport,max flow,size,one way\nplant,school,1,0,50,A,-1\nmill,school,1,0,20,B,0")
    )
    arcs = zip(data.edge_index.T.tolist(), data.max_flow.tolist(), data["size"], strict=True)
    assert list(arcs) == [([1, 0], 50, "A"), ([2, 1], 20, "B"), ([1, 2], 20, "B")]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("demand", "limit", "factor"),
    [
        ("demand (kW)", "Max flow (MW)", 1000),
        ("demand_mw", "max_flow_kW", 0.001),
        ("load [kW]", "max flow [MWth]", 1000),
        ("demand (MWh/a)", "max flow (GWh per year)", 1000),
        ("demand (MW)", "max flow", 1),
        ("demand (l/s)", "max flow (l/s)", 1),
    ],
)
def test_limits_come_in_the_unit_of_the_demand(demand, limit, factor):
    data = read(
        hamlet(NODES.replace("weight", demand).replace("max flow", limit), EDGES.replace("max flow", limit))
    )
    assert (data.max_flow[0].item(), data.max_supply[0].item()) == pytest.approx((40 * factor, 100 * factor))


def test_units_that_do_not_fit_are_never_passed_over():
    for demand, limit in ("demand (kWh)", "max flow (kW)"), ("demand (l/s)", "max flow (m3/h)"):
        with pytest.raises(InputError, match="cannot be converted"):
            read(hamlet(NODES.replace("weight", demand), EDGES.replace("max flow", limit)))
    for demand, limit in ("weight", "max flow (MW)"), ("demand (kW)", "max flow (A)"):
        with pytest.warns(UserWarning, match="must be in the same unit"):
            read(hamlet(NODES.replace("weight", demand), EDGES.replace("max flow", limit)))
    with pytest.warns(UserWarning, match="'maximum flow' is passed over, and limits nothing"):
        read(hamlet(edges=EDGES.replace("max flow", "maximum flow")))


def test_other_columns_count_only_where_they_are_named():
    folder = hamlet(NODES.replace("max flow", "output"), EDGES.replace("max flow,size", "capacity,dn"))
    assert not any(key in read(folder) for key in ("max_flow", "max_supply", "size"))
    data = read(folder, columns={"max flow": "capacity", "size": "dn", "max_supply": "output"})
    assert (data.max_flow.tolist(), data["size"], data.max_supply[0]) == (LIMITS * 2, SIZES * 2, 100)
    assert read(folder, columns={"max flow": "output"}).max_supply[0] == 100
    for role, name in ("max flow", "capacty"), ("max supply", "capacity"):
        with pytest.raises(InputError, match=f"no column '{name}' for the {role}"):
            read(folder, columns={role: name})


def test_faulty_and_idle_limits_are_named_by_row():
    for cell, problem in ("-4", "is negative"), ("lots", "is not a number"):
        with pytest.raises(InputError, match=f"row 3 .*'max flow': '{cell}' {problem}"):
            read(hamlet(edges=EDGES.replace("14,0,60", f"14,0,{cell}")))
    with pytest.warns(UserWarning, match=r"row 4 \(node mill\), column 'max flow': this is no depot"):
        read(hamlet(NODES.replace("15,1,", "15,1,7")))


def test_a_multigraph_gives_limits_and_labels():
    graph = nx.from_pandas_edgelist(frames()[1], "u", "v", True, nx.MultiGraph)
    graph.nodes["plant"]["max_supply"] = 100
    data = from_networkx(graph, "plant", demand={"school": 30, "mill": 15})
    assert (data.max_flow.tolist(), data["size"]) == (LIMITS * 2, SIZES * 2)
    assert data.max_supply.tolist() == [math.inf, 100, math.inf]
    plain = from_networkx(graph, "plant", demand=1, max_flow=None, max_supply=None, size=None)
    assert not any(key in plain for key in ("max_flow", "max_supply", "size"))
    with pytest.raises(InputError, match="no edge has the attribute 'capacity'"):
        from_networkx(graph, "plant", demand=1, max_flow="capacity")
    with pytest.warns(UserWarning, match="max_supply of node 'mill' has no effect"):
        from_networkx(graph, "plant", demand=1, max_supply={"mill": 3})


@pytest.mark.parametrize(("error", "status"), [(InfeasibleError, 3), (NoTreeFoundError, 4)])
def test_the_command_tells_impossible_from_not_found(cdpg, monkeypatch, error, status):
    def fail(*_, **__):
        raise error("the reason")

    monkeypatch.setattr("cdpg_pyg.cli.solve.solve_instance", fail)
    ended, shown, message = cdpg("solve", hamlet())
    assert (ended, message) == (status, "cdpg: error: the reason\n")
    assert "2 sizes; edges with a max flow of 40 to 60; depots with a max flow of 100" in shown
