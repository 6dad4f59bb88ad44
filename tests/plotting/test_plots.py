import numpy as np
import pytest
import torch
from matplotlib.figure import Figure

from cdpg_pyg import solve
from cdpg_pyg.plotting import plot_convergence, plot_network
from cdpg_pyg.plotting.layout import lay_out
from cdpg_pyg.solution import with_arrays
from tests.reference import grid_data, make_data, random_data


def test_lines_join_the_nodes_and_grow_with_the_flow():
    pos = torch.tensor([[0.0, 0], [1, 0], [1, 2], [torch.nan, 0]])
    data = make_data([(1, 0, 1, 1), (2, 1, 1, 1), (3, 2, 1, 1)], [0, 1, 1, 1], pos=pos, name=r"$\nonsense$")
    ax = plot_network(solve(data), Figure().subplots())
    lines = ax.collections[0]
    assert [line.tolist() for line in lines.get_segments()] == [
        [[1, 0], [0, 0]],
        [[1, 2], [1, 0]],
        [[1, 2], [1, 2]],
    ]
    assert (np.diff(lines.get_linewidths()) < 0).all()
    ax.figure.savefig("network.png")


@pytest.mark.parametrize("data", [grid_data(0), *map(random_data, range(10))])
def test_a_radial_layout_keeps_nodes_apart_and_children_farther_out(data):
    result = solve(data, "mst")
    position, is_map = lay_out(with_arrays(result))
    drawn, children = position[np.isfinite(position[:, 0])], np.flatnonzero(result.parent >= 0)
    assert (is_map, len(np.unique(drawn.round(9), axis=0))) == (False, len(children) + len(data.root_index))
    radius = np.hypot(*position.T)
    assert (radius[children] > radius[result.parent.numpy()[children]]).all()


def test_the_convergence_curve_ends_at_the_result():
    result = solve(grid_data(0), "cdpg", epochs=20)
    curve, bound = plot_convergence(result).lines
    assert (curve.get_ydata()[-1], bound.get_ydata()[0]) == (result.objective, result.lower_bound)
