import json
import re
from pathlib import Path

import pytest
from matplotlib.figure import Figure

from cdpg_pyg import read, solve
from cdpg_pyg.plotting import plot_network
from cdpg_pyg.solution import format_gap
from tests.hamlet import hamlet, rows

NODES = "node,weight,type\nr,0,0\na,1,1\nb,1,1\n"
# The shortest-path tree costs 200, and the best 103. So the gap is large, and J / bound - 1 far larger.
EDGES = "u,v,construction,transport\na,r,99,1\nb,r,99,1\na,b,1,1\n"


def percentages(text):
    return set(re.findall(r"[\d.]+%", text))


def test_every_output_states_the_same_gap(cdpg):
    _, terminal, _ = cdpg("solve", hamlet(NODES, EDGES), "--method", "spt", "--out", "out")
    stored = json.loads(Path("out/result.json").read_text())
    assert (stored["objective"], 0 < stored["lower_bound"] <= 103) == (200, True)
    assert stored["gap"] == pytest.approx((200 - stored["lower_bound"]) / 200)
    report = re.search(r"<p>(.*?)<h2>The network", Path("out/report.html").read_text("utf-8"), re.DOTALL)[1]
    title = plot_network(solve(read("hamlet"), "spt"), Figure().subplots()).get_title()
    assert list(map(percentages, (terminal, report, title))) == [{format_gap(stored["gap"])}] * 3


@pytest.mark.slow
def test_a_benchmark_states_the_gap_to_its_own_bound(cdpg):
    _, table, _ = cdpg("bench", "--instances", hamlet(NODES, EDGES), "--methods", "spt", "--out", "bench")
    assert float(rows("bench/summary.csv")[0]["gap"]) == pytest.approx((200 - 103) / 200)
    assert percentages(table) == {"49%"}
