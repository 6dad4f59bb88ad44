"""Sizes and limits as planners type them, and as their programs save them."""

import pytest

from cdpg_pyg import InputError, OverloadError, build, read, read_tree
from cdpg_pyg.datasets import RateCosts
from cdpg_pyg.io.attribute_columns import find_size
from tests.hamlet import EDGES, NODES, hamlet, saved_as


def sizes_of(plan, **tables):
    data = read(hamlet(**tables))
    mask = read_tree(saved_as("plan.csv", plan), data)
    return [size for size, is_built in zip(data["size"], mask, strict=True) if is_built]


@pytest.mark.parametrize(
    ("heading", "small"),
    [("size", "25.0"), ("size", '"25,00"'), ("DN", "25"), ("Pipe size", "DN\u00a025"), ("Diameter (mm)", "25")],
)
def test_a_size_that_is_too_small_is_noticed_however_the_plan_states_it(heading, small):
    with pytest.raises(OverloadError, match="of size '025', carries 45"):
        sizes_of(f"node,parent,{heading}\nschool,plant,{small}\nmill,school,\n")


@pytest.mark.parametrize(
    ("label", "meant"),
    [("1,5", "1.5"), ("1.50", "1.5"), ("10.0", "10"), ("1.0", "1"), ("1.000", None), ("150", None)],
)
def test_a_size_that_was_taken_for_a_number_is_found(label, meant):
    assert find_size(label, ["1", "1.5", "10", "15", "1000"]) == meant


@pytest.mark.parametrize(
    ("headings", "cells", "message"),
    [
        ("planned_dn", "25", "'planned_dn' is passed over, so the plan is not judged at those sizes"),
        ("DN,diameter", "25,33.7", "'DN', 'diameter' is passed over"),
        ("max flow (MW)", "0.04", "row 2 .* 1 of the rows state another max flow"),
    ],
)
def test_what_chooses_no_size_is_named(headings, cells, message):
    with pytest.warns(UserWarning, match=message):
        assert sizes_of(f"node,parent,{headings}\nschool,plant,{cells}\nmill,school,\n") == ["=x", "025"]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("units", [",,€,,kW", "-,-,-,-,-", ",,[EUR],(mm),"])
def test_a_plan_may_have_a_row_of_units(units):
    plan = f"node,parent,construction,size,max flow\n{units}\nschool,plant,14,=x,60\nmill,school,5,=x,60\n"
    assert sizes_of(plan) == ["=x", "=x"]


def test_ids_in_brackets_are_no_row_of_units():
    nodes, edges, plan = (
        text.replace("school", "(s)").replace("plant", "(p)")
        for text in (NODES, EDGES, "node,parent,construction\nschool,plant,\nmill,school,\n")
    )
    assert sizes_of(plan, nodes=nodes, edges=edges) == ["=x", "025"]


def test_labels_that_look_the_same_are_one_size():
    edges = EDGES.replace("025", "Röhre 25", 1).replace("025", "Ro\u0308hre\u00a0 25")
    assert set(read(hamlet(edges=edges))["size"]) == {"Röhre 25", "=x", ""}


def with_depots(last_row):
    sites = saved_as("sites.csv", "name,lon,lat,demand\nschool,10.01,20.01,5\n")
    depots = saved_as("depots.csv", f"name,lon,lat,max flow\nA,10.02,20.02,15\nB,10.03,20,8\n{last_row}\n")
    return build(sites, depots=depots, costs=RateCosts(1, 1))


@pytest.mark.parametrize("row", ["Total,20.05,40.02,23", "Sum of plants,10.025,20.01,23", "Total,20.05,40.02,"])
def test_a_row_of_sums_is_no_depot(row):
    with pytest.raises(InputError, match=r"row 4.*looks like the sum of the other rows, not a depot"):
        with_depots(row)


def test_a_depot_may_be_called_total():
    with pytest.warns(UserWarning, match="taken as a depot"):
        assert with_depots("Total refinery,10.04,20.01,30").max_supply[1:].tolist() == [15, 8, 30]
