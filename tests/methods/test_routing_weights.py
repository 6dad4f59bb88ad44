from pathlib import Path

import pandas as pd
import pytest

from cdpg_pyg import InputError, solve, tradeoff
from tests.reference import cost_of_mask, grid_data, optimum, random_data


@pytest.mark.parametrize("seed", range(1, 9))
def test_each_point_is_the_optimum_for_its_weight(seed):
    data = random_data(seed)
    for weight, result, gap in tradeoff(data, [4, 0, 1, 0.25]):
        weighted = data.clone()
        weighted.D *= weight
        assert result.construction + weight * result.routing == pytest.approx(optimum(weighted))
        assert result.objective == pytest.approx(cost_of_mask(data, result.edge_mask))
        assert result.lower_bound <= optimum(data) * (1 + 1e-12)
        assert gap < 1e-6


def test_default_weights_span_the_curve_in_any_units():
    data = grid_data(0, sources=1, distance=1e-6)
    points = tradeoff(data, effort=0.02)
    construction, routing = zip(*((p.result.construction, p.result.routing) for p in points), strict=True)
    assert (len(points), 1 in [point.weight for point in points]) == (9, True)
    assert (sorted(construction), sorted(routing)) == (list(construction), list(routing[::-1]))
    assert construction[0] < 1.01 * solve(data, "mst").construction
    assert routing[-1] < 1.01 * solve(data, "spt").routing


@pytest.mark.parametrize("weights", [[], [-1], [float("nan")]])
def test_bad_weights(weights):
    with pytest.raises(InputError, match="weight"):
        tradeoff(random_data(1), weights)


@pytest.mark.slow
def test_the_command_writes_the_table_the_plot_and_each_tree(cdpg, grid_folder):
    status, output, _ = cdpg("tradeoff", grid_folder, "--weights", 0.1, 1, 10, "--out", "out")
    table = pd.read_csv("out/tradeoff.csv")
    assert (status, table["folder"].tolist()) == (0, ["weight-0.1", "weight-1", "weight-10"])
    for row in table.itertuples():
        tree = pd.read_csv(Path("out", row.folder, "tree.csv"))
        assert (tree["construction"] + tree["flow"] * tree["transport"]).sum() == pytest.approx(row.objective)
        assert f"{row.objective:,.2f}" in output
    assert Path("out/tradeoff.png").read_bytes().startswith(b"\x89PNG")
